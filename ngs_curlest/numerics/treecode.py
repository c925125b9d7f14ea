"""The field of many charges and current elements at many points, in nearly linear time.

The sources are sorted into an octree. From afar a box acts through a grid of proxies, whose
strengths come from interpolating the kernel at Chebyshev nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .runtime.jit import inner, kernel
from .runtime.simd import item
from .runtime.threads import run_chunks

NODES = 5
"""Proxies along each side of a box."""
OPENING = 0.45
"""A box acts through them if its radius is less than this share of its distance."""
_DEPTH = 10
_RUN = 128
_CHEBYSHEV = np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)
_LAGRANGE = np.linalg.inv(np.vander(_CHEBYSHEV, increasing=True))
_GRID = np.stack(np.meshgrid(*[_CHEBYSHEV] * 3, indexing="ij"), axis=-1).reshape(-1, 3)


class Tree(NamedTuple):
    sources: Floats
    """(7, source): the place, the charge and the current. The proxies follow the true ones."""
    balls: Floats
    """(box, 4): the centre and the radius."""
    members: Ints
    """(box, 2): the range of its sources."""
    proxies: Ints
    """(box, 2): that of its proxies. It is that of its sources if those are few."""
    children: Ints
    """(box, 2): a range of boxes, which is empty for a leaf."""


def _codes(places: Floats) -> Ints:
    """Morton's: three bits for each level."""
    low = places.min(axis=0)
    cells = ((places - low) * (2**_DEPTH - 1) / (np.ptp(places, axis=0).max() or 1.0)).astype(
        np.int64
    )
    codes = np.zeros(len(places), np.int64)
    for bit in range(_DEPTH):
        codes |= ((cells >> bit & 1) @ np.array([4, 2, 1])) << 3 * bit
    return codes


@kernel
def _gather(
    first: int,
    last: int,
    sources: Floats,
    members: Ints,
    frames: Floats,
    lagrange: Floats,
    result: Floats,
) -> None:
    """result (box, proxy, 4), for boxes with `frames` (box, centre or half sides, 3)."""
    shares = np.empty((3, NODES))
    products, sums = np.empty(NODES**3), np.empty((4, NODES**3))
    for box in range(first, last):
        sums[:] = 0.0
        for source in range(members[box, 0], members[box, 1]):
            for axis in range(3):
                place = (sources[source, axis] - frames[box, 0, axis]) / frames[box, 1, axis]
                for node in range(NODES):
                    value = 0.0
                    for power in range(NODES - 1, -1, -1):
                        value = value * place + lagrange[power, node]
                    shares[axis, node] = value
            for i in range(NODES):
                for j in range(NODES):
                    for k in range(NODES):
                        products[(i * NODES + j) * NODES + k] = (
                            shares[0, i] * shares[1, j] * shares[2, k]
                        )
            for part in range(4):
                strength = sources[source, 3 + part]
                for proxy in range(NODES**3):
                    sums[part, proxy] += strength * products[proxy]
        for proxy in range(NODES**3):
            for part in range(4):
                result[box, proxy, part] = sums[part, proxy]


def _boxes(codes: Ints) -> tuple[Ints, Ints]:
    """Their members and their children, level by level."""
    levels = [np.array([[0, len(codes)]])]
    children = []
    count = 1
    for level in range(1, _DEPTH + 1):
        parents = levels[-1]
        is_split = np.diff(parents)[:, 0] > 2 * NODES**3
        cuts = np.hstack(
            [0, 1 + np.flatnonzero(np.diff(codes >> 3 * (_DEPTH - level))), len(codes)]
        )
        ranges = np.searchsorted(cuts, parents)
        counts = np.diff(ranges)[:, 0] * is_split
        ends = np.cumsum(counts)
        own = np.arange(counts.sum()) + np.repeat(ranges[:, 0] - ends + counts, counts)
        children.append(count + np.column_stack([ends - counts, ends]))
        levels.append(np.column_stack([cuts[own], cuts[own + 1]]))
        count += len(own)
    return np.vstack(levels), np.vstack([*children, np.zeros((len(levels[-1]), 2), int)])


