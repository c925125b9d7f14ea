"""The part of the error that η does not see: the least ‖w‖_μ with curl w = r = J − curl H_h.

r is split into r₀, the curl of a piecewise polynomial w, and r₁, which has no net flux through
any face and is bounded element by element.
"""

from typing import NamedTuple

import numpy as np

from ..fields.lifting import curl_lift
from ..mesh.topology.domain import Domain
from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .current import Current

TRACE_CONSTANT = np.sqrt(1 / np.pi**2 + 2 / (3 * np.pi))
"""‖z‖_F ≤ this · h_K √(|F|/|K|) ‖∇z‖_K for a z of mean zero."""
TAIL_MARGIN = 1.25
"""For the quadrature error in the squared norms of what J's moments miss."""


class Split(NamedTuple):
    """r = curl w + r₁"""

    lift: Floats
    """w, a field that vanishes on Γ_T."""
    remainder: float
    """(Σ_K μ_max,K t_K²)^½, the bound for r₁."""
    mismatch: Floats
    """(element, face): the net flux of r₁, which is zero if J is a curl."""


def split_residual(domain: Domain, medium: Medium, current: Current, field: Floats) -> Split:
    """For a `field` with the right trace on Γ_T."""
    geometry = domain.tets.geometry
    moments = current.moments
    degree = current.degree
    curl = operators.applied(operators.curl(poly.degree_of(field.shape[1])), field)
    curl = operators.raised(curl, degree)
    cell, faces = current.pulled_back - curl, moments.faces - operators.flux_moments(curl)
    lift = curl_lift(domain, cell, faces)
    lifted = operators.applied(operators.curl(degree + 1), lift)
    cell -= lifted
    faces -= operators.flux_moments(lifted)

    volumes, h = geometry.volumes, geometry.diameters
    physical = cell @ geometry.jacobians.transpose(0, 2, 1)
    in_cell = np.einsum("kic,kic->k", physical, physical) / (6 * volumes)
    in_cell += TAIL_MARGIN * volumes * moments.cell_tail
    # √|F| ‖r₁·n‖_F. Both sides of a face measure it, and the larger value counts.
    on_faces = np.einsum("kfm,kfm->kf", faces, faces) + TAIL_MARGIN * moments.face_tail
    across = domain.cells.Across(on_faces.ravel())
    on_faces = np.sqrt(np.maximum(on_faces, across.reshape(-1, 4)))
    on_faces[domain.dirichlet[domain.cells.faces]] = 0.0
    jumps = (geometry.face_diameters * on_faces).sum(axis=1) * TRACE_CONSTANT / np.sqrt(volumes)
    t = h / np.pi * (np.sqrt(in_cell) + jumps)
    return Split(lift, domain.ranks.Norm(medium.mu_max * t**2), faces[:, :, 0])


def data_oscillation(domain: Domain, medium: Medium, current: Current, p: int) -> Floats:
    """μ_max,K (h_K/π)² ‖J − Π_p J‖²_K: where the mesh does not resolve the source."""
    geometry = domain.tets.geometry
    higher = current.moments.cell[:, poly.dimension(p) :]
    mean_squares = 6 * np.einsum("kic,kic->k", higher, higher) + current.moments.cell_tail
    return medium.mu_max * (geometry.diameters / np.pi) ** 2 * geometry.volumes * mean_squares
