"""What the loop is to reach, read from the user's `tol`, `atol` and `goal`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import CurlEstError, warn
from ..goals.goal import Goal, checked_goal
from ..numerics.arguments import real_in


class Aim(NamedTuple):
    """One goal. Its `name` is its key, or its place in a list."""

    name: object
    goal: Goal
    tol: float
    atol: float


class Target(NamedTuple):
    tol: float
    """For the field or the inductances, if there are no `aims`."""
    aims: list[Aim]


def _amount(value: object, name: str) -> float:
    return 0.0 if value == 0 else real_in(value, name, 0.0, math.inf)


def _fraction(tol: object) -> float:
    tol = _amount(tol, "tol")
    if tol >= 1:
        warn(f"tol={tol:g} is a fraction; for 5 % pass 0.05.")
    return tol


def _named(goal: object) -> dict[object, Goal]:
    if isinstance(goal, list | tuple):
        goal = dict(enumerate(goal))
    if not isinstance(goal, Mapping):
        goal = {0: goal}
    if not goal:
        raise CurlEstError("goal is empty. Name at least one, or leave it out.")
    return {name: checked_goal(each) for name, each in goal.items()}


def _by_name(value: object, argument: str, names: list[object], default: object) -> list[object]:
    if not isinstance(value, Mapping):
        return [value] * len(names)
    unknown = [name for name in value if name not in names]
    missing = [name for name in names if name not in value and default is None]
    if unknown or missing:
        fault = f"the key {unknown[0]!r}" if unknown else f"no value for {missing[0]!r}"
        raise CurlEstError(
            f"{argument} has {fault}, "
            f"and the goals are {', '.join(map(repr, names))}. Use their names."
        )
    return [value.get(name, default) for name in names]


def read_target(tol: object, atol: object, goal: object, is_one_field: bool) -> Target:
    if goal is None:
        if isinstance(atol, Mapping) or _amount(atol, "atol"):
            raise CurlEstError("atol is the width of a goal's interval. Pass goal=..., or use tol.")
        return Target(_fraction(tol), [])
    goals = _named(goal)
    if not is_one_field:
        raise CurlEstError("A goal needs a Magnetostatics, with the coils at their currents.")
    names = list(goals)
    tols = [_fraction(each) for each in _by_name(tol, "tol", names, None)]
    atols = [_amount(each, "atol") for each in _by_name(atol, "atol", names, 0.0)]
    return Target(min(tols), list(map(Aim, names, goals.values(), tols, atols)))
