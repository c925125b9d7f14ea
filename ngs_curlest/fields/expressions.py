"""What the expression tree of a CoefficientFunction tells about it.

A degree that the tree proves spares the sampling that could only suggest it. Whatever is not
recognised has the degree None, which is always safe.
"""

import math
import re
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias

import ngsolve

Function: TypeAlias = ngsolve.CoefficientFunction


def _classes(names: str, operations: str = "") -> re.Pattern[str]:
    """Matches the C++ names of these CoefficientFunctions, and of these generic operations."""
    return re.compile(rf"\b({names})CoefficientFunction\b|\bGeneric({operations or '$^'})\b")


_CONSTANT = _classes("Constant|Zero|Identity|UnitVector|Parameter")
_COORDINATE = _classes("Coord")
_LINEAR = _classes(
    "Scale|Transpose|SubTensor|Vectorial|DomainWise|Component|Compiled|BoundaryFromVolume",
    "Plus|Minus|Identity",
)
_PRODUCT = _classes("MultScalVec|(T_)?MultVecVec|MultMatMat|MultMatVec|CrossProduct", "Mult")
_SQUARE = _classes("T_MultVecVecSame")
_QUOTIENT = _classes("$^", "Div")
_BRANCH = _classes("IfPos")
_STAIRS = _classes("$^", "Floor|Ceil")
_POINTWISE = _classes("Inverse|Determinant|Norm|IfPos", r"\w+")
_HANDLE = _classes("GridFunction|Placeholder")


@dataclass
class Expression:
    """A tree as it is now. Each part is listed once, however often it is used."""

    degree: int | None = None
    """A bound on the degree on straight elements."""
    fields: list[ngsolve.GridFunction] = field(default_factory=list)
    parameters: list[ngsolve.Parameter] = field(default_factory=list)
    placed: list[Function] = field(default_factory=list)
    """What its `PlaceholderCF`s hold."""
    placeholders: list[Function] = field(default_factory=list)
    conditions: list[Function] = field(default_factory=list)
    """It can jump where one of these changes its sign: those of `IfPos`, `floor` and `ceil`."""
    opaque: list[Function] = field(default_factory=list)
    """Parts that may depend on more than they show."""
    closed: list[Function] = field(default_factory=list)
    """Those of them that show no input, as `Freeze` and `CacheCF`. They may hide a GridFunction."""

    @property
    def is_current(self) -> bool:
        """Only a placeholder can change the tree."""
        now = [held for placeholder in self.placeholders for held in _opened(placeholder)[1]]
        return list(map(id, now)) == list(map(id, self.placed))


@cache
def _lists_inputs_backwards() -> bool:
    """NGSolve 6.2.2607 does, and later releases do not."""
    numerator = ngsolve.Parameter(1.0)
    return (numerator / ngsolve.x).data["childs"][-1] is numerator


def _opened(node: Function) -> tuple[str, list[Function]]:
    """The name of a node's class, with which its archive begins, and its inputs."""
    if isinstance(node, ngsolve.GridFunction):  # its archive would hold all its values
        return "GridFunctionCoefficientFunction", []
    try:
        archive = node.data
    except Exception:  # C++ exceptions arrive as many Python types
        return "", []
    length = int.from_bytes(archive["data"][4:8], "little")
    name = archive["data"][8 : 8 + length].decode("ascii", "replace")
    inputs = [
        child for child in archive["childs"] if isinstance(child, ngsolve.CoefficientFunction)
    ]
    return name, inputs[::-1] if _lists_inputs_backwards() else inputs


def _degree(name: str, inputs: list[int | None]) -> int | None:
    degrees = [degree for degree in inputs if degree is not None]
    if len(degrees) < len(inputs):
        return None
    if not degrees:
        return 1 if _COORDINATE.search(name) else 0 if _CONSTANT.search(name) else None
    if _LINEAR.search(name):
        return max(degrees)
    if _PRODUCT.search(name):
        return sum(degrees)
    if _SQUARE.search(name):
        return 2 * degrees[0]
    if _QUOTIENT.search(name) and degrees[-1] == 0:
        return degrees[0]
    return 0 if _POINTWISE.search(name) and max(degrees) == 0 else None


def _note(expression: Expression, node: Function, name: str, inputs: list[Function]) -> None:
    known = _CONSTANT, _COORDINATE, _LINEAR, _PRODUCT, _SQUARE, _POINTWISE, _HANDLE
    if isinstance(node, ngsolve.GridFunction):
        expression.fields.append(node)
    elif isinstance(node, ngsolve.Parameter):
        expression.parameters.append(node)
    elif isinstance(node, ngsolve.fem.PlaceholderCF):
        expression.placed += inputs
        expression.placeholders.append(node)
    elif _STAIRS.search(name):
        expression.conditions.append(ngsolve.sin(math.pi * inputs[0]))
    elif _BRANCH.search(name):
        expression.conditions.append(inputs[0])
    elif not any(pattern.search(name) for pattern in known):
        expression.opaque.append(node)
        if not inputs:
            expression.closed.append(node)


def read_expression(function: Function) -> Expression:
    """Each node is visited once, and without recursion: trees can be deep."""
    expression = Expression()
    waiting = [function]
    opened: dict[int, tuple[str, list[Function]]] = {}  # holding a node keeps its id
    degrees: dict[int, int | None] = {}
    while waiting:
        node = waiting[-1]
        if id(node) not in opened:
            name, inputs = opened[id(node)] = _opened(node)
            _note(expression, node, name, inputs)
            waiting += inputs
        elif id(waiting.pop()) not in degrees:
            name, inputs = opened[id(node)]
            degrees[id(node)] = _degree(name, [degrees[id(child)] for child in inputs])
    expression.degree = degrees[id(function)]
    return expression
