"""Users' own text, on its way to a figure or a page."""


def printable(label: object) -> str:
    """Spell out the characters that would act instead of showing, such as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(label))
