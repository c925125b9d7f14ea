"""A known field's traces on the parts, extended into one layer of the air.

G has the tangential trace of its H, and a constant curl in each element. F has the normal trace of
its B, and is a curl. Both are polynomials of a high degree, of which only the lower part is kept.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ...fields.frames import dots
from ...incident.emitter import Emitter
from ...mesh.element_maps import determinants
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
from ...numerics.reference.extensions import field_extension, flux_extension
from ...numerics.reference.lifts import whitney
from ...numerics.runtime.threads import chunks
from ..metric import metrics, quadratic_forms
from .interface import Interface, Traces

DEGREES = 8, 10
"""Of the traces: up to p = 2, and beyond."""
SPARE_DEGREES = 2
"""What the last so many add stands for all that follow."""
KEPT_DEGREE = 3
"""Above p. The rule of a `Medium` integrates the square of that."""
SOLVED, EXACT = 1e-10, 1e-14
CORRECTIONS = 2
"""One is too few for a field that is only round-off, as that of a toroid is."""
BLOCK = 1000
_SAMPLES = poly.inset(poly.lattice(3))


class _Dofs(NamedTuple):
    """On the interface. Each array has a last row of zeros, for the edges and faces off it."""

    degree: int
    of_edges: Floats
    of_faces: Floats
    """These two are G's; see `FieldExtension`."""
    potential: Floats
    """Along the edges. Its curl is F's lowest part."""
    normal: Floats
    """F's other moments."""


@dataclass(frozen=True, eq=False)
class Lift:
    """Arrays have a row for each element of the interface's `layer`."""

    interface: Interface
    mu: float
    field: Floats
    """G"""
    flux: Floats
    """F"""
    curl: Floats
    """That of G."""
    tails: Floats
    """At least the norm of G's part that is not kept, plus that of F's."""
    rests: Floats
    """The same for what the traces lack."""
    sizes: Floats
    """The same for the parts that are kept."""
    _dofs: _Dofs

    def Times(self, factor: float) -> "Lift":
        """That of a multiple of the field."""
        dofs = _Dofs(self._dofs.degree, *(factor * array for array in self._dofs[1:]))
        arrays = (factor * array for array in (self.field, self.flux, self.curl))
        norms = (abs(factor) * array for array in (self.tails, self.rests, self.sizes))
        field, flux, curl, tails, rests, sizes = *arrays, *norms
        return Lift(self.interface, self.mu, field, flux, curl, tails, rests, sizes, dofs)

    def Spread(self, rows: Floats) -> Floats:
        """For all elements of the mesh."""
        whole = np.zeros((len(self.interface.parts), *rows.shape[1:]))
        whole[self.interface.layer] = rows
        return whole

    @property
    def tail(self) -> float:
        return float(np.linalg.norm(self.tails))

    @property
    def rest(self) -> float:
        return float(np.linalg.norm(self.rests))

    def OfFlux(self, field: Floats) -> float:
        """(F, field)"""
        return _pairing(self.flux, field[self.interface.layer])

    def OfField(self, flux: Floats) -> float:
        """(flux, G)"""
        return _pairing(self.field, flux[self.interface.layer])

    def OnSurface(
        self, elements: Ints, H: Floats, B: Floats, normals: Floats
    ) -> tuple[Floats, Floats]:
        """The whole fields on faces of these elements. In the air, only H×n and B·n are theirs."""
        is_air = ~self.interface.parts[elements, None, None]
        whole = H + (dots(B / self.mu - H, normals))[..., None] * normals
        return np.where(is_air, whole, H), np.where(is_air, self.mu * whole, B)

    def _potentials(self) -> Floats:
        """(face, moment): those whose surface gradients are G."""
        interface, dofs = self.interface, self._dofs
        matrices = field_extension(dofs.degree, _rule(dofs.degree)).potentials
        rows = np.hstack([_round_faces(interface, dofs.of_edges), dofs.of_faces[:-1]])
        return _by_side(interface, matrices, rows)

    def InParts(self, other: "Lift") -> float:
        """∫ B·H over the parts, for the H of another, whose parts include them. It is ∮ A×H·n."""
        interface = self.interface
        rows = np.searchsorted(other.interface.slots, interface.slots)
        a = self._dofs.potential[interface.face_edges]
        h = other._dofs.of_edges[other.interface.face_edges[rows], 0]  # noqa: SLF001
        outflows = self._dofs.normal[:-1].copy()
        outflows[:, 0] = interface.senses * (a @ [1, -1, 1])
        on_faces = np.vdot(outflows, other._potentials()[rows])  # noqa: SLF001
        on_edges = (a[:, 0] * h[:, 0] - a[:, 1] * h[:, 1] + a[:, 2] * (h[:, 0] + h[:, 1])) / 2
        return self.mu * float(interface.senses @ on_edges - on_faces)


def _pairing(first: Floats, second: Floats) -> float:
    shared = min(first.shape[1], second.shape[1])
    return float(np.vdot(first[:, :shared], second[:, :shared]))


def _rule(degree: int) -> int:
    return degree + 2


def _round_faces(interface: Interface, of_edges: Floats) -> Floats:
    return of_edges[interface.face_edges].reshape(len(interface.slots), 3 * of_edges.shape[1])


def _by_side(interface: Interface, matrices: Floats, rows: Floats) -> Floats:
    result = np.empty((len(rows), matrices.shape[1]))
    for side, matrix in enumerate(matrices):
        chosen = interface.sides == side
        result[chosen] = rows[chosen] @ matrix.T
    return result


