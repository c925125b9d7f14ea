"""Proving from its expression tree that a CoefficientFunction is a polynomial on each element.

A proof spares the sampling that could otherwise only suggest it. Whatever is not recognised has
the degree None, which is always safe.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

import ngsolve

Function: TypeAlias = ngsolve.CoefficientFunction

_CONSTANT = re.compile(
    r"[-+]?[\d.]+(e[-+]?\d+)?|Zero(CF|CoefficientFunction)|Identity matrix|UnitVectorCF.*"
    r"|.*ParameterCoefficientFunction.*"
)
_COORDINATE = re.compile(r"coordinate [xyz]")
_LINEAR = re.compile(
    r"binary operation '[-+]'|unary operation ' '|scale \S+|reshape|Matrix transpose|subtensor.*"
    r"|.*(Vectorial|DomainWise|Component|Compiled)CoefficientFunction.*"
)
_PRODUCT = re.compile(r"binary operation '\*'|.* multiply|cross-product|innerproduct, fix size.*")
_QUOTIENT = "binary operation '/'"
_POINTWISE = re.compile(r"(unary|binary) operation '.*'|inverse|.*IfPosCoefficientFunction.*")


@dataclass
class _Node:
    depth: int
    name: str
    inputs: list[int | None] = field(default_factory=list)

    def Degree(self) -> int | None:
        degrees = [degree for degree in self.inputs if degree is not None]
        if len(degrees) < len(self.inputs):
            return None
        if not degrees:
            if _COORDINATE.fullmatch(self.name):
                return 1
            return 0 if self.name == "none" or _CONSTANT.fullmatch(self.name) else None
        if _LINEAR.fullmatch(self.name):
            return max(degrees)
        if _PRODUCT.fullmatch(self.name):
            return sum(degrees)
        if self.name == _QUOTIENT and degrees[-1] == 0:
            return degrees[0]
        return 0 if _POINTWISE.fullmatch(self.name) and max(degrees) == 0 else None


def _lines(function: ngsolve.CoefficientFunction) -> list[_Node]:
    """The nodes of the tree, each before its inputs, which are not filled in."""
    if isinstance(function, ngsolve.GridFunction):  # it would print its values
        return [_Node(0, "GridFunction")]
    wrapped = ngsolve.CF(function)  # at the root, a multiple would print in a form of its own
    return [
        _Node(len(line) - len(line.lstrip()), re.sub(r"^ *(coef )?|, (real|complex).*$", "", line))
        for line in str(wrapped).splitlines()
    ]


def polynomial_degree(function: ngsolve.CoefficientFunction) -> int | None:
    """A bound on the degree on straight elements, or None if the tree does not show one."""
    path = [_Node(-1, "root")]

    def climb_to(depth: int) -> None:
        while path[-1].depth >= depth:
            finished = path.pop()
            path[-1].inputs.append(finished.Degree())

    for node in _lines(function):
        climb_to(node.depth)
        path.append(node)
    climb_to(0)
    return path[0].inputs[0] if len(path[0].inputs) == 1 else None


def holds_grid_function(function: ngsolve.CoefficientFunction) -> bool:
    """Whether the function is tied to one mesh, or hides whether it is."""
    return any(re.search("GridFunction|BoundaryFromVolume", node.name) for node in _lines(function))


def may_change(function: ngsolve.CoefficientFunction) -> bool:
    """False if the function is made of numbers and coordinates alone."""
    nodes = [*_lines(function), _Node(-1, "end")]
    leaves = (node for node, following in pairwise(nodes) if following.depth <= node.depth)
    return any(leaf.Degree() is None or "Parameter" in leaf.name for leaf in leaves)
