"""What can be imitated of macOS and Windows, other processes, and the declared packages."""

import ast
import copy
import importlib.metadata
import io
import locale
import multiprocessing
import pickle
import sys
import tempfile
import types
from concurrent.futures import ProcessPoolExecutor

import netgen.config
import ngsolve
import pyngcore
import pytest
import requirements
import screens
import shapes
import sources
import threadpoolctl
from netgen import occ
from packaging.utils import canonicalize_name

import ngs_curlest as ce
from ngs_curlest.demos import ccore, lbrick
from ngs_curlest.demos.paper import command
from ngs_curlest.fields import expressions
from ngs_curlest.numerics.runtime.threads import serial_blas
from ngs_curlest.spelling import printable

UP = (0, 0, 1)


@pytest.fixture
def without_mpi(monkeypatch):
    """All that NGSolve's and Netgen's bindings have only under `#ifdef PARALLEL`."""
    for module in ngsolve, ngsolve.la:
        monkeypatch.setattr(module, "ParallelMatrix", lambda *_: pytest.fail("needs MPI"))
    for owner, name in [
        (ngsolve.la.ParallelDofs, "SubSet"),
        (pyngcore.MPI_Comm, "mpi4py"),
        (pyngcore.MPI_Comm, "WTime"),
    ]:
        monkeypatch.delattr(owner, name, raising=False)
    monkeypatch.setattr(netgen.config, "USE_MPI", False)
    monkeypatch.setitem(sys.modules, "mpi4py", None)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_adapting_without_mpi(without_mpi, solver):
    problem = ce.Magnetostatics(ce.Distribute(lambda: shapes.cube(2)), UP, p=1, solver=solver)
    low, high = ce.Adapt(problem, tol=0, max_steps=2, verbose=False).estimate.energy
    assert low <= 0.0351442537 / 2 <= high < 1.1 * low  # the square's torsion integral


def test_several_processes_without_mpi_are_refused(without_mpi):
    with pytest.raises(ce.CurlEstError, match="built without MPI"):
        ce.Distribute(shapes.cube, types.SimpleNamespace(size=2))


@pytest.mark.parametrize(
    ("name", "inputs", "degree"),
    [
        ("class ngfem::cl_BinaryOpCF<struct ngfem::GenericMult>", [1, 2], 3),
        ("class ngfem::cl_BinaryOpCF<struct GenericPow>", [1, 0], None),
        ("class ngfem::T_MultVecVecSameCoefficientFunction<3>", [2], 4),
        ("class ngfem::CoordCoefficientFunction", [], 1),
        ("class ngfem::DomainConstantCoefficientFunction", [], None),
    ],
)
def test_class_names_as_msvc_spells_them(name, inputs, degree):
    assert expressions._degree(name, inputs) == degree


def redirected(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))

    def written():
        sys.stdout.flush()
        return sys.stdout.buffer.getvalue().decode(encoding)

    return written


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "ascii"])
def test_results_and_errors_print_in_a_code_page(monkeypatch, encoding):
    written = redirected(monkeypatch, encoding)
    with pytest.warns(ce.CurlEstWarning) as warned:
        history = ce.Adapt(ce.Magnetostatics(shapes.cube(2), UP, dirichlet="top"), max_steps=1)
    with pytest.raises(ce.CurlEstError) as refused:
        ce.Magnetostatics(shapes.cube(1), UP, {"żelazo": 1})
    estimate = history.estimate
    print(history, estimate, estimate.reasons, estimate.periods, warned[0].message, refused.value)
    assert "Gamma_T" in written()
    assert written().count("\\u") == written().count("\\u017celazo") == 1


def test_results_fit_a_log_file_beside_a_unicode_console(monkeypatch):
    redirected(monkeypatch, "utf-8")
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _: "cp1252")
    assert str(ce.CurlEstError("Γ_T of 'żelazo'")) == "Gamma_T of 'żelazo'"
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _: "utf-8")
    assert str(ce.CurlEstError("Γ_T")) == "Γ_T"


