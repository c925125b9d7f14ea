"""The solids of a STEP file, their names, and the file's unit of length."""

import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from netgen import occ

from ...errors import CurlEstError
from .solids import OCC_ERRORS

MILLIMETRE = 1e-3
"""OpenCASCADE converts every stated unit to this one."""

_NO_NAME = re.compile(
    r"(Open CASCADE STEP translator.*|SOLID|COMPOUND|COMPSOLID|NONE|=>.*|\d*)", re.IGNORECASE
)
_STRINGS_AND_COMMENTS = re.compile(rb"'[^']*'|/\*.*?\*/", re.DOTALL)
_SOLID = re.compile(rb"#\d+\s*=[^;]*?\b(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\s*\(")

NamedShape = tuple[str | None, occ.TopoDS_Shape]


@dataclass(frozen=True)
class StepFile:
    path: Path
    solids: list[NamedShape]
    states_unit: bool
    """If so, the solids are in millimetres. If not, they have the file's own numbers."""


def read_step(name: str | os.PathLike[str]) -> StepFile:
    """All solids, each at its place in the assembly."""
    path = Path(os.path.expanduser(os.fsdecode(name)))
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise CurlEstError(f"Cannot read '{path}': {error}. Name a STEP file.") from None
    statements = _STRINGS_AND_COMMENTS.sub(b"", content)
    if b"ISO-10303-21" not in statements[:1000]:
        raise CurlEstError(f"'{path}' is no STEP file. Export the parts as STEP, uncompressed.")
    if b"END-ISO-10303-21" not in statements:
        raise CurlEstError(f"'{path}' is cut short. Export or copy it again.")
    _require_references(path, statements)
    stated = sum(bool(_SOLID.match(text.lstrip())) for text in statements.split(b";"))
    if not stated:
        raise CurlEstError(f"'{path}' holds no solid. Export solids, not surfaces or curves.")
    solids = _load(content)
    if len(solids) < stated:
        raise CurlEstError(
            f"Only {len(solids)} of the {stated} solids in '{path}' can be read. Export them "
            "again as one assembly, or each into a file of its own."
        )
    states_unit = b"GLOBAL_UNIT_ASSIGNED_CONTEXT" in statements and b"LENGTH_UNIT" in statements
    return StepFile(path, solids, states_unit)


def _require_references(path: Path, statements: bytes) -> None:
    """OpenCASCADE drops faces, or crashes, where an entity is missing."""
    defined = set(re.findall(rb"#(\d+)\s*=", statements))
    if missing := set(re.findall(rb"#(\d+)", statements)) - defined:
        raise CurlEstError(
            f"'{path}' is damaged: it lacks entity #{min(map(int, missing))}. Export it again."
        )


def _load(content: bytes) -> list[NamedShape]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "parts.step")  # Netgen goes by the suffix, and only in lower case
        copy.write_bytes(content)
        try:
            geometry = occ.OCCGeometry(str(copy))
        except OCC_ERRORS:
            return []
    plain = [(_meaningful(solid.name), solid) for solid in geometry.shape.solids]
    tree = geometry.GetAssemblyTree() if hasattr(geometry, "GetAssemblyTree") else None
    placed = [] if tree is None else list(_leaves(tree, in_assembly=False))
    return placed if len(placed) >= len(plain) else plain


def _leaves(node: "occ.OCCAssemblyNode", in_assembly: bool) -> Iterator[NamedShape]:
    if len(node.children):
        for child in node.children:
            yield from _leaves(child, in_assembly or len(node.children) > 1)
    elif node.shape is not None:
        solids, product = node.shape.solids, _meaningful(node.name)
        for solid in solids:
            own = _meaningful(solid.name)
            # CAD programs call the one body of a component "Body1", or after its last feature.
            yield (product or own) if in_assembly and len(solids) == 1 else (own or product), solid


def _meaningful(name: str | None) -> str | None:
    return None if name is None or _NO_NAME.fullmatch(name.strip()) else name.strip()
