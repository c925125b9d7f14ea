"""Whether a reflection or a turn is a symmetry of the shapes, the laws and the sources."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from netgen import occ

from ..fields.frames import lengths
from ..goals.whole import Image
from ..incident.emitter import Emitter
from ..mesh.solids import Solid
from ..meshing.assembly import work_of, working_copy, working_unit
from ..meshing.isolation import Breakdown, isolated
from ..numerics.arrays import Floats
from .congruence import coincide, may_coincide
from .courses import Course, whole_course
from .laws import has_law_of_image
from .layout import Layout
from .moments import Move, moments_of
from .parts import Radial
from .sampled_fields import has_symmetry, sampled

SAME_SOURCE = 1e-9
"""Relative to the source itself, and for a line to the device's size."""

Pattern = dict[str, float]
"""Ampere-turns by winding."""


class Mirror(NamedTuple):
    """What a reflection, a turn, or a product of them, does."""

    parity: int
    """1 if it maps the currents onto themselves, and −1 if onto their opposites."""
    parts: dict[str, str]
    """The image of each part."""
    senses: dict[str, int]
    """For each winding: 1 if the image of its current is that of the image, and else −1."""

    def Keeps(self, pattern: Pattern) -> bool:
        pairs = [
            (self.parity * self.senses[name] * own, pattern[self.parts[name]])
            for name, own in pattern.items()
        ]
        return all(_are_equal(np.array(image), np.array(target)) for image, target in pairs)

    def After(self, first: "Mirror") -> "Mirror":
        return Mirror(
            self.parity * first.parity,
            {name: self.parts[image] for name, image in first.parts.items()},
            {name: self.senses[first.parts[name]] * own for name, own in first.senses.items()},
        )


def _are_equal(first: Floats, second: Floats) -> bool:
    return bool(np.linalg.norm(first - second) <= SAME_SOURCE * np.linalg.norm(first))


def fused(layout: Layout, name: str, unit: float) -> occ.TopoDS_Shape:
    """A copy of a part in this unit."""
    copies = [working_copy(solid, unit) for solid in layout.SolidsOf(name)]
    if len(copies) == 1:
        return copies[0]
    solids = [Solid(name, copy, unit) for copy in copies]
    try:
        return isolated(partial(_union, solids), "joining them", work_of(solids)).shape
    except Breakdown as breakdown:
        raise Breakdown(
            f"The solids of {name!r} cannot be made one: OpenCASCADE {breakdown}. Unite them in "
            "the CAD program."
        ) from None


def _union(solids: list[Solid]) -> Solid:
    return replace(solids[0], shape=occ.Fuse([solid.shape for solid in solids]))


def _are_images(pairs: list[tuple[Solid, Solid, float]]) -> bool:
    return all(coincide(image.shape, own.shape, volume) for image, own, volume in pairs)


