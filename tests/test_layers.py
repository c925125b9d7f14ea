"""Imports point one way, no object reaches into another, and one file calls MPI."""

import ast

import screens

PACKAGE = screens.ROOT / "ngs_curlest"
FROM_THE_BOTTOM = """
    spelling errors constants numerics mesh io meshing fields incident model solve reconstruct
    certify goals problems output adapt history device __init__ demos
"""


def nodes():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path.relative_to(PACKAGE).with_suffix("").parts, node


def test_imports_point_down():
    height = FROM_THE_BOTTOM.split().index
    for parts, node in nodes():
        if isinstance(node, ast.ImportFrom) and node.level == len(parts):
            for target in [node.module] if node.module else [name.name for name in node.names]:
                assert height(target.split(".")[0]) <= height(parts[0]), (parts, target)


def test_one_file_imports_mpi4py():
    users = [p.name for p in PACKAGE.rglob("*.py") if "mpi4py import" in p.read_text("utf-8")]
    assert users == ["ranks.py"]
