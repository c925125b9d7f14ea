"""Comparing the field of sources that are not meshed with its image. Their shapes do not matter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..goals.whole import Image
from ..incident.emitter import Emitter
from ..numerics.arrays import Floats
from .layout import Layout

IN_EACH_BOX, ON_EACH_SOLID = 20, 10
SEED = 1
SAME_FIELD = 1e-9
"""Of its largest value."""


class SampledField(NamedTuple):
    emitter: Emitter
    points: Floats
    values: Floats

    def Images(self, matrix: Floats, origin: Floats) -> tuple[Floats, Floats]:
        """The image of the field, and the field at the images. Each point counts alike."""
        image = np.linalg.det(matrix) * self.values @ matrix.T
        there = self.emitter.Field(origin + (self.points - origin) @ matrix.T)
        sizes = (lengths(image) + lengths(there))[:, None].clip(np.finfo(float).tiny)
        return image / sizes, there / sizes

    def Has(self, images: Sequence[Image]) -> bool:
        """Whether it has the symmetry of these."""
        for image in images:
            there = self.emitter.Field(self.points @ image.matrix.T + image.shift)
            misfits = lengths(there - image.sign * self.values @ image.matrix.T)
            if (misfits > SAME_FIELD * lengths(self.values).max()).any():
                return False
        return True


def sampled(layout: Layout, emitter: Emitter) -> SampledField:
    """Near the parts, and on them. The mesh checks all of their surface again."""
    random = np.random.default_rng(SEED)
    rows = []
    for solid in layout.solids:
        corners = [vertex.p for vertex in list(solid.shape.vertices)[:ON_EACH_SOLID]]
        rows.append(solid.unit * np.reshape([(p.x, p.y, p.z) for p in corners], (-1, 3)))
        rows.append(random.uniform(solid.box[0], solid.box[1], (IN_EACH_BOX, 3)))
    points = np.vstack(rows)
    return SampledField(emitter, points, emitter.Field(points))
