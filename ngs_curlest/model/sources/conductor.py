"""The elements that carry a current, as a complex of their own."""

import copy

import ngsolve
import numpy as np

from ...errors import CurlEstError, quoted
from ...fields import export, pointwise
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.element_maps import determinants
from ...mesh.topology.cells import Cells
from ...mesh.topology.regions import RegionLike, naming_advice, region_mask, region_names
from ...mesh.topology.repeats import Signs
from ...mesh.topology.tetmesh import read_mesh
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.threads import chunks
from ..metric import metrics, multiply
from .joining import insulated_pieces, joint_of

RULE = 3
"""Of the Gauss points at which a conductor is sampled."""
LEAST_SHRINKAGE = 0.2
"""A better shape that shrinks an element to less, somewhere, nearly folds it, and is eased."""
EASING_STEPS = 4
BLOCK = 256
"""Elements whose matrices are held at once."""


def at_points(current: Floats) -> Floats:
    """(element, point, 3) from (element, function, 3)."""
    return poly.basis_at_gauss(poly.degree_of(current.shape[1]), RULE) @ current


class Selection:
    """Materials or boundaries by their numbers, which refinement keeps."""

    def __init__(self, mesh: ngsolve.Mesh, kind: ngsolve.comp.VorB, region: RegionLike) -> None:
        self.mask = region_mask(mesh, kind, region)
        self.names: list[str] = np.array(region_names(mesh, kind))[self.mask].tolist()

    def __str__(self) -> str:
        return quoted(self.names)


