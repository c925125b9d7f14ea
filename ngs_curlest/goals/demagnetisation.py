"""Where, and in how much of a magnet, the field against its magnetisation passes a limit.

The error's norm bounds the volume in which H is off by a given amount, so that share is enclosed.
Proof: docs/theory/saturation.md.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from dataclasses import field as member
from functools import cache
from typing import NamedTuple

import ngsolve
import numpy as np

from ..certify.certificate import ROUND_OFF, Certificate
from ..errors import CurlEstError, quoted, warn
from ..fields.frames import dots, lengths
from ..fields.pushing import push_forward
from ..fields.sampling import POSITION
from ..io.tables.demagnetisation import LEAST_COERCIVITY
from ..mesh.element_maps import determinants
from ..mesh.topology.regions import RegionLike, region_names
from ..mesh.topology.tetmesh import point_text
from ..numerics.arguments import real_in
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from .body import Body
from .whole import Image, Whole

VOLUME_MARGIN = 1e-7
"""Of the share, for the round-off and the quadrature of the cells' volumes."""
MOST_POINTS = 1_000_000
MOST_HALVINGS = 3
"""Each cuts a cell into eight, as far as those points allow."""
_CHILDREN = "00 01 02 03, 01 11 12 13, 02 12 22 23, 03 13 23 33, 01 02 03 13, 01 02 12 13, \
02 03 13 23, 02 12 13 23"
"""Each corner is the middle of two of the parent's."""


@dataclass(frozen=True, eq=False)
class Demagnetisation:
    """The part of a magnet in which the field against its magnetisation passes a coercivity.

    Attributes:
        share: Of the magnet's volume, for the computed field.
        low, high: The exact field's share lies between these. They are 0 and 1 without a guarantee.
        guaranteed: Whether the error's bound, and so that interval, holds.
        strongest: The largest opposing field in A/m, as the mean over a small cell. It has no
            interval, and at a sharp edge it may grow as the mesh is refined.
        place: Where that is.
        points: (n, 3): the centres of the small cells in which the computed field passes it.
    """

    share: float
    low: float
    high: float
    guaranteed: bool
    strongest: float
    place: tuple[float, float, float]
    points: Floats = member(repr=False)

    def __str__(self) -> str:
        low, high = math.floor(1e4 * self.low) / 100, math.ceil(1e4 * self.high) / 100
        interval = f"guaranteed {low:g} to {high:g} %" if self.guaranteed else "not guaranteed"
        return (
            f"{100 * self.share:.3g} % of the volume passes the coercivity ({interval}). The "
            f"opposing field is strongest at {point_text(np.array(self.place))}, with about "
            f"{self.strongest:.3g} A/m."
        )


class _Cells(NamedTuple):
    """One value for each small cell."""

    volumes: Floats
    means: Floats
    """Of the opposing field."""
    spreads: Floats
    """∫ (opposing field − its mean)²"""
    mu: Floats
    """The least slope of the law."""
    beyond: Floats
    """The volume in which the computed field passes the limit."""


@cache
def _corners(halvings: int) -> Floats:
    """(cell, corner, 4): equal tetrahedra that fill the reference one."""
    if not halvings:
        return np.eye(4)[None]
    ends = [[list(map(int, pair)) for pair in child.split()] for child in _CHILDREN.split(",")]
    return _corners(halvings - 1)[:, ends].mean(axis=3).reshape(-1, 4, 4)


def _least_slopes(certificate: Certificate, points: Floats, elements: Ints) -> Floats:
    material, sampler = certificate.medium.material, certificate.sampler
    mu = material.Permeability(sampler, points, elements)
    if mu.shape[2] == 9:
        mu = np.linalg.eigvalsh(mu.reshape(*mu.shape[:2], 3, 3))
    of_laws = np.array([law.slope_range[0] if law else np.inf for law in material.laws])
    sampled = np.maximum(mu[..., 0].min(axis=1) - np.ptp(mu[..., 0], axis=1), 0.0)
    return np.minimum(sampled, of_laws[sampler.tets.materials[elements]])


def _measured(
    certificate: Certificate, elements: Ints, corners: Floats, rule: int, limit: float
) -> _Cells:
    sampler, field = certificate.sampler, certificate.reconstruction.field
    remanence = certificate.medium.material.remanence
    if remanence is None:
        raise CurlEstError("The problem has no magnet: nothing has a remanence.")
    inner, shares = poly.gauss_rule(rule)
    points = (inner @ corners).reshape(-1, 4)
    basis = poly.basis(poly.degree_of(field.shape[1]), points)
    rows = np.empty((len(_Cells._fields), len(elements), len(corners)))
    for block in sampler.Blocks(elements, 4 * len(points), "the opposing field"):
        own = elements[block]
        directions = sampler.Values(remanence, "remanence", points, own)
        sizes = lengths(directions)
        is_magnet = sizes.any(axis=1)
        if not is_magnet.all():
            names = region_names(sampler.mesh, ngsolve.VOL)
            name = names[sampler.tets.materials[own[is_magnet.argmin()]]]
            raise CurlEstError(f"{quoted([name])} has no remanence. Name only magnets.")
        jacobians = sampler.Jacobians(points, own)
        H = basis @ field[own]
        push_forward(False, jacobians, H)
        shape = len(own), len(corners), len(shares)
        opposing = (-dots(H, directions) / np.where(sizes, sizes, 1.0)).reshape(shape)
        weights = np.abs(determinants(jacobians)).reshape(shape) * shares / len(corners)
        volumes = weights.sum(axis=2)
        means = (weights * opposing).sum(axis=2) / volumes
        rows[:, block] = np.broadcast_arrays(
            volumes,
            means,
            (weights * (opposing - means[..., None]) ** 2).sum(axis=2),
            _least_slopes(certificate, inner, own)[:, None],
            (weights * (opposing > limit)).sum(axis=2),
        )
    return _Cells(*rows.reshape(len(rows), -1))


