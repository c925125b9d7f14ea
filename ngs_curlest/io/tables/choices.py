"""What the user has settled about a file. None leaves it to the file."""

import numbers
from dataclasses import dataclass

from ...errors import CurlEstError
from ...numerics.arguments import one_of


@dataclass(frozen=True)
class Choices:
    table: int | str | None
    columns: tuple[int | str, int | str] | None
    units: tuple[str, str] | None
    quantity: str | None
    decimal: str | None

    def __post_init__(self) -> None:
        if self.table is not None and not _names_one(self.table):
            raise CurlEstError(f"table must be a number from 1 or a name, not {self.table!r}.")
        if self.columns is not None and not (
            _is_pair(self.columns) and all(map(_names_one, self.columns))
        ):
            raise CurlEstError(
                "columns must be those of H and of B, as numbers from 1 or headings, such as "
                f"(2, 1), not {self.columns!r}."
            )
        if self.units is not None and not (
            _is_pair(self.units) and all(isinstance(unit, str) for unit in self.units)
        ):
            raise CurlEstError(
                f"units must be those of H and of B, such as ('kA/m', 'T'), not {self.units!r}."
            )
        if self.quantity is not None:
            one_of(self.quantity, "quantity", ("B", "J", "M", "mu_r"))
        if self.decimal is not None:
            one_of(self.decimal, "decimal", (".", ","))


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _names_one(value: object) -> bool:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value) >= 1
    return isinstance(value, str) and bool(value.strip())
