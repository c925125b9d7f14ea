"""The user's `parts`, as solids with names and units."""

import itertools
import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from netgen import occ

from ..errors import CurlEstError, quoted
from ..io.step.read import StepFile, read_step
from ..io.step.units import MILLIMETRE
from ..mesh.solids import AIR, Solid, box_of, hull, longest_side, loose_faces
from ..mesh.topology.tetmesh import point_text
from .forking import prepare_for_forks
from .isolation import Breakdown, isolated

FileName = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class StepPart:
    """The solids of one name in a STEP file. It stands wherever a part's shape does."""

    _file: StepFile

    def __repr__(self) -> str:
        box = hull(solid.box for solid in _solids_in("", self._file, 1.0))
        low, high = map(point_text, box)
        unit = " m" if self._file.unit else ""
        count = len(self._file.solids)
        return f"<{count} of the solids of '{self._file.path}', from {low} to {high}{unit}>"


Source: TypeAlias = occ.TopoDS_Shape | FileName | StepPart
Parts: TypeAlias = Mapping[str, Source | Sequence[Source]] | FileName

_BYTES_AN_ELEMENT = 100
"""Reading so much of a file may take as long as making one."""
_UNBOUNDED = 1e50
_SUSPECT_RATIO = 100
"""Between the size of the shapes and that of the files. A forgotten scale gives about 1000."""


def _read_file(name: FileName) -> StepFile:
    path = Path(os.path.expanduser(os.fsdecode(name)))
    size = path.stat().st_size if os.path.isfile(path) else 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        job = partial(_read_from, os.getcwd(), path, Path(folder))
        try:
            return isolated(job, "reading it", size / _BYTES_AN_ELEMENT)
        except Breakdown as breakdown:
            raise CurlEstError(
                f"'{path}' cannot be read: OpenCASCADE {breakdown}. Export it again, or each part "
                "into a file of its own."
            ) from None


def _read_from(current: str, path: Path, folder: Path) -> StepFile:
    os.chdir(current)  # the job's process may be older than the user's choice
    return read_step(path, folder)


def _name_of_file(file: StepFile) -> str:
    stem = file.path.stem.replace("|", " ").strip()
    return stem if stem and stem != AIR else "part"


class _ByName(dict[str, StepPart]):
    def __missing__(self, name: str) -> StepPart:
        raise CurlEstError(f"The file has no part {name!r}. Name one of {quoted(list(self))}.")


def StepParts(path: FileName) -> dict[str, StepPart]:
    """Read a STEP file, and return its parts by name. Each serves as a part's shape.

    Solids without a name are called "solid 1", "solid 2" and so on, or a single one after the file.

    Args:
        path: The file. Those that an assembly refers to are looked for beside it.
    """
    file = _read_file(path)
    numbers = itertools.count(1)
    by_name = defaultdict(list)
    for solid in file.solids:
        is_alone = len(file.solids) == 1
        name = solid.part or (_name_of_file(file) if is_alone else f"solid {next(numbers)}")
        by_name[name].append(solid)
    return _ByName({name: StepPart(file._replace(solids=own)) for name, own in by_name.items()})


def read_parts(parts: Parts, scale: float) -> list[Solid]:
    """In the order given."""
    prepare_for_forks()
    if isinstance(parts, str | os.PathLike):
        file = _read_file(parts)
        unnamed = sum(not solid.part for solid in file.solids)
        if unnamed and len(file.solids) > 1:
            raise CurlEstError(
                f"{unnamed} of the {len(file.solids)} solids in '{file.path}' have no name. Name "
                f"them in the CAD program, pass a file for each part: {{'core': 'core.step'}}, or "
                "pick them from StepParts(file)."
            )
        return _solids_in(_name_of_file(file) if unnamed else None, file, scale)
    if not isinstance(parts, Mapping) or not parts:
        raise CurlEstError(
            "parts must be a dict such as {'core': shape, 'coil': 'coil.step'}, or one STEP file "
            f"whose solids have names, not {parts if isinstance(parts, dict) else type(parts)}."
        )
    solids = []
    for name, source in parts.items():
        if not isinstance(name, str) or not name.strip() or "|" in name:
            raise CurlEstError(f"{name!r} cannot name a part. Use a word, without '|'.")
        found = list(_solids_of(name, source, scale))
        if not found:
            raise CurlEstError(f"The part {name!r} holds no solid. Pass a shape with a volume.")
        if _has_surfaces(source):
            doubt = (
                f"The part {name!r} holds faces that bound no solid, which are left out. Make "
                "solids of them, or pass shape.solids."
            )
            found[0] = replace(found[0], doubts=(*found[0].doubts, doubt))
        solids += found
    return solids


