"""Comparing the field of sources that are not meshed with its image. Their shapes do not matter."""

from collections.abc import Sequence

import numpy as np

from ..goals.whole import Image
from ..incident.emitter import Emitter
from ..incident.samples import Samples
from .layout import Layout

IN_EACH_BOX, ON_EACH_SOLID = 20, 10
SEED = 1
SAME_FIELD = 1e-9
"""Of its largest value."""
CLEAR = 1e-4
"""Of the device's size. A point that is nearer to a source tells nothing."""


def sampled(layout: Layout, emitter: Emitter) -> Samples:
    """Near the parts, and on them. The mesh checks their surface again, at more points."""
    random = np.random.default_rng(SEED)
    rows = []
    for solid in layout.solids:
        corners = [vertex.p for vertex in list(solid.shape.vertices)[:ON_EACH_SOLID]]
        rows.append(solid.unit * np.reshape([(p.x, p.y, p.z) for p in corners], (-1, 3)))
        rows.append(random.uniform(solid.box[0], solid.box[1], (IN_EACH_BOX, 3)))
    points = np.vstack(rows)
    return Samples.Of(emitter, points[emitter.Distances(points) > CLEAR * layout.size])


def has_symmetry(samples: Samples, images: Sequence[Image]) -> bool:
    return all(samples.Fit(image.matrix, image.shift, image.sign, SAME_FIELD) for image in images)
