"""The tree–cotree pass: a spanning forest relative to Γ_T, and the generators of H¹(Ω, Γ_T).

A field that vanishes on Γ_T and on the forest is fixed by its curl and by its values on a few
seed edges. The faces that the elimination did not use put conditions on the seeds; the
combinations that meet them are the generators.

On a periodic mesh the forest spans the masters, and each tie between two edges is one more *face*.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ...numerics.arrays import Bools, Ints
from . import adjacency, elimination
from .cells import Cells
from .part import Part, Placement


class Cotree(NamedTuple):
    """In a part, an edge or a face that another rank owns is -1, and its step is left out."""

    dirichlet_edges: Bools
    dirichlet_vertices: Bools
    """Both with the axis of an antiperiodic sector."""
    free_vertices: Bools
    """Those that have a parent in the forest."""
    order: Ints
    """The vertices, each after its parent."""
    parent_edges: Ints
    edges: Ints
    faces: Ints
    """Step by step, each of `edges` is the last unknown one of its face."""
    seeds: Ints
    conditions: Ints
    """(condition, seed): the circulation round each of `condition_faces`."""
    condition_faces: Ints
    combinations: Ints
    """(seed, generator)"""
    generators: scipy.sparse.csc_matrix
    """(edge, generator), in integers."""


def integer_kernel(rows: Ints) -> Ints:
    """Columns that are a basis of the integer solutions of rows·x = 0, by Euclid's algorithm."""
    columns = np.eye(rows.shape[1], dtype=object)
    for row in rows.astype(object):
        values = row @ columns
        while len(nonzero := np.flatnonzero(values)) > 1:
            pivot = nonzero[np.argmin(np.abs(values[nonzero]))]
            multiples = values // values[pivot]
            multiples[pivot] = 0
            columns = columns - np.outer(columns[:, pivot], multiples)
            values = values - multiples * values[pivot]
        columns = np.delete(columns, nonzero, axis=1)
    return columns.astype(np.int64)


def with_ties(cells: Cells) -> Ints:
    """`face_edges`, and then a row for each edge that is a copy. No field circulates round those.

    Their third side is an edge after the last, on which all fields vanish.
    """
    if not cells.repeats:
        return cells.face_edges
    ties = cells.edge_ties
    masters = ties.masters[ties.copies]
    is_even = ties.signs[ties.copies] > 0
    others = np.where([is_even, ~is_even], masters, cells.edge_count)
    return np.vstack([cells.face_edges, np.column_stack([ties.copies, *others])]).astype(np.int32)


def _combined_seeds(
    face_edges: Ints, edge_count: int, edges: Ints, faces: Ints
) -> tuple[Ints, Ints, Ints, scipy.sparse.csc_matrix]:
    """The last four fields of a `Cotree`."""
    shape = edge_count + 1, np.count_nonzero(faces < 0)
    if not shape[1]:
        nothing = np.empty((0, 0), np.int64)
        return nothing, faces[:0], nothing, scipy.sparse.csc_matrix((edge_count, 0))
    rows, seeds, values = elimination.spread_seeds(face_edges, edges, faces, shape[0])
    fields = scipy.sparse.csr_matrix((values, (rows, seeds)), shape=shape)
    touched = np.flatnonzero((np.diff(fields.indptr) > 0)[face_edges].any(axis=1))
    sides = face_edges[touched]
    curls = fields[sides[:, 0]] - fields[sides[:, 1]] + fields[sides[:, 2]]
    violated = np.flatnonzero(curls.getnnz(axis=1))
    conditions, first = np.unique(curls[violated].toarray(), axis=0, return_index=True)
    combinations = integer_kernel(conditions)
    generators = (fields[:-1] @ scipy.sparse.csr_matrix(combinations)).astype(float).tocsc()
    return conditions, touched[violated[first]], combinations, generators


def _of_whole(cells: Cells, dirichlet: Bools) -> Cotree:
    dirichlet_vertices, dirichlet_edges = cells.OnFaces(dirichlet)
    ends = cells.edge_ends
    if cells.repeats:
        dirichlet_vertices |= cells.vertex_ties.vanishes
        dirichlet_edges |= cells.edge_ties.vanishes
        ends = cells.vertex_ties.masters[ends]
    edges_at = adjacency.invert(ends.ravel(), cells.vertex_count)
    order, parents = elimination.spanning_forest(ends, *edges_at, dirichlet_vertices)
    known = np.append(dirichlet_edges, True)
    known[parents[parents >= 0]] = True
    face_edges = with_ties(cells)
    faces_at = adjacency.invert(face_edges.ravel(), len(known))
    edges, faces = elimination.eliminate_edges(face_edges, *faces_at, known)
    return Cotree(
        dirichlet_edges,
        dirichlet_vertices,
        parents >= 0,
        order,
        parents,
        edges[faces >= 0],
        faces[faces >= 0],
        edges[faces < 0],
        *_combined_seeds(face_edges, cells.edge_count, edges, faces),
    )


def _local(wanted: Ints, numbers: Ints, allowed: Bools | bool = True) -> Ints:
    """The place of each wanted number among the allowed `numbers`, or -1."""
    places = np.full(2 + max(wanted.max(initial=0), numbers.max(initial=0)), -1, np.int32)
    places[numbers] = np.where(allowed, np.arange(len(numbers)), -1)
    return places[wanted]


def _share(tree: Cotree, part: Placement) -> Cotree:
    order = _local(tree.order, part.vertices)
    faces = _local(tree.faces, part.faces, part.owned_faces)
    return tree._replace(
        dirichlet_edges=tree.dirichlet_edges[part.edges],
        dirichlet_vertices=tree.dirichlet_vertices[part.vertices],
        free_vertices=tree.free_vertices[part.vertices],
        order=order[order >= 0],
        parent_edges=_local(tree.parent_edges[part.vertices], part.edges, part.owned_edges),
        edges=_local(tree.edges[faces >= 0], part.edges),
        faces=faces[faces >= 0],
        seeds=_local(tree.seeds, part.edges, part.owned_edges),
        condition_faces=_local(tree.condition_faces, part.faces, part.owned_faces),
        generators=tree.generators[part.edges],
    )


def cotree(cells: Cells, dirichlet: Bools) -> Cotree:
    """For the faces `dirichlet` as Γ_T."""
    if isinstance(cells, Part):
        return cells.FromWhole(_of_whole, dirichlet, _share)
    return _of_whole(cells, dirichlet)
