"""Γ_T as a `Region`, for the parts of NGSolve that see a boundary only through its triangles."""

import netgen.meshing
import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...numerics.arrays import Bools
from .domain import Domain
from .netgen_tables import SECOND_ORDER_NODES, node_counts, volume_elements
from .regions import as_region, region_names


def covering_regions(mesh: ngsolve.Mesh, domain: Domain) -> tuple[Bools, Bools]:
    """The boundaries that lie wholly on Γ_T, and the faces of Γ_T that they leave uncovered."""
    tets = domain.tets
    regions = np.zeros(len(region_names(mesh, ngsolve.BND)), bool)
    uncovered = domain.dirichlet.copy()
    if tets.ranks.Anywhere(uncovered):
        faces = tets.triangle_faces
        elsewhere = tets.triangle_regions[(faces < 0) | ~domain.dirichlet[faces]]
        present, off = (
            tets.ranks.Totals(np.bincount(numbers, minlength=len(regions))) > 0
            for numbers in (tets.triangle_regions, elsewhere)
        )
        regions = present & ~off
        uncovered[faces[regions[tets.triangle_regions]]] = False
    return regions, uncovered


def with_dirichlet_region(
    mesh: ngsolve.Mesh, domain: Domain
) -> tuple[ngsolve.Mesh, ngsolve.Region | None]:
    """The mesh and Γ_T on it. Where triangles are missing, it is a copy that has them."""
    regions, uncovered = covering_regions(mesh, domain)
    if uncovered.any():
        if (node_counts(volume_elements(mesh.ngmesh)) == SECOND_ORDER_NODES).any():
            raise CurlEstError(
                "The patchwise engine needs boundary elements on all of Γ_T if the mesh is of "
                "second order. Read it with LoadMesh, which adds them."
            )
        copy = mesh.ngmesh.Copy()
        number = len(regions) + 1
        surface = copy.Add(netgen.meshing.FaceDescriptor(bc=number))
        copy.SetBCName(number - 1, "dirichlet")
        copy.AddElements(2, surface, domain.cells.FaceCorners(np.flatnonzero(uncovered)), base=0)
        order = mesh.GetCurveOrder()
        mesh = ngsolve.Mesh(copy)
        if order > 1:
            mesh.Curve(order)
        regions = np.append(regions, True)
    return mesh, as_region(mesh, ngsolve.BND, regions) if regions.any() else None
