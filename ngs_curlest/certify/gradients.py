"""A good, not the best, approximation by curl-free fields of high degree."""

import numpy as np

from ..fields.pointwise import SYMMETRIC
from ..mesh.topology.domain import Domain
from ..model.curlfree import CurlFreeFields
from ..model.medium import Medium
from ..numerics.arrays import Floats, Ints, add_up
from ..numerics.linalg.cg import conjugate_gradients
from ..numerics.parallel import sharing
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..numerics.reference.lifts import potential_gradients
from ..numerics.runtime.threads import run_chunks

CHUNK_ENTRIES = 1 << 16


class Gradients:
    """The gradients of continuous piecewise polynomials that vanish on Γ_T, without a matrix."""

    def __init__(self, domain: Domain, medium: Medium, degree: int) -> None:
        cells, cohomology = domain.cells, domain.cohomology
        self._medium, self._shapes = medium, potential_gradients(degree)
        self._chunk = CHUNK_ENTRIES // len(self._shapes)
        groups: list[tuple[Ints, Floats, int]] = [
            (cells.corners, cohomology.dirichlet_vertices, 1),
            (cells.edges, cohomology.dirichlet_edges, degree - 1),
            (cells.faces, domain.dirichlet, poly.dimension(degree - 3, 2)),
            (
                np.arange(cells.count)[:, None],
                np.zeros(cells.count, bool),
                poly.dimension(degree - 4),
            ),
        ]
        dofs, fixed, first = [], [], 0
        for numbers, on_dirichlet, each in groups:
            local = first + each * numbers[:, :, None].astype(np.int64) + np.arange(each)
            dofs.append(local.reshape(cells.count, numbers.shape[1] * each))
            fixed.append(np.repeat(on_dirichlet, each))
            first += each * len(on_dirichlet)
        self._dofs, self._count = np.hstack(dofs), first
        borders = cells.shared_vertices, cells.shared_edges, cells.shared_faces
        self._shared = sharing.joined(
            cells.ranks,
            [(b, len(mask), each) for b, (_, mask, each) in zip(borders, groups[:3], strict=True)],
        )

        by_component = self._shapes.reshape(-1, 3, self._shapes.shape[1])
        energies = np.zeros((6, self._shapes.shape[1]))
        np.add.at(energies, SYMMETRIC, np.einsum("iaj,ibj->abj", by_component, by_component))
        diagonal = self._shared.Sum(self._gathered(medium.inverse[:, 0] @ energies))
        free = ~np.concatenate(fixed) & (diagonal > 0)
        self._jacobi = np.divide(1, diagonal, out=np.zeros(first), where=free)

    def _gathered(self, shares: Floats) -> Floats:
        return add_up(self._dofs, shares, self._count)

    def _field(self, potential: Floats) -> Floats:
        field = np.empty((len(self._dofs), len(self._shapes)))

        def work(first: int, last: int) -> None:
            np.matmul(potential[self._dofs[first:last]], self._shapes.T, out=field[first:last])

        run_chunks(work, len(field), self._chunk)
        return field.reshape(len(field), len(self._shapes) // 3, 3)

    def _moments(self, flux: Floats) -> Floats:
        shares, flat = np.empty(self._dofs.shape), flux.reshape(len(flux), len(self._shapes))

        def work(first: int, last: int) -> None:
            np.matmul(flat[first:last], self._shapes, out=shares[first:last])

        run_chunks(work, len(flux), self._chunk)
        return self._gathered(shares)

    def Approach(self, flux: Floats, steps: int) -> Floats:
        """A gradient near χ·flux, after some steps of conjugate gradients."""
        iterate = conjugate_gradients(
            lambda potential: self._moments(self._medium.Flux(self._field(potential))),
            lambda load: self._jacobi * self._shared.Sum(load),
            self._moments(flux),
            steps,
            reduction=np.finfo(float).eps ** 0.5,
            task="smoothing",
            ranks=self._shared.ranks,
        )
        return self._field(iterate.solution)


def curl_free_part(
    domain: Domain,
    medium: Medium,
    lowest: CurlFreeFields,
    flux: Floats,
    reduction: float,
    steps: int,
) -> Floats:
    """A curl-free field of the flux's degree, zero on Γ_T and near χ·flux.

    The one global solve is of lowest order and reduces its error by `reduction`; 1 leaves it out.
    """
    degree = poly.degree_of(flux.shape[1])
    gradients = Gradients(domain, medium, degree + 1)
    if reduction >= 1:
        return gradients.Approach(flux, steps)
    coarse = operators.raised(lowest.Nearest(flux, reduction), degree)
    return coarse + gradients.Approach(flux - medium.Flux(coarse), steps)
