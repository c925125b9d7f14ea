"""The hypotheses on J. Each check gives a reason in words for each one that fails."""

import enum
from typing import NamedTuple

import numpy as np

from ..mesh.topology.domain import Domain
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .current import Current

# A flux counts as zero below these shares of the largest |J|, or below a multiple of what
# quadrature leaves uncertain. What passes is still charged to `osc`.
EXACT_TOLERANCE = 1e-9
SAMPLED_TOLERANCE = 1e-6
UNCERTAINTY_FACTOR = 10.0

_REMEDY = "Use a Coil, or RepairCurrent(mesh, J, region)."
_CUT_REMEDY = "Check the sign in `periodic`, and that J repeats with it."
_FOR_A = "For a potential A, add the wall to the Dirichlet boundary of A."
_WALL_REMEDY = (
    "No current can cross a wall where H×n = 0. Keep the source off it, or take that wall out of "
    f"`dirichlet`. {_FOR_A}"
)


class Fault(enum.Enum):
    UNKNOWN = "J was not given"
    UNRESOLVED = "quadrature cannot tell"
    NO_CURL = "no field has this current"


class Reason(NamedTuple):
    kind: Fault
    text: str


def _reason(
    domain: Domain,
    failed: Bools,
    excess: Floats,
    what: str,
    remedy: str,
    kind: Fault = Fault.NO_CURL,
) -> list[Reason]:
    count = domain.ranks.Count(failed)
    if not count:
        return []
    where = domain.tets.WhereMost(np.where(failed, excess, -1.0))
    return [Reason(kind, f"{what} in {count} elements, most {where}. {remedy}")]


def _divergence(current: Current) -> Floats:
    """(element, function): the moments of div J, scaled so that the first is the net outflow."""
    degree = current.degree
    count = len(current.pulled_back)
    traces = operators.trace(degree).reshape(-1, poly.dimension(degree))
    gradient = operators.gradient(degree)
    inner = current.pulled_back[:, : poly.dimension(degree - 1)].reshape(count, len(gradient))
    moments = current.moments.faces.reshape(count, len(traces)) @ traces - inner @ gradient
    return moments * 4 / (np.abs(traces).sum(axis=0) + np.abs(gradient).sum(axis=0))


def local_reasons(domain: Domain, current: Current, prescribed: Floats | None) -> list[Reason]:
    """Quadrature has converged; div J = 0; J·n is continuous, and on Γ_T as H×n has it."""
    cells = domain.cells
    areas = domain.tets.geometry.face_areas
    faces = current.moments.faces
    floor = current.size * (EXACT_TOLERANCE if current.is_exact else SAMPLED_TOLERANCE)
    slack = np.repeat(current.moment_uncertainty[:, None], poly.dimension(current.degree), axis=1)
    slack[:, 0] = current.flux_uncertainty
    slack = floor + UNCERTAINTY_FACTOR * slack
    slack[current.unresolved] = np.inf
    face_slack = np.repeat(slack[:, : faces.shape[2]], 4, axis=0)

    reasons = _reason(
        domain,
        current.unresolved,
        current.flux_uncertainty,
        "The quadrature of J has not converged",
        "J jumps inside them, or is much narrower than they are. Make the mesh follow the "
        "conductor, or refine there; Mark() does.",
        Fault.UNRESOLVED,
    )
    divergence = np.abs(_divergence(current)) / areas.sum(axis=1)[:, None]
    failed = (divergence > slack).any(axis=1)
    reasons += _reason(domain, failed, divergence.max(axis=1), "div J is not zero", _REMEDY)

    normal = (faces * (poly.FACE_ORIENTATIONS / areas)[:, :, None]).reshape(face_slack.shape)
    jumps = np.abs(normal - cells.FieldAcross(normal)).reshape(faces.shape)
    jumps[cells.exterior[cells.faces]] = 0.0
    too_large = (jumps > (face_slack + cells.Across(face_slack)).reshape(faces.shape)).any(axis=2)
    largest = jumps.max(axis=(1, 2))
    on_cut = cells.on_cut[cells.faces]
    what = "J·n jumps across a face, so current appears or vanishes there,"
    reasons += _reason(domain, (too_large & ~on_cut).any(axis=1), largest, what, _REMEDY)
    what = "The current that leaves through the periodic boundary is not that which enters it,"
    reasons += _reason(domain, (too_large & on_cut).any(axis=1), largest, what, _CUT_REMEDY)

    what, remedy = "J·n is not zero on the Dirichlet boundary Γ_T", _WALL_REMEDY
    if prescribed is not None:
        curl = operators.applied(operators.curl(poly.degree_of(prescribed.shape[1])), prescribed)
        faces = faces - operators.flux_moments(operators.raised(curl, current.degree))
        floor = floor + EXACT_TOLERANCE * np.abs(prescribed).max(axis=(1, 2)) / areas.max(axis=1)
        what = "J·n is not the surface curl of the prescribed trace on Γ_T"
        remedy = "No field has both. Prescribe a trace that fits the current through that wall."
    leak = np.sqrt((faces**2).sum(axis=2) + current.moments.face_tail) / areas
    leak = (leak * domain.dirichlet[cells.faces]).max(axis=1)
    return reasons + _reason(domain, leak > floor, leak, what, remedy)


def period_reasons(
    domain: Domain, current: Current, mismatch: Floats, field: Floats
) -> list[Reason]:
    """J, which is locally a curl, is one globally. `mismatch` is the flux that no lift can give."""
    uncertainty = EXACT_TOLERANCE * current.size + UNCERTAINTY_FACTOR * current.flux_uncertainty
    noise = EXACT_TOLERANCE * domain.ranks.Largest(np.abs(field))  # the curl of H_h is in it too
    net = domain.ranks.Largest(np.abs(mismatch))
    if net <= noise + domain.ranks.Total(uncertainty @ domain.tets.geometry.face_areas.max(axis=1)):
        return []
    outflows = np.abs(current.moments.faces[:, :, 0].sum(axis=1))
    if net <= domain.ranks.Total(outflows):  # each too small to fail on its own
        return _reason(domain, outflows > 0, outflows, "div J is not zero", _REMEDY)
    where = domain.tets.WhereMost(np.abs(mismatch).max(axis=1))
    text = (
        f"J has a period: a net current of {net:.3g} flows round a loop that "
        f"Γ_T encloses, or out of a cavity, and passes {where}. No H has that curl. Take the wall "
        f"round the loop out of `dirichlet`, or add the return current. {_FOR_A}"
    )
    if domain.cells.repeats:
        text += " No net current can flow through a period across its translations, either."
    return [Reason(Fault.NO_CURL, text)]
