"""The elements that carry a current, as a complex of their own."""

import ngsolve
import numpy as np

from ...errors import CurlEstError, quoted
from ...fields import export, pointwise
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.topology.cells import Cells
from ...mesh.topology.regions import RegionLike, region_mask, region_names
from ...mesh.topology.tetmesh import read_mesh
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import polynomials as poly
from ..medium import metrics

METRIC_RULE = 3


class Selection:
    """Materials or boundaries by their numbers, which refinement keeps."""

    def __init__(self, mesh: ngsolve.Mesh, kind: ngsolve.comp.VorB, region: RegionLike) -> None:
        self.mask = region_mask(mesh, kind, region)
        self.names: list[str] = np.array(region_names(mesh, kind))[self.mask].tolist()

    def __str__(self) -> str:
        return quoted(self.names)


class Conductor:
    """A region on one state of the mesh. Its currents are pulled back as fluxes are."""

    def __init__(self, mesh: ngsolve.Mesh, region: Selection) -> None:
        self.mesh, self.region = mesh, region
        self.tets = tets = read_mesh(mesh)
        self.elements = np.flatnonzero(region.mask[tets.materials])
        if not len(self.elements):
            present = np.array(region_names(mesh, ngsolve.VOL))[np.unique(tets.materials)]
            raise CurlEstError(
                f"The conductor's region ({region}) has no elements. "
                f"Name one of these materials: {quoted(present.tolist())}."
            )
        # The new numbers keep the order of the old ones, and so each element's reference map.
        vertices, corners = np.unique(tets.cells.corners[self.elements], return_inverse=True)
        self.cells = Cells(corners.reshape(-1, 4).astype(np.int32), len(vertices))
        self.points = tets.points[vertices]
        self.metric, self.volumes = self._measure(Sampler(mesh))
        """(element, 1, 6): the mean of DFᵀDF / |det DF|; and the volumes, with the curvature."""

    def _measure(self, sampler: Sampler) -> tuple[Floats, Floats]:
        geometry, elements = self.tets.geometry, self.elements
        metric = metrics(geometry.jacobians[elements, None], np.ones((len(elements), 1, 1)))[0]
        volumes = geometry.volumes[elements]
        points, weights = poly.gauss_rule(METRIC_RULE)
        curved = np.flatnonzero(sampler.curved[elements])
        for block in sampler.Blocks(curved, 4 * len(points), "reading the conductor"):
            rows = curved[block]
            jacobians = sampler.Jacobians(points, elements[rows])
            at_points = metrics(jacobians, np.ones((len(rows), len(points), 1)))[0]
            metric[rows, 0] = 6 * weights @ at_points
            volumes[rows] = np.abs(np.linalg.det(jacobians)) @ weights
        return metric, volumes

    def Terminal(self, boundary: Selection) -> Bools:
        """For each of the conductor's faces, whether it lies on that part of the outer boundary."""
        tets = self.tets
        faces = tets.triangle_faces[boundary.mask[tets.triangle_regions]]
        named = np.zeros(tets.cells.face_count, bool)
        named[faces[faces >= 0]] = True
        own = tets.cells.faces[self.elements].ravel()[self.cells.face_slots]
        if not named[own].any():
            raise CurlEstError(
                f"The terminal {boundary} does not touch the conductor {self.region}. "
                "Name the faces at which the conductor ends."
            )
        if not tets.cells.exterior[own[named[own]]].all():
            raise CurlEstError(
                f"The terminal {boundary} has faces inside the mesh, where no current can begin or "
                "end. Extend the conductor to the outer boundary, and name only its ends there."
            )
        return named[own]

    def Density(self, current: Floats) -> Function:
        """A current of the conductor as a function that is zero on all other elements."""
        everywhere = np.zeros((self.tets.count, *current.shape[1:]))
        everywhere[self.elements] = current
        return export.broken(self.mesh, self.tets, everywhere, pointwise.FLUX)
