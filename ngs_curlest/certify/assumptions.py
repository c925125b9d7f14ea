"""Trying what the package assumes of the insides of NGSolve, Netgen and numba.

Their version numbers promise nothing about those. So a release that we have not tested is tried
once in each process: the package's own readers must give known answers on two tetrahedra.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import netgen
import ngsolve
import numba
import numpy as np
from netgen import meshing
from ngsolve import CF, x, y, z

from ..fields import conforming, export
from ..fields.expressions import read_expression
from ..fields.pointwise import FIELD, FLUX
from ..fields.sampling import POSITION, Sampler
from ..mesh.element_maps import mapped_points
from ..mesh.topology import netgen_tables
from ..meshing.marking import set_flags
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import Ranks
from ..numerics.runtime import simd
from ..numerics.runtime.jit import kernel

TESTED = {
    "NGSolve": ("6.2.2607", "6.2.2608"),
    "Netgen": ("6.2.2607", "6.2.2608"),
    "numba": ("0.60.0", "0.68.1"),
}
"""The lowest and the newest release, which CI installs."""
AGREEMENT = 1e-10
"""Relative to the largest of the expected values."""

_POINTS = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3], [2, 2, 2]], float)
_TETRAHEDRA = np.array([[0, 1, 3, 2], [3, 1, 4, 2]])
_TRIANGLES = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 4], [2, 3, 4], [3, 1, 4]])
_SEGMENT = np.array([1, 3])
_MATERIALS = [2, 1]
_SURFACES = [1, 1, 1, 2, 2, 2]
_BARYCENTRIC = np.array([[0.1, 0.2, 0.3, 0.4], [0.6, 0.05, 0.2, 0.15]])


def _two_tetrahedra() -> ngsolve.Mesh:
    """Under MPI, each rank has a mesh of its own."""
    ngmesh = meshing.Mesh(dim=3)
    ids = [ngmesh.Add(meshing.MeshPoint(meshing.Pnt(*point))) for point in _POINTS]
    ngmesh.SetMaterial(1, "first")
    ngmesh.SetMaterial(2, "second")
    ngmesh.Add(meshing.FaceDescriptor(surfnr=1, domin=2, bc=1))
    ngmesh.Add(meshing.FaceDescriptor(surfnr=2, domin=1, bc=2))
    for material, corners in zip(_MATERIALS, _TETRAHEDRA, strict=True):
        ngmesh.Add(meshing.Element3D(material, [ids[corner] for corner in corners]))
    for surface, corners in zip(_SURFACES, _TRIANGLES, strict=True):
        ngmesh.Add(meshing.Element2D(surface, [ids[corner] for corner in corners]))
    edge = ngmesh.AddRegion("edge", dim=1)
    ngmesh.Add(meshing.Element1D([ids[end] for end in _SEGMENT], index=edge))
    return ngsolve.Mesh(ngmesh)


def _agrees(found: Floats, expected: Floats) -> bool:
    if found.shape != expected.shape:
        return False
    return bool(np.abs(found - expected).max() <= AGREEMENT * np.abs(expected).max())


def _volume_elements_fit() -> bool:
    mesh = _two_tetrahedra()
    elements = netgen_tables.volume_elements(mesh.ngmesh)
    return (
        np.array_equal(netgen_tables.vertex_points(mesh), _POINTS)
        and np.array_equal(elements["nodes"][:, :4] - 1, _TETRAHEDRA)
        and np.array_equal(elements["index"], _MATERIALS)
        and np.array_equal(netgen_tables.node_counts(elements), [4, 4])
    )


def _mid_nodes_show() -> bool:
    """Else a curved element would pass for a straight one."""
    ngmesh = _two_tetrahedra().ngmesh
    ngmesh.SecondOrder()
    counts = netgen_tables.node_counts(netgen_tables.volume_elements(ngmesh))
    return np.array_equal(counts, [netgen_tables.SECOND_ORDER_NODES] * 2)


def _boundary_elements_fit() -> bool:
    ngmesh = _two_tetrahedra().ngmesh
    triangles = ngmesh.Elements2D().NumPy()
    segments = ngmesh.Elements1D().NumPy()
    return (
        np.array_equal(triangles["nodes"][:, :3] - 1, _TRIANGLES)
        and np.array_equal(triangles["index"], _SURFACES)
        and np.array_equal(segments["nodes"][:, :2] - 1, [_SEGMENT])
    )


def _timestamps_fit() -> bool:
    """They tell meshes apart, and the states of one."""
    mesh = _two_tetrahedra()
    twin = _two_tetrahedra()
    stamps = {netgen_tables.timestamp(mesh.ngmesh), netgen_tables.timestamp(twin.ngmesh)}
    mesh.Refine()
    stamps.add(netgen_tables.timestamp(mesh.ngmesh))
    return len(stamps) == 3


def _parents_fit() -> bool:
    """A child has its parent's material, and the two parents differ in that."""
    mesh = _two_tetrahedra()
    set_flags(mesh, np.array([True, True]))
    mesh.Refine()
    parents = netgen_tables.bisection_parents(mesh.ngmesh, len(_TETRAHEDRA))
    materials = [element.index for element in mesh.ngmesh.Elements3D()]
    return mesh.ne > len(_TETRAHEDRA) and np.array_equal(np.take(_MATERIALS, parents), materials)


