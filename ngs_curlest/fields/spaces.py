"""Nédélec spaces: making ours, and reading the user's."""

import ngsolve
import numpy as np
import scipy.sparse

from ..errors import CurlEstError
from ..mesh.topology.domain import Domain
from ..mesh.topology.regions import as_region
from ..mesh.topology.surface import Surface, outer_surface
from ..mesh.topology.tagging import covering_regions
from ..mesh.topology.tetmesh import read_mesh, require_mesh
from ..numerics.arguments import integer_from
from ..numerics.arrays import Bools
from ..numerics.linalg.multigrid import Matrix
from ..numerics.parallel.ranks import ranks_of
from .export import as_array, grid_function, new_space

MAX_DEGREE = 6
# A basis function whose trace on a face is smaller than this share of its trace on all faces of
# the element has none there.
TRACE_TOLERANCE = 1e-18


def checked_degree(p: object) -> int:
    """The degree p of N_p, if it is supported."""
    degree = integer_from(p, "p", 0)
    if degree > MAX_DEGREE:
        raise CurlEstError(
            f"The degree p={p} is beyond the limit of {MAX_DEGREE}. Choose a lower one."
        )
    return degree


def as_scipy(matrix: ngsolve.BaseMatrix) -> Matrix:
    """A copy of an assembled sparse matrix; under MPI, of what this rank has assembled."""
    matrix = getattr(matrix, "local_mat", matrix)  # ParallelMatrix is no class without MPI
    if not matrix.height:
        return scipy.sparse.csr_matrix((0, matrix.width))
    values, columns, starts = matrix.CSR()
    arrays = np.array(values), np.array(columns), np.array(starts).astype(np.int64)
    return scipy.sparse.csr_matrix(arrays, shape=(matrix.height, matrix.width))


def as_mask(bits: ngsolve.BitArray) -> Bools:
    """A BitArray as an array."""
    ones = ngsolve.BaseVector(len(bits))
    ones[:] = 1.0
    ngsolve.Projector(bits, True).Project(ones)
    return as_array(ones) > 0


def _dofs_on_outer_faces(space: ngsolve.FESpace, left_out: Bools) -> Bools:
    """Found from the traces of the basis, since those faces may have no surface element."""
    mesh = space.mesh
    fluxes = new_space(ngsolve.HDiv, mesh, order=0)
    outflow = ngsolve.LinearForm(ngsolve.div(fluxes.TestFunction()) * ngsolve.dx).Assemble()
    outer = grid_function(new_space(ngsolve.FacetFESpace, mesh, order=0))
    # After refinement the two spaces differ in the dofs they keep for faces that are gone.
    is_outer = np.abs(as_array(outflow.vec)[as_mask(fluxes.FreeDofs())]) > 0.25
    as_array(outer.vec)[as_mask(outer.space.FreeDofs())] = is_outer
    if left_out.any():
        as_array(outer.vec)[
            as_mask(outer.space.GetDofs(as_region(mesh, ngsolve.BND, left_out)))
        ] = 0
    (u, v) = space.TnT()
    normal = ngsolve.specialcf.normal(3)

    def diagonal(trace: ngsolve.CoefficientFunction) -> Bools:
        form = ngsolve.BilinearForm(trace * ngsolve.dx(element_boundary=True))
        return as_scipy(form.Assemble().mat).diagonal()

    tangential = ngsolve.Cross(u, normal) * ngsolve.Cross(v, normal)
    return diagonal(outer * tangential) > TRACE_TOLERANCE * diagonal(u * v)


def nedelec_space(
    mesh: ngsolve.Mesh, domain: Domain, order: int, first_kind: bool = True
) -> ngsolve.FESpace:
    """`HCurl` of NGSolve's `order`, with zero tangential trace on Γ_T."""
    dirichlet = (np.flatnonzero(covering_regions(mesh, domain)[0]) + 1).tolist()
    order -= first_kind and order == 1  # the same space, but NGSolve assembles it faster
    space = new_space(ngsolve.HCurl, mesh, order=order, type1=first_kind, dirichlet=dirichlet)
    constrain(space, domain)
    return space


