"""What the user's `maxh` ask for. Absurd ones, and solids without volume, are refused at once."""

from collections.abc import Iterable, Iterator

import numpy as np
from netgen import occ

from ..errors import CurlEstError
from ..mesh.solids import NO_LIMIT, Solid, box_of, hull, longest_side, members_of
from ..mesh.topology.tetmesh import point_text

TOO_MANY = 3e7
ELEMENTS_IN_CUBE = 5
ELEMENTS_AT_SQUARE = 20
ELEMENTS_AT_SEGMENT = 50
SMALLEST = 1e-7
"""Of the device: no element and no wall is smaller. OpenCASCADE merges points at a hundredth."""


def _asked(shape: occ.TopoDS_Shape) -> Iterator[tuple[float, occ.TopoDS_Shape]]:
    """For each member that has a `maxh`, the elements in it and round it."""
    kinds = (shape.solids, 3, ELEMENTS_IN_CUBE), (shape.faces, 2, ELEMENTS_AT_SQUARE)
    for members, dimension, each in (*kinds, (shape.edges, 1, ELEMENTS_AT_SEGMENT)):
        for member in set(members):
            if member.maxh < NO_LIMIT:
                yield each * abs(member.mass) / member.maxh**dimension, member


def asked_elements(shapes: Iterable[occ.TopoDS_Shape]) -> float:
    """About how many their `maxh` call for."""
    return sum(count for shape in shapes for count, _ in _asked(shape))


def _place(solid: Solid, member: occ.TopoDS_Shape) -> str:
    return f"near {point_text(solid.unit * box_of(member).mean(axis=0))} m"


def _absurd(solid: Solid, member: occ.TopoDS_Shape, result: str) -> CurlEstError:
    return CurlEstError(
        f"In the part {solid.part!r}, {_place(solid, member)}, a maxh of {member.maxh:g} means "
        f"{member.maxh * solid.unit:g} m, {result}. It is in the shape's own unit. Raise it."
    )


def refuse_absurd(solids: list[Solid]) -> None:
    device = longest_side(hull(solid.box for solid in solids))
    for solid in solids:
        shape = solid.shape
        area = sum(abs(face.mass) for face in shape.faces)
        if not 2 * abs(shape.mass) * solid.unit > SMALLEST * device * area:
            raise CurlEstError(
                f"A solid of the part {solid.part!r}, {_place(solid, shape)}, has next to no "
                f"volume: it is thinner than {SMALLEST:g} of the device. Leave it out, or give "
                "it a thickness."
            )
        for member in members_of(shape):
            if not member.maxh * solid.unit > SMALLEST * device:
                raise _absurd(solid, member, f"which is less than {SMALLEST:g} of the device")
    asked = [(count, solid, member) for solid in solids for count, member in _asked(solid.shape)]
    if (total := sum(count for count, *_ in asked)) > TOO_MANY:
        _, solid, member = asked[np.argmax([count for count, *_ in asked])]
        raise _absurd(solid, member, f"which would make some {total:.0e} elements")
