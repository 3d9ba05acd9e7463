"""The flag that `infill` writes beside each value, and that `correct` reads."""

from enum import IntFlag, auto


class Origin(IntFlag):
    """Where a value came from."""

    RECORDED = auto()
    FILLED = auto()
    MISSING = auto()
    SUSPECT = auto()
    TAIL_REGRESSION = auto()
    OTHER_READING_HOUR = auto()
    ORDER_ENFORCED = auto()
