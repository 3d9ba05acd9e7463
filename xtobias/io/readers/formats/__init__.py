"""The published formats: a description of each, and the one reader that follows them."""

from xtobias.io.readers.formats import (
    bom,
    dwd,
    ecad,
    eccc,
    hobo,
    meteireann,
    meteofrance,
    midas,
    openmeteo,
    toa5,
)
from xtobias.io.readers.formats.noaa import ghcnh, gsod, isd, lcd

FORMATS = [
    *(isd.FIXED_WIDTH, isd.LITE, isd.GLOBAL_HOURLY, ghcnh.HOURLY, lcd.HOURLY, gsod.TEXT, gsod.CSV),
    *(bom.DAILY, dwd.DAILY, dwd.HOURLY, ecad.DAILY, eccc.DAILY, eccc.HOURLY),
    *(meteireann.DAILY, meteireann.HOURLY, meteofrance.DAILY, meteofrance.HOURLY),
    *(midas.DAILY, midas.HOURLY, openmeteo.DAILY, openmeteo.HOURLY),
    *(toa5.DAILY, toa5.HOURLY, hobo.HOURLY),
]
