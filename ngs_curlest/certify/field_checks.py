"""The hypotheses on the mesh, on H_h and on B_h. Each check gives reasons in words."""

import ngsolve
import numpy as np

from ..fields.sampling import POSITION, Sampler
from ..mesh.distributed import has_whole
from ..mesh.topology.domain import Domain
from ..mesh.topology.gluing import GluedCells
from ..mesh.topology.pinches import pinched_vertices
from ..mesh.topology.repeats import SAME_PLACE
from ..mesh.topology.tetmesh import point_text
from ..mesh.whole import on_whole
from ..meshing.folds import folded_elements, needs_mending
from ..model.medium import Medium
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..reconstruct.periods import Periods
from .axis import axis_part

ADMISSIBLE_TOLERANCE = 1e-9
"""For the divergence and the normal jumps of B_h, relative to its largest coefficient."""


def _tangled(domain: Domain) -> Bools:
    """Elements that lie on the same side of a face as their neighbour."""
    sides = np.outer(np.sign(domain.tets.geometry.determinants), poly.FACE_ORIENTATIONS).ravel()
    return (sides == domain.cells.Across(sides)).reshape(-1, 4).any(axis=1)


def mesh_reasons(domain: Domain, medium: Medium) -> list[str]:
    """The domain and Γ_T are Lipschitz, and no element is folded."""
    reasons = [domain.tets.contact] if domain.tets.contact else []
    points = domain.tets.points[pinched_vertices(domain.cells, domain.dirichlet)]
    pinched = np.unique(np.concatenate(domain.ranks.Everyones(points)), axis=0)
    if len(pinched):
        reasons.append(
            f"The boundary, or its part Γ_T, touches itself in {len(pinched)} vertices, one at "
            f"{point_text(pinched[0])}. "
            "Join the parts along a face, or leave a gap."
        )
    return reasons + _cut_reasons(medium.sampler) + fold_reasons(domain, medium.sampler.mesh)


def _cut_reasons(sampler: Sampler) -> list[str]:
    """The curved faces of a periodic boundary are images of each other, point by point."""
    tets = sampler.tets
    cells = tets.cells
    if not (isinstance(cells, GluedCells) and tets.may_be_curved):
        return []
    lattice = poly.lattice(sampler.jacobian_degree + 2)
    points = lattice[lattice[:, 3] == 0, :3]
    cut = cells.cut
    sources, images = (
        sampler.OnFaces(POSITION, "The mesh", points, slots) for slots in (cut.slots, cut.images)
    )
    gaps = np.zeros(tets.count)
    for number, repeat in enumerate(cells.repeats):
        own = cut.repeats == number
        misfits = np.abs(repeat.Moved(sources[own]) - images[own]).max(axis=(1, 2))
        np.maximum.at(gaps, cut.images[own] >> 2, misfits)
    if gaps.max() <= SAME_PLACE * tets.diameter:
        return []
    return [
        f"The two sides of the periodic boundary are not curved alike: they differ by "
        f"{gaps.max():.1e} {tets.WhereMost(gaps)}. Draw them alike, or use a straight mesh."
    ]


def fold_reasons(domain: Domain, mesh: ngsolve.Mesh) -> list[str]:
    """No element is folded."""
    folded = _tangled(domain)
    if domain.tets.may_be_curved and domain.tets.count:
        folded |= folded_elements(mesh)
    count = domain.ranks.Count(folded)
    if not count:
        return []
    remedy = "Adapt and ngs_curlest.Refine(mesh) mend that; or make the mesh with MeshParts."
    if not (has_whole(mesh) and on_whole(mesh, needs_mending)):
        remedy = "Mesh again, finer at curved surfaces; in Gmsh, with Mesh.HighOrderOptimize."
    return [
        f"{count} elements are folded: they are turned inside out or overlap, as "
        f"{domain.tets.WhereMost(folded)}. {remedy}"
    ]


def continuity_reasons(domain: Domain, field: Floats) -> list[str]:
    """H_h is tangentially continuous, whatever the flags of its space say."""
    cells = domain.cells
    on_axis = axis_part(cells, field)
    field = field if on_axis is None else field - on_axis  # `wall_part` charges that to the bound
    matrix = operators.tangential_trace(poly.degree_of(field.shape[1]))
    flat = field.reshape(cells.count, matrix.shape[2])
    traces = (flat @ matrix.reshape(-1, matrix.shape[2]).T).reshape(
        4 * cells.count, matrix.shape[1]
    )
    traces -= cells.FieldAcross(traces)
    jumps = np.abs(traces, out=traces).max(axis=1).reshape(-1, 4) * ~cells.exterior[cells.faces]
    allowed = ADMISSIBLE_TOLERANCE * domain.ranks.Largest(np.abs(field))
    if domain.ranks.Largest(jumps) <= allowed:
        return []
    if cells.repeats and not (jumps[~cells.on_cut[cells.faces]] > allowed).any():
        return [
            f"H is not {' and '.join(map(str, cells.repeats))}: its tangential part jumps across "
            f"the cut, most {domain.tets.WhereMost(jumps.max(axis=1))}. Solve with that sign."
        ]
    return [
        f"H is not tangentially continuous, least {domain.tets.WhereMost(jumps.max(axis=1))}. Use "
        "a conforming HCurl space, without flags such as highest_order_dc."
    ]


def flux_reasons(
    domain: Domain, flux: Floats, size: float, periods: Periods, remedy: str
) -> list[str]:
    """B_h is a curl. `size` is the largest coefficient of the fields that it was made from."""
    degree = poly.degree_of(flux.shape[1])
    cells = domain.cells
    divergence = operators.divergence(degree)
    moments = operators.flux_moments(flux).reshape(4 * cells.count, poly.dimension(degree, 2))
    interior = ~cells.exterior[cells.faces].ravel()
    on_dirichlet = domain.dirichlet[cells.faces].ravel()
    moments += cells.FieldAcross(moments)
    excess = np.abs(moments).max(axis=1)
    defects = {
        "div B_h is not zero": np.abs(flux.reshape(cells.count, divergence.shape[1]) @ divergence.T)
        / (degree + 1) ** 2,
        "B_h·n jumps across a face": (excess * interior).reshape(-1, 4),
        "B_h·n is not zero on Γ_N": (excess * ~(interior | on_dirichlet)).reshape(-1, 4),
    }
    reasons = [
        f"{what} {domain.tets.WhereMost(values.max(axis=1))}. {remedy}"
        for what, values in defects.items()
        if domain.ranks.Anywhere(~(values <= ADMISSIBLE_TOLERANCE * size))
    ]
    if not periods.ok:
        reasons.append(
            f"B_h has a period of {np.abs(periods.values).max():.3g}, so it is no curl. {remedy}"
        )
    return reasons


def leak_reasons(lost: float, size: float, remedy: str) -> list[str]:
    """The field outside takes over all of B_h·n."""
    if lost <= ADMISSIBLE_TOLERANCE * size:
        return []
    return [f"B_h·n jumps across the open boundary. {remedy}"]