def _has_surfaces(source: object) -> bool:
    if isinstance(source, list | tuple | occ.ListOfShapes):
        return any(map(_has_surfaces, source))
    return isinstance(source, occ.TopoDS_Shape) and loose_faces(source) > 0


def _solids_in(name: str | None, file: StepFile, scale: float) -> list[Solid]:
    """All with this name, or with their own."""
    unit = MILLIMETRE if file.unit else scale
    doubts = tuple(file.doubts)
    return [Solid(name or own.part, own.shape, unit, file.unit, doubts) for own in file.solids]


def _solids_of(name: str, source: object, scale: float) -> Iterator[Solid]:
    if isinstance(source, str | os.PathLike):
        yield from _solids_in(name, _read_file(source), scale)
    elif isinstance(source, StepPart):
        yield from _solids_in(name, source._file, scale)  # noqa: SLF001
    elif isinstance(source, list | tuple | occ.ListOfShapes):
        for piece in source:
            yield from _solids_of(name, piece, scale)
    elif isinstance(source, occ.TopoDS_Shape):
        for shape in source.solids:
            if not np.abs(box_of(shape)).max() < _UNBOUNDED:
                raise CurlEstError(f"The part {name!r} is unbounded. Intersect it with a box.")
            yield Solid(name, shape, scale)
    else:
        raise CurlEstError(
            f"The part {name!r} must be a netgen.occ shape, a STEP file or a list of those, "
            f"not {type(source).__name__}."
        )


def doubts_about(solids: list[Solid], scale: float, maxh: float | None) -> Iterator[str]:
    """Signs that the solids, or `scale`, are not what the user takes them for."""
    yield from dict.fromkeys(doubt for solid in solids for doubt in solid.doubts)
    stated = [solid for solid in solids if solid.stated_unit]
    converted = [s for s in solids if s.stated_unit and not math.isclose(s.stated_unit, scale)]
    scaled = [solid for solid in solids if not solid.stated_unit]
    size = longest_side(hull(solid.box for solid in solids))
    if stated and scaled:
        files, shapes = (longest_side(hull(s.box for s in some)) for some in (stated, scaled))
        if abs(math.log(files / shapes)) > math.log(_SUSPECT_RATIO):
            yield (
                f"The STEP files measure {files:.3g} m by their own unit, but the other parts "
                f"{shapes:.3g} m with scale={scale:g}. Set scale to the other parts' unit, in "
                "metres. Or, if a file states a wrong unit, pass OCCGeometry(file).shape."
            )
    elif len(converted) == len(solids) and maxh is None and scale != 1:
        yield (
            f"scale={scale:g} has no effect: the STEP file states a unit of "
            f"{converted[0].stated_unit:g} m, by which the parts measure {size:.3g} m. Omit "
            "scale. If that size is wrong, pass OCCGeometry(file).shape, to which scale applies."
        )
    if converted and maxh is not None and maxh * scale > 3 * size:
        yield (
            f"maxh={maxh:g} is in the unit of scale, so it means {maxh * scale:g} m and has no "
            f"effect on parts of {size:.3g} m. For millimetres pass scale=1e-3."
        )
