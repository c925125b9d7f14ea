"""Second-order meshes that stay curved when they are refined."""

from collections.abc import Callable

import ngsolve
import numpy as np
from netgen import meshing

from ...errors import CurlEstError
from ...mesh.topology.netgen_tables import SECOND_ORDER_NODES, node_counts, volume_elements
from .quadratic import NODES, barycentric, mapped_points
from .tables import Ints

# How far, in barycentric coordinates, rounding may put a child outside its parent.
_CHILD_SLACK = 1e-6


def is_second_order(ngmesh: meshing.Mesh) -> bool:
    return bool(node_counts(volume_elements(ngmesh)[:1])[0] == SECOND_ORDER_NODES)


class SecondOrderMesh(ngsolve.Mesh):
    """A mesh of ten-node tetrahedra whose shape survives refinement.

    Netgen drops the mid-edge nodes when it refines. A part of a quadratic element is quadratic
    again, so they can be put back exactly.
    """

    def Refine(self, mark_surface_elements: bool = False, onlyonce: bool = False) -> None:
        """Bisect the marked elements."""
        bisect = super().Refine
        self._RefineCurved(lambda: bisect(mark_surface_elements, onlyonce), _bisection_parents)

    def RefineUniform(self) -> None:
        """Split every element into eight."""
        self._RefineCurved(super().RefineUniform, _uniform_parents)

    def Curve(self, order: int) -> "SecondOrderMesh":
        """Leave the mesh as it is: its nodes fix its shape."""
        return self

    def _RefineCurved(
        self, refine: Callable[[], None], parents_of: Callable[[meshing.Mesh, int], Ints]
    ) -> None:
        ngmesh = self.ngmesh
        if not is_second_order(ngmesh):
            refine()
            return
        coarse = ngmesh.Coordinates()[_nodes(ngmesh)]
        refine()
        ngmesh.SecondOrder()
        # With a geometry, Netgen has already put the new nodes on it.
        if type(ngmesh.GetGeometry()) is meshing.NetgenGeometry:
            parents = coarse[parents_of(ngmesh, len(coarse))]
            nodes = _nodes(ngmesh)
            points = ngmesh.Coordinates()
            corners = barycentric(parents[:, :4], points[nodes[:, :4]])
            if corners.min() < -_CHILD_SLACK:
                raise CurlEstError(
                    "The mesh is too strongly curved for Netgen to refine, and has lost its "
                    "shape. Load a finer mesh from the mesher instead."
                )
            points[nodes] = mapped_points(parents, NODES @ corners)
        ngmesh.Update()
        self._updateBuffers()  # inherited; no public call does this for an unpickled mesh


def _nodes(ngmesh: meshing.Mesh) -> Ints:
    return ngmesh.Elements3D().NumPy()["nodes"][:, :10] - 1


def _bisection_parents(ngmesh: meshing.Mesh, coarse_count: int) -> Ints:
    # One half keeps the parent's number. The other points to it, maybe through further halves.
    links = ngmesh.parentelements.NumPy().view(np.int32)
    parents = np.arange(ngmesh.ne)
    while (new := parents >= coarse_count).any():
        parents[new] = links[parents[new]]
    return parents


def _uniform_parents(ngmesh: meshing.Mesh, coarse_count: int) -> Ints:
    # One child keeps the parent's number, and the other seven are appended.
    coarse = np.arange(coarse_count)
    return np.append(coarse, np.repeat(coarse, 7))
