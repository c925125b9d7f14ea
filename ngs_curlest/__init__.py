"""Guaranteed error bounds and adaptivity for 3D magnetostatics in NGSolve."""

from .adapt.history import History
from .adapt.loop import Adapt
from .errors import CurlEstError, CurlEstWarning
from .goals.fluxes import FluxLinkage, MeanB
from .goals.force import Force, Torque
from .goals.point import PointB
from .mesh.distributed import Distribute
from .mesh.files import LoadMesh
from .mesh.parts import MeshParts
from .mesh.topology.regions import EXTERIOR
from .model.constants import MU0
from .model.curves.law import BHCurve
from .model.refining import Refine
from .model.sources.coil import Coil
from .model.sources.repair import RepairCurrent
from .numerics.runtime.progress import SetProgress
from .output import Viewer, WriteVTU
from .problems.enclosure import Enclosure
from .problems.estimate import Estimate
from .problems.estimator import Estimator
from .problems.inductance import Inductance
from .problems.magnetostatics import Magnetostatics
from .problems.potential import PotentialEstimator
from .reconstruct.periods import CheckPeriods, Generators, Periods

__all__ = [
    "EXTERIOR",
    "MU0",
    "Adapt",
    "BHCurve",
    "CheckPeriods",
    "Coil",
    "CurlEstError",
    "CurlEstWarning",
    "Distribute",
    "Enclosure",
    "Estimate",
    "Estimator",
    "FluxLinkage",
    "Force",
    "Generators",
    "History",
    "Inductance",
    "LoadMesh",
    "Magnetostatics",
    "MeanB",
    "MeshParts",
    "Periods",
    "PointB",
    "PotentialEstimator",
    "Refine",
    "RepairCurrent",
    "SetProgress",
    "Torque",
    "Viewer",
    "WriteVTU",
]
