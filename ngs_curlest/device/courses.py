"""Which way the current runs in a whole winding, from a rough mesh of that alone."""

from contextlib import suppress
from typing import NamedTuple

import ngsolve
import numpy as np
import scipy
from netgen import occ

from ..errors import CurlEstError
from ..fields.frames import dots, lengths
from ..meshing.assembly import Surroundings, working_copy, working_unit
from ..meshing.generation import rough_mesh
from ..meshing.meshparts import mesh_solids
from ..meshing.quiet import silenced
from ..model.sources.coil import wound
from ..numerics.arrays import Floats
from ..problems.currents import Coil
from .layout import Layout

AGREEMENT = 0.4
"""The least mean cosine between two samplings of one current."""


class Course(NamedTuple):
    points: Floats
    """In metres."""
    flows: Floats
    """J times the volume that each point stands for."""

    def Sense(self, other: "Course") -> int:
        """1 if the other runs along this one, −1 if against it, and 0 if that is not clear."""
        nearest = self.flows[scipy.spatial.KDTree(self.points).query(other.points)[1]]
        along = dots(nearest, other.flows) / lengths(nearest).clip(np.finfo(float).tiny)
        cosine = along.sum() / lengths(other.flows).sum()
        return int(np.sign(cosine)) if abs(cosine) > AGREEMENT else 0


def course_of(coil: Coil, unit: float = 1.0) -> Course:
    """On a serial mesh in this unit, or on rank 0."""
    winding = wound(coil).winding
    assert winding is not None
    points, flows = winding.Flows()
    return Course(unit * points, flows)


def coil_kind(layout: Layout, name: str) -> str:
    """That of the whole winding."""
    kind = layout.windings[name].kind
    solids = layout.SolidsOf(name)
    if kind != "stranded":
        return kind
    if len(solids) == 1:
        shapes = [solids[0].shape]
    else:
        unit = working_unit(solids)
        shapes = occ.Fuse([working_copy(solid, unit) for solid in solids]).UnifySameDomain().solids
    return "toroidal" if any(len(shape.shells) > 1 for shape in shapes) else kind


def _alone(layout: Layout, name: str, needs_air: bool) -> tuple[ngsolve.Mesh, float]:
    solids = layout.SolidsOf(name)
    if not needs_air:
        unit = working_unit(solids)
        with suppress(CurlEstError):  # thin walls need the care that a first mesh takes
            shapes = [working_copy(solid, unit, with_sizes=False) for solid in solids]
            return rough_mesh(occ.OCCGeometry(occ.Glue(shapes))), unit
    return mesh_solids(solids, Surroundings(), []), 1.0


def sense_of_leads(layout: Layout, name: str, course: Course) -> int:
    """−1 if this current of a whole winding leaves by its first terminal, and else 1."""
    path = layout.returns.get(name)
    if path is None:
        return 1
    sense = course.Sense(Course(path.point[None], path.direction[None]))
    if not sense:
        raise CurlEstError(
            f"The current of {name!r} does not pass through its terminals, since the winding "
            "touches itself elsewhere. Leave a gap there, or leave out terminals."
        )
    return sense


def whole_course(layout: Layout, name: str) -> Course:
    is_toroid = coil_kind(layout, name) == "toroidal"
    with silenced():
        mesh, unit = _alone(layout, name, is_toroid)
    kind = "toroidal" if is_toroid else "solid"
    course = course_of(Coil(mesh, name, 1.0, kind=kind, axis=layout.windings[name].axis), unit)
    return Course(course.points, sense_of_leads(layout, name, course) * course.flows)
