"""What each warning of a run says: the likeliest cause, what was done, and the remedy."""

from enum import Enum

_LEFT_OUT = "They were left out; see 'neighbours_left_out'."
_IMPUTED = "Those readings were left out, and are flagged as improbable."
_DOUBTED = "Those days are flagged 'obs_hour_doubtful'."
_KEPT = "The readings were used, and are flagged 'record_doubtful'."
_UNITS = (
    "set attrs['units'] to 'degF', 'degC' or 'K' if all the values are so, or convert the rest."
)


class Cause(Enum):
    """A warning's text, in which {} stands for the stations and their dates."""

    NEIGHBOUR_CLOCK = (
        f"The clock of some hourly stations is wrong, by the sun or by the others: {{}}. "
        f"{_LEFT_OUT} Hourly times must be in UTC, and these look like local time. Give "
        "read_hourly their zone, or convert the times. If they are in UTC, check the sign of lon."
    )
    CLOCK_DOUBTED = (
        "The clock of some hourly stations is wrong, by the sun and by the daily record, around "
        f"{{}}. {_DOUBTED} Hourly times must be in UTC. Give read_hourly their zone, or convert "
        "the times."
    )
    NEIGHBOUR_UNIT = (
        f"Some hourly stations are not in their stated unit: {{}}. {_LEFT_OUT} Check their units: "
        + _UNITS
    )
    NEIGHBOUR_IMPOSSIBLE = (
        f"Some hourly stations report impossible temperatures: {{}}. {_LEFT_OUT} Turn any code for "
        "a missing value into NaN."
    )
    NEIGHBOUR_SHIFTED = (
        f"Some hourly stations jump away from those around them: {{}}. {_LEFT_OUT} A sensor has "
        "probably failed. Set the reports of the one at fault to NaN on those dates."
    )
    NEIGHBOUR_MISPLACED = (
        f"Some hourly stations do not have the weather of those around them: {{}}. {_LEFT_OUT} "
        "Check their position, their elevation and their dates."
    )
    NEIGHBOUR_NOISY = (
        "Many of the neighbours' reports are spikes, stuck or impossible, around {}. They were "
        "left out; see 'masked_reports'. Add sound stations, and turn any code for a gap into NaN."
    )
    NO_NEIGHBOURS = (
        "No hourly neighbour reported on some days within the hourly record's dates, around {}. "
        "Those days are flagged 'no_neighbours', and are less certain. Add stations that report "
        "then, or raise neighbours= to look further."
    )
    FAR_NEIGHBOURS = (
        "The near hourly neighbours are silent on some days, and only distant ones report, around "
        "{}. Those days are flagged 'far_neighbours', and are less certain; see "
        "'neighbour_distance'. Add nearer stations, or a reanalysis."
    )
    OUTSIDE_ARCHIVE = (
        "The hourly record has no days of the season or the climate of some that lack neighbours, "
        "at {}. Those days are flagged 'outside_archive'. Add a whole year of hourly data from "
        "nearby, of any date."
    )
    RECORD_UNIT = (
        f"The daily record is not in its stated unit at {{}}. {_IMPUTED} Check its units: " + _UNITS
    )
    RECORD_IMPOSSIBLE = (
        f"The daily record has impossible temperatures at {{}}. {_IMPUTED} Turn any code for a "
        "missing value into NaN."
    )
    RECORD_STUCK = (
        f"The daily record is stuck at one value at {{}}. {_IMPUTED} If that value stands for a "
        "missing one, turn it into NaN."
    )
    RECORD_REVERSED = (
        "Tx is below Tn at {}. Those readings were left out, and are flagged. If the two are "
        "swapped, swap them back."
    )
    RECORD_SHIFTED = (
        f"The daily record is shifted from its usual level, by more than weather or a usual move "
        f"explains, at {{}}. {_IMPUTED} Check those dates at the source. If the station moved far, "
        "give each site as a station of its own."
    )
    RECORD_SCRAMBLED = (
        f"The daily record strays far to both sides of what the neighbours allow at {{}}. "
        f"{_IMPUTED} Check at the source that those values are this station's, and of those dates."
    )
    RECORD_DRIFTING = (
        f"The daily record drifts far from its usual level at {{}}. {_KEPT} Check the thermometer "
        "on those dates. If the site has seasons of its own, as on a coast, add neighbours like it."
    )
    RECORD_OFFSET = (
        f"The daily record is much warmer or colder than its surroundings at {{}}. {_KEPT} Check "
        "its position, and give its elevation and those of the hourly stations."
    )
    RECORD_UNRELATED = (
        f"The daily record does not have its neighbours' weather at {{}}. {_KEPT} Check its "
        "position and its dates."
    )
    HOUR_UNKNOWN = (
        "The reading hour is unknown at {}, so those readings were not used. Give it, or pass "
        "obs_hour='infer'."
    )
    WRONG_HOUR = (
        f"The neighbours contradict the stated reading hour at {{}}. {_DOUBTED} Check the hour and "
        "tz, or pass obs_hour='infer'."
    )
    TASMAX_EARLY = (
        f"Tx is filed under the day before its reading at {{}}. {_DOUBTED} Pass "
        "tasmax_day_early=True, or a DataArray that is true on those dates."
    )
    BOTH_EARLY = (
        f"Tx and Tn are filed under the day on which their window began at {{}}. {_DOUBTED} Pass "
        "tasmax_day_early=True and tasmin_day_early=True, or DataArrays that are true then."
    )
    TASMIN_EARLY = (
        f"Tn is filed under the day before its reading at {{}}. {_DOUBTED} Pass "
        "tasmin_day_early=True, or a DataArray that is true on those dates."
    )
    NOT_EARLY = (
        f"Readings that are said to be filed a day early are not, at {{}}. {_DOUBTED} Pass False "
        "for the option that is named, or a DataArray that is false on those dates."
    )
    WRONG_DATES = (
        f"The daily record is filed under the wrong dates at {{}}. {_DOUBTED} Move those values by "
        "the shift that is given."
    )
    POOR_MIXING = (
        "The chains mixed poorly at {}. Those days are flagged 'poor_mixing'. Raise "
        "sampler_options={{'sweeps': ...}}, or 'thin' for Stan."
    )
