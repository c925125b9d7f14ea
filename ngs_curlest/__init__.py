"""Guaranteed error bounds and adaptivity for 3D magnetostatics in NGSolve."""

from .adapt.history import History, Step
from .adapt.loop import Adapt
from .certify.model_error import ModelError
from .constants import MU0
from .device.device import Device
from .device.parts import Iron, Magnet, Radial, Winding
from .device.result import Result
from .device.sweep import Sweep
from .device.symmetry import Symmetry
from .device.table import SweepTable
from .errors import CurlEstError, CurlEstWarning
from .goals.demagnetisation import Demagnetisation
from .goals.fluxes import FluxLinkage, MeanB
from .goals.force import Force, Torque
from .goals.goal import Goal
from .goals.homogeneity import Homogeneity
from .goals.inductances import LeakageInductance, MutualInductance, SelfInductance
from .goals.point import PointB
from .goals.quality import GradientB, IntegralB, Multipole
from .incident.filament import Filament
from .io.meshes import LoadMesh
from .mesh.distributed import Distribute
from .mesh.topology.regions import EXTERIOR
from .meshing import MeshParts
from .meshing.reading import StepParts
from .model.curves.laminated import Laminated
from .model.curves.law import BHCurve
from .model.curves.magnet import MagnetCurve
from .numerics.runtime.progress import SetProgress
from .output import Viewer, WriteVTU
from .problems.currents import Coil, RepairCurrent
from .problems.enclosure import Enclosure
from .problems.estimate import Estimate
from .problems.estimator import Estimator
from .problems.inductance import Inductance, InductanceEstimator
from .problems.inductance_estimate import InductanceEstimate
from .problems.magnetostatics import Magnetostatics
from .problems.potential import PotentialEstimate, PotentialEstimator
from .problems.refining import Refine
from .reconstruct.periods import CheckPeriods, Generators, Periods
from .solve.solver import SolveReport

__all__ = [
    "EXTERIOR",
    "MU0",
    "Adapt",
    "BHCurve",
    "CheckPeriods",
    "Coil",
    "CurlEstError",
    "CurlEstWarning",
    "Demagnetisation",
    "Device",
    "Distribute",
    "Enclosure",
    "Estimate",
    "Estimator",
    "Filament",
    "FluxLinkage",
    "Force",
    "Generators",
    "Goal",
    "GradientB",
    "History",
    "Homogeneity",
    "Inductance",
    "InductanceEstimate",
    "InductanceEstimator",
    "IntegralB",
    "Iron",
    "Laminated",
    "LeakageInductance",
    "LoadMesh",
    "Magnet",
    "MagnetCurve",
    "Magnetostatics",
    "MeanB",
    "MeshParts",
    "ModelError",
    "Multipole",
    "MutualInductance",
    "Periods",
    "PointB",
    "PotentialEstimate",
    "PotentialEstimator",
    "Radial",
    "Refine",
    "RepairCurrent",
    "Result",
    "SelfInductance",
    "SetProgress",
    "SolveReport",
    "Step",
    "StepParts",
    "Sweep",
    "SweepTable",
    "Symmetry",
    "Torque",
    "Viewer",
    "Winding",
    "WriteVTU",
]
