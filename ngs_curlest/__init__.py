"""Guaranteed error bounds and adaptivity for 3D magnetostatics in NGSolve."""

from .adapt import Adapt
from .errors import CurlEstError, CurlEstWarning
from .estimate import Estimate
from .estimator import Estimator
from .history import History
from .meshfiles import LoadMesh
from .periods import CheckPeriods, Generators, Periods
from .potential import PotentialEstimator
from .problem import Magnetostatics
from .runtime.progress import SetProgress
from .topology.regions import EXTERIOR

__all__ = [
    "EXTERIOR",
    "Adapt",
    "CheckPeriods",
    "CurlEstError",
    "CurlEstWarning",
    "Estimate",
    "Estimator",
    "Generators",
    "History",
    "LoadMesh",
    "Magnetostatics",
    "Periods",
    "PotentialEstimator",
    "SetProgress",
]
