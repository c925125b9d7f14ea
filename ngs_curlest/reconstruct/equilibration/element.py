"""The share of one element: its mass matrix and load, and its divergence-free bubbles."""

from typing import NamedTuple

import numpy as np

from ...fields.pointwise import tensor_times
from ...numerics.arrays import Floats, Ints
from ...numerics.runtime.jit import inner, kernel
from ...numerics.runtime.simd import LANES, fma, item, load, splat, store
from . import dense
from .tables import Tables


class Elements(NamedTuple):
    """The data of the patch problems."""

    induction: Floats
    """(problem, element, 3·function): ξ = μH_h, as a flux. All share each factorisation."""
    metric: Floats
    """(element, 1, 6)"""


class Scratch(NamedTuple):
    """The memory that one thread works in."""

    source: Floats
    target: Floats
    weighted: Floats
    loads: Floats
    panel: Floats
    multipliers: Floats


@kernel
def aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line."""
    memory = np.zeros(count + LANES)
    skip = (LANES - np.int64(memory.ctypes.data) // 8 % LANES) % LANES
    return memory[skip : skip + count]


@kernel
def new_scratch(tables: Tables) -> Scratch:
    """Memory for the functions of this module."""
    return Scratch(
        aligned_zeros(tables.size),
        aligned_zeros(tables.size),
        aligned_zeros(tables.size),
        aligned_zeros(tables.width),
        aligned_zeros(tables.bubble_block * tables.width),
        aligned_zeros(tables.bubble_block * tables.width),
    )


@inner
def add_mass(
    target: Floats,
    target_at: int,
    target_stride: int,
    sign: float,
    first_row: int,
    rows: int,
    first_column: int,
    columns: int,
    element: int,
    tables: Tables,
    elements: Elements,
) -> None:
    """target += sign · a block of the element's mass matrix."""
    metric, mass = elements.metric, tables.mass
    xx, yy = splat(sign * item(metric, 6 * element)), splat(sign * item(metric, 6 * element + 1))
    zz, yz = (
        splat(sign * item(metric, 6 * element + 2)),
        splat(sign * item(metric, 6 * element + 3)),
    )
    xz, xy = (
        splat(sign * item(metric, 6 * element + 4)),
        splat(sign * item(metric, 6 * element + 5)),
    )
    for j in range(0, columns, LANES):
        for i in range(rows):
            at, to = (
                6 * ((first_row + i) * tables.width + first_column + j),
                target_at + i * target_stride + j,
            )
            entries = fma(xx, load(mass, at), load(target, to))
            entries = fma(yy, load(mass, at + LANES), entries)
            entries = fma(zz, load(mass, at + 2 * LANES), entries)
            entries = fma(yz, load(mass, at + 3 * LANES), entries)
            entries = fma(xz, load(mass, at + 4 * LANES), entries)
            store(target, to, fma(xy, load(mass, at + 5 * LANES), entries))


@inner
def weigh_target(element: int, tables: Tables, elements: Elements, work: Scratch) -> None:
    """work.weighted = G · work.target"""
    target, weighted = work.target, work.weighted
    for i in range(tables.scalars):
        vector = item(target, 3 * i), item(target, 3 * i + 1), item(target, 3 * i + 2)
        product = tensor_times(elements.metric, element, 0, vector)
        weighted[3 * i], weighted[3 * i + 1], weighted[3 * i + 2] = product


@inner
def _columns(
    group: int, vertex: int, signs: tuple[float, float, float], tables: Tables
) -> tuple[int, int, int, float]:
    """Where the bubbles or a face start in the panel and in the tables; their width and sign."""
    if not group:
        return 0, 0, tables.bubble_block, 1.0
    to = tables.bubble_block + (group - 1) * tables.block
    return to, to + tables.block * (group > vertex), tables.block, signs[group - 1]