def tree_of(sources: Floats) -> Tree | None:
    """(source, 7): places, charges and currents. None if there are none."""
    if not len(sources):
        return None
    codes = _codes(sources[:, :3])
    order = np.argsort(codes, kind="stable")
    sources = sources[order]
    members, children = _boxes(codes[order])
    places = np.vstack([sources[:, :3], np.zeros(3)])  # so that the last range can end
    low, high = (f.reduceat(places, members.ravel())[::2] for f in (np.minimum, np.maximum))
    radii = np.linalg.norm(high - low, axis=1, keepdims=True) / 2
    frames = np.stack([(low + high) / 2, np.maximum((high - low) / 2, 1e-6 * radii)], axis=1)
    is_large = (np.diff(members)[:, 0] > NODES**3) & (radii[:, 0] > 0)
    strengths = np.zeros((is_large.sum(), NODES**3, 4))
    arguments = sources, members[is_large], frames[is_large], _LAGRANGE, strengths
    run_chunks(_gather, len(strengths), 4, *arguments, task="gathering the sources")
    grids = frames[is_large, :1] + frames[is_large, 1:] * _GRID
    proxies = members.copy()
    proxies[is_large] = len(sources) + NODES**3 * (np.arange(len(grids))[:, None] + [0, 1])
    everything = np.vstack([sources, np.dstack([grids, strengths]).reshape(-1, 7)])
    balls = np.hstack([frames[:, 0], radii])
    return Tree(np.ascontiguousarray(everything.T), balls, members, proxies, children)


@inner
def _add_run(point: Floats, sources: Floats, start: int, count: int, sums: Floats) -> None:
    """Each source has sums of its own, so that the compiler can take several at once."""
    px, py, pz = point[0], point[1], point[2]
    stride = sources.shape[1]
    for i in range(count):
        at = start + i
        x, y = px - item(sources, at), py - item(sources, stride + at)
        z, charge = pz - item(sources, 2 * stride + at), item(sources, 3 * stride + at)
        jx, jy = item(sources, 4 * stride + at), item(sources, 5 * stride + at)
        jz = item(sources, 6 * stride + at)
        squared = x * x + y * y + z * z
        scale = 1 / (squared * math.sqrt(squared))
        sums[i] += scale * (charge * x + jy * z - jz * y)
        sums[_RUN + i] += scale * (charge * y + jz * x - jx * z)
        sums[2 * _RUN + i] += scale * (charge * z + jx * y - jy * x)


@kernel
def _sum_up(first: int, last: int, tree: Tree, points: Floats, result: Floats) -> None:
    waiting = np.empty(8 * (_DEPTH + 1), np.int64)
    sums = np.empty(3 * _RUN)
    balls, children = tree.balls, tree.children
    for point in range(first, last):
        px, py, pz = points[point]
        sums[:] = 0.0
        waiting[0], count = 0, 1
        while count:
            count -= 1
            box = waiting[count]
            x, y, z = px - balls[box, 0], py - balls[box, 1], pz - balls[box, 2]
            is_far = balls[box, 3] ** 2 < OPENING**2 * (x * x + y * y + z * z)
            if not is_far and children[box, 1] > children[box, 0]:
                for child in range(children[box, 0], children[box, 1]):
                    waiting[count] = child
                    count += 1
                continue
            ranges = tree.proxies if is_far else tree.members
            end = ranges[box, 1]
            for start in range(ranges[box, 0], end, _RUN):
                _add_run(points[point], tree.sources, start, min(_RUN, end - start), sums)
        x = y = z = 0.0
        for i in range(_RUN):
            x, y, z = x + sums[i], y + sums[_RUN + i], z + sums[2 * _RUN + i]
        result[point, 0], result[point, 1], result[point, 2] = x, y, z


def field_at(tree: Tree, points: Floats) -> Floats:
    """Σ (q r + j×r)/(4π r³), with r from each source to the point."""
    result = np.empty(points.shape)
    arguments = tree, np.ascontiguousarray(points), result
    run_chunks(_sum_up, len(points), 512, *arguments, task="summing the sources")
    return result / (4 * math.pi)
