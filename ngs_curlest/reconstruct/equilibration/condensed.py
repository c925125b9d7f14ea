"""The condensed engine: the patch problems in compiled, threaded kernels."""

import numpy as np

from ...mesh.topology.domain import Domain
from ...mesh.topology.part import Part
from ...model.metric import Metric
from ...numerics.arrays import Floats
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.threads import run_chunks
from .ahead import wait_for_kernels
from .element import Elements, fill_elements
from .patch import solve_patches
from .patch_graph import Connectivity
from .tables import tables

# Patches a chunk, times the square of a face's moments: a few milliseconds of work.
CHUNK_WORK = 8000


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
    mesh = Connectivity(
        cells.star_start, cells.star, cells.opposite, cells.faces, cells.face_slots, dirichlet
    )
    chunk = max(1, CHUNK_WORK // reference.moments**2)

    fluxes = np.empty((problems, cells.face_count, 3, reference.moments))
    vertices = np.arange(own.vertex_count)
    run_chunks(
        solve_patches, len(vertices), chunk, vertices, mesh, *data, fluxes, task="vertex patches"
    )

    result = np.empty((problems, own.count, 3 * poly.dimension(degree)))
    arguments = *data, cells.faces, cells.face_slots, fluxes, result
    run_chunks(fill_elements, own.count, 16 * chunk, *arguments, task="elements")
    return result.reshape(problems, own.count, poly.dimension(degree), 3)
