"""The lines along which the field is singular, and how fast the error falls there."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..fields.sampling import Sampler
from ..mesh.topology.tetmesh import TetMesh
from ..meshing.subdivision import EDGE_FIRST, corners_of, edge_keys
from ..model.material import Material
from ..numerics.arrays import Floats, Ints
from ..numerics.reference.polynomials import CENTROID, HAT_GRADIENTS

AT_IRON = 2 / 3
"""η falls like h to this power at a right-angled edge of iron, or a re-entrant one of the mesh."""
AT_MAGNET = 1.0
CONTRAST = 2.0
"""Permeabilities that differ by less are alike."""
_BEND = np.radians(30)


class Singularities(NamedTuple):
    """Of one state of a mesh."""

    edges: Ints
    """(line, 2): the ends of the singular edges."""
    rates: Floats
    """By vertex: η falls like h to this power there. Infinite off the lines."""


def _dihedral_angles(tets: TetMesh, elements: Ints) -> Floats:
    """(element, 6)"""
    inward = HAT_GRADIENTS @ np.linalg.inv(tets.geometry.jacobians[elements])
    inward /= np.linalg.norm(inward, axis=2, keepdims=True)
    cosines = -(inward[:, EDGE_FIRST[:, 2]] * inward[:, EDGE_FIRST[:, 3]]).sum(axis=2)
    return np.arccos(np.clip(cosines, -1, 1))


def _candidates(mesh: ngsolve.Mesh, tets: TetMesh) -> Ints:
    """The edges on those of the geometry, where that is known: facets make angles too."""
    cells = tets.cells
    ngmesh = mesh.ngmesh
    if not len(ngmesh.Elements1D()):
        return np.arange(cells.edge_count)
    return np.flatnonzero(np.isin(edge_keys(cells.edge_ends), edge_keys(corners_of(ngmesh, 1))))


def _sharp(tets: TetMesh, candidates: Ints, kinds: Ints) -> Ints:
    """The edges at which one kind of material has a re-entrant wedge, or three kinds meet."""
    elements = np.flatnonzero(np.isin(tets.cells.edges, candidates).any(axis=1))
    count = int(kinds.max()) + 1
    keys = tets.cells.edges[elements].astype(np.int64) * count + kinds[elements, None]
    wedges, places = np.unique(keys.ravel(), return_inverse=True)
    angles = np.bincount(places, _dihedral_angles(tets, elements).ravel())
    edges = wedges // count
    is_sharp = (np.pi + _BEND < angles) & (angles < 2 * np.pi - _BEND)
    return np.intersect1d(edges[is_sharp | (np.bincount(edges)[edges] > 2)], candidates)


def singularities(mesh: ngsolve.Mesh, material: Material) -> Singularities:
    """From the angles of the mesh and the data of one element of each material."""
    sampler = Sampler(mesh)
    tets = sampler.tets
    _, samples, materials = np.unique(tets.materials, return_index=True, return_inverse=True)
    mu = material.Permeability(sampler, CENTROID, samples).max(axis=(1, 2))
    irons = np.unique(np.round(np.log(mu / mu.min()) / np.log(CONTRAST**2)), return_inverse=True)[1]
    kinds = {AT_IRON: irons}
    if material.remanence is not None:
        remanences = sampler.Values(material.remanence, "remanence", CENTROID, samples)[:, 0]
        kinds = {AT_MAGNET: np.unique(remanences, axis=0, return_inverse=True)[1].ravel()} | kinds
    candidates = _candidates(mesh, tets)
    rates = np.full(len(tets.points), np.inf)
    lines = []
    for rate, kind in kinds.items():
        lines.append(_sharp(tets, candidates, kind[materials]))
        rates[tets.cells.edge_ends[lines[-1]]] = rate
    return Singularities(tets.cells.edge_ends[np.unique(np.concatenate(lines))], rates)
