"""Users' own text, on its way from a file or to a figure or a page."""

import re

_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def printable(label: object) -> str:
    """Spell out the characters that would act instead of showing, such as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(label))


def with_latin(text: str, guessed: set[str]) -> str:
    """Read the escaped bytes that were not UTF-8 as Latin-1, in the form that Windows writes.

    The characters that this gives are added to `guessed`.
    """

    def as_latin(stray: re.Match[str]) -> str:
        letters = stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
        guessed.update(letters)
        return letters

    return _NOT_UTF8.sub(as_latin, text)


def decoded(value: object, guessed: set[str]) -> object:
    """Turn bytes into text as `with_latin` does, and leave any other value alone."""
    if not isinstance(value, bytes):
        return value
    return with_latin(value.decode(errors="surrogateescape"), guessed)
