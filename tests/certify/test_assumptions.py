"""Each trial of a library's insides passes as installed, and fails where a mock changes them."""

import math
import sys
from types import SimpleNamespace

import netgen
import ngsolve
import numba
import numpy as np
import pytest
import requirements
import screens
from launching import launch
from netgen import meshing

import ngs_curlest as est
from ngs_curlest.certify import assumptions
from ngs_curlest.demos.examples import cube
from ngs_curlest.numerics.parallel import petsc
from ngs_curlest.numerics.parallel.ranks import SERIAL
from ngs_curlest.numerics.runtime import jit, tuned

FUTURE = "6.2.9912"


@pytest.fixture
def untested(monkeypatch):
    """All libraries claim a release of the future."""
    for module in ngsolve, netgen, numba:
        monkeypatch.setattr(module, "__version__", FUTURE)
    assumptions.failed_assumptions.cache_clear()
    yield
    assumptions.failed_assumptions.cache_clear()


def changed_result(patch, owner, name, change):
    """Passes what a method or a property returns through `change`."""
    original = getattr(owner, name)
    if isinstance(original, property):
        patch.setattr(owner, name, property(lambda self: change(original.fget(self))))
    else:
        patch.setattr(owner, name, lambda *arguments: change(original(*arguments)))


def changed_table(method, change):
    """A mock under which `change` edits a copy of one of Netgen's tables of elements."""

    def edited(table):
        table = table.copy()
        change(table)
        return table

    def mock(patch):
        elements = getattr(assumptions._two_tetrahedra().ngmesh, method)()
        changed_result(patch, type(elements), "NumPy", edited)

    return mock


def count_nodes_from_zero(table):
    table["nodes"] -= 1


def count_regions_from_zero(table):
    table["index"] -= 1


def one_type_for_all_orders(table):
    if "np" in table.dtype.names:
        table["np"] = 4
    else:
        table["type"] = 20


def changed_archive(change):
    return lambda patch: changed_result(patch, ngsolve.CoefficientFunction, "data", change)


def renamed(old, new):
    return changed_archive(lambda archive: archive | {"data": archive["data"].replace(old, new)})


inputs_reversed = changed_archive(lambda archive: archive | {"childs": archive["childs"][::-1]})
inputs_hidden = changed_archive(lambda archive: archive | {"childs": []})
no_class_names = changed_archive(lambda archive: archive | {"data": bytes(8)})


def no_archive(patch):
    patch.delattr(ngsolve.CoefficientFunction, "data")


def constant_timestamp(patch):
    patch.setattr(meshing.Mesh, "_timestamp", 1)


def timestamp_by_size(patch):
    patch.setattr(meshing.Mesh, "_timestamp", property(lambda ngmesh: ngmesh.ne))


def no_timestamp(patch):
    patch.delattr(meshing.Mesh, "_timestamp")


def parents_shifted_by(shift):
    def shifted(links):
        return SimpleNamespace(NumPy=lambda: links.NumPy().view(np.int32) + shift)

    return lambda patch: changed_result(patch, meshing.Mesh, "parentelements", shifted)


def swapped_coordinates(patch):
    def swapped(places):
        fields = dict(places.dtype.fields)
        fields["x"], fields["y"] = fields["y"], fields["x"]
        formats, offsets = zip(*fields.values(), strict=True)
        layout = {"names": list(fields), "formats": formats, "offsets": offsets}
        layout["itemsize"] = places.itemsize
        return places.view(np.dtype(layout))

    changed_result(patch, ngsolve.Mesh, "MapToAllElements", swapped)


def other_order_of_l2_basis(patch):
    def backwards(shapes):
        return SimpleNamespace(NumPy=lambda: shapes.NumPy()[::-1])

    changed_result(patch, ngsolve.fem.ScalarFE, "CalcShape", backwards)


def lanes_one_place_off(patch):
    use_lanes = assumptions._use_lanes
    patch.setattr(assumptions, "_use_lanes", lambda given, out: use_lanes(np.roll(given, 1), out))


