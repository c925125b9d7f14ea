"""The code in the manual runs, and its links and its list of names are complete."""

import re
import sys

import pytest
import screens

import ngs_curlest

PAGES = [screens.ROOT / "README.md", *sorted((screens.ROOT / "docs").glob("*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda p: p.name)
def test_code_runs(page, tmp_path):
    (tmp_path / "page.py").write_text(code_of(page), "utf-8")
    result = screens.run([sys.executable, "page.py"], tmp_path)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_every_page_and_every_public_name_is_listed():
    readme, api = (path.read_text("utf-8") for path in (PAGES[0], screens.ROOT / "docs/api.md"))
    assert not [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme]
    assert not [name for name in ngs_curlest.__all__ if f"`{name}" not in api]
