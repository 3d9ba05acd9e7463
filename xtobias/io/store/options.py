"""Comparing the options of two results, of which the first may come from an earlier release."""

import json
from typing import Any


def changed_options(before: str, now: str) -> str:
    """Say which options differ between two values of the attribute ``xtobias_options``.

    An option that only `now` has did not exist before, so it is no change.
    """
    old, new = json.loads(before), json.loads(now)
    return ", ".join(
        f"{key} was {old[key]!r:.60} and is now {new.get(key)!r:.60}"
        for key in sorted(old)
        if not _agree(old[key], new.get(key))
    )


def added_options(before: str, now: str) -> dict[str, Any]:
    """Return the options that only `now` has."""
    old = json.loads(before)
    return {key: value for key, value in json.loads(now).items() if key not in old}


def _agree(old: object, new: object) -> bool:
    # A model's own options are nested as text, and either model may be the older.
    if all(isinstance(value, str) and value.startswith('{"') for value in (old, new)):
        first, second = json.loads(str(old)), json.loads(str(new))
        return all(_agree(first[key], second[key]) for key in first.keys() & second.keys())
    return json.dumps(old) == json.dumps(new)
