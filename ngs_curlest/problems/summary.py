"""What an estimate of one field says when it is printed."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..errors import CurlEstError
from ..model.model import Discretisation
from .text import outwards

if TYPE_CHECKING:
    from .estimate import Estimate

MISFIT_FACTOR = 100.0
"""An η this many times the field is more likely a slip in the input than an error."""


def _relative(error: float, norm: float) -> str:
    return f"{error:.3e}" + (f" ({100 * error / norm:.3g} % of the field)" if norm else "")


def coverage(estimate: "Estimate", find_error: Callable[[], float], of: str = "the energy") -> str:
    """In one line, what a guarantee covers."""
    space = "free space" if estimate.certificate.pair.exterior else "a closed box"
    try:
        relative = find_error()
        knows_shape = estimate.deviation.knows_shape
    except CurlEstError:
        return f"the meshed model in {space}; model error: not known, as the problem has changed"
    error = f"about {100 * relative:.2g} % of {of} (estimated)" if relative else "none"
    if not knows_shape:
        error = f"{error}, but for the shape" if relative else "unknown"
        error += ", as the mesh has no geometry"
    return f"the meshed model in {space}; model error: {error}"


def about_model(posed: Discretisation) -> list[tuple[str, str]]:
    """The rows that every printed result has: its planes of symmetry, and the warnings."""
    rows = [("covers", str(posed.symmetry))] if posed.symmetry.planes else []
    return rows + [("warning", doubt) for doubt in posed.model.doubts]


def summary(estimate: "Estimate") -> list[tuple[str, str]]:
    """Rows of a label and a text."""
    return _results(estimate) + estimate.about_model


def _results(estimate: "Estimate") -> list[tuple[str, str]]:
    norm = estimate.norm
    rows = [("unknowns", f"{estimate.ndof:,} on {estimate.elements:,} elements")]
    if estimate.eta > MISFIT_FACTOR * norm > 0:
        rows.append(("note", "The field does not fit these data. Check mu, J and their units."))
    unsure = [
        ("error about", f"{_relative(estimate.eta, norm)}, NOT guaranteed"),
        ("energy about", f"{norm**2 / 2:.6g}"),
    ]
    try:
        if not estimate.guaranteed:
            return rows + unsure + [("because", reason) for reason in estimate.reasons]
        rows.append(("error at most", f"{_relative(estimate.bound, norm)}, guaranteed"))
        unsure = []
        rows.append(("energy", "between {} and {}".format(*outwards(*estimate.energy))))
        if estimate.certificate.pair.medium.saturation is not None:
            rows.append(("coenergy", "between {} and {}".format(*outwards(*estimate.coenergy))))
            if share := estimate.certificate.pair.beyond_table:
                rows.append(
                    ("note", f"|H| is beyond the B-H table in {100 * share:.2g} % of the iron")
                )
        rows.append(("holds for", coverage(estimate, lambda: estimate.model_error)))
        if names := estimate.certificate.sampled:
            rows.append(
                ("only sampled", f"{', '.join(names)}: a feature between all points is missed")
            )
    except CurlEstError as error:
        return [*rows, *unsure, ("no more is known", str(error))]
    return rows
