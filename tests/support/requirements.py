"""What pyproject.toml requires. As a script, it pins each package to its lowest version."""

import sys
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))[
    "project"
]


def declared(*extras):
    optional = [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    return [Requirement(line) for line in PROJECT["dependencies"] + optional]


def lowest(**platform):
    """By name, on this platform or on the one that is described."""
    versions = {}
    for wanted in declared():
        if wanted.marker is None or wanted.marker.evaluate(platform):
            bounds = [Version(part.version) for part in wanted.specifier if part.operator == ">="]
            versions.setdefault(wanted.name, []).extend(bounds)
    return {name: max(bounds) for name, bounds in versions.items()}


if __name__ == "__main__":
    for name, version in lowest().items():
        print(f"{name}=={version}")
