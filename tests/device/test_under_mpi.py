"""A device's script runs under mpiexec as it is."""

import pytest
from launching import launch

from ngs_curlest import MeanB, Result

SCRIPT = """
from netgen.occ import Cylinder, Z
from ngs_curlest import Device, FluxLinkage, IntegralB, Magnet, PointB, SelfInductance, Winding

coil = Cylinder((0, 0, -10), Z, 40, 20) - Cylinder((0, 0, -10), Z, 20, 20)
magnet = Magnet(Cylinder((0, 0, 60), Z, 5, 5), (0, 0, 1e-6))
device = Device({"coil": Winding(coil, 100), "magnet": magnet}, currents={"coil": 10}, scale=1e-3)
result = device.Solve({"L": SelfInductance("coil")}, tol=0.0005)
assert len(result.history.steps) > 1 and abs(result["L"].value / 50.981346e-5 - 1) < 1e-3
assert abs(result.Enclose(FluxLinkage("coil")).value / 50.981346e-4 - 1) < 1e-3
assert abs(result.B((0, 0, 0))[2] / 20.454189e-3 - 1) < 0.01
far = result.Enclose(PointB((0, 0, 4000), (0, 0, 1)))
assert far.guaranteed and abs(result.B((0, 0, 4000))[2] / far.value - 1) < 1e-3
axis = result.Enclose(IntegralB((30, 0, 400), (30, 0, 1e5), (0, 0, 1)))
assert abs(axis.value / 1.80944e-6 - 1) < 1e-3  # by Biot and Savart
result.Save("result")
result.PlotLine((0, 0, -9), (0, 0, 9), path="line.png")
result.WriteVTU("field.vtu")
"""


def test_on_three_ranks(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run = launch(3, True, ["-m", "mpi4py", "script.py"], tmp_path)
    assert run.returncode == 0 and run.stdout.count("wedge") == 1, run.stderr
    assert (tmp_path / "line.png").exists() and (tmp_path / "field.vtu").exists()
    loaded = Result.Load(tmp_path / "result")
    assert loaded.B((0, 0, 0))[2] == pytest.approx(20.454189e-3, rel=0.01)
    assert loaded.Enclose(MeanB("magnet", (0, 0, 1))).guaranteed
