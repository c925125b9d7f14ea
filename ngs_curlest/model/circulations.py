"""The currents of tunnels, as circulations of H that are given and not solved for.

Only those curl-free fields that have none of these circulations are left to vary. B is then
orthogonal to fewer fields: it links a flux with each such tunnel.
"""

import ngsolve
import numpy as np
import scipy

from ..errors import CurlEstError
from ..mesh.distributed import element_numbers
from ..mesh.topology.domain import Domain
from ..mesh.topology.tetmesh import read_mesh
from ..mesh.whole import on_whole
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .boundary import Boundary
from .sources.tunnel import Tunnel

TOLERANCE = 1e-7
"""For circulations that no curl-free field can supply, relative to the currents at hand."""
RANK_TOLERANCE = 1e-9
"""The periods are integers."""


def _along_edges(field: Floats) -> Floats:
    """Its integrals along the six edges of each element, one after another."""
    degree = poly.degree_of(field.shape[1])
    (first, last) = np.transpose(poly.EDGES)
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    share = (nodes[:, None, None] + 1) / 2
    points = poly.inset((1 - share) * np.eye(4)[first] + share * np.eye(4)[last], 1e-15)
    values = poly.basis(degree, points.reshape(-1, 4)).reshape(len(nodes), len(first), -1)
    means = np.tensordot(weights / 2, values, 1)
    tangents = poly.VERTICES[last] - poly.VERTICES[first]
    return np.einsum("ei,kic,ec->ke", means, field, tangents).ravel()


class Circulations:
    """`domain` is the given one, but with the generators that are left to vary."""

    def __init__(
        self, mesh: ngsolve.Mesh, domain: Domain, boundary: Boundary, given: dict[Tunnel, float]
    ) -> None:
        amperes = dict.fromkeys(boundary.tunnels, 0.0) | given
        cells = domain.cells
        self._names = ", ".join(str(tunnel.wall) for tunnel in amperes)

        def find_walls(whole: ngsolve.Mesh) -> Floats:
            entire = boundary.DomainOn(read_mesh(whole))
            self._walls, units = zip(*(tunnel.On(entire) for tunnel in amperes), strict=True)
            self._require_walls(entire, boundary)
            self._whole = entire.cells
            return np.concatenate([a * u for a, u in zip(amperes.values(), units, strict=True)])

        self._ranks = domain.ranks
        self._wanted = on_whole(mesh, find_walls)
        self.is_driven = bool(self._wanted.any())
        faces = np.any([tunnel.Faces(domain.tets) for tunnel in amperes], axis=0)
        self._beside = np.unique(cells.face_slots[faces] >> 2)
        self._numbers = element_numbers(mesh)[self._beside]
        self._generators = domain.cohomology.generators
        along = self._generators[cells.edges[self._beside].ravel()].toarray()
        self._periods = self._round_walls(along).round()
        kept = scipy.linalg.null_space(self._periods.T @ self._periods, RANK_TOLERANCE)
        self.domain = Domain(domain.tets, domain.dirichlet)
        self.domain.cohomology = domain.cohomology.Restricted(kept)

    def _round_walls(self, along: Floats) -> Floats:
        """The circulations, from integrals along the six edges of each element beside a wall."""
        parts = self._ranks.Gathered((self._numbers, along)) or []

        def circulations() -> Floats:
            values = np.zeros((self._whole.edge_count, *along.shape[1:]))
            for numbers, rows in parts:
                values[self._whole.edges[numbers].ravel()] = rows
            return np.concatenate([wall.Circulations(values[wall.edges]) for wall in self._walls])

        return self._ranks.FromFirst(circulations)

    def _require_walls(self, domain: Domain, boundary: Boundary) -> None:
        """A path that ends on the boundary has a circulation only if H×n = 0 there."""
        free = (
            boundary.open.Faces(domain.tets) if boundary.open else np.zeros_like(domain.dirichlet)
        )
        free = np.flatnonzero(domain.dirichlet if boundary.has_data else free)
        faces = np.concatenate([wall.faces for wall in self._walls])
        if np.isin(domain.cells.FaceCorners(faces), domain.cells.FaceCorners(free)).any():
            raise CurlEstError(
                f"The wall {self._names} carries a current, and touches open_boundary or a "
                "boundary whose trace is data. Put air between them."
            )

    def Corrected(
        self,
        lift: Floats,
        field: Floats | None = None,
        applied: Floats | None = None,
        share: float = 1.0,
    ) -> Floats:
        """`lift` plus a curl-free field, so that with `field` it has that share of the currents.

        Their sum, less the `applied` field, must vanish on Γ_T.
        """
        whole = lift if field is None else operators.added(lift, field)
        total = whole if applied is None else operators.added(whole, -applied)
        lack = share * self._wanted - self._round_walls(_along_edges(total[self._beside]))
        factors = np.linalg.lstsq(self._periods, lack, rcond=RANK_TOLERANCE)[0]
        size = sum(self._ranks.Largest(np.abs(part)) for part in (lack, lift, whole, total))
        if np.abs(self._periods @ factors - lack).max() > TOLERANCE * size:
            raise CurlEstError(
                f"No field has these currents on the walls {self._names}. Give the return "
                "conductor no Coil, since its current follows from the others. If another current "
                "ends on such a wall, or passes through its loop, mesh that conductor."
            )
        edges = self.domain.cells.edges[:, None, :3]
        return operators.added(lift, (self._generators @ factors)[edges] / poly.CONSTANT)
