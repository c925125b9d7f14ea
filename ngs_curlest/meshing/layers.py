"""A finer copy of a mesh: with thin layers round some lines, and with some elements halved.

The field varies fast only across a sharp edge. So a layer of elements that stay long along it gains
more than several bisections, and costs about as much as one.
"""

from typing import NamedTuple

import ngsolve
import numpy as np
import scipy

from ..errors import CurlEstError
from ..mesh import bends
from ..mesh.element_maps import ElementMaps, determinants, edge_vectors
from ..mesh.lineage import lineage_of
from ..mesh.magnifying import curve
from ..mesh.roundness import round_triangles
from ..mesh.twins import copy_of, evened, twins_of
from ..numerics.arrays import Bools, Floats, Ints, add_up
from . import bending
from .folds import MARGIN
from .subdivision import EDGE_FIRST, Subdivision, edge_ends, edge_keys
from .tiny_faces import project_new_vertices
from .untangling import freedoms, untangle

THINNING = 0.2
"""A layer cuts the edges that leave a vertex at this share of their length."""
CLEARANCE = 0.8
"""Of the bend of the elements at a round face. The folds of thinner layers are past mending."""
NEAR_ENOUGH = 0.25
"""An edge that ends within this share of the mean distance from the line is not cut."""
SLENDERNESS = 60.0
"""The most that a segment's length may be of its layer's radius. Beyond, η loses its sharpness."""
FLATTEST = 1e-6
"""For det DF over the longest edge cubed. Flatter elements cost the solver its digits."""
WIDEST = np.radians(100)
"""The angle of an element at a segment beyond which it is split before it gets a layer."""
_ATTEMPTS, _GENTLE_ATTEMPTS = 7, 3
"""The first ones take back no outer layer of a vertex."""


class Cuts(NamedTuple):
    """What to do to a mesh."""

    lines: Ints
    """(line, 2): segments of the mesh."""
    layers: Ints
    """By vertex, and zero off the lines."""
    halvings: Ints
    """By element."""


def can_cut(mesh: ngsolve.Mesh) -> bool:
    """Of a mesh that `can_remesh`."""
    numbers = [face.surfnr for face in mesh.ngmesh.FaceDescriptors()]
    is_in_order = numbers == list(range(1, len(numbers) + 1))  # Netgen projects by their places
    return is_in_order and len(twins_of(mesh.ngmesh)) == mesh.ngmesh.GetNrIdentifications()


def room_for_layers(mesh: ngsolve.Mesh, lines: Ints) -> Ints:
    """By vertex: how many more layers there may be round these segments."""
    whole = Subdivision.Of(mesh.ngmesh)
    vertices = np.unique(lines)
    on_lines = np.isin(np.arange(mesh.nv), vertices)
    least = np.zeros(mesh.nv)
    np.maximum.at(least, lines, whole.Lengths(edge_keys(lines)) / SLENDERNESS)
    is_round = np.isin(np.arange(mesh.nv), whole.cells[2][round_triangles(mesh)])
    if mesh.GetCurveOrder() == 1:  # new vertices would leave the facets
        vertices = vertices[~is_round[vertices]]
    elif is_round[vertices].any():
        maps = ElementMaps(mesh)
        corners = maps.corners[maps.bent]
        bends = np.linalg.norm(maps.bends, axis=2).max(axis=1)
        np.maximum.at(least, corners, CLEARANCE * bends[:, None] * is_round[corners])
    radii = _spokes(whole, vertices, lines).radii[vertices]
    room = np.zeros(mesh.nv, int)
    room[vertices] = np.log(least[vertices] / np.maximum(radii, least[vertices])) / np.log(THINNING)
    room[~on_lines] = room.max()  # such a twin sets no limit
    return evened(whole.twins, room, np.minimum) * on_lines


def _halved(mesh: Subdivision, halvings: Ints, fixed: Ints) -> Subdivision:
    while len(marked := np.flatnonzero(halvings > 0)):
        edges = edge_keys(mesh.cells[3][marked])
        lengths = np.where(np.isin(edges, fixed), 0, mesh.Lengths(edges))
        longest = edges[np.arange(len(edges)), lengths.argmax(axis=1)]
        mesh, parents = mesh.Split(np.setdiff1d(longest, fixed))
        halvings = (halvings - np.log2(np.bincount(parents)).astype(int).clip(1))[parents]
    return mesh


