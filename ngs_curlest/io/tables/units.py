"""The units of H and B, in their usual spellings."""

import math
import re
from typing import NamedTuple

from ...constants import MU0


class Unit(NamedTuple):
    name: str
    size: float
    """In tesla if `of_flux`, else in A/m."""
    of_flux: bool

    @property
    def tesla(self) -> float:
        """As a flux density. A field strength is multiplied by μ₀."""
        return self.size if self.of_flux else self.size * MU0

    @property
    def amperes_per_metre(self) -> float:
        return self.size / MU0 if self.of_flux else self.size


def _amperes_per(length: str) -> str:
    amperes = r"a(?:mp(?:ere|ère)?s?)?(?:[ -]?t(?:urns?)?|w)?"
    return rf"{amperes}(?:(?: ?/ ?| per |per)?(?:{length})|[ .·*]?(?:{length})\^?-1)"


_PER_METRE = _amperes_per("m|met(?:er|re)s?")
_OERSTED, _GAUSS = "(?:oe|oersteds?)", "(?:g|gs|gauss)"
AMPERES_PER_METRE, TESLA = Unit("A/m", 1.0, False), Unit("T", 1.0, True)
SPELLINGS = {
    AMPERES_PER_METRE: f"{_PER_METRE}|а/м",
    Unit("kA/m", 1e3, False): f"k(?:ilo)? ?{_PER_METRE}|ка/м",
    Unit("A/cm", 1e2, False): _amperes_per("cm"),
    Unit("A/mm", 1e3, False): _amperes_per("mm"),
    Unit("A/in", 1 / 0.0254, False): _amperes_per("in|inch"),
    Unit("Oe", 1e3 / (4 * math.pi), False): _OERSTED,
    Unit("kOe", 1e6 / (4 * math.pi), False): f"k(?:ilo)? ?{_OERSTED}",
    TESLA: r"t|teslas?|тл|(?:wb|vs)/m\^?2",
    Unit("mT", 1e-3, True): "mt|mtesla|milli ?teslas?|мтл",
    Unit("G", 1e-4, True): _GAUSS,
    Unit("kG", 0.1, True): f"k(?:ilo)? ?{_GAUSS}",
}
_ANY = re.compile(
    r"(?<![^\W\d])(?<!w/)(?:" + "|".join(f"({s})" for s in SPELLINGS.values()) + r")(?![\w^/])"
)


def units_in(text: str) -> tuple[list[Unit], str]:
    """The distinct units that the text names, and the rest of it in lower case."""
    text = re.sub(r"(?<![^\W_])[mM](?=A ?/)", "scaled", text)  # milli and mega differ in case only
    text = text.lower().replace("_", " ")
    found = [list(SPELLINGS)[(match.lastindex or 1) - 1] for match in _ANY.finditer(text)]
    return list(dict.fromkeys(found)), _ANY.sub(" ", text)
