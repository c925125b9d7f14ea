"""Making ψ gentle on curved elements, by terms of higher degree.

A ψ that is linear in the reference coordinates is steep where the map is distorted, and the
steepest point sets the width of a force. With the degree of the map, ψ can be linear in space.
"""

import numpy as np
import scipy

from ..fields.frames import lengths
from ..fields.potentials import Potentials
from ..fields.sampling import Sampler
from ..mesh.element_maps import determinants
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.linalg.cholesky import cholesky
from ..numerics.reference import polynomials as poly

DEGREE = 3
SAMPLES = poly.inset(poly.lattice(5), 1e-3)
"""Where the slope is lowered. Its extremes are at the corners."""
STEEP = 1.15
"""Times the slope that all but a few elements keep below: the curved ones beyond it are eased."""
USUAL_SHARE = 0.75
"""Of the integral of |∇ψ|², in the elements that keep below that slope."""
POWER = 10.0
ROUNDS = 4
DAMPING = 1.5 / (POWER - 1)
LEAST_SLOPE = 0.2


def _inverse_maps(sampler: Sampler, elements: Ints) -> tuple[Floats, Floats]:
    jacobians = sampler.Jacobians(SAMPLES, elements)
    sizes = determinants(jacobians)
    return adjugates(jacobians) / sizes[..., None, None], np.abs(sizes)


def _too_steep(sampler: Sampler, gradient: Floats, shell: Bools) -> tuple[Bools, float]:
    elements = np.flatnonzero(shell)
    slopes = np.empty(len(elements))
    for block in sampler.Blocks(elements, 4 * len(SAMPLES), "easing the ramp"):
        inverses = _inverse_maps(sampler, elements[block])[0]
        values = poly.CONSTANT * gradient[elements[block], :, None] @ inverses
        slopes[block] = lengths(values[:, :, 0]).max(axis=1)
    geometry = sampler.tets.geometry
    straight = poly.CONSTANT * gradient[elements] @ np.linalg.inv(geometry.jacobians[elements])
    straight = lengths(straight[:, 0])
    order = np.argsort(straight)
    energies = np.cumsum((straight**2 * geometry.volumes[elements])[order])
    usual = straight[order][np.searchsorted(energies, USUAL_SHARE * energies[-1])]
    steep = np.zeros(len(shell), bool)
    steep[elements] = slopes > STEEP * usual
    return steep & _beside(sampler, sampler.curved), usual


def _beside(sampler: Sampler, elements: Bools) -> Bools:
    corners = sampler.tets.cells.corners
    return np.isin(corners, corners[elements]).sum(axis=1) > 0


def eased(sampler: Sampler, gradient: Floats, room: Bools, zeros: Bools) -> Floats:
    """∇ψ on a serial mesh, changed only inside the elements `room`.

    ψ stays as it is on the boundary's edges and faces all of whose vertices are `zeros`. Where
    a gap runs into a plane of symmetry, it is free.
    """
    cells = sampler.tets.cells
    shell = room & gradient.any(axis=(1, 2))
    if not (shell & sampler.curved).any():
        return gradient
    steep, usual = _too_steep(sampler, gradient, shell)
    if not steep.any():
        return gradient
    patch = _beside(sampler, steep) & room
    potentials = Potentials(cells, DEGREE)
    boundary = cells.exterior | cells.on_cut  # ψ must vanish on a cut that the motion does not fit
    on_boundary = cells.OnFaces(boundary)[1]
    held = potentials.On(
        zeros,
        on_boundary & zeros[cells.edge_ends].all(axis=1),
        boundary & zeros[cells.FaceCorners(np.arange(cells.face_count))].all(axis=1),
    )
    held[potentials.dofs[~patch]] = True
    elements = np.flatnonzero(patch)
    dofs, local = np.unique(potentials.dofs[elements], return_inverse=True)
    local = local.reshape(len(elements), -1)
    free = np.flatnonzero(~held[dofs])
    if not len(free):
        return gradient

    shapes = potentials.shapes.reshape(-1, 3, local.shape[1])
    at_samples = np.tensordot(poly.basis(DEGREE - 1, SAMPLES), shapes, 1)
    inverses, sizes = _inverse_maps(sampler, elements)
    inverses = np.swapaxes(inverses, 2, 3) / usual
    slopes_of = (inverses @ at_samples).reshape(len(elements), -1, local.shape[1])
    start = (inverses @ (poly.CONSTANT * gradient[elements, :, :, None])).reshape(len(elements), -1)
    rows = np.repeat(local, local.shape[1], axis=1).ravel()
    columns = np.tile(local, local.shape[1]).ravel()

    volumes = sizes.mean(axis=1, keepdims=True) ** 0.5  # small elements count as well
    weights = np.ones(sizes.shape)
    best = np.zeros(len(dofs))
    least = lengths(start.reshape(*sizes.shape, 3)).max()
    for _ in range(ROUNDS):
        weighted = np.swapaxes(slopes_of, 1, 2) * np.repeat(weights * volumes, 3, axis=1)[:, None]
        matrix = scipy.sparse.csr_matrix(((weighted @ slopes_of).ravel(), (rows, columns)))
        load = np.bincount(local.ravel(), (weighted @ start[..., None]).ravel())
        change = np.zeros(len(dofs))
        matrix = matrix[free][:, free]
        matrix.setdiag((1 + 1e-10) * matrix.diagonal())
        change[free] = -cholesky(matrix)(load[free])
        slopes = lengths(
            (start + (slopes_of @ change[local][..., None])[..., 0]).reshape(*sizes.shape, 3)
        )
        if slopes.max() < least:
            best, least = change, slopes.max()
        shares = np.maximum(slopes, LEAST_SLOPE)
        weights = weights ** (1 - DAMPING) * np.minimum(shares, 3.0) ** (DAMPING * (POWER - 2))
    result = np.zeros((len(gradient), len(shapes), 3))
    result[:, :1] = gradient
    result[elements] += np.einsum("icj,kj->kic", shapes, best[local])
    return result
