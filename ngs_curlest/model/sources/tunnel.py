"""A conductor that was left out of the mesh. Its current flows on the wall of the tunnel."""

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...mesh.topology.domain import Domain
from ...mesh.topology.surface import Surface
from ...mesh.topology.tetmesh import TetMesh, read_mesh
from ...mesh.topology.wall_current import Wall
from ...mesh.whole import on_whole
from ...numerics.arrays import Bools, Floats
from ...numerics.calls import working_on
from .conductor import Selection
from .ends import FLAT_TOLERANCE
from .sense import moment, sense
from .sheets import REMEDY


def _face_each_other(normals: Floats, points: Floats, size: float) -> bool:
    """Whether these planes include two parallel ones."""
    heights = (normals * (points - points[:1])).sum(axis=1)
    common = np.linalg.pinv(normals, FLAT_TOLERANCE) @ heights
    return bool(np.abs(normals @ common - heights).max(initial=0) > FLAT_TOLERANCE * size)


class Tunnel:
    """It holds the numbers of boundaries, so it serves every mesh of the geometry."""

    def __init__(
        self, mesh: ngsolve.Mesh, wall: Selection, axis: Floats | None, terminals: list[Selection]
    ) -> None:
        self.wall, self._axis, self._terminals = wall, axis, terminals
        with working_on(mesh):
            self.width = on_whole(mesh, self._width)

    def _width(self, whole: ngsolve.Mesh) -> float:
        tets = read_mesh(whole)
        wall = self.wall
        faces = tets.triangle_faces[wall.mask[tets.triangle_regions]]
        if not len(faces) or (faces < 0).any() or not tets.cells.exterior[faces].all():
            raise CurlEstError(
                f"The region {wall} is a surface inside the mesh, not a material. {REMEDY} Or "
                "leave the conductor out of the mesh, and name the wall of that tunnel."
            )
        return float(np.ptp(tets.points[tets.cells.FaceCorners(faces)], axis=(0, 1)).max())

    def Faces(self, tets: TetMesh) -> Bools:
        return Surface(self.wall.mask).Faces(tets)

    def _fault(self, text: str) -> CurlEstError:
        return CurlEstError(f"The wall {self.wall}, which is to carry a current, {text}")

    def On(self, domain: Domain) -> tuple[Wall, Floats]:
        """The wall, and the `Circulations` of one ampere."""
        faces = self.Faces(domain.tets)
        if (faces & domain.dirichlet).any():
            raise self._fault(
                "has H×n = 0 or is open. Leave it out of dirichlet and open_boundary."
            )
        wall = Wall(domain, faces)
        if wall.pieces > 1:
            raise self._fault(f"falls into {wall.pieces} pieces. Give each its own name and Coil.")
        periods = wall.Circulations(domain.cohomology.generators[wall.edges].toarray()).round()
        if not periods.any():
            raise self._fault(
                "has no loop round which the air could carry a field. Name all of a tunnel's wall, "
                "and keep its ends out of dirichlet, but a plane that cuts it lengthwise in. "
                f"{REMEDY}"
            )
        if np.linalg.matrix_rank(periods) > 1:
            raise self._fault(
                "branches or is linked with another tunnel, so the current is ambiguous. Mesh the "
                "conductor, and give it a material of its own."
            )
        unit = periods[:, np.abs(periods).sum(axis=0).argmax()]
        unit /= np.gcd.reduce(unit.astype(int))
        if _face_each_other(
            *wall.Neighbours(domain.cohomology.dirichlet_edges[wall.edges])[1:], self.width
        ):
            raise self._fault(
                "ends where H×n = 0, which no current can cross. Take its ends out of dirichlet."
            )
        return wall, unit * self._sign(domain.tets, wall, unit)

    def _sign(self, tets: TetMesh, wall: Wall, unit: Floats) -> float:
        escaping = wall.Escaping(unit)
        if self._terminals:
            edges = [
                tets.cells.face_edges[Surface(end.mask).Faces(tets)] for end in self._terminals
            ]
            entering, leaving = (escaping[np.isin(wall.edges, end)].sum() for end in edges)
            if abs(leaving) != 1 or entering != -leaving:
                raise self._fault(
                    "does not run from one of the terminals to the other. "
                    "Name the boundaries on which it ends."
                )
            return leaving
        (centres, flows) = wall.Flows(unit)
        planes = wall.Neighbours(escaping != 0)[1:]
        if _face_each_other(*planes, self.width):  # a straight line runs along its axis
            own = planes[0][0] * np.sign(planes[0][0] @ flows.sum(axis=0))
        else:
            own = moment(centres, flows, wall.points.mean(axis=0), *planes)
        sign, self._axis = sense(own, self._axis, self.wall)
        return sign