@inner
def condense(
    element: int,
    vertex: int,
    signs: tuple[float, float, float],
    tables: Tables,
    elements: Elements,
    work: Scratch,
) -> None:
    """Eliminate the bubbles from the element's share of the patch of one of its vertices.

    Leaves their panel and its multipliers in `work`, with the columns: bubbles, then the three
    faces at the vertex, each times its sign.
    """
    width, bubbles = tables.width - tables.block, tables.bubbles
    dense.clear(work.panel, 0, bubbles * width)
    for group in range(4):
        to, column, columns, sign = _columns(group, vertex, signs, tables)
        add_mass(
            work.panel, to, width, sign, 0, bubbles, column, columns, element, tables, elements
        )
    dense.eliminate(work.panel, 0, bubbles, width, work.multipliers)


@inner
def condense_load(
    problem: int,
    element: int,
    vertex: int,
    signs: tuple[float, float, float],
    tables: Tables,
    elements: Elements,
    work: Scratch,
) -> None:
    """After `condense`: leave one problem's loads in `work`, with the same columns."""
    _, count, length = elements.induction.shape
    size, block = tables.size, tables.block
    for i in range(length):
        work.source[i] = item(elements.induction, (problem * count + element) * length + i)
    dense.clear(work.target, 0, size)
    at = vertex * tables.targets.shape[1] * size
    dense.add_row_combination(work.target, 0, work.source, length, tables.targets, at, size, size)
    weigh_target(element, tables, elements, work)

    width, bubbles = tables.width - block, tables.bubbles
    dense.clear(work.loads, 0, width)
    for group in range(4):
        to, column, columns, sign = _columns(group, vertex, signs, tables)
        dense.add_row_combination(
            work.loads, to, work.weighted, size, tables.functions, column, tables.width, columns
        )
        if sign < 0:
            dense.add_multiple(work.loads, to, -2.0, work.loads, to, columns)
    dense.substitute_forward(0, work.loads, bubbles, width, work.multipliers)
    first = tables.bubble_block
    dense.add_eliminated_load(
        work.loads, first, 3 * block, work.loads, 0, bubbles, work.multipliers, first, width
    )


@kernel
def fill_elements(
    first: int,
    last: int,
    tables: Tables,
    elements: Elements,
    faces: Ints,
    face_slots: Ints,
    fluxes: Floats,
    result: Floats,
) -> None:
    """B_h on each element: the divergence-free field with the patches' fluxes nearest to ξ.

    It is the sum of the four patch solutions, since the hat functions add up to 1.
    """
    work = new_scratch(tables)
    size, width, bubbles = tables.size, tables.bubble_block, tables.bubbles
    field, moments = aligned_zeros(size), aligned_zeros(tables.block)
    problems = len(result)
    for task in range(first * problems, last * problems):
        element, problem = divmod(task, problems)
        if not problem:
            dense.clear(work.panel, 0, bubbles * width)
            add_mass(work.panel, 0, width, 1.0, 0, bubbles, 0, width, element, tables, elements)
            dense.eliminate(work.panel, 0, bubbles, width, work.multipliers)
        dense.clear(field, 0, size)
        for local in range(4):
            face = faces[element, local]
            sign = 1.0 if face_slots[face] == 4 * element + local else -1.0
            shares = fluxes[problem, face]
            for i in range(tables.moments):
                moments[i] = sign * (shares[0, i] + shares[1, i] + shares[2, i])
            at = (width + local * tables.block) * size
            dense.add_row_combination(
                field, 0, moments, tables.moments, tables.functions_by_row, at, size, size
            )
        for i in range(size):
            work.target[i] = -field[i]
        for i in range(elements.induction.shape[2]):
            work.target[i] += elements.induction[problem, element, i]
        weigh_target(element, tables, elements, work)
        dense.clear(work.loads, 0, width)
        dense.add_row_combination(
            work.loads, 0, work.weighted, size, tables.functions, 0, tables.width, width
        )
        dense.substitute_forward(0, work.loads, bubbles, width, work.multipliers)
        dense.substitute_backward(work.panel, 0, bubbles, width, work.loads, 0)
        dense.add_row_combination(
            field, 0, work.loads, bubbles, tables.functions_by_row, 0, size, size
        )
        for i in range(result.shape[2]):
            result[problem, element, i] = field[i]