def test_every_symbol_in_a_sentence_can_be_spelled(monkeypatch):
    redirected(monkeypatch, "ascii")
    read_or_drawn = "io/tables/", "output/plots", "demos/paper/"
    for name, text in sources.sentences():
        if not name.startswith(read_or_drawn):
            assert printable(text).count("\\") == text.count("\\"), (name, text)


@pytest.mark.parametrize("demo", [lbrick, ccore, command])
def test_help_prints_in_ascii(monkeypatch, demo):
    written = redirected(monkeypatch, "ascii")
    with pytest.raises(SystemExit, match="0"):
        demo.main(["--help"])
    assert "usage" in written()


def test_the_demo_prints_a_folder_that_the_console_cannot_spell(monkeypatch, tmp_path):
    written, folder = redirected(monkeypatch, "cp1252"), tmp_path / "moje pliki ż"
    lbrick.main(["--max-ndof", "1", "--output", str(folder)])
    assert "for ParaView" in written()
    assert {path.suffix for path in folder.iterdir()} == {".png", ".csv", ".vtu"}


def test_every_text_file_is_opened_with_an_encoding():
    for name, tree in sources.trees():
        for call in [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Call)]:
            if call.split("(")[0].split(".")[-1] in ("open", "read_text", "write_text"):
                marks = "encoding=", "utf-8", "'rb'", "'wb'", "Image.open"
                assert any(mark in call for mark in marks), (name, call)


def test_spaces_and_accents_in_paths_and_windows_line_ends(monkeypatch, tmp_path):
    folder = tmp_path / "Jörg Müller" / "My Files"
    folder.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder.parent))
    monkeypatch.chdir(folder)
    occ.Box((0, 0, 0), (1, 2, 3)).WriteStep("a part.step")
    mesh = ngsolve.Mesh(occ.OCCGeometry(occ.Box((0, 0, 0), (1, 2, 3))).GenerateMesh())
    mesh.ngmesh.Save("a mesh.vol")
    mesh.ngmesh.Export("a mesh.msh", "Gmsh2 Format")
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    for name in "a mesh.vol", "a mesh.msh":
        assert ngsolve.Integrate(1, ce.LoadMesh(folder / name)) == pytest.approx(6)
    parts = ce.MeshParts({"iron": folder / "a part.step"}, scale=1e-3)
    assert ngsolve.Integrate(1, parts.Materials("iron")) == pytest.approx(6e-9)
    assert list(folder.parent.iterdir()) == [folder]


NO_JIT = """
import numba, numpy, ngs_curlest
from ngsolve.meshes import MakeStructured3DMesh
from ngs_curlest.numerics.runtime.jit import inner, kernel

@inner
def shifted(number):
    return number << 32

@kernel
def never_cached(numbers):
    return shifted(numbers[0])

assert never_cached(numpy.ones(1, numpy.int32)) == 2**32
problem = ngs_curlest.Magnetostatics(MakeStructured3DMesh(hexes=False, nx=2), (0, 0, 1))
problem.Solve()
print(problem.Estimator().Estimate().bound)
assert numba.njit(users := lambda: 0) is users
"""


def test_numbas_debugging_switch_holds_for_the_user_only(monkeypatch, tmp_path):
    expected = shapes.solved(shapes.cube(2), UP)[1].bound
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    result = screens.run([sys.executable, "-c", NO_JIT], tmp_path)
    assert result.returncode == 0, result.stderr
    assert float(result.stdout) == pytest.approx(expected, rel=1e-9)


def test_numpys_blas_is_found_and_held_to_one_thread():
    with threadpoolctl.threadpool_limits(2, "blas"), serial_blas():
        found = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    assert sys.platform == "darwin" or any("numpy" in pool["filepath"] for pool in found)
    assert {pool["num_threads"] for pool in found} <= {1}


