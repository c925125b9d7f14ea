"""About how much the energy of the drawn device differs from that of the meshed model.

It is an estimate, and no part of any bound.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..fields.lifting import curl_lift
from ..fields.sampling import Sampler
from ..mesh.distributed import has_whole
from ..mesh.drawn import better_curved, has_geometry, has_round_faces, is_faceted
from ..mesh.topology.surface import Surface
from ..mesh.topology.tetmesh import TetMesh
from ..mesh.whole import on_whole
from ..model.sources.source import DiscreteCurrent, Source
from ..numerics.arrays import Floats, add_up
from ..numerics.reference import operators
from ..numerics.runtime.threads import serial_blas
from ..reconstruct.reconstruction import Reconstruction
from .certificate import Certificate
from .model_error_shape import Displacement

MARGIN = 1.2
"""The copy is not the drawn shape either, and the fields are not exact."""
REMAINING_GAIN = 0.5
"""What all further degrees of a coil's density would change, over what the last one did."""

_better: WeakKeyDictionary[TetMesh, Sampler] = WeakKeyDictionary()
"""The coils of an inductance share one copy."""


class ModelError(NamedTuple):
    """What facets, the order of `Curve` and the density of the coils do to the energy."""

    relative: float
    shares: Floats
    """By element, where refining would reduce it. They add up to `relative`."""
    is_faceted: bool
    """Whether a round part is meshed with straight elements."""
    knows_shape: bool
    """False if `relative` leaves the shape out, for lack of a geometry to compare with."""


def _spread(pair: Reconstruction, amount: float, weights: Floats) -> Floats:
    return abs(amount) * weights / (pair.domain.ranks.Total(weights) or 1.0)


def _linked(pair: Reconstruction, change: Floats) -> float:
    """(A, δJ) = (B_h, w) for any w with the curl δJ, as B_h is orthogonal to curl-free fields."""
    curl = change * np.sign(pair.domain.tets.geometry.determinants)[:, None, None]
    lift = curl_lift(pair.domain, curl, operators.flux_moments(curl))
    if pair.posed.circulations is not None:
        lift = pair.posed.circulations.Corrected(lift, share=0.0)
    return pair.medium.Pairing(pair.flux, lift)


def _of_density(pair: Reconstruction, current: DiscreteCurrent) -> Iterator[Floats]:
    if (gain := current.LastGain()) is not None:
        geometry = pair.domain.tets.geometry
        squares = ((gain @ geometry.jacobians.swapaxes(1, 2)) ** 2).sum(axis=(1, 2))
        yield _spread(pair, REMAINING_GAIN * _linked(pair, gain), squares / geometry.volumes)


def _of_surfaces(pair: Reconstruction, moved: Displacement, far: Surface | None) -> Floats:
    """Each surface counts with its magnitude, so that two cannot cancel by accident."""
    tets, cells = pair.domain.tets, pair.domain.cells
    on_faces, faces = np.zeros(cells.face_count), tets.triangle_faces
    on_faces[faces[faces >= 0]] = tets.triangle_regions[faces >= 0] + 1
    on_faces = cells.shared_faces.Sum(on_faces)  # only one of two ranks has the triangle
    if far is not None:
        on_faces[far.Faces(tets)] = 0
    regions = on_faces[cells.faces].ravel().astype(int)
    curved = np.repeat(moved.better.curved, 4)
    slots = np.flatnonzero((regions > 0) & (curved | cells.Across(curved)))
    work = np.zeros(len(regions))
    work[slots] = moved.OnSides(slots, reduced=far is not None)
    work = (work + cells.Across(work)) / np.where(cells.exterior[cells.faces].ravel(), 1, 2)
    count = int(tets.ranks.Largest(regions)) + 1
    net, gross = (tets.ranks.Totals(add_up(regions, w, count)) for w in (work, np.abs(work)))
    kept = np.divide(net, gross, out=np.zeros(count), where=gross > 0)
    return np.abs(work * kept[regions]).reshape(-1, 4).sum(axis=1)


def _of_currents(pair: Reconstruction, moved: Displacement, source: Source) -> Iterator[Floats]:
    for current in source.currents:
        if (change := current.Change(moved.better)) is not None:
            work, most = moved.OnCurrent(current.J)
            yield _spread(pair, work + _linked(pair, change), most)
    for formula in source.given:
        work, most = moved.OnCurrent(formula.function)
        yield _spread(pair, abs(work) + abs(moved.Growth(formula.function)) * pair.norm**2, most)


@serial_blas()
def model_error(certificate: Certificate) -> ModelError:
    """To first order, from the fields at hand and a copy of the mesh that is curved better."""
    pair, source = certificate.pair, certificate.source
    mesh, tets = pair.posed.model.mesh, pair.domain.tets
    shares, far = np.zeros(tets.count), pair.posed.model.boundary.open
    parts = [
        part for each in (source.currents if source else []) for part in _of_density(pair, each)
    ]
    knows_shape = has_whole(mesh) and on_whole(mesh, has_geometry)
    if knows_shape and on_whole(mesh, lambda whole: has_round_faces(whole, far)):
        if tets not in _better:
            _better[tets] = Sampler(better_curved(mesh))
        moved = Displacement(pair, _better[tets])
        parts.append(_of_surfaces(pair, moved, far))
        parts += _of_currents(pair, moved, source) if source else []
    if parts and pair.norm:
        shares = MARGIN * np.sum(parts, axis=0) / (pair.norm**2 / 2)
    return ModelError(tets.ranks.Total(shares), shares, is_faceted(mesh, far), knows_shape)