def _with_narrow_wedges(mesh: Subdivision, lines: Ints, fixed: Ints) -> Subdivision:
    """The field turns round a line, and no layer helps an element that spans much of that turn."""
    elements, sides = np.nonzero(np.isin(edge_keys(mesh.cells[3]), edge_keys(lines)))
    corners = mesh.cells[3][elements[:, None], EDGE_FIRST[sides]]
    edges = mesh.points[corners[:, 1:]] - mesh.points[corners[:, :1]]
    normals = np.cross(edges[:, :1], edges[:, 1:])
    cosines = normals.prod(axis=1).sum(axis=1) / np.linalg.norm(normals, axis=2).prod(axis=1)
    return mesh.Split(np.setdiff1d(edge_keys(corners[cosines < np.cos(WIDEST), 2:]), fixed))[0]


class _Spokes(NamedTuple):
    """The edges that leave some vertices of the lines. One between two of them stands twice."""

    hubs: Ints
    tips: Ints
    reaches: Floats
    """How far the tip is from the lines through the hub."""
    radii: Floats
    """By vertex: the mean reach."""


def _spokes(mesh: Subdivision, vertices: Ints, lines: Ints) -> _Spokes:
    count = len(mesh.points)
    elements = np.isin(mesh.cells[3], vertices).any(axis=1)
    ends = edge_ends(np.setdiff1d(edge_keys(mesh.cells[3][elements]), edge_keys(lines)))
    ends = np.hstack([ends, ends[::-1]])
    hubs, tips = ends[:, np.isin(ends[0], vertices)]
    vectors = mesh.points[tips] - mesh.points[hubs]
    along = np.diff(mesh.points[lines], axis=1)[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    entries = np.ones(lines.size), (lines.ravel(), np.arange(lines.size) // 2)
    spoke, line = scipy.sparse.csr_matrix(entries, (count, len(lines)))[hubs].nonzero()
    reaches = np.linalg.norm(vectors, axis=1)
    np.minimum.at(reaches, spoke, np.linalg.norm(np.cross(vectors[spoke], along[line]), axis=1))
    radii = add_up(hubs, reaches, count) / np.bincount(hubs, minlength=count).clip(1)
    return _Spokes(hubs, tips, reaches, radii)


def _long_spokes(mesh: Subdivision, vertices: Ints, lines: Ints, fixed: Ints) -> tuple[Ints, Bools]:
    """As edges, and whether the hub is the lower end."""
    hubs, tips, reaches, radii = _spokes(mesh, vertices, lines)
    edges = edge_keys(np.column_stack([hubs, tips]))[:, 0]
    is_long = (reaches > NEAR_ENOUGH * radii[hubs]) & ~np.isin(edges, fixed)
    return edges[is_long], (hubs < tips)[is_long]


def _with_layer(mesh: Subdivision, vertices: Ints, lines: Ints, fixed: Ints) -> Subdivision:
    edges, counts = np.unique(_long_spokes(mesh, vertices, lines, fixed)[0], return_counts=True)
    mesh = mesh.Split(edges[counts > 1])[0]  # chords, from one line to another
    edges, is_upwards = _long_spokes(mesh, vertices, lines, fixed)
    edges, first = np.unique(edges, return_index=True)
    return mesh.Split(edges, np.where(is_upwards[first], THINNING, 1 - THINNING))[0]


def _carried_out(mesh: Subdivision, cuts: Cuts, fixed: Ints) -> Subdivision:
    fixed = mesh.WithTwins(np.append(fixed, edge_keys(cuts.lines)))
    mesh = _halved(mesh, cuts.halvings, fixed)
    mesh = _with_narrow_wedges(mesh, cuts.lines[cuts.layers[cuts.lines].all(axis=1)], fixed)
    for layer in range(cuts.layers.max()):
        mesh = _with_layer(mesh, np.flatnonzero(cuts.layers > layer), cuts.lines, fixed)
    return mesh


def _built(mesh: ngsolve.Mesh, parts: Subdivision, is_round: Bools) -> tuple[ngsolve.Mesh, Ints]:
    ngmesh = copy_of(mesh.ngmesh)
    order = mesh.GetCurveOrder()
    rows = parts.WriteTo(ngmesh, is_round)
    new = ngsolve.Mesh(ngmesh)
    if order > 1:
        project_new_vertices(new, mesh.nv)
        curve(new, order)
    return new, rows


def _folds_left(mesh: ngsolve.Mesh, is_new: Bools) -> Bools:
    """Once vertices have moved out of the way."""
    maps = ElementMaps(mesh)
    poor = maps.Folded(MARGIN) & is_new
    if not poor.any():
        return poor
    if untangle(maps, freedoms(mesh, maps.points), poor):
        curve(mesh, mesh.GetCurveOrder())
    return maps.Folded()


def _is_flat(mesh: ngsolve.Mesh) -> Bools:
    parts = Subdivision.Of(mesh.ngmesh)
    volumes = np.abs(determinants(edge_vectors(parts.points, parts.cells[3])))
    return volumes < FLATTEST * parts.Lengths(edge_keys(parts.cells[3])).max(axis=1) ** 3


def _retreated(
    cuts: Cuts, fixed: Ints, corners: Ints, failed: Ints, attempt: int
) -> tuple[Cuts, Ints]:
    """Less for the `failed` elements: an inner layer, or else all cuts through them."""
    is_near = np.isin(np.arange(len(cuts.layers)), corners[failed])
    is_gentle = attempt < _GENTLE_ATTEMPTS
    loses = is_near & (cuts.layers > is_gentle)
    whole = failed[~loses[corners[failed]].any(axis=1)] if is_gentle else failed
    halvings = cuts.halvings if is_gentle else cuts.halvings * ~is_near[corners].any(axis=1)
    return Cuts(cuts.lines, cuts.layers - loses, halvings), np.append(
        fixed, edge_keys(corners[whole])
    )


def cut_copy(
    mesh: ngsolve.Mesh, cuts: Cuts, may_inherit: bool = False
) -> tuple[ngsolve.Mesh, bool]:
    """Of a mesh that `can_cut`, with its names and its order of `Curve`; and whether it inherits.

    If it may, and `Curve` would fold it, each element inherits its parent's shape; see `bending`.
    It cuts less where elements would fold or be flat. It is a CurlEstError if that does not help.
    """
    may_inherit &= mesh.GetCurveOrder() == bends.ORDER
    inherits = lineage_of(mesh).inherits_shape
    whole = Subdivision.Of(mesh.ngmesh)
    is_round = round_triangles(mesh)
    fixed = np.unique(edge_keys(whole.cells[2][is_round]))
    if mesh.GetCurveOrder() > 1:  # Netgen can put a new vertex onto a face, but not onto an edge
        fixed = np.intersect1d(fixed, edge_keys(whole.cells[1]))
    cuts = cuts._replace(layers=evened(whole.twins, cuts.layers, np.maximum))
    for attempt in range(_ATTEMPTS):
        parts = _carried_out(whole, cuts, fixed)
        if not inherits:
            new, rows = _built(mesh, parts, is_round)
        if inherits or (may_inherit and ElementMaps(new).Folded(MARGIN).any()):
            try:
                new, rows = bending.bent_as_parents(mesh, parts, is_round)
                inherits = True
            except CurlEstError:
                if inherits:
                    raise
                may_inherit = False
        origins = parts.origins[3][rows]
        is_new = np.bincount(origins)[origins] > 1
        folded = ElementMaps(new).Folded() if inherits else _folds_left(new, is_new)
        folded |= is_new & _is_flat(new)
        if not folded.any():
            return new, inherits
        cuts, fixed = _retreated(cuts, fixed, whole.cells[3], origins[folded], attempt)
        cuts = cuts._replace(layers=evened(whole.twins, cuts.layers, np.minimum))
    raise CurlEstError("The layers leave folded or flat elements.")
