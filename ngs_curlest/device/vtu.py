"""The fields of a whole device for ParaView."""

import os
from collections.abc import Sequence

import numpy as np

from ..fields.sampling import POSITION, Sampler
from ..io import vtu
from ..mesh.solids import AIR
from .fields import Fields
from .symmetry import Group


def write_images(
    path: str | os.PathLike[str], fields: Fields, group: Group, parts: Sequence[str]
) -> None:
    """ "material" is a part's place in `parts`; the air comes after them."""
    file = vtu.checked_path(path)
    sampler = Sampler(fields.mesh)
    points, H, B = (
        sampler.Values(function, "the field", vtu.NODES, sampler.everywhere)
        for function in (POSITION, fields.H, fields.B)
    )
    numbers = {name: number for number, name in enumerate([*parts, AIR])}
    images = group.images
    materials = [
        np.array([numbers[image.parts.get(name, AIR)] for name in fields.mesh.GetMaterials()])
        for image in images
    ]
    at_nodes = {
        name: np.concatenate([image.sign * values @ image.matrix.T for image in images])
        for name, values in (("H", H), ("B_h", B))
    }
    by_element = {
        "eta_K": np.tile(fields.indicators, len(images)),
        "material": np.concatenate([own[sampler.tets.materials] for own in materials]),
    }
    moved = np.concatenate([points @ image.matrix.T + image.shift for image in images])
    vtu.write(file, fields.mesh, moved, at_nodes, by_element)
