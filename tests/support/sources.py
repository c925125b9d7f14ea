"""The package's source as syntax trees."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2] / "ngs_curlest"
_SPEAKING = {"CurlEstError", "warn", "print", "error", "ArgumentParser", "add_argument"}


def trees():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield path.relative_to(PACKAGE).as_posix(), ast.parse(path.read_text("utf-8"))


def _literals(tree):
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    nodes = [n for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docstrings]
    return [node.value for node in nodes if isinstance(node.value, str)]


def sentences():
    """Each literal of several words, and each one within a call that speaks, with its file."""
    for name, tree in trees():
        yield from ((name, text) for text in _literals(tree) if " " in text)
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in _SPEAKING:
                yield from ((name, text) for text in _literals(node))
