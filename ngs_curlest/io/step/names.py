"""The strings of a STEP file as text, and a form in which OpenCASCADE hands them on unharmed."""

import re
from typing import NamedTuple

_NO_NAME = re.compile(
    r"Open CASCADE STEP translator.*|SOLID|COMPOUND|COMPSOLID|NONE|=>.*|NAUO\d*"
    r"|Next assembly relationship|",
    re.IGNORECASE,
)
_ESCAPE = re.compile(
    r"''|\\\\|\\S\\(?P<shifted>.)|\\P(?P<page>[A-I])\\|\\X\\(?P<byte>[0-9A-F]{2})"
    r"|\\X(?P<width>[24])\\(?P<digits>[0-9A-F]*)\\X0\\",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[ -&(-\[\]-~]*")
"""ASCII without apostrophes and backslashes."""
_MARK = "%hex%"


class Decoded(NamedTuple):
    text: str
    is_guess: bool
    """Whether it has bytes that are neither ASCII nor UTF-8."""


def decoded(string: str) -> Decoded:
    """From the string between its apostrophes, with one character for each byte."""
    raw = string[1:-1].replace("\r", "").replace("\n", "").encode("latin-1")
    try:
        text, is_guess = raw.decode("utf-8"), False
    except UnicodeDecodeError:
        text, is_guess = raw.decode("cp1252", "replace"), True
    page = "iso8859-1"

    def replacement(escape: re.Match[str]) -> str:
        nonlocal page
        if escape["page"]:
            page = f"iso8859-{1 + ord(escape['page'].upper()) - ord('A')}"
            return ""
        if escape["shifted"]:
            return bytes([ord(escape["shifted"]) % 128 + 128]).decode(page, "replace")
        if escape["byte"]:
            return chr(int(escape["byte"], 16))
        if escape["width"]:
            digits = escape["digits"][: len(escape["digits"]) // 2 * 2]
            return bytes.fromhex(digits).decode(f"utf-{8 * int(escape['width'])}-be", "replace")
        return escape[0][0]

    return Decoded(_ESCAPE.sub(replacement, text), is_guess)


def protected(text: str) -> str:
    """As a string of the file, with its apostrophes."""
    is_plain = _PLAIN.fullmatch(text) and not is_numeric(text)
    return f"'{text}'" if is_plain else f"'{_MARK}{text.encode().hex()}'"


def unprotected(name: str | None) -> str | None:
    """None for a bare number, which OpenCASCADE has made up."""
    if name is None or is_numeric(name):
        return None
    found = re.fullmatch(rf"{_MARK}((?:[0-9a-f]{{2}})*)", name)
    return bytes.fromhex(found[1]).decode(errors="replace") if found else name


def meaningful(name: str | None) -> str | None:
    """None for what programs write in place of a name."""
    return None if name is None or _NO_NAME.fullmatch(name.strip()) else name.strip()


def is_numeric(name: str) -> bool:
    """A part's number is a name, but words are a better one."""
    return name.strip().isdigit()