def constrain(space: ngsolve.FESpace, domain: Domain) -> None:
    """Take the faces of Γ_T that no boundary region covers out of the free dofs."""
    regions, uncovered = covering_regions(space.mesh, domain)
    if uncovered.any():
        ranks_of(space.mesh).RequireSerial("A Γ_T that is only a part of a named boundary")
        tets = domain.tets
        on_neumann = np.zeros(len(regions), bool)
        on_neumann[
            tets.triangle_regions[(tets.cells.exterior & ~domain.dirichlet)[tets.triangle_faces]]
        ] = True
        free = space.FreeDofs()
        free &= ngsolve.BitArray((~_dofs_on_outer_faces(space, on_neumann)).tolist())


def require_nedelec(field: object, name: str) -> None:
    """Refuse what is not a GridFunction of a real, conforming `HCurl` space, perhaps `Periodic`."""
    if not isinstance(field, ngsolve.GridFunction):
        raise CurlEstError(
            f"{name} must be an HCurl GridFunction, not {type(field).__name__}. Pass H to "
            "Estimator(H, mu, J), or a vector potential to PotentialEstimator(A, J, mu)."
        )
    space = field.space
    require_mesh(space.mesh)
    flags = space.flags.ToDict()
    defined = list(space.GetDefinedOnRegion(ngsolve.VOL).Mask())  # empty for "everywhere"
    is_nedelec = isinstance(space, ngsolve.HCurl) or space.type == "Periodichcurlho"
    faults = {
        "complex": space.is_complex,
        "periodic on a mesh without identifications": isinstance(space, ngsolve.Periodic)
        and not space.mesh.ngmesh.GetNrIdentifications(),
        "discontinuous": isinstance(space, ngsolve.Discontinuous) or flags.get("discontinuous"),
        f"{type(space).__name__}, not HCurl": not is_nedelec,
        "defined on a part of the mesh only": any(defined) and not all(defined),
        "one with several components": space.dim != 1,
    }
    for fault, found in faults.items():
        if found:
            raise CurlEstError(
                f"The space of {name} is {fault}. "
                "Use a real, conforming HCurl space on the whole mesh."
            )
    checked_degree(degree_of_space(space))


def is_first_kind(space: ngsolve.FESpace) -> bool:
    """Whether the space is one of the N_p."""
    return space.globalorder == 0 or bool(space.flags.ToDict().get("type1"))


def degree_of_space(space: ngsolve.FESpace) -> int:
    """The least p for which N_p contains the space."""
    flags = space.flags.ToDict()
    parts = [int(flags.get(f"order{part}", 0)) for part in ("edge", "face", "inner")]
    return max(0, max(space.globalorder, *parts) - is_first_kind(space))


def dirichlet_surface(space: ngsolve.FESpace) -> Surface:
    """Where the space has a Dirichlet condition."""
    mesh = space.mesh
    tets = read_mesh(mesh)
    regions = np.array(list(space.GetDirichletRegion().Mask()), bool)
    flagged = outer_surface(mesh, regions, "The Dirichlet boundary")
    cells = tets.cells
    free = as_mask(space.FreeDofs())[: mesh.nedge]
    if (
        tets.ranks.is_distributed
        or isinstance(space, ngsolve.Periodic)
        or free.sum() == cells.edge_count
    ):
        return flagged
    # Flags cannot name outer faces without a boundary element; `constrain` fixes their dofs.
    by_flags, outer = (
        len(np.unique(cells.face_edges[faces])) for faces in (flagged.Faces(tets), cells.exterior)
    )
    return Surface(None) if by_flags < outer == cells.edge_count - free.sum() else flagged