MOCKS = {
    "the layout of Elements3D().NumPy()": [
        changed_table("Elements3D", count_nodes_from_zero),
        changed_table("Elements3D", count_regions_from_zero),
    ],
    "the type codes of second-order elements": [
        changed_table("Elements3D", one_type_for_all_orders)
    ],
    "the layout of the boundary elements": [
        changed_table("Elements2D", count_nodes_from_zero),
        changed_table("Elements2D", count_regions_from_zero),
        changed_table("Elements1D", count_nodes_from_zero),
    ],
    "a mesh's time stamp": [constant_timestamp, timestamp_by_size, no_timestamp],
    "the layout of parentelements": [parents_shifted_by(-1), parents_shifted_by(1)],
    "the points of MapToAllElements": [swapped_coordinates],
    "the operations in CoefficientFunction.data": [
        inputs_reversed,
        renamed(b"GenericMult", b"GenericPlus"),
    ],
    "the jumps in CoefficientFunction.data": [
        inputs_reversed,
        no_class_names,
        no_archive,
        renamed(b"IfPos", b"Where"),
        renamed(b"Floor", b"Round"),
    ],
    "the settable parts in CoefficientFunction.data": [inputs_hidden, no_archive],
    "the bases of HCurl, HDiv and VectorL2": [other_order_of_l2_basis],
    "the layout of arrays inside kernels": [lanes_one_place_off],
}


@pytest.mark.parametrize("subject", assumptions.ASSUMPTIONS)
def test_a_trial_passes_until_the_layout_changes(subject, monkeypatch):
    assumption = assumptions.ASSUMPTIONS[subject]
    assert assumption.holds()
    for number, mock in enumerate(MOCKS[subject]):
        with monkeypatch.context() as patch:
            mock(patch)
            assert assumptions._fault(assumption), f"mock {number}"


def estimated():
    problem = est.Magnetostatics(cube(0.6), (0, 0, 1))
    problem.Solve()
    return problem.Estimator().Estimate()


def test_an_untested_release_that_fits_is_guaranteed_in_silence(untested, capfd):
    def settings():
        return ngsolve.ngsglobals.msg_level, ngsolve.ngsglobals.numthreads, np.geterr()

    before = settings()
    assert estimated().guaranteed
    assert settings() == before
    assert capfd.readouterr() == ("", "")


def test_a_failed_trial_takes_the_guarantee_away(untested, monkeypatch):
    renamed(b"IfPos", b"Where")(monkeypatch)
    estimate = estimated()
    assert not estimate.guaranteed
    assert (estimate.lower_bound, estimate.bound) == (0, math.inf)
    assert not estimate.Enclose(est.MeanB("default", (1, 0, 0))).guaranteed
    (reason,) = estimate.reasons
    assert "CoefficientFunction.data" in reason
    assert f"NGSolve {FUTURE}" in reason
    assert f"install NGSolve {assumptions.TESTED['NGSolve'][-1]}" in reason


def test_only_an_untested_library_is_tried(untested, monkeypatch):
    monkeypatch.setattr(ngsolve, "__version__", assumptions.TESTED["NGSolve"][0])
    monkeypatch.setattr(netgen, "__version__", assumptions.TESTED["Netgen"][0])
    no_timestamp(monkeypatch)
    lanes_one_place_off(monkeypatch)
    (reason,) = assumptions.failed_assumptions()
    assert f"numba {FUTURE}" in reason


def test_the_lowest_declared_releases_are_the_lowest_tested():
    lowest = requirements.lowest()
    for library, package in {
        "NGSolve": "ngsolve",
        "Netgen": "netgen-mesher",
        "numba": "numba",
    }.items():
        assert lowest[package] == requirements.Version(assumptions.TESTED[library][0])
    (wanted,) = [entry for entry in requirements.declared("petsc") if entry.name == "petsc4py"]
    assert str(wanted.specifier) == f">={petsc.LOWEST_VERSION}"
    assert f'"{wanted}"' in (screens.ROOT / "Makefile").read_text("utf-8")


