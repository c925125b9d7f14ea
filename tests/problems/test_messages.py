"""Messages use the user's own terms, and name a remedy that works."""

import re

import ngsolve
import numpy as np
import pytest
import shapes
import sources
from netgen import occ
from ngsolve import curl, dx

from ngs_curlest import (
    Coil,
    CurlEstError,
    CurlEstWarning,
    Estimate,
    LoadMesh,
    Magnetostatics,
    PotentialEstimator,
    Refine,
)

UP = ngsolve.CF((0, 0, 1))
PRIVATE = re.compile(r"(?<![\w|‖}])_[A-Za-z]\w+")


def test_no_sentence_in_the_source_has_a_private_name():
    assert PRIVATE.search("cannot give _verdict") and not PRIVATE.search("‖H_h‖_μ on Γ_T")
    scripts = "output/notebook.py"  # JavaScript
    found = [(name, PRIVATE.findall(text)) for name, text in sources.sentences()]
    assert len(found) > 500
    assert [(name, words) for name, words in found if words and name != scripts] == []


def test_a_stale_estimate_names_what_was_asked_for():
    problem, estimate = shapes.solved(shapes.cube(2), UP)
    problem.Refine()
    messages = {}
    for name in [name for name in dir(Estimate) if not name.startswith("_")]:
        try:
            getattr(estimate, name)
        except CurlEstError as error:
            messages[name] = str(error)
    assert "cannot give its bound" in messages["bound"]
    for name in "energy", "lower_bound", "model_error":
        assert f"cannot give {name} " in messages[name]
    assert not PRIVATE.search(" ".join([*messages.values(), str(estimate)]))


def potential_estimate(mesh, dirichlet=".*"):
    space = ngsolve.HCurl(mesh, order=1, dirichlet=dirichlet)
    (u, v), A = space.TnT(), ngsolve.GridFunction(space)
    matrix = ngsolve.BilinearForm(curl(u) * curl(v) * dx + 1e-6 * u * v * dx).Assemble().mat
    load = ngsolve.LinearForm(UP * v * dx).Assemble().vec
    A.vec.data = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load
    return PotentialEstimator(A, UP, p=1).Estimate()


def test_a_folded_second_order_file_is_sent_back_to_its_mesher(tmp_path):
    ngmesh = shapes.cube(2).ngmesh
    ngmesh.SecondOrder()
    points = ngmesh.Coordinates()
    points[np.isclose(points, (0.25, 0.5, 0.5)).all(axis=1)] = 0.25, 1.2, 0.9
    ngmesh.Save(str(tmp_path / "folded.vol"))
    with pytest.warns(CurlEstWarning, match="inside out") as warned:
        mesh = LoadMesh(tmp_path / "folded.vol")
    with pytest.raises(CurlEstError, match="folded") as refused:
        potential_estimate(mesh)
    (reason,) = shapes.solved(mesh, UP)[1].reasons
    for message in str(warned[0].message), str(refused.value), reason:
        assert "HighOrderOptimize" in message and not re.search("Curve|Refine", message)


def test_refine_mends_the_fold_that_a_potential_suffers_from():
    box = occ.Box((-2, -2, -2), (2, 2, 2))
    box.faces.name = "wall"
    ball = occ.Sphere((0, 0, 0), 1)
    geometry = occ.OCCGeometry(occ.Glue([box - ball, ball]))
    mesh = ngsolve.Mesh(geometry.GenerateMesh(curvaturesafety=1, grading=0.7))
    mesh.Curve(3)
    try:
        (complaint,) = potential_estimate(mesh, "wall").reasons
    except CurlEstError as error:  # if a sample point lies in a fold
        complaint = str(error)
    assert re.search(r"folded.*Refine\(mesh\)", complaint)
    assert potential_estimate(Refine(mesh), "wall").guaranteed


def test_a_potential_is_not_blamed_for_tangled_elements():
    mesh = shapes.cube(2)
    points = mesh.ngmesh.Coordinates()
    points[(points == 0.5).all(axis=1)] = 1.1, 0.5, 0.5
    estimate = potential_estimate(mesh)
    assert "folded" in estimate.reasons[-1] and "Dirichlet" not in str(estimate.reasons)
    assert (estimate.bound, estimate.lower_bound) == (np.inf, 0)


def test_a_current_through_a_free_wall_of_a_potential():
    reason = potential_estimate(shapes.cube(2), "left|right").reasons[0]
    assert "add the wall to the Dirichlet boundary of A" in reason
    assert potential_estimate(shapes.cube(2), "left|right|top|bottom").guaranteed


@pytest.mark.parametrize("names", [("", ""), ("air", ""), ("default", "default")])
def test_the_advice_on_naming_materials_works(names):
    halves = occ.Glue([occ.Box((0, 0, 0), (1, 1, 1)), occ.Box((1, 0, 0), (2, 1, 1))])
    mesh = ngsolve.Mesh(occ.OCCGeometry(halves).GenerateMesh())
    for number, name in enumerate(names, 1):
        mesh.ngmesh.SetMaterial(number, name)
    for mu in {"iron": 5}, {"": 5}, {}:
        with pytest.raises(CurlEstError, match=r"solid\.mat") as refused:
            Magnetostatics(mesh, UP, mu)
    for region in "coil", "":
        with pytest.raises(CurlEstError, match="SetMaterial"):
            Coil(mesh, region, 1)
    exec(re.search(r"mesh\.ngmesh\.\w+\(.*?\)", str(refused.value))[0])
    assert "iron" in mesh.GetMaterials() and ("air" in names) == ("air" in mesh.GetMaterials())
    assert shapes.solved(mesh, UP, mu={"iron": 5, ".*": 1})[1].guaranteed


def test_the_advice_on_naming_boundaries_works():
    mesh = shapes.cube(1)
    mesh.ngmesh.SetBCName(2, "")
    with pytest.raises(CurlEstError, match=r"face\.name") as refused:
        Magnetostatics(mesh, UP, dirichlet="wall")
    exec(re.search(r"mesh\.ngmesh\.\w+\(.*?\)", str(refused.value))[0])
    assert mesh.GetBoundaries()[2] == "wall"
    with pytest.raises(CurlEstError) as refused:
        Magnetostatics(mesh, UP, dirichlet="wal")
    assert "Name each" not in str(refused.value)