def test_every_imported_package_is_declared():
    imported = set()
    for _, tree in sources.trees():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    optional = {"mpi4py": "mpi4py", "petsc4py": "petsc4py", "IPython": "ipython"}
    optional["gmsh"] = "gmsh"
    extras = {wanted.name for wanted in requirements.declared("mpi", "petsc", "notebooks", "gmsh")}
    assert set(optional.values()) <= extras
    owners, always = importlib.metadata.packages_distributions(), set(requirements.lowest())
    owners |= {"netgen": ["netgen-mesher"], "pyngcore": ["netgen-mesher"]}
    # Before Python 3.11, a package that lists no top-level names is not found.
    imported -= {"ngs_curlest", *sys.stdlib_module_names, *optional}
    assert {canonicalize_name(owners.get(name, [name])[0]) for name in imported} == always


def test_windows_gets_a_numpy_with_integers_of_64_bits():
    assert requirements.lowest(sys_platform="win32")["numpy"].major >= 2


def adapted(mu):
    ngsolve.SetNumThreads(1)
    problem = ce.Magnetostatics(shapes.cube(2), UP, mu)
    return ce.Adapt(problem, tol=0, max_steps=2, verbose=False)


def test_a_history_comes_back_from_a_spawned_process(tmp_path):
    here = adapted(1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = pool.submit(adapted, 4).result()
        with pytest.raises(ce.CurlEstError, match="mu"):
            pool.submit(adapted, -1).result()
    assert [step.bound for step in there.steps] == pytest.approx([2 * s.bound for s in here.steps])
    assert there.stop_reason == here.stop_reason and there.estimate is None
    there.WriteCSV(tmp_path / "run.csv")
    there.Plot(tmp_path / "run.png")
    assert len((tmp_path / "run.csv").read_text().splitlines()) == 3
    assert screens.pixels(tmp_path / "run.png").std() > 0


def test_copying_or_pickling_a_history_takes_nothing_away():
    history = adapted(1)
    estimate, deep = history.estimate, copy.deepcopy(history)
    assert pickle.loads(pickle.dumps(history)).steps == history.steps
    assert history.estimate is copy.copy(history).estimate is deep.estimate is estimate
    deep.steps.clear()
    assert estimate.guaranteed and len(history.steps) == 2


def test_a_pickled_history_keeps_its_enclosure():
    problem, goal = ce.Magnetostatics(shapes.cube(2), UP, p=1), ce.MeanB(".*", (1, 0, 0))
    history = ce.Adapt(problem, max_steps=1, goal=goal, verbose=False)
    back = pickle.loads(pickle.dumps(history))
    assert back.enclosure.low == history.enclosure.low and str(back) == str(history)
    assert copy.copy(history).enclosure.Mark().any()


FIRST_RELEASE = (
    b"ccopy_reg\n_reconstructor\np0\n(cngs_curlest.history\nHistory\np1\nc__builtin__\nobject\np2\n"
    b"Ntp3\nRp4\n(dp5\nVsteps\np6\n(lp7\ng0\n(cngs_curlest.history\nStep\np8\ng2\nNtp9\nRp10\n"
    b"(dp11\nVstep\np12\nI0\nsVelements\np13\nI48\nsVndof\np14\nI98\nsVeta\np15\nF0.25\nsVbound\n"
    b"p16\nF0.5\nsVenergy_low\np17\nF1.0\nsVenergy_high\np18\nF2.0\nsVrelative\np19\nF0.125\n"
    b"sVquantity\np20\ng16\nsVseconds\np21\nF3.0\nsbasVstop_reason\np22\nVsteps used up\np23\n"
    b"sVestimate\np24\nNsV_writes\np25\nI01\nsb."
)


def test_a_history_pickled_by_the_first_release_opens(tmp_path):
    history = pickle.loads(FIRST_RELEASE)
    history.WriteCSV(tmp_path / "old.csv")
    assert "0,48,98,0.25,0.5,1.0,2.0,0.125,bound,3.0" in (tmp_path / "old.csv").read_text()
    assert isinstance(history, ce.History) and str(history).endswith("steps used up")
