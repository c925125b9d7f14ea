"""The condensed engine: the patch problems in compiled, threaded kernels."""

import numpy as np

from ...mesh.topology.cells import Cells
from ...mesh.topology.domain import Domain
from ...mesh.topology.gluing import GluedCells
from ...mesh.topology.part import Part
from ...model.metric import Metric
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.threads import run_chunks
from .ahead import wait_for_kernels
from .crossing import JoinedPatches
from .element import Elements, fill_elements
from .patch import solve_patches
from .patch_graph import Connectivity
from .tables import Tables, tables

# Patches a chunk, times the square of a face's moments: a few milliseconds of work.
CHUNK_WORK = 8000


def solve_all(
    cells: Cells,
    vertices: Ints,
    open_faces: Bools,
    reference: Tables,
    data: Elements,
    fluxes: Floats,
    task: str,
) -> None:
    """Solve the patches of these vertices into `fluxes`; see `solve_patches`."""
    chunk = max(1, CHUNK_WORK // reference.moments**2)

    def solve(mesh: Connectivity, chosen: Ints, elements: Elements, result: Floats) -> None:
        patches = chosen, mesh, reference, elements, result
        run_chunks(solve_patches, len(chosen), chunk, *patches, task=task)

    if isinstance(cells, GluedCells):
        is_cut = cells.VerticesOf(faces=cells.on_cut)[vertices]
        chosen = np.zeros(cells.vertex_count, bool)
        chosen[cells.vertex_ties.masters[vertices[is_cut]]] = True
        vertices = vertices[~is_cut]
        if chosen.any():
            patches = JoinedPatches(cells, chosen)
            joined = patches.Linked(open_faces)
            elements = patches.corners >> 2
            inductions = patches.signs[:, None] * data.induction.take(elements, axis=1)
            copies = Elements(inductions, data.metric[elements])
            found = np.zeros((len(fluxes), len(joined.face_slots), *fluxes.shape[2:]))
            solve(joined, np.arange(len(patches.starts) - 1), copies, found)
            patches.Store(joined, found, fluxes)
    mesh = Connectivity(
        cells.star_start, cells.star, cells.opposite, cells.faces, cells.face_slots, open_faces
    )
    solve(mesh, vertices, data, fluxes)


def equilibrate(domain: Domain, medium: Metric, induction: Floats) -> Floats:
    """B_h for ξ = `induction`."""
    return equilibrate_all(domain, medium, induction[None])[0]


def equilibrate_all(domain: Domain, medium: Metric, inductions: Floats) -> Floats:
    """The same for several ξ, (problem, element, function, 3). Each patch is factorised once."""
    wait_for_kernels()
    own = cells = domain.cells
    metric, dirichlet = medium.metric, domain.dirichlet
    if isinstance(own, Part):  # each rank solves the patches on its border itself
        cells = own.with_ghosts
        inductions = np.stack([own.WithGhosts(induction) for induction in inductions])
        metric = own.WithGhosts(metric)
        dirichlet = own.WithGhosts(dirichlet[own.faces]).ravel()[cells.face_slots]
    problems, _, functions, _ = inductions.shape
    degree = poly.degree_of(functions) + 1
    reference = tables(degree)
    data = reference, Elements(inductions.reshape(problems, cells.count, 3 * functions), metric)
    chunk = max(1, CHUNK_WORK // reference.moments**2)

    fluxes = np.empty((problems, cells.face_count, 3, reference.moments))
    solve_all(cells, np.arange(own.vertex_count), dirichlet, *data, fluxes, "vertex patches")

    result = np.empty((problems, own.count, 3 * poly.dimension(degree)))
    arguments = *data, cells.faces, cells.face_slots, fluxes, result
    run_chunks(fill_elements, own.count, 16 * chunk, *arguments, task="elements")
    return result.reshape(problems, own.count, poly.dimension(degree), 3)