def _mesh_points_fit() -> bool:
    mesh = _two_tetrahedra()
    rule = ngsolve.IntegrationRule([tuple(_BARYCENTRIC[0, :3])], [1.0])
    places = mesh.MapToAllElements(rule, ngsolve.VOL)
    # Looked at first, since NGSolve may crash on points that were filled in wrongly.
    coordinates = np.column_stack([places[axis] for axis in "xyz"])
    if not (_agrees(coordinates, _BARYCENTRIC[[0, 0], :3]) and list(places["nr"]) == [0, 1]):
        return False
    sampler = Sampler(mesh)
    elements = np.array([1, 0])
    corners = _TETRAHEDRA[elements]
    by_native_corners = _BARYCENTRIC @ _POINTS[corners]
    by_sorted_corners = _BARYCENTRIC @ _POINTS[np.sort(corners)]
    own_points = np.array([_BARYCENTRIC, _BARYCENTRIC])
    return (
        _agrees(mapped_points(mesh, elements, _BARYCENTRIC), by_native_corners)
        and _agrees(sampler.Values(POSITION, "x", _BARYCENTRIC, elements), by_sorted_corners)
        and _agrees(sampler.ValuesAt(POSITION, own_points, elements), by_sorted_corners)
    )


def _degrees_show() -> bool:
    """Too low a degree would spare a function the sampling that it needs."""
    cases = [
        (ngsolve.sin(CF(2.0)), 0),
        (2 * x + y, 1),
        (x * y * z, 3),
        (CF((x * y, z, 1)) * POSITION, 3),
        (POSITION * POSITION, 2),
        (x / ngsolve.Parameter(2.0), 1),
        (CF(2.0) / x, None),
        (ngsolve.sin(x), None),
        (ngsolve.IfPos(x, 1, 2), None),
    ]
    return all(read_expression(function).degree == degree for function, degree in cases)


def _jumps_show() -> bool:
    mesh = _two_tetrahedra()
    point = mesh(0.1, 0.2, 0.3)
    cases = [
        (ngsolve.IfPos(x - 1, y, z), -0.9),
        (ngsolve.floor(y), np.sin(0.2 * np.pi)),
        (ngsolve.ceil(z), np.sin(0.3 * np.pi)),
    ]
    for step, condition in cases:
        wrapped = mesh.MaterialCF({"first": CF((0, 1, 2 * ngsolve.exp(step)))}).Compile()
        found = [function(point) for function in read_expression(wrapped).conditions]
        if not _agrees(np.array(found), np.array([condition])):
            return False
    return True


def _settable_parts_show() -> bool:
    """Else data could change unnoticed between a solve and its estimate."""
    field = export.elementwise(_two_tetrahedra(), np.ones(2), "field")
    placeholder = ngsolve.fem.PlaceholderCF(ngsolve.Parameter(2.0))
    found = read_expression(CF((field * x, placeholder + y)))
    return len(found.fields) == len(found.parameters) == len(found.placeholders) == 1


