"""The user's `parts`, as solids with names and units."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from netgen import occ

from ..errors import CurlEstError
from ..io.step.read import StepFile, read_step
from ..io.step.units import MILLIMETRE
from ..mesh.solids import Solid, box_of, hull, longest_side, loose_faces
from .forking import prepare_for_forks

FileName = str | os.PathLike[str]
Source: TypeAlias = occ.TopoDS_Shape | FileName
Parts: TypeAlias = Mapping[str, Source | Sequence[Source]] | FileName

_UNBOUNDED = 1e50
_SUSPECT_RATIO = 100
"""Between the size of the shapes and that of the files. A forgotten scale gives about 1000."""


def read_parts(parts: Parts, scale: float) -> list[Solid]:
    """In the order given."""
    prepare_for_forks()
    if isinstance(parts, str | os.PathLike):
        file = read_step(parts)
        unnamed = sum(name is None for name, _ in file.solids)
        if unnamed:
            raise CurlEstError(
                f"{unnamed} of the {len(file.solids)} solids in '{file.path}' have no name. Name "
                f"them in the CAD program, or pass a file for each part: {{'core': 'core.step'}}."
            )
        return [_from_file(str(name), shape, file, scale) for name, shape in file.solids]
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


def _from_file(name: str, shape: occ.TopoDS_Shape, file: StepFile, scale: float) -> Solid:
    unit = MILLIMETRE if file.unit else scale
    return Solid(name, shape, unit, file.unit, tuple(file.doubts))


def _solids_of(name: str, source: object, scale: float) -> Iterator[Solid]:
    if isinstance(source, str | os.PathLike):
        file = read_step(source)
        yield from (_from_file(name, shape, file, scale) for _, shape in file.solids)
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