def _prices(
    certificate: Certificate, cells: _Cells, materials: Ints, limit: float
) -> Iterator[tuple[Floats, Floats]]:
    """What a unit of volume adds to 2D if it is on the limit's other side; and the norm's slope.

    First by the least slope of each law, and then by the curves themselves.
    """
    by_least_slope = cells.mu * (cells.means - limit) ** 2
    yield by_least_slope, cells.mu
    prices, slopes = by_least_slope.copy(), cells.mu.copy()
    axis = np.array([1.0, 0.0, 0.0])
    for number, law in enumerate(certificate.medium.material.laws):
        own = materials == number
        if law is not None and own.any():
            along = law.Magnetised(axis)
            H, B = np.outer(-cells.means[own], axis), along.Flux(-limit * axis)
            prices[own] = 2 * np.maximum(along.Coenergy(H) + along.Energy(B) - H @ B, 0.0)
            slopes[own] = law.slope_range[1]
    yield prices, slopes


def _most_volume(volumes: Floats, costs: Floats, budget: float) -> float:
    """That can be bought of cells with these costs, the cheapest by volume first."""
    order = np.argsort(costs / volumes)
    spent, gained = (np.cumsum(np.append(0.0, values[order])) for values in (costs, volumes))
    return float(np.interp(budget, spent, gained))


def _copies(
    certificate: Certificate, region: RegionLike, whole: Whole | None
) -> list[tuple[Image, Ints]]:
    """Each image of the mesh, with the elements that it takes into the region."""
    body, sampler = Body(region), certificate.sampler
    if whole is None:
        return [(Image(np.eye(3), np.zeros(3), 1.0, {}), np.flatnonzero(body.Elements(sampler)))]
    parts = whole.Parts(body.given)
    names = region_names(sampler.mesh, ngsolve.VOL)
    masks = (np.array([image.parts.get(n) in parts for n in names]) for image in whole.images)
    chosen = (np.flatnonzero(mask[sampler.tets.materials]) for mask in masks)
    return list(zip(whole.images, chosen, strict=True))


def demagnetisation(
    certificate: Certificate, region: RegionLike, coercivity: float, whole: Whole | None = None
) -> Demagnetisation:
    """With a `whole`, of that device, and in its unit of length."""
    limit = real_in(coercivity, "coercivity, a positive field in A/m,", 0.0, sys.float_info.max)
    ranks, sampler = certificate.ranks, certificate.sampler
    copies = _copies(certificate, region, whole)
    elements, counts = np.unique(np.concatenate([own for _, own in copies]), return_counts=True)
    count = ranks.Total(len(elements))
    if not count:
        raise CurlEstError(f"{Body(region)} has no magnet. Name only magnets.")
    rule = poly.degree_of(certificate.reconstruction.field.shape[1]) + 1
    halvings = int(np.clip(math.log(MOST_POINTS / (count * rule**3), 8), 1, MOST_HALVINGS))
    corners = _corners(halvings)
    # The first rule is exact in a straight element with one direction.
    coarse, cells = (_measured(certificate, elements, corners, n, limit) for n in (rule, rule + 1))
    typical = ranks.Total(cells.volumes * np.abs(cells.means)) / ranks.Total(cells.volumes)
    if limit < LEAST_COERCIVITY < typical:
        warn(f"The coercivity is {limit:g} A/m, which no magnet has. Is it in kA/m?")
    spreads = cells.spreads + (rule + 1) * np.abs(cells.spreads - coarse.spreads)
    materials = np.repeat(sampler.tets.materials[elements], len(corners))
    counts = np.repeat(counts, len(corners))
    volumes = ranks.Joined(counts * cells.volumes)
    passes = ranks.Joined(cells.means > limit)
    guaranteed = certificate.repair is not None
    low, high = 0.0, 1.0
    for prices, slopes in _prices(certificate, cells, materials, limit) if guaranteed else ():
        distance = certificate.field_bound + ranks.Norm(slopes * spreads)
        budget = (distance + math.sqrt(ROUND_OFF) * certificate.reconstruction.scale) ** 2
        costs = ranks.Joined(prices * cells.volumes)
        lost, gained = (_most_volume(volumes[s], costs[s], budget) for s in (passes, ~passes))
        low = max(low, (volumes[passes].sum() - lost) / volumes.sum() - VOLUME_MARGIN)
        high = min(high, (volumes[passes].sum() + gained) / volumes.sum() + VOLUME_MARGIN)
    share = np.clip(ranks.Total(counts * cells.beyond) / volumes.sum(), low, high)

    centres = sampler.Values(POSITION, "The mesh", corners.mean(axis=1), elements)
    means = cells.means.reshape(len(elements), len(corners))
    found = []
    for image, own in copies:
        rows = np.searchsorted(elements, own)
        places = (centres[rows] @ image.matrix.T + image.shift) / (whole.scale if whole else 1.0)
        table = np.column_stack([places.reshape(-1, 3), means[rows].ravel()])
        found.append(table[(table[:, 3] > limit) | (table[:, 3] == means.max(initial=-np.inf))])
    table = ranks.Joined(np.concatenate(found))
    x, y, z, strongest = table[table[:, 3].argmax()].tolist()
    points = table[table[:, 3] > limit, :3]
    return Demagnetisation(
        float(share), float(low), float(high), guaranteed, strongest, (x, y, z), points
    )
