"""About how much the energy of the drawn device differs from that of the meshed model.

It is an estimate, and no part of any bound.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..fields.frames import dots
from ..mesh.drawn import is_faceted
from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..reconstruct.reconstruction import Reconstruction
from .deviation import Deviation
from .displacement import Places

LEAST_NORM = 1e-5
"""Of the applied field. A device that changes it by less is lost in round-off."""


class ModelError(NamedTuple):
    """What facets, the order of `Curve` and the coils' density do to the energy. It is no bound.

    Attributes:
        relative: About how much the drawn device's energy differs, as a fraction.
        shares: By element, where refining would reduce it. They add up to `relative`.
        is_faceted: Whether a round part is meshed with straight elements.
        knows_shape: False if `relative` leaves the shape out, as there is no geometry for it.
    """

    relative: float
    shares: Floats
    is_faceted: bool
    knows_shape: bool


def _coenergy_density(medium: Medium, H: Floats, places: Places) -> Floats:
    """w*(H) = ∫ B·dH"""
    sampler, material = medium.sampler, medium.material
    mu = material.Permeability(sampler, places.points, places.elements)
    B = mu * H if mu.shape[2] == 1 else dots(mu.reshape(*H.shape, 3), H[:, :, None])
    remanence = np.zeros(H.shape)
    if material.remanence is not None:
        remanence = sampler.Values(material.remanence, "remanence", places.points, places.elements)
    density = dots(B, H) / 2
    for number, law in enumerate(material.laws):
        own = sampler.tets.materials[places.elements] == number
        if law is not None and own.any():
            density[own] = law.Magnetised(remanence[own]).Coenergy(H[own])
    return density + dots(remanence, H)


def _pressure(reconstruction: Reconstruction, places: Places, normals: Floats) -> Floats:
    medium = reconstruction.medium
    H = places.H(reconstruction.field)
    B = places.B(reconstruction.induction)
    if medium.lift is not None:
        uniform = 0.0 if medium.background is None else medium.background
        H, B = medium.lift.OnSurface(
            places.elements, H, places.B(reconstruction.flux) + uniform, normals
        )
        B -= uniform
    density = _coenergy_density(medium, H, places)
    if medium.background is not None and (
        reconstruction.exterior is None or medium.screening is not None
    ):
        B += medium.background
    elif medium.background is not None:  # the same problem for H − H₀, whose energy is finite
        applied = reconstruction.boundary.applied_field
        density -= _coenergy_density(medium, 0 * H + applied, places)
        H = H - applied
        density -= H @ medium.background
    return density - dots(H, normals) * dots(B, normals)


def model_error(reconstruction: Reconstruction, deviation: Deviation) -> ModelError:
    """To first order, from the fields at hand."""
    model = reconstruction.discretisation.model
    shares = deviation.OfSurfaces(partial(_pressure, reconstruction))
    shares += deviation.OfSource(reconstruction.flux, reconstruction.norm**2)
    energy = max(reconstruction.norm, LEAST_NORM * reconstruction.scale) ** 2 / 2
    shares = shares / energy if energy else 0 * shares
    return ModelError(
        reconstruction.ranks.Total(shares),
        shares,
        is_faceted(model.mesh, model.boundary.open),
        deviation.knows_shape,
    )