class Mirrors:
    """Tries moves on a device. Its shapes and points are in `unit`, which suits OpenCASCADE."""

    def __init__(self, layout: Layout, fields: Sequence[Emitter] = ()) -> None:
        """The `fields` must have the mirrors too."""
        self._layout = layout
        own = [layout.incident.emitter.driven] if layout.incident.is_driven else []
        self._fields = [sampled(layout, field) for field in (*own, *fields)]
        self.unit = working_unit(layout.solids)
        self.size = layout.size / self.unit
        self.shapes = {name: fused(layout, name, self.unit) for name in layout.parts}
        self.moments = {name: moments_of(shape) for name, shape in self.shapes.items()}
        self.Course = cache(lambda name: whole_course(layout, name))
        self._verdicts: dict[bytes, bool] = {}

    def _images(self, move: Move) -> dict[str, str] | None:
        parts = self._layout.parts
        images = {}
        for name, moments in self.moments.items():
            moved = moments.Moved(move)
            alike = [
                other
                for other, own in self.moments.items()
                if own.IsLike(moved, self.size)
                and has_law_of_image(parts[other], parts[name], move.matrix)
            ]
            if len(alike) != 1:
                return None
            images[name] = alike[0]
        return images

    def _remanences(self, move: Move, images: dict[str, str]) -> Iterator[tuple[Floats, Floats]]:
        """For each magnet: the image of its remanence, and the remanence of its image."""
        magnets = self._layout.magnets
        to_unit = self._layout.scale / self.unit
        for name, magnet in magnets.items():
            own, other = magnet.remanence, magnets[images[name]].remanence
            if not isinstance(own, Radial) and not isinstance(other, Radial):
                yield move.handedness * move.matrix @ own, np.array(other)
            elif isinstance(own, Radial) and isinstance(other, Radial):
                through = move.Of(to_unit * np.array(own.through))
                offset = (through - to_unit * np.array(other.through)) / self.size
                misfits = np.cross([move.matrix @ own.axis, offset], other.axis)
                is_coaxial = lengths(misfits).max() <= SAME_SOURCE
                image = np.array([move.handedness * own.tesla, 0.0])
                yield image, np.array([other.tesla, not is_coaxial])
            else:
                yield np.zeros(1), np.ones(1)

    def _senses(self, move: Move, images: dict[str, str]) -> dict[str, int]:
        senses = {}
        for name in self._layout.windings:
            points, flows = self.Course(name)
            moved = Course(self.unit * move.Of(points / self.unit), flows @ move.matrix.T)
            senses[name] = self.Course(images[name]).Sense(moved)
        return senses

    def _keeps_fields(self, move: Move, parity: int) -> bool:
        shift = self.unit * move.Of(np.zeros(3))
        image = Image(move.matrix, shift, parity * move.handedness, {})
        return all(has_symmetry(field, [image]) for field in self._fields)

    def Likely(self, move: Move, patterns: Sequence[Pattern]) -> Mirror | None:
        """It fits the laws, the sources and these currents, and the moments of the shapes."""
        images = self._images(move)
        if images is None:
            return None
        pairs = list(self._remanences(move, images))
        applied = self._layout.applied_field
        if applied is not None:
            pairs.append((move.handedness * move.matrix @ applied, np.array(applied)))
        signs = -1, 1
        if move.angle is not None:  # where both fit, a turn takes the one that any count allows
            signs = 1, -1
        parities = [s for s in signs if all(_are_equal(s * a, b) for a, b in pairs)]
        parities = [parity for parity in parities if self._keeps_fields(move, parity)]
        senses = self._senses(move, images) if parities else {}
        if not all(senses.values()):
            return None
        mirrors = (Mirror(parity, images, senses) for parity in parities)
        return next((mirror for mirror in mirrors if all(map(mirror.Keeps, patterns))), None)

    def MapsCorners(self, move: Move, mirror: Mirror) -> bool:
        """Some corners of each part fall on its image. This is quick, and only sorts out."""
        return all(
            may_coincide(shape, self.shapes[mirror.parts[name]], move)
            for name, shape in self.shapes.items()
        )

    def MapsShapes(self, move: Move, mirror: Mirror) -> bool:
        """No image sticks out of its part. So none falls short either, as each has an image."""
        key = move.matrix.tobytes() + move.point.tobytes()
        if key not in self._verdicts:
            self._verdicts[key] = self._maps_shapes(move, mirror)
        return self._verdicts[key]

    def _maps_shapes(self, move: Move, mirror: Mirror) -> bool:
        pairs = []
        for name, shape in self.shapes.items():
            image = Solid(name, move.OfShape(shape), self.unit)
            own = Solid(name, self.shapes[mirror.parts[name]], self.unit)
            pairs.append((image, own, self.moments[name].volume))
        try:
            return isolated(partial(_are_images, pairs), "comparing", work_of(self._layout.solids))
        except Breakdown:
            return False
