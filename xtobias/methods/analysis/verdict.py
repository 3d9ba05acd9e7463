"""A plain verdict on one station's correction, with its reasons."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xtobias.numerics.constants import verdicts as constants
from xtobias.numerics.constants.neighbours import FAR_KM
from xtobias.numerics.constants.periods import MIN_COVERAGE

VERDICTS = ("good", "fair", "doubtful", "unusable")
_FLAG_REASONS = {
    "obs_hour_doubtful": ("doubtful", "the neighbours contradict its stated reading hour"),
    "record_doubtful": ("doubtful", "the neighbours cast doubt on its record"),
    "outside_archive": ("doubtful", "the hourly data lack its season or climate"),
    "obs_hour_unknown": ("fair", "its reading hour is unknown"),
    "infilled_record": ("fair", "some readings are filled in"),
}
# A few days in a thousand get these by chance, so they say little of a month or a year.
_DAILY_FLAG_REASONS = {"poor_mixing": ("doubtful", "the chains mixed poorly")}


@dataclass(frozen=True)
class Evidence:
    """What is known of a station within the span of its record. NaN means that it is not known.

    `flags` has the share of the periods that carry each flag, and `period` says what those are.
    """

    recorded_share: float
    neighbour_share: float
    neighbour_distance: float
    flags: Mapping[str, float]
    period: str

    def verdict(self) -> tuple[str, str]:
        """Return the worst verdict that any fact calls for, and a sentence of all such facts."""
        findings = sorted(self._findings(), key=lambda finding: -VERDICTS.index(finding[0]))
        sentence = "; ".join(reason for _, reason in findings or [("good", self._praise())])
        return findings[0][0] if findings else "good", f"{sentence[0].upper()}{sentence[1:]}."

    def _findings(self) -> list[tuple[str, str]]:
        if self.recorded_share == 0:
            if self.flags.get("obs_hour_unknown"):
                return [("unusable", "its reading hour is unknown, so no reading was used")]
            return [("unusable", "no day has a usable Tx and Tn")]
        findings = []
        if np.isnan(self.recorded_share):
            findings.append(("fair", "this result does not count its recorded days"))
        elif self.recorded_share < MIN_COVERAGE:
            grade = "doubtful" if self.recorded_share < constants.DOUBTFUL_COVERAGE else "fair"
            findings.append(
                (grade, f"only {percent(self.recorded_share)} of its days are recorded")
            )
        if self.neighbour_share < MIN_COVERAGE:
            lacking = percent(1 - self.neighbour_share)
            findings.append(("fair", f"{lacking} of its days have no hourly neighbour"))
        if (distance := self.neighbour_distance) > FAR_KM:
            findings.append(("fair", f"its nearest hourly neighbour is {distance:,.0f} km away"))
        reasons = _FLAG_REASONS | (_DAILY_FLAG_REASONS if self.period == "day" else {})
        for flag, (grade, reason) in reasons.items():
            if (share := self.flags.get(flag, 0)) > constants.COMMON_FLAG_SHARE:
                findings.append((grade, f"{reason} in {percent(share)} of its {self.period}s"))
        return findings

    def _praise(self) -> str:
        distance = self.neighbour_distance
        return (
            f"{percent(self.recorded_share)} of its days are recorded, and "
            f"{percent(self.neighbour_share)} have an hourly neighbour"
            + (f", typically {distance:.0f} km away" if np.isfinite(distance) else "")
        )


def percent(share: float) -> str:
    """Write a share, as 0% or 100% only if it is that exactly."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"
