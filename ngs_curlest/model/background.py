"""The medium in which an applied field H₀ is given, and its induction μ_b H₀ there."""

import ngsolve
import numpy as np

from ..errors import CurlEstError, quoted
from ..fields.sampling import Sampler
from ..mesh.topology.domain import Domain
from ..mesh.topology.regions import region_mask, region_names
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .material import Material

SAME_MEDIUM = 1e-9
"""Relative difference of two inductions."""
GRAZING = 1e-9
"""A face is parallel to H₀ if the cosine between H₀ and its normal is less."""
_PROBES = poly.inset(poly.lattice(2), 0.05)


def outer_materials(mesh: ngsolve.Mesh, outer_medium: object) -> Bools | None:
    """From the user's argument."""
    return None if outer_medium is None else region_mask(mesh, ngsolve.VOL, outer_medium)


def _inductions(sampler: Sampler, material: Material, applied: Floats, elements: Ints) -> Floats:
    """(element, point, 3): μH₀"""
    mu = material.Permeability(sampler, _PROBES, elements)
    return mu * applied if mu.shape[2] == 1 else mu.reshape(*mu.shape[:2], 3, 3) @ applied


def _least(sampler: Sampler, inductions: Floats, applied: Floats) -> tuple[Floats, Bools]:
    """The induction of the least permeable medium, and the elements that have it."""
    flat = inductions.reshape(-1, 3)
    rivals = np.vstack(sampler.ranks.Everyones(flat[np.argsort(flat @ applied)[:1]]))
    if not len(rivals):
        raise CurlEstError("outer_medium has no elements. Name the material round the device.")
    least = rivals[np.argmin(rivals @ applied)]
    return least, (np.abs(inductions - least) <= SAME_MEDIUM * np.abs(least).max()).all(axis=(1, 2))


def background(
    sampler: Sampler, domain: Domain, material: Material, applied: Floats, named: Bools | None
) -> Floats:
    """μ_b H₀, for the `named` materials or, if it leaves no doubt, from the boundary."""
    tets = sampler.tets
    cells = domain.cells
    ranks = sampler.ranks
    if named is not None:
        elements = np.flatnonzero(named[tets.materials])
        least, alike = _least(sampler, _inductions(sampler, material, applied, elements), applied)
        if ranks.Anywhere(~alike):
            raise CurlEstError(
                "mu is not the same throughout outer_medium. Name one material of constant mu."
            )
        return least
    slots = cells.face_slots[cells.exterior]
    elements = slots >> 2
    on_neumann = ~domain.dirichlet[cells.exterior]
    least, alike = _least(sampler, _inductions(sampler, material, applied, elements), applied)
    gradients = np.linalg.inv(tets.geometry.jacobians[elements])
    normals = np.einsum("ka,kab->kb", poly.AREA_NORMALS[slots & 3], gradients)
    crossing = normals @ applied / np.linalg.norm(normals, axis=1)
    leaves, enters = (sign * crossing > GRAZING * np.linalg.norm(applied) for sign in (1, -1))
    # μ_b sets the flux through Γ_N, and that between separate parts of Γ_T.
    doubt = ranks.Anywhere(~alike & on_neumann & (leaves | enters))
    if domain.cohomology.count:
        doubt |= ranks.Anywhere(~alike & leaves) & ranks.Anywhere(~alike & enters)
        for side in (leaves, enters):  # a plate that covers a whole cut may be either medium
            doubt |= ranks.Anywhere(side) and not ranks.Anywhere(alike & side)
    if doubt:
        names = np.array(region_names(sampler.mesh, ngsolve.VOL))[
            np.unique(tets.materials[elements])
        ]
        names = np.concatenate(ranks.Everyones(names)).tolist()
        raise CurlEstError(
            "The applied field meets the outer boundary in media of different mu "
            f"({quoted(names)}), so it is not clear in which it is given. Name that material: "
            "outer_medium=..."
        )
    return least
