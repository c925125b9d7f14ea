"""Which elements an incident field enters, and what it asks of the model."""

import numpy as np

from ...errors import CurlEstError
from ...fields.sampling import Sampler
from ...incident.emitter import Emitter
from ...incident.samples import Samples
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import polynomials as poly
from ..boundary import Boundary
from ..exterior.air import SAME_MEDIUM
from ..exterior.shape import Shape
from ..material import Material
from ..medium import probes
from ..planes import Symmetry
from ..sources.source import Source
from .interface import Interface

SAME_FIELD = 1e-7
"""Of its largest value on the parts, between a field and its mirror image."""


def require_free_space(sampler: Sampler, boundary: Boundary, shape: Shape | None) -> Shape:
    """Biot and Savart's field meets no wall's condition."""
    sampler.ranks.RequireSerial("A Filament or a source of magpylib")
    if sampler.tets.cells.repeats:
        raise CurlEstError(
            "A Filament or a source of magpylib does not work with periodic boundaries. Mesh the "
            "whole device, or cut it by mirror planes."
        )
    if shape is None or boundary.InnerWalls(sampler, shape).any():
        raise CurlEstError(
            "A Filament or a source of magpylib needs free space, with no walls but planes of "
            "symmetry. Pass open_boundary, and mesh all bodies; or draw the wire as a Coil."
        )
    return shape


def _is_like_air(sampler: Sampler, material: Material, source: Source | None, mu: float) -> Bools:
    formulas = [*material.formulas, *(source.given if source else ())]
    is_constant = all(formula.expression.degree == 0 for formula in formulas)
    points = poly.CENTROID if is_constant else probes(sampler.tets.count)
    air = mu * np.eye(3).ravel() if material.mu.dim == 9 else mu
    is_like = ~material.saturates[sampler.tets.materials]
    for block in sampler.Blocks(sampler.everywhere, len(points), "finding the air"):
        of_mu, *others = (
            sampler.Values(formula.function, formula.name, points, sampler.everywhere[block])
            for formula in formulas
        )
        is_like[block] &= np.abs(of_mu - air).max(axis=(1, 2)) <= SAME_MEDIUM * mu
        for values in others:
            is_like[block] &= ~values.any(axis=(1, 2))
    return is_like


def part_materials(sampler: Sampler, material: Material, source: Source | None, mu: float) -> Bools:
    """Those that differ from the air anywhere, or that hold a coil."""
    materials = sampler.tets.materials
    is_part = np.zeros(len(sampler.mesh.GetMaterials()), bool)
    is_part[materials[~_is_like_air(sampler, material, source, mu)]] = True
    for current in source.currents if source else ():
        is_part |= current.materials
    return is_part


def interface_of(sampler: Sampler, boundary: Boundary, parts: Bools) -> Interface:
    tets = sampler.tets
    assert boundary.open is not None
    touching = tets.cells.VerticesOf(parts) & tets.cells.OnFaces(boundary.open.Faces(tets))[0]
    if touching.any():
        raise CurlEstError(
            "With a Filament or a source of magpylib, air must lie all round the parts, and one "
            f"reaches open_boundary at {point_text(tets.points[touching][0])}. Enlarge the air, "
            "and give it a material of its own."
        )
    return Interface(sampler, parts, boundary.WallsOn(tets).dirichlet)


def require_mirrors(emitter: Emitter, points: Floats, symmetry: Symmetry, origin: Floats) -> None:
    """At these points, the field and its potential must have the planes, with their conditions."""
    if not symmetry.planes or not len(points):
        return
    samples = Samples.Of(emitter, points)
    for plane in symmetry.planes:
        mirror = np.eye(3) - 2 * np.outer(plane.normal, plane.normal)
        sign = -1 if plane.is_dirichlet else 1
        fits = samples.Fit(mirror, origin - mirror @ origin, sign, SAME_FIELD)
        if plane.is_dirichlet is None or not fits:
            raise CurlEstError(
                f"The field of the filaments does not have the plane of symmetry {plane}. Give "
                "each wire whole, and its mirror images too. Put a plane that the current runs "
                "along into `dirichlet`, and leave out one that it crosses."
            )
