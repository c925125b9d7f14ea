"""The solids of a STEP file, their names, and the file's unit of length."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from netgen import occ

from ...errors import CurlEstError, quoted
from ...mesh.solids import OCC_ERRORS, ORIGIN, loose_faces
from .text import StepText, meaningful

_LISTED_BODIES = 8

NamedShape = tuple[str | None, occ.TopoDS_Shape]


@dataclass(frozen=True)
class StepFile:
    path: Path
    solids: list[NamedShape]
    unit: float | None
    """The one that the file states, in metres. The solids are then in millimetres."""
    doubts: list[str]


def read_step(name: str | os.PathLike[str]) -> StepFile:
    """All solids, each at its place in the assembly."""
    path = Path(os.path.expanduser(os.fsdecode(name)))
    text = StepText(path)
    if not text.solid_count:
        raise CurlEstError(f"'{path}' holds no solid. Export solids, not surfaces or curves.")
    solids, loose = _load(text.ForOpenCascade())
    if len(solids) < text.solid_count:
        raise CurlEstError(
            f"Only {len(solids)} of the {text.solid_count} solids in '{path}' can be read. Export "
            "them again as one assembly, or each into a file of its own."
        )
    for _, solid in solids:
        for face in solid.faces:
            face.name = _own_name(face)
    doubts = list(text.units.doubts)
    if loose or text.other_bodies:
        doubts.append(_left_out([name for name in text.other_bodies if name]))
    return StepFile(path, solids, text.units.length, [f"In '{path}': {d}" for d in doubts])


def _left_out(names: list[str]) -> str:
    which = f" ({quoted(names[:_LISTED_BODIES])})" if names else ""
    return (
        f"Surfaces or other bodies that are not solids with exact faces are left out{which}. If "
        "they are parts, make solids of them in the CAD program; else export without them."
    )


def _load(content: bytes) -> tuple[list[NamedShape], int]:
    """The solids, and the number of faces that belong to none."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "parts.step")  # Netgen goes by the suffix, and only in lower case
        copy.write_bytes(content)
        try:
            geometry = occ.OCCGeometry(str(copy))
        except OCC_ERRORS:
            return [], 0
    plain = [(_own_name(solid), solid) for solid in geometry.shape.solids]
    tree = geometry.GetAssemblyTree() if hasattr(geometry, "GetAssemblyTree") else None
    placed = [] if tree is None else list(_leaves(tree, None, in_assembly=False))
    solids = placed if len(placed) >= len(plain) else plain
    return solids, loose_faces(geometry.shape)


def _leaves(
    node: "occ.OCCAssemblyNode", above: str | None, in_assembly: bool
) -> Iterator[NamedShape]:
    component = meaningful(node.name)
    for child in node.children:
        yield from _leaves(child, component or above, in_assembly or len(node.children) > 1)
    if not node.children and node.shape is not None:
        solids = node.shape.solids
        for solid in solids:
            # CAD programs call the one body of a component "Body1", or after its last feature.
            first = component if in_assembly and len(solids) == 1 else None
            yield first or _own_name(solid) or component or above, solid


def _own_name(shape: occ.TopoDS_Shape) -> str | None:
    """Netgen gives the name to the shape as it was before the assembly placed it."""
    unplaced = shape.Located(occ.Vertex(occ.Pnt(*ORIGIN)).location)
    return meaningful(shape.name) or meaningful(unplaced.name)
