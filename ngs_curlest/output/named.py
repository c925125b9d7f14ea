"""The fields of an estimate, under the names that they have in every picture and file."""

import ngsolve

from ..errors import CurlEstError
from ..problems.estimate import Estimate, assessment_of
from ..problems.whole_fields import whole_functions

NAMES = ("H", "B_h", "eta_K")


def mesh_of(estimate: object) -> ngsolve.Mesh:
    """The mesh of an estimate that still describes its mesh and its field."""
    if not isinstance(estimate, Estimate):
        raise CurlEstError(
            f"Expected the Estimate of one field, not {type(estimate).__name__}. Pass "
            "estimator.Estimate(), or history.estimate after Adapt."
        )
    assessment_of(estimate).watch.Require("its fields")
    return estimate.mesh


def named_field(estimate: Estimate, name: str) -> ngsolve.GridFunction:
    """For a vector potential, H is the field that the estimator solved for, and B_h is curl A_h."""
    if name == "H":
        assessment = assessment_of(estimate)
        if assessment.certificate.discretisation.incidence is None:
            return assessment.H
        return whole_functions(assessment.certificate)[1]
    return estimate.B if name == "B_h" else estimate.indicator_field
