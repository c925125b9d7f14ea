"""Symbols spelled out where text is not UTF-8, as in a pipe or a log file on Windows."""

import locale
import sys

_SPELLED = str.maketrans(
    {"Γ": "Gamma", "η": "eta", "θ": "theta", "μ": "mu", "µ": "u", "π": "pi", "χ": "chi"}
    | {"‖": "|", "−": "-", "≤": "<=", "≥": ">=", "×": "x", "·": ".", "±": "+-", "½": "1/2"}
    | {"₀": "0", "²": "^2", "³": "^3", "≈": "~", "√": "sqrt", "°": " deg"}
)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def printable(text: str) -> str:
    """So that `print` cannot fail on it, nor a file opened without an encoding on our symbols."""
    console = getattr(sys.stdout, "encoding", None) or "utf-8"
    if _fits(text, console) and _fits(text, locale.getpreferredencoding(False)):
        return text
    return text.translate(_SPELLED).encode(console, "backslashreplace").decode(console)
