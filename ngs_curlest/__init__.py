"""Guaranteed error bounds and adaptivity for 3D magnetostatics in NGSolve."""

from .adapt import Adapt
from .errors import CurlEstError, CurlEstWarning
from .estimate import Estimate
from .estimator import Estimator
from .history import History
from .inductance import MU0, Inductance
from .meshfiles import LoadMesh
from .output import Viewer, WriteVTU
from .periods import CheckPeriods, Generators, Periods
from .potential import PotentialEstimator
from .problem import Magnetostatics
from .refinement import Distribute, Refine
from .runtime.progress import SetProgress
from .sources.coil import Coil
from .sources.repair import RepairCurrent
from .topology.regions import EXTERIOR

__all__ = [
    "EXTERIOR",
    "MU0",
    "Adapt",
    "CheckPeriods",
    "Coil",
    "CurlEstError",
    "CurlEstWarning",
    "Distribute",
    "Estimate",
    "Estimator",
    "Generators",
    "History",
    "Inductance",
    "LoadMesh",
    "Magnetostatics",
    "Periods",
    "PotentialEstimator",
    "Refine",
    "RepairCurrent",
    "SetProgress",
    "Viewer",
    "WriteVTU",
]
