"""Data that do not go on across a periodic boundary as they would with its sign.

The bounds hold for the device that the images make. But it is probably not the one that was meant.
"""

from collections.abc import Iterator

import ngsolve
import numpy as np

from ...errors import quoted
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.sections import sections
from ...mesh.topology.gluing import GluedCells
from ...mesh.topology.regions import region_names
from ...mesh.topology.repeats import Repeat
from ...mesh.topology.surface import Surface
from ...numerics.arrays import Bools, Floats, Ints, add_up
from ...numerics.reference import polynomials as poly
from ..curves.laminated import Laminated
from ..model import Model
from .symmetry import MISFIT, ROUND_OFF

UNUSED = (
    "The mesh has periodic identifications, but their faces are taken as walls with B·n = 0. Pass "
    "periodic=1 or periodic=-1 to glue them, or periodic=0 if walls are meant."
)
_POINTS = poly.gauss_rule(2, 2)[0]


def _has_unused_pairs(model: Model, sampler: Sampler) -> bool:
    """Faces that the user has named as Γ_T, or as open, are meant so."""
    tets = sampler.tets
    boundary = model.boundary
    if boundary.periodic or not len(tets.pairs):
        return False
    unnamed = tets.cells.exterior & ~boundary.dirichlet.Faces(tets)
    if boundary.open is not None:
        unnamed &= ~boundary.open.Faces(tets)
    corners = tets.cells.FaceCorners(np.flatnonzero(unnamed))
    return bool(np.isin(corners, tets.pairs[:, 0]).all(axis=1).any())


def _judged(model: Model, sampler: Sampler, cells: GluedCells) -> Bools:
    """The pairs of faces inside one part. One that only touches the cut may face any image."""
    tets = sampler.tets
    cut = cells.cut
    judged = tets.materials[cut.slots >> 2] == tets.materials[cut.images >> 2]
    coloured = sections(model.mesh)
    if coloured.any():
        judged &= Surface(coloured).Faces(tets)[cells.faces.ravel()[cut.slots]]
    return judged


def _misfits(
    sampler: Sampler, function: Function, repeat: Repeat, pairs: Ints
) -> tuple[Bools, Bools]:
    """By material: whether the function fails to repeat with the sign, and with the other."""
    tets = sampler.tets
    here, there = (sampler.OnFaces(function, "A source", _POINTS, s, poly.INSET) for s in pairs)
    if function.dim == 9:
        matrix = repeat.matrix
        moved = (matrix @ here.reshape(*here.shape[:2], 3, 3) @ matrix.T).reshape(here.shape)
    else:
        moved = repeat.sign * here @ repeat.matrix.T
    areas = tets.geometry.face_areas.ravel()[pairs[0]]
    count = len(region_names(sampler.mesh, ngsolve.VOL))

    def squares(values: Floats) -> Floats:
        return add_up(tets.materials[pairs[0] >> 2], areas * (values**2).mean(1).sum(1), count)

    inside = sampler.Values(function, "A source", poly.CENTROID, sampler.everywhere)
    noise = ROUND_OFF * np.abs(inside).max() * tets.diameter
    allowed = MISFIT**2 * (squares(moved) + squares(there)) + noise**2
    return squares(there - moved) > allowed, squares(there + moved) > allowed


def _of_data(model: Model, sampler: Sampler, cells: GluedCells) -> Iterator[str]:
    material = model.material
    functions = {"remanence": material.remanence}
    if model.source is not None and model.source.given:
        first, *others = (formula.function for formula in model.source.given)
        functions["current"] = sum(others, first)
    if material.mu.dim == 9:
        functions["anisotropic mu"] = material.mu
    names = np.array(region_names(model.mesh, ngsolve.VOL))
    cut = cells.cut
    judged = _judged(model, sampler, cells)
    for number, repeat in enumerate(cells.repeats):
        pairs = np.array([cut.slots, cut.images])[:, judged & (cut.repeats == number)]
        for noun, function in functions.items():
            if function is None:
                continue
            fails, fails_otherwise = _misfits(sampler, function, repeat, pairs)
            if not fails.any():
                continue
            remedy = "No sign fits: check the period."
            if function.dim == 3 and not fails_otherwise[fails].any():
                remedy = f"It would be with periodic={-repeat.sign}."
            yield (
                f"The {noun} in {quoted(names[fails].tolist())} is not {repeat} across the cut, so "
                f"the images would make another device. {remedy}"
            )


def _of_stacks(model: Model, sampler: Sampler, cells: GluedCells) -> Iterator[str]:
    """Those that saturate. The others have a tensor."""
    cut = cells.cut
    judged = _judged(model, sampler, cells)
    names = region_names(model.mesh, ngsolve.VOL)
    for number, repeat in enumerate(cells.repeats):
        crossing = sampler.tets.materials[cut.slots[judged & (cut.repeats == number)] >> 2]
        for material in np.unique(crossing):
            stack = model.material.curves[material]
            if not (isinstance(stack, Laminated) and model.material.saturates[material]):
                continue
            turned = np.linalg.norm(np.cross(repeat.matrix @ stack.across, stack.across))
            if stack.stacking < 1 and turned > MISFIT:
                yield (
                    f"The sheets of {quoted([names[material]])} have another direction beyond the "
                    "cut, so the images would make another device. Check `across`."
                )


def periodic_doubts(model: Model, sampler: Sampler) -> list[str]:
    cells = sampler.tets.cells
    if isinstance(cells, GluedCells):
        return [*_of_data(model, sampler, cells), *_of_stacks(model, sampler, cells)]
    return [UNUSED] if _has_unused_pairs(model, sampler) else []