class Conductor:
    """A region on one state of the mesh. Its currents are pulled back as fluxes are."""

    def __init__(self, mesh: ngsolve.Mesh, region: Selection, periodic: Signs = ()) -> None:
        self.mesh, self.region = mesh, region
        self.tets = tets = read_mesh(mesh).Glued(periodic)
        self.elements = np.flatnonzero(region.mask[tets.materials])
        if not len(self.elements):
            present = np.array(region_names(mesh, ngsolve.VOL))[np.unique(tets.materials)]
            raise CurlEstError(
                f"The conductor's region ({region}) has no elements. "
                f"Name one of these materials: {quoted(present.tolist())}."
                + naming_advice(mesh.GetMaterials())
            )
        # The new numbers keep the order of the old ones, and so each element's reference map.
        pieces = insulated_pieces(tets, self.elements)
        count = pieces.max() + 1
        keys = count * tets.cells.corners[self.elements].astype(np.int64) + pieces[:, None]
        keys, corners = np.unique(keys, return_inverse=True)
        vertices = keys // count
        self.cells = Cells(corners.reshape(-1, 4).astype(np.int32), len(vertices))
        self.joint = joint_of(tets, self.elements, self.cells, region)
        """If a periodic cut passes through it. Its currents are then those of the joined pieces."""
        if self.joint:
            self.cells = self.joint.cells
        self.points = tets.points[vertices]
        self.mesh_faces = tets.cells.faces[self.elements].ravel()[self.cells.face_slots]
        """The number that each face has in the whole mesh."""
        self.blocks = [slice(*ends) for ends in chunks(len(self.elements), BLOCK)]
        self._measure(self.Jacobians(Sampler(mesh)))

    def Jacobians(self, sampler: Sampler) -> Floats:
        """(element, point, 3, 3)"""
        points = poly.gauss_rule(RULE)[0]
        jacobians = np.repeat(self.tets.geometry.jacobians[self.elements, None], len(points), 1)
        curved = np.flatnonzero(sampler.curved[self.elements])
        for block in sampler.Blocks(curved, 4 * len(points), "reading the conductor"):
            jacobians[curved[block]] = sampler.Jacobians(points, self.elements[curved[block]])
        return jacobians

    def Reshaped(self, better: Sampler) -> tuple["Conductor", Floats]:
        """With the metric that it has on a better curved copy of the mesh; and those Jacobians."""
        old, new = self.Jacobians(Sampler(self.mesh)), self.Jacobians(better)
        for _ in range(EASING_STEPS):
            poor = (determinants(new) / determinants(old)).min(axis=1) < LEAST_SHRINKAGE
            new[poor] = (new[poor] + old[poor]) / 2
        reshaped = copy.copy(self)
        Conductor._measure(reshaped, new)
        return reshaped, new

    def _measure(self, jacobians: Floats) -> None:
        weights = poly.gauss_rule(RULE)[1]
        self._is_bent = (jacobians != jacobians[:, :1]).any(axis=(1, 2, 3))
        self._bent_rows = np.cumsum(self._is_bent) - 1
        self._bent = jacobians[self._is_bent]
        self._straight = jacobians[:, :1].copy()
        self.measure = np.empty(jacobians.shape[:2])
        """(element, point): the volume that each point stands for."""
        self.metric = np.empty((len(jacobians), 1, 6))
        """(element, 1, 6): the mean of the first of `Metrics`."""
        for block in self.blocks:
            self.measure[block] = np.abs(determinants(jacobians[block])) * weights
            self.metric[block, 0] = 6 * weights @ self.Metrics(block)[0]

    def Metrics(
        self, block: slice | Ints, conductivity: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """(element, point, 6): DFᵀDF / |det DF| over the conductivity, and its inverse."""
        jacobians = np.repeat(self._straight[block], RULE**3, axis=1)
        is_bent = self._is_bent[block]
        jacobians[is_bent] = self._bent[self._bent_rows[block][is_bent]]
        factors = np.ones(jacobians.shape[:2]) if conductivity is None else conductivity[block]
        return metrics(jacobians, factors.reshape(len(jacobians), -1, 1))

    def Field(self, current: Floats, degree: int) -> Floats:
        """(element, function, 3): the field that drives a current (element, point, 3)."""
        projector = poly.projector(degree, RULE)
        field = np.empty((len(current), len(projector), 3))
        for block in self.blocks:
            field[block] = projector @ multiply(self.Metrics(block)[0], current[block])
        return field

    def Magnitudes(self, current: Floats) -> Floats:
        """|J| of a current (element, point, 3)."""
        weights = poly.gauss_rule(RULE)[1]
        magnitudes = np.empty(self.measure.shape)
        for block in self.blocks:
            field = multiply(self.Metrics(block)[0], current[block])
            squares = np.einsum("kqa,kqa->kq", current[block], field)
            magnitudes[block] = np.sqrt(squares * weights / self.measure[block])
        return magnitudes

    def Shares(self, current: Floats) -> Floats:
        """|J| over its mean."""
        magnitudes = self.Magnitudes(current)
        magnitudes *= self.measure.sum() / np.vdot(magnitudes, self.measure)
        return magnitudes

    def Terminal(self, boundary: Selection) -> Bools:
        """For each of the conductor's faces, whether it lies on that part of the outer boundary."""
        tets = self.tets
        faces = tets.triangle_faces[boundary.mask[tets.triangle_regions]]
        named = np.zeros(tets.cells.face_count, bool)
        named[faces[faces >= 0]] = True
        own = self.mesh_faces
        if not named[own].any():
            raise CurlEstError(
                f"The terminal {boundary} does not touch the conductor {self.region}. "
                "Name the faces at which the conductor ends."
            )
        if not tets.cells.exterior[own[named[own]]].all():
            raise CurlEstError(
                f"The terminal {boundary} has faces inside the mesh, where no current can begin or "
                "end. In a Device, Winding(..., terminals=...) adds a return path. Or extend the "
                "conductor to the outer boundary, which air_box sets in MeshParts, and name only "
                "its ends there."
            )
        return named[own]

    def Signed(self, current: Floats) -> Floats:
        """A current by element, with the sign that each piece has in its own place."""
        return (current.T * self.joint.signs).T if self.joint else current

    def Everywhere(self, values: Floats) -> Floats:
        """A current by element, with zeros for the rest of the mesh."""
        everywhere = np.zeros((self.tets.count, *values.shape[1:]))
        everywhere[self.elements] = self.Signed(values)
        return everywhere

    def Density(self, current: Floats) -> Function:
        """A current of the conductor as a function that is zero on all other elements."""
        return export.broken(self.mesh, self.tets, self.Everywhere(current), pointwise.FLUX)
