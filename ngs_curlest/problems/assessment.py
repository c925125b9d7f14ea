"""What an `Estimate` is computed from. `Adapt` and the output read it too; users do not."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain

import ngsolve

from ..certify.certificate import Certificate
from ..certify.deviation import Deviation
from ..certify.model_error import ModelError, model_error
from ..errors import CurlEstError, warn
from ..goals.evaluation import NO_LIMITS, Evaluation, Spare, Tools, evaluate_all
from ..goals.goal import Goal, doubts_about
from ..goals.maps import FieldMap
from ..goals.second import SecondSolver
from ..numerics.arrays import Floats
from ..numerics.calls import working_on
from .enclosure import Enclosure
from .text import coverage
from .watch import Watch


class Assessment:
    """`given` is the user's field, which is H itself unless it is a potential."""

    def __init__(
        self, certificate: Certificate, H: ngsolve.GridFunction, given: ngsolve.GridFunction
    ) -> None:
        self.certificate = certificate
        self.H = H
        self.given = given
        discretisation = certificate.discretisation
        self.mesh = discretisation.mesh
        self.watch = Watch(discretisation, given)
        symmetry = discretisation.symmetry
        self.notes = [("covers", str(symmetry))] if str(symmetry) else []
        """The rows that every printed result has."""
        self.notes += [("warning", doubt) for doubt in discretisation.model.doubts]

    @contextmanager
    def Unchanged(self, wanted: str) -> Iterator[Certificate]:
        """For computing what is `wanted`, if the mesh, the field and the data are as they were."""
        with working_on(self.mesh):
            self.watch.Require(wanted)
            yield self.certificate

    @cached_property
    def marking_squares(self) -> Floats:
        """η_K², and the oscillation of J."""
        with self.Unchanged("marks") as certificate:
            return certificate.reconstruction.squares + certificate.data_oscillation

    @cached_property
    def _deviation(self) -> Deviation:
        return Deviation(self.certificate.discretisation)

    @cached_property
    def _second_solver(self) -> SecondSolver:
        return SecondSolver(self.certificate)

    @cached_property
    def model_error(self) -> ModelError:
        with self.Unchanged("model_error") as certificate:
            return model_error(certificate.reconstruction, self._deviation)

    @cached_property
    def _map(self) -> FieldMap:
        return FieldMap(self.certificate)

    def Sample(
        self, points: object, is_B: bool, scale: float = 1.0, is_smoothed: bool = True
    ) -> Floats:
        """See `FieldMap.At`."""
        with self.Unchanged("the field at points"):
            return self._map.At(points, is_B, scale, is_smoothed)

    def Coverage(self, *others: "Assessment") -> str:
        """In one line, what the guarantee of an energy covers."""
        is_open = self.certificate.discretisation.exterior is not None
        try:
            relative = max(part.model_error.relative for part in (self, *others))
        except CurlEstError:
            return coverage(is_open, None, False, "")
        return coverage(is_open, relative, self._deviation.knows_shape, "the energy")

    def _enclosure(self, goal: Goal, found: Evaluation, doubts: list[str]) -> Enclosure:
        is_open = self.certificate.discretisation.exterior is not None
        holds = coverage(is_open, found.model_error, self._deviation.knows_shape, "the value")
        notes = [] if found.reasons else [("holds for", holds)]
        notes += self.notes + [("warning", doubt) for doubt in doubts]
        return Enclosure(goal, found, notes, self.watch.mesh)

    def EncloseAll(
        self, goals: Sequence[Goal], spare: Spare = NO_LIMITS
    ) -> list[tuple[Enclosure, Evaluation]]:
        """For each goal: what the user keeps, and all that was found."""
        with self.Unchanged(f"the {goals[0]!r}") as certificate:
            doubts = [doubts_about(goal, certificate.tets) for goal in goals]
            for doubt in chain.from_iterable(doubts):
                warn(doubt)
            tools = Tools(certificate, lambda: self._second_solver, self._deviation, spare)
            found = evaluate_all(goals, tools)
            return list(zip(map(self._enclosure, goals, found, doubts), found, strict=True))

    def Enclose(self, goal: Goal) -> tuple[Enclosure, Evaluation]:
        return self.EncloseAll([goal])[0]