def _corrected(interface: Interface, values: Floats, fixed: Bools, wanted: Floats) -> Floats:
    """The nearest integrals along the edges that have these circulations."""
    lack = wanted - interface.curl @ values
    size = np.abs(lack).max(initial=0.0)
    result = values.copy()
    if size > EXACT * np.abs(values).max(initial=0.0):
        options = {"atol": SOLVED, "btol": SOLVED}
        solved = scipy.sparse.linalg.lsqr(interface.curl[:, ~fixed], lack / size, **options)
        result[~fixed] += size * solved[0]
    return result


def _fitted(interface: Interface, traces: Traces, degree: int, is_rival: bool) -> _Dofs:
    """A rival takes the circulations as they were sampled, and the net fluxes from the faces."""
    extension = field_extension(degree, traces.along_edges.shape[1])
    moments = poly.dimension(degree, 2)
    of_edges = traces.along_edges @ extension.of_edge.T
    potential = traces.potential
    if is_rival:
        net = interface.senses * traces.normal[:, 0]
        potential = _corrected(interface, potential, interface.on_neumann, net)
    else:
        nothing = np.zeros(len(interface.slots))
        for _ in range(CORRECTIONS):
            of_edges[:, 0] = _corrected(interface, of_edges[:, 0], interface.on_dirichlet, nothing)
    known = np.hstack([traces.tangential[:, : 2 * moments], _round_faces(interface, of_edges)])
    of_faces = _by_side(interface, extension.of_face, known)
    normal = traces.normal[:, :moments] * (np.arange(moments) > 0)
    arrays = of_edges, of_faces, potential, normal
    return _Dofs(degree, *(np.insert(array, len(array), 0.0, axis=0) for array in arrays))


def _whitney_curls(along_edges: Floats) -> Floats:
    return (along_edges @ (operators.curl(1) @ whitney()).T)[:, None]


def _extended(interface: Interface, dofs: _Dofs, rule: int, rows: slice) -> tuple[Floats, Floats]:
    """G and F/μ in these elements of the layer."""
    edges, faces = interface.layer_edges[rows], interface.layer_faces[rows]
    count = len(edges)
    local = [dofs.of_edges[edges].reshape(count, -1), dofs.of_faces[faces].reshape(count, -1)]
    field = np.hstack(local) @ field_extension(dofs.degree, rule).shapes.T
    flux = np.tensordot(dofs.normal[faces], flux_extension(dofs.degree), ((1, 2), (1, 2)))
    field, flux = field.reshape(count, -1, 3), flux.reshape(count, -1, 3)
    signs = np.sign(interface.sampler.tets.geometry.determinants[interface.layer[rows]])
    flux[:, :1] += signs[:, None, None] * _whitney_curls(dofs.potential[edges])
    return field, flux


def _distortions(interface: Interface) -> Floats:
    """By how much the norms in a curved element may exceed those in the straight one."""
    sampler = interface.sampler
    factors = np.ones(len(interface.layer))
    curved = sampler.curved[interface.layer]
    elements = interface.layer[curved]
    straight = np.linalg.inv(sampler.tets.geometry.jacobians[elements])
    maps = sampler.Jacobians(_SAMPLES, elements) @ straight[:, None]
    stretches = np.sqrt(np.linalg.eigvalsh(maps @ np.swapaxes(maps, 2, 3)))
    roots = np.sqrt(np.abs(determinants(maps)))
    samples = np.maximum(stretches[..., -1] / roots, roots / stretches[..., 0])
    factors[curved] = samples.max(axis=1, initial=1.0) + np.ptp(samples, axis=1)
    return factors


def lift_of(interface: Interface, emitter: Emitter, mu: float, p: int) -> Lift:
    """In air of this μ, for fields in N_p."""
    degree = DEGREES[p > 2]
    rule = _rule(degree)
    traces = interface.Traces(emitter, degree, rule)
    dofs = _fitted(interface, traces, degree, is_rival=False)
    rival = _fitted(interface, traces, degree - SPARE_DEGREES, is_rival=True)
    count = len(interface.layer)
    kept = poly.dimension(p + KEPT_DEGREE)
    fields, fluxes = np.empty((2, count, kept, 3))
    norms = np.empty((3, count))
    jacobians = interface.sampler.tets.geometry.jacobians[interface.layer, None]
    metric, inverse = metrics(jacobians, np.ones((count, 1, 1)))
    for first, last in chunks(count, BLOCK):
        rows = slice(first, last)
        field, flux = _extended(interface, dofs, rule, rows)
        fields[rows], fluxes[rows] = field[:, :kept], mu * flux[:, :kept]
        other_field, other_flux = _extended(interface, rival, rule, rows)
        pairs = (
            (field[:, kept:], flux[:, kept:]),
            (operators.added(field, -other_field), operators.added(flux, -other_flux)),
            (field[:, :kept], flux[:, :kept]),
        )
        for norm, (G, F) in zip(norms, pairs, strict=True):
            norm[rows] = np.sqrt(quadratic_forms(inverse[rows], G))
            norm[rows] += np.sqrt(quadratic_forms(metric[rows], F))
    tails, rests, sizes = np.sqrt(mu) * _distortions(interface) * norms
    curl = _whitney_curls(dofs.of_edges[interface.layer_edges, 0])
    return Lift(interface, mu, fields, fluxes, curl, tails, rests, sizes, dofs)
