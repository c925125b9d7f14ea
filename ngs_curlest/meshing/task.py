"""What a way of meshing is given, and what it gives back."""

from typing import NamedTuple

import ngsolve
from netgen import occ

from .grading import SizeField, joined


class Task(NamedTuple):
    geometry: occ.OCCGeometry
    order: int | None
    """Of `Curve`. None for a first mesh, which finds its order and its own sizes."""
    field: SizeField
    reach: SizeField
    """See `shorten_edges`."""
    grading: float
    expected: float
    """About the most elements that the sizes call for."""


class Made(NamedTuple):
    mesh: ngsolve.Mesh
    has_own_shape: bool
    """Whether its elements are bent otherwise than `Curve` would bend them."""
    added: SizeField
    """The sizes that the geometry turned out to need."""


class Trouble(Exception):
    """A way has failed. `field` tells where, and which sizes may help."""

    def __init__(self, text: str, field: SizeField | None = None) -> None:
        super().__init__(text)
        self.field = field or joined([])

    def __reduce__(self) -> tuple[object, ...]:
        return Trouble, (str(self), self.field)
