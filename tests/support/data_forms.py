"""The forms in which a user may give J, mu or a remanence, and change them later.

A datum is a fixed `shape` times one amplitude for each of two layers, x < 1 and x > 1.
"""

from functools import partial

import ngsolve
import numpy as np
from ngsolve import CF, H1, L2, GridFunction, HCurl, HDiv, x, y, z
from ngsolve.fem import PlaceholderCF

ORDER = 3
"""No shape has a higher degree."""


def _parameter(mesh, shape):
    parameter = ngsolve.Parameter(1)
    return parameter * shape, parameter.Set


def _placeholder(mesh, shape):
    placeholder = PlaceholderCF(shape)
    return placeholder, lambda amplitude: placeholder.Set(amplitude * shape)


def _setter(field, function, owner=None):
    def assign(amplitude):
        for part in filter(lambda part: part is not None, (owner, field)):
            part.space.Update()
            part.Update()
        field.Set(amplitude * function)

    return assign


def _factor(space, stored, read, mesh, shape):
    """A GridFunction holds the amplitude times `stored`, from which `read` takes it again."""
    field = GridFunction(made := space(mesh), autoupdate=made.autoupdate)
    return read(field) * shape, _setter(field, CF(stored))


def _whole(vector_space, mesh, shape, **flags):
    if shape.dim == 9:
        space = ngsolve.MatrixValued(L2(mesh, order=ORDER, **flags), 3)
    else:
        space = (H1 if shape.dim == 1 else vector_space)(mesh, order=ORDER, **flags)
    field = GridFunction(space, autoupdate=space.autoupdate)
    return field, _setter(field, shape)


def _component(mesh, shape):
    both = GridFunction(HCurl(mesh, order=1) * H1(mesh, order=2))
    return both.components[1] / (1 + x * x) * shape, _setter(both.components[1], 1 + x * x, both)


def _of(space, stored=1, read=lambda field: field, **flags):
    return partial(_factor, partial(space, **flags), stored, read)


def _around(wrapper, space):
    return lambda mesh: wrapper(space(mesh, order=1))


HOLDERS = {
    "Parameter": _parameter,
    "placeholder": _placeholder,
    "L2 factor": _of(L2, order=0),
    "H1 factor": _of(H1, order=1),
    "H1 bubble": _of(H1, 9 + y * y, lambda u: u / (9 + y * y), order=2),
    "NumberSpace": _of(ngsolve.NumberSpace),
    "Discontinuous": _of(_around(ngsolve.Discontinuous, H1)),
    "Compress": _of(_around(ngsolve.Compress, H1)),
    "grad": _of(H1, x * x + y, lambda u: ngsolve.grad(u) * CF((1, 1, 0)) / (1 + 2 * x), order=2),
    "curl": _of(HCurl, (z * z, x, 0), lambda u: ngsolve.curl(u)[2], order=2),
    "div": _of(HDiv, (x, 0, 0), ngsolve.div, order=1, autoupdate=False),
    "hesse": _of(H1, z * z / 2, lambda u: u.Operator("hesse")[2, 2], order=2),
    "component": _component,
    "HDiv": partial(_whole, HDiv),
    "HDiv, no autoupdate": partial(_whole, HDiv, autoupdate=False),
    "HCurl": partial(_whole, HCurl),
    "VectorH1": partial(_whole, ngsolve.VectorH1),
    "VectorL2": partial(_whole, ngsolve.VectorL2),
    "Piola": partial(_whole, partial(ngsolve.VectorL2, piola=True)),
}
"""Each gives a function, and a way to set its amplitude."""

WRAPPERS = {
    "": lambda function: function,
    "compiled": lambda function: function.Compile(),
    "sum": lambda function: 2 * function - function,
    "placed": PlaceholderCF,
    "frozen": lambda function: function.Freeze(),
    "cached": ngsolve.CacheCF,
    "branch": lambda function: ngsolve.IfPos(x + 1, function, 0 * function),
}


class Datum:
    """`amplitudes` are those of the problem that the user may rightly believe to be posed."""

    def __init__(self, random, mesh, shape, draw, is_layered, constant=None):
        """`constant` is the shape as numbers, if it is constant."""
        self._mesh, self._shape, self._constant = mesh, shape, constant
        self._draw = lambda: [draw(), draw()] if is_layered else [draw()] * 2
        self.amplitudes, self._lent = self._draw(), []
        holder = random.choice(["fixed"] * 3 + ["Parameter", "Parameter", "placeholder"] + [""] * 3)
        holder = holder or random.choice(list(HOLDERS))
        wrapper = random.choice([""] * 12 + list(WRAPPERS))
        if (wrapper, holder) == (
            "compiled",
            "placeholder",
        ):  # after Set, NGSolve reads freed memory
            wrapper = ""
        self._joint = random.choice(["dict", "dict", "list", "IfPos"] + [""] * 4 * (not is_layered))
        self._is_numbers = holder == "fixed" and constant is not None and not wrapper
        self._kind = random.choice([np.array, np.ndarray.tolist])
        self.label = " ".join(filter(None, [wrapper, holder, self._joint]))
        self._parts, self._setters = [], []
        for amplitude in self.amplitudes[: 2 if self._joint else 1]:
            part = amplitude * shape
            if holder != "fixed":
                part, assign = HOLDERS[holder](mesh, shape)
                assign(amplitude)
                self._setters.append(assign)
            self._parts.append(WRAPPERS[wrapper](part))

    def Joined(self):
        """As one CoefficientFunction."""
        first, last = self._parts[0], self._parts[-1]
        joined = ngsolve.IfPos(1 - x, first, last) if self._joint == "IfPos" else CF([first, last])
        return CF(joined, dims=(3, 3)) if self._shape.dim == 9 else joined

    def Given(self):
        """As an argument, with the names that the materials have now."""
        parts = self._parts
        if self._joint in ("list", "IfPos"):
            return self.Joined()
        if self._is_numbers:
            parts = [self._kind(np.array(a * np.array(self._constant))) for a in self.amplitudes]
            parts = parts if self._shape.dim > 1 else list(map(float, parts))
        given = (
            dict(zip(self._mesh.GetMaterials(), parts, strict=True)) if self._joint else parts[0]
        )
        self._lent.append(given)
        return given

    def Exact(self):
        return CF(self.amplitudes) * self._shape

    def Set(self):
        """Poses another problem, unless the data are fixed."""
        if self._setters:
            self.amplitudes = self._draw()
        self.SetAgain()

    def SetAgain(self):
        for assign, amplitude in zip(self._setters, self.amplitudes, strict=False):
            assign(amplitude)

    def Scribble(self):
        """Reuse the containers that were passed, which poses no other problem."""
        while self._lent:
            _tripled(self._lent.pop())


def _tripled(value):
    """In place, where that is possible."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            value[key] = _tripled(value[key])
    elif isinstance(value, np.ndarray):
        value *= 3
    else:
        return 3 * value
    return value
