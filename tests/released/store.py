"""Writes the files beside it, which tests/test_promises.py opens.

They were made by version 0.1.0, and are never made again: a later format gets files of its own.
The zip files are from `Result.Save`. tests/device/test_device.py says what they hold.
"""

import json
import pickle
from pathlib import Path

import ngs_curlest as est
from ngs_curlest.demos.examples import iron_cube

FOLDER = Path(__file__).parent


def store(name, thing, facts):
    (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(thing))
    (FOLDER / f"{name}.json").write_text(json.dumps(facts) + "\n", encoding="utf-8")


def store_history(name, goal):
    problem = est.Magnetostatics(iron_cube(1.0), None, p=1, remanence={"iron": (0, 0, 1)})
    history = est.Adapt(problem, tol=0, max_steps=2, goal=goal, verbose=False)
    facts = {"stop_reason": history.stop_reason}
    if goal is not None:
        members = "low", "high", "value", "guaranteed", "reasons"
        facts["enclosure"] = {member: getattr(history.enclosure, member) for member in members}
    store(name, history, facts)
    history.WriteCSV(FOLDER / f"{name}.csv")


def store_curve(interpolation):
    H = [100, 300, 1000, 10_000, 100_000]
    B = [0.5, 1.2, 1.5, 1.9, 2.2]
    curve = est.BHCurve(H, B, interpolation=interpolation)
    h = [50, 200, 5000, 200_000]
    facts = {
        "H": curve.H.tolist(),
        "B": curve.B.tolist(),
        "slope_range": list(curve.slope_range),
        "h": h,
        "b": curve(h).tolist(),
        "Slope": curve.Slope(h).tolist(),
        "Coenergy": curve.Coenergy(h).tolist(),
        "Energy": curve.Energy(curve(h)).tolist(),
    }
    store(f"curve_{interpolation}", curve, facts)


if __name__ == "__main__":
    store_history("history", None)
    store_history("history_with_goal", est.MeanB("iron", (0, 0, 1)))
    store_curve("pchip")
    store_curve("linear")