def _bases_fit() -> bool:
    """A quadratic field must come back from each kind of space whose dofs we fill in."""
    mesh = _two_tetrahedra()
    sampler = Sampler(mesh)
    field = CF((y * z + 1, x * x - z, x * y + y))
    copies = []
    for kind, family in (FIELD, ngsolve.HCurl), (FLUX, ngsolve.HDiv):
        coefficients = sampler.Polynomial(field, "A quadratic field", 2, kind)
        copy = export.grid_function(export.new_space(family, mesh, order=2))
        dofs = conforming.dofs_of(copy.space, sampler.tets, coefficients, kind)
        export.as_array(copy.vec)[:] = dofs
        copies += [copy, export.broken(mesh, sampler.tets, coefficients, kind)]
    places = mesh.MapToAllElements(ngsolve.IntegrationRule(ngsolve.TET, 4), ngsolve.VOL)
    return all(_agrees(copy(places), field(places)) for copy in copies)


@kernel
def _use_lanes(numbers: Floats, products: Floats) -> float:
    factor = simd.splat(simd.item(numbers, 2))
    lanes = simd.fma(simd.load(numbers, 1), factor, simd.load(numbers, 0))
    simd.store(products, 0, lanes)
    return simd.total(lanes)


def _lanes_fit() -> bool:
    numbers = np.sqrt(np.arange(simd.LANES + 1.0))
    expected = numbers[1:] * numbers[2] + numbers[:-1]
    products = np.zeros(simd.LANES)
    total = _use_lanes(numbers, products)
    return _agrees(np.append(products, total), np.append(expected, expected.sum()))


class Assumption(NamedTuple):
    """Something that a library does not promise, and a trial of it."""

    libraries: tuple[str, ...]
    holds: Callable[[], bool]


_NGSOLVE = ("NGSolve", "Netgen")
ASSUMPTIONS = {
    "the layout of Elements3D().NumPy()": Assumption(_NGSOLVE, _volume_elements_fit),
    "the type codes of second-order elements": Assumption(_NGSOLVE, _mid_nodes_show),
    "the layout of the boundary elements": Assumption(_NGSOLVE, _boundary_elements_fit),
    "a mesh's time stamp": Assumption(_NGSOLVE, _timestamps_fit),
    "the layout of parentelements": Assumption(_NGSOLVE, _parents_fit),
    "the points of MapToAllElements": Assumption(_NGSOLVE, _mesh_points_fit),
    "the operations in CoefficientFunction.data": Assumption(_NGSOLVE, _degrees_show),
    "the jumps in CoefficientFunction.data": Assumption(_NGSOLVE, _jumps_show),
    "the settable parts in CoefficientFunction.data": Assumption(_NGSOLVE, _settable_parts_show),
    "the bases of HCurl, HDiv and VectorL2": Assumption(_NGSOLVE, _bases_fit),
    "the layout of arrays inside kernels": Assumption(("numba",), _lanes_fit),
}


def installed() -> dict[str, str]:
    """The version of each library."""
    modules = {"NGSolve": ngsolve, "Netgen": netgen, "numba": numba}
    return {name: getattr(module, "__version__", "unknown") for name, module in modules.items()}


def _fault(assumption: Assumption) -> str:
    """In words; empty if it holds."""
    try:
        return "" if assumption.holds() else "gave a wrong answer"
    except Exception as error:  # insides that differ can fail in any way
        return f"raised {type(error).__name__}"


@cache
def failed_assumptions() -> tuple[str, ...]:
    """A reason for each one that fails in this process. Tested releases are not tried."""
    versions = installed()
    reasons = []
    for subject, assumption in ASSUMPTIONS.items():
        untested = [name for name in assumption.libraries if versions[name] not in TESTED[name]]
        fault = _fault(assumption) if untested else ""
        if fault:
            found = " and ".join(f"{name} {versions[name]}" for name in untested)
            wanted = " and ".join(f"{name} {TESTED[name][-1]}" for name in untested)
            reasons.append(
                f"The package relies on {subject}, and with {found} a trial of that {fault}. "
                f"Update ngs_curlest, or install {wanted}."
            )
    return tuple(reasons)


def assumption_reasons(ranks: Ranks) -> list[str]:
    """The same on all ranks, though each may have other libraries."""
    of_ranks = ranks.Everyones(failed_assumptions())
    return list(dict.fromkeys(reason for reasons in of_ranks for reason in reasons))