ONE_RANK_DIFFERS = """
from mpi4py import MPI
import ngsolve
import ngs_curlest as est
from ngs_curlest.certify import assumptions
from ngs_curlest.demos.examples import cube

ngsolve.SetNumThreads(1)
problem = est.Magnetostatics(est.Distribute(lambda: cube(0.4)), (0, 0, 1))
problem.Solve()
if MPI.COMM_WORLD.rank == 2:  # so a collective call in a trial would hang
    ngsolve.__version__ = "6.2.9912"
assert problem.Estimator().Estimate().guaranteed

assumptions.failed_assumptions.cache_clear()
del ngsolve.CoefficientFunction.data
assert "6.2.9912" in problem.Estimator().Estimate().reasons[0]
"""


def test_a_failure_on_one_rank_reaches_all(tmp_path):
    result = launch(3, False, ["-m", "mpi4py", "-c", ONE_RANK_DIFFERS], tmp_path)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr


def test_numbas_insides_are_used_as_installed():
    assert jit.COMPILER is tuned


def key_not_asked_for(patch):
    patch.setattr("numba.core.caching.Cache._load_overload", lambda self, signature, context: None)


def option_removed(patch):
    patch.setitem(tuned._INNER_OPTIONS, "_none_such", False)


def other_dispatcher(patch):
    patch.setattr(tuned, "CPUDispatcher", type("Other", (), {}))


def event_removed(patch):
    patch.setattr("numba.core.event._builtin_kinds", frozenset())


@pytest.mark.parametrize(
    "mock", [key_not_asked_for, option_removed, other_dispatcher, event_removed]
)
def test_other_insides_of_numba_get_the_plain_compiler(mock, monkeypatch):
    mock(monkeypatch)
    assert jit._chosen_compiler() is jit.plain


KERNELS = """
from ngs_curlest.numerics.runtime.jit import inner, kernel
from .constants import FACTOR

@inner
def scaled(number):
    return FACTOR * number

@kernel
def compute(number):
    return scaled(number)
"""
MODULE_MOVED = """
import sys, numba.core.runtime
sys.dont_write_bytecode = True
rtsys = numba.core.runtime.rtsys
del numba.core.runtime.rtsys
from device.kernels import compute
numba.core.runtime.rtsys = rtsys  # numba itself needs it
assert "ngs_curlest.numerics.runtime.tuned" not in sys.modules
print(compute(1), len(compute.stats.cache_hits))
"""


def test_the_plain_cache_is_used_and_sees_an_update_of_another_module(tmp_path):
    package = tmp_path / "device"
    package.mkdir()
    (package / "kernels.py").write_text(KERNELS)
    outputs = []
    for factor in 2, 2, 3:
        (package / "constants.py").write_text(f"FACTOR = {factor}\n")
        result = screens.run([sys.executable, "-c", MODULE_MOVED], tmp_path)
        assert result.returncode == 0, result.stderr
        outputs.append(result.stdout)
    assert outputs == ["2 0\n", "2 1\n", "3 0\n"]


def test_the_plain_compiler_refuses_numbas_debugging_switch(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(est.CurlEstError, match="NUMBA_DISABLE_JIT"):
        jit.plain.kernel(lambda: 0)


@pytest.mark.parametrize("version", ["3.9.1", "3.18.5", "3.23.4"])
def test_an_old_petsc4py_is_refused_before_it_starts(version, monkeypatch):
    module = SimpleNamespace(__version__=version, __spec__=object())
    monkeypatch.setitem(sys.modules, "petsc4py", module)
    monkeypatch.setattr(petsc, "_unfitness", lambda: "")
    with pytest.raises(est.CurlEstError, match=f"petsc4py {version} .* Install 3.23.5 or later"):
        petsc.library.__wrapped__(SERIAL)
