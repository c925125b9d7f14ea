"""What lies at an open boundary must be air, since it goes on for ever."""

import ngsolve
import numpy as np

from ...constants import MU0
from ...errors import CurlEstError, quoted
from ...fields.expressions import Function
from ...mesh.topology.regions import region_names
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Bools, Floats, add_up
from ...numerics.reference import polynomials as poly
from ..material import Material
from ..sources.source import Source
from .shape import SAME_PLANE, Shape

SAME_MEDIUM = 1e-12
NEGLIGIBLE_SOURCE = 1e-6
"""Of its largest value. What there is beyond the boundary is no part of the problem."""
AIR_TOLERANCE = 1e-3
IRON_RANGE = (2 * MU0, 0.1)
"""In H/m. Other units hardly put air there."""
_REMEDY = "Put air between it and the open boundary, or make the mesh with MeshParts."
_POINTS = poly.gauss_rule(3, 2)[0]


def _names(shape: Shape, faces: Bools) -> list[str]:
    numbers = np.unique(shape.ranks.Joined(shape.sampler.tets.materials[shape.elements[faces]]))
    return np.array(region_names(shape.sampler.mesh, ngsolve.VOL))[numbers].tolist()


def _require_absent(shape: Shape, function: Function, name: str) -> None:
    sampler = shape.sampler
    on_faces = np.abs(shape.OnFaces(function, name, _POINTS, poly.INSET)).max(axis=(1, 2))
    if shape.ranks.Anywhere(on_faces):
        inside = sampler.Values(function, name, poly.gauss_rule(3)[0], sampler.everywhere)
        reaches = on_faces > NEGLIGIBLE_SOURCE * shape.ranks.Largest(np.abs(inside))
        if shape.ranks.Anywhere(reaches):
            where = sampler.tets.WhereMost(add_up(shape.elements, on_faces, sampler.tets.count))
            raise CurlEstError(
                f"{name} reaches open_boundary in {quoted(_names(shape, reaches))}, {where}. "
                f"{_REMEDY}"
            )


def _is_air(mu: Floats) -> Bools:
    return (np.abs(mu[..., None] / (1.0, MU0) - 1) < AIR_TOLERANCE).any(axis=-1)


def outer_mu(shape: Shape, material: Material, source: Source | None, named: Bools | None) -> float:
    """The permeability outside. `named` are the materials that the user calls the outer medium."""
    sampler = shape.sampler
    anywhere = shape.ranks.Anywhere
    values = shape.OnFaces(material.mu, "mu", _POINTS, poly.INSET)
    mu = float(np.median(shape.ranks.Joined(values[..., 0])))
    identity = np.eye(3).ravel() if material.mu.dim == 9 else 1.0
    differs = (np.abs(values - mu * identity) > SAME_MEDIUM * mu).any(axis=(1, 2))
    differs |= material.saturates[sampler.tets.materials[shape.elements]]
    names = _names(shape, np.ones(shape.count, bool))
    if not anywhere(differs) and named is not None:
        differs = ~named[sampler.tets.materials[shape.elements]] & (len(names) == 1)
    elif not anywhere(differs) and not (_is_air(np.array(mu)) or "air" in "".join(names).lower()):
        inside = material.Permeability(sampler, poly.CENTROID, sampler.everywhere)[..., 0]
        differs[:] = anywhere(_is_air(inside)) or IRON_RANGE[0] < mu < IRON_RANGE[1]
    if anywhere(differs):
        raise CurlEstError(
            f"Iron, or another mu than that of air, reaches open_boundary in "
            f"{quoted(_names(shape, differs))}. {_REMEDY} If one constant mu is meant to fill all "
            "space outside, name its material: outer_medium=..."
        )
    if material.remanence is not None:
        _require_absent(shape, material.remanence, "A magnet")
    if source is not None:
        _require_absent(shape, source.Density(), "The current")
    return mu


def require_symmetric(shape: Shape, material: Material, mu: float, applied: Floats) -> None:
    """Iron answers an applied field, so the planes of symmetry must be that field's too."""
    normals, sampler = shape.cut_normals, shape.sampler
    along = np.linalg.norm(np.cross(normals, applied), axis=1)
    misfits = np.where(shape.cut_is_wall, along, np.abs(normals @ applied))
    if not (misfits > SAME_PLANE * np.linalg.norm(applied)).any():
        return
    inside = material.Permeability(sampler, poly.CENTROID, sampler.everywhere)
    identity = np.eye(3).ravel() if material.mu.dim == 9 else 1.0
    if material.saturates.any() or (np.abs(inside - mu * identity) > SAME_MEDIUM * mu).any():
        raise CurlEstError(
            "The applied field does not have the symmetry of the plane with the normal "
            f"{point_text(normals[misfits.argmax()].round(6) + 0.0)}. Put a plane that it crosses "
            "at right angles into `dirichlet`, leave out one that it runs along, and do not cut "
            "the model at any other."
        )
