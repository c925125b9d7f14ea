"""The reconstruction B_h = Σ_a B_h^a of the paper, by either of two engines.

An engine takes the domain, one metric for each element, and ξ = μH_h, a flux of degree p+1 that
`defect` has made compatible. It returns B_h, a flux of degree p+2.
"""

from collections.abc import Callable

from ...mesh.topology.domain import Domain
from ...model.metric import Metric
from ...numerics.arrays import Floats
from . import condensed, patchwise

ENGINES: dict[str, Callable[[Domain, Metric, Floats], Floats]] = {
    "condensed": condensed.equilibrate,
    "patchwise": patchwise.equilibrate,
}
