"""The wheel holds the whole package, and runs from another folder."""

import shutil
import sys
import zipfile

import screens


def test_wheel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "results")
    shutil.copytree(screens.ROOT, source, ignore=ignored)
    built = screens.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], source)
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)

    def modules(root):
        return {path.relative_to(root) for path in (root / "ngs_curlest").rglob("*.py")}

    assert modules(site) == modules(source)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"ngs_curlest"}
    result = screens.run([sys.executable, "-m", "ngs_curlest.demos.lbrick", "--help"], site)
    assert "--max-ndof" in result.stdout, result.stderr
