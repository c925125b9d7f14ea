"""The solids of a STEP file, their names, and the file's unit of length."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from netgen import occ

from ...errors import CurlEstError
from .solids import OCC_ERRORS, ORIGIN
from .step_text import StepText, meaningful

NamedShape = tuple[str | None, occ.TopoDS_Shape]


@dataclass(frozen=True)
class StepFile:
    path: Path
    solids: list[NamedShape]
    unit: float | None
    """The one that the file states, in metres. The solids are then in millimetres."""


def read_step(name: str | os.PathLike[str]) -> StepFile:
    """All solids, each at its place in the assembly."""
    path = Path(os.path.expanduser(os.fsdecode(name)))
    text = StepText(path)
    if not text.solid_count:
        raise CurlEstError(f"'{path}' holds no solid. Export solids, not surfaces or curves.")
    solids = _load(text.WithComponentsNamed())
    if len(solids) < text.solid_count:
        raise CurlEstError(
            f"Only {len(solids)} of the {text.solid_count} solids in '{path}' can be read. Export "
            "them again as one assembly, or each into a file of its own."
        )
    for _, solid in solids:
        for face in solid.faces:
            face.name = _own_name(face)
    return StepFile(path, solids, text.unit)


def _load(content: bytes) -> list[NamedShape]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "parts.step")  # Netgen goes by the suffix, and only in lower case
        copy.write_bytes(content)
        try:
            geometry = occ.OCCGeometry(str(copy))
        except OCC_ERRORS:
            return []
    plain = [(_own_name(solid), solid) for solid in geometry.shape.solids]
    tree = geometry.GetAssemblyTree() if hasattr(geometry, "GetAssemblyTree") else None
    placed = [] if tree is None else list(_leaves(tree, None, in_assembly=False))
    return placed if len(placed) >= len(plain) else plain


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
