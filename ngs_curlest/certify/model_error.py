"""About how much the energy of the drawn device differs from that of the meshed model.

It is an estimate, and no part of any bound.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..fields.lifting import curl_lift
from ..fields.sampling import Sampler
from ..mesh.drawn import better_curved, has_geometry, has_round_faces, is_faceted
from ..mesh.topology.surface import Surface
from ..mesh.topology.tetmesh import TetMesh
from ..model.sources.source import DiscreteCurrent, Source
from ..numerics.arrays import Floats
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


def _spread(amount: float, weights: Floats) -> Floats:
    return abs(amount) * weights / weights.sum() if weights.any() else weights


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
        yield _spread(REMAINING_GAIN * _linked(pair, gain), squares / geometry.volumes)


def _of_surfaces(pair: Reconstruction, moved: Displacement, far: Surface | None) -> Floats:
    """Each surface counts with its magnitude, so that two cannot cancel by accident."""
    tets = pair.domain.tets
    faces, regions = tets.triangle_faces, tets.triangle_regions
    first = tets.cells.face_slots[faces]
    kept = (faces >= 0) & moved.better.curved[first >> 2]
    if far is not None:
        kept &= ~far.Faces(tets)[faces]
    faces, unique = np.unique(faces[kept], return_index=True)
    regions, first = regions[kept][unique], first[kept][unique]
    work = moved.OnFaces(faces, reduced=far is not None)
    net, gross = np.bincount(regions, work)[regions], np.bincount(regions, np.abs(work))[regions]
    shares = np.abs(work * np.divide(net, gross, out=np.zeros(len(work)), where=gross > 0))
    second = np.where(tets.cells.opposite[first] < 0, first, tets.cells.opposite[first])
    return np.bincount(np.append(first, second) >> 2, np.tile(shares / 2, 2), tets.count)


def _of_currents(pair: Reconstruction, moved: Displacement, source: Source) -> Iterator[Floats]:
    for current in source.currents:
        if (change := current.Change(moved.better)) is not None:
            work, most = moved.OnCurrent(current.J)
            yield _spread(work + _linked(pair, change), most)
    for formula in source.given:
        work, most = moved.OnCurrent(formula.function)
        yield _spread(abs(work) + abs(moved.Growth(formula.function)) * pair.norm**2, most)


@serial_blas()
def model_error(certificate: Certificate) -> ModelError:
    """To first order, from the fields at hand and a copy of the mesh that is curved better."""
    pair, source = certificate.pair, certificate.source
    mesh, tets = pair.posed.model.mesh, pair.domain.tets
    shares, far = np.zeros(tets.count), pair.posed.model.boundary.open
    if tets.ranks.is_distributed:
        return ModelError(0.0, shares, False, False)
    parts = [
        part for each in (source.currents if source else []) for part in _of_density(pair, each)
    ]
    knows_shape = has_geometry(mesh)
    if knows_shape and has_round_faces(mesh, far):
        if tets not in _better:
            _better[tets] = Sampler(better_curved(mesh))
        moved = Displacement(pair, _better[tets])
        parts.append(_of_surfaces(pair, moved, far))
        parts += _of_currents(pair, moved, source) if source else []
    if parts and pair.norm:
        shares = MARGIN * np.sum(parts, axis=0) / (pair.norm**2 / 2)
    return ModelError(float(shares.sum()), shares, is_faceted(mesh, far), knows_shape)
