"""URLs, as messages may show them."""

import re

# What follows the colon is no port, so it is a password with a bare "/", "?" or "#" in it.
_UNESCAPED = re.compile(r"(?<=://)[^/:?\[@]*:(?!:|\d*[/?])[^@]*@")


def shown_url(url: str) -> str:
    """Leave out the parts of an address that may hold a password or a token."""
    url = _UNESCAPED.sub("@", url)
    is_web = url.lower().startswith(("http://", "https://"))
    return re.sub(r"(?<=://)[^/]*@", "", url.partition("?")[0] if is_web else url)
