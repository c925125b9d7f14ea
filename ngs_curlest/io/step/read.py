"""The solids of a STEP file, their names, and the file's unit of length."""

from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from netgen import occ

from ...errors import CurlEstError, quoted
from ...mesh.solids import OCC_ERRORS, ORIGIN, Solid, loose_faces
from .names import is_numeric, meaningful, unprotected
from .text import StepText

_LISTED_BODIES = 8

NamedShape = tuple[str | None, occ.TopoDS_Shape]


class StepFile(NamedTuple):
    path: Path
    solids: list[Solid]
    """Each with its own name as `part`, or ""."""
    unit: float | None
    """The one that the file states, in metres. The solids are then in millimetres."""
    doubts: list[str]


def _beside(path: Path, reference: str) -> Path:
    """Where the assembly says, or in its own folder; whatever the case, as on Windows."""
    written = PureWindowsPath(reference)
    below = path.parent.joinpath(*written.parts)
    if not written.anchor and ".." not in written.parts and below.is_file():
        return below
    for found in sorted(path.parent.iterdir()):
        if found.name.casefold() == written.name.casefold():
            return found
    raise CurlEstError(
        f"'{path}' is an assembly that refers to the file '{reference}', which is not beside it. "
        "Copy that into the same folder, or export the assembly as a single file."
    )


def _copied(path: Path, folder: Path, texts: dict[Path, StepText], above: tuple[Path, ...]) -> str:
    """Write it for OpenCASCADE, with all that it refers to. Returns the copy's name."""
    key = path.resolve()
    if key in above:
        raise CurlEstError(f"'{path}' is an assembly that contains itself. Export it again.")
    is_new = key not in texts
    text = texts[key] = StepText(path) if is_new else texts[key]
    name = f"parts{list(texts).index(key)}.step"  # Netgen goes by the suffix, in lower case
    if is_new:
        files = {
            n: _copied(_beside(path, n), folder, texts, (*above, key)) for n in text.references
        }
        (folder / name).write_bytes(text.ForOpenCascade(files))
    return name


def read_step(path: Path, folder: Path) -> StepFile:
    """All solids, each at its place in the assembly. `folder` is for copies."""
    texts: dict[Path, StepText] = {}
    copy = _copied(path, folder, texts, ())
    count = sum(text.solid_count for text in texts.values())
    if not count:
        raise CurlEstError(f"'{path}' holds no solid. Export solids, not surfaces or curves.")
    shapes, loose = _load(folder / copy)
    if len(shapes) < count:
        raise CurlEstError(
            f"Only {len(shapes)} of the {count} solids in '{path}' can be read. Export "
            "them again as one assembly, or each into a file of its own."
        )
    for _, shape in shapes:
        for face in shape.faces:
            name = _own_name(face)
            face.name = None if name is None or is_numeric(name) else name
    doubts = [doubt for text in texts.values() for doubt in text.units.doubts]
    bodies = [name for text in texts.values() for name in text.other_bodies]
    if loose or bodies:
        doubts.append(_left_out([name for name in bodies if name]))
    used = {name for name, _ in shapes} | {face.name for _, shape in shapes for face in shape.faces}
    guessed = [name for text in texts.values() for name in text.guessed_names]
    if guessed := [name for name in guessed if name.strip() in used]:
        doubts.append(
            f"The encoding of the names {quoted(guessed[:_LISTED_BODIES])} is not stated, and they "
            "are read as Western European. If they look wrong, rename them in plain letters."
        )
    unit = next((text.units.length for text in texts.values() if text.units.length), None)
    solids = [Solid(name or "", shape, 1.0) for name, shape in shapes]
    return StepFile(path, solids, unit, [f"In '{path}': {d}" for d in dict.fromkeys(doubts)])


def _left_out(names: list[str]) -> str:
    which = f" ({quoted(names[:_LISTED_BODIES])})" if names else ""
    return (
        f"Surfaces or other bodies that are not solids with exact faces are left out{which}. If "
        "they are parts, make solids of them in the CAD program; else export without them."
    )


def _load(path: Path) -> tuple[list[NamedShape], int]:
    """The solids, and the number of faces that belong to none."""
    try:
        geometry = occ.OCCGeometry(str(path))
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
    component = meaningful(unprotected(node.name))
    for child in node.children:
        yield from _leaves(child, component or above, in_assembly or len(node.children) > 1)
    if not node.children and node.shape is not None:
        solids = node.shape.solids
        for solid in solids:
            # CAD programs call the one body of a component "Body1", or after its last feature.
            first = component if in_assembly and len(solids) == 1 else None
            names = [name for name in (first, _own_name(solid), component) if name]
            yield min(names, key=is_numeric, default=above), solid


def _own_name(shape: occ.TopoDS_Shape) -> str | None:
    """Netgen gives the name to the shape as it was before the assembly placed it."""
    unplaced = shape.Located(occ.Vertex(occ.Pnt(*ORIGIN)).location)
    return meaningful(unprotected(shape.name)) or meaningful(unprotected(unplaced.name))
