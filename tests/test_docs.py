"""The code in the manual runs, and its links and its list of names are complete."""

import re
import sys

import pytest
import screens

import ngs_curlest

PAGES = [screens.ROOT / "README.md", *sorted((screens.ROOT / "docs").rglob("*.md"))]
QUICKER = {
    "README.md": {"tol=0.01": "tol=0.5"},
    "docs/getting-started.md": {"tol=0.01": "tol=0.5", "[1, 2, 3, 5]": "[5]"},
    "docs/gallery.md": {
        "tol=0.01": "tol=0.5",
        "[1, 3, 6]": "[6]",
        "[1, 3, 5, 6, 7, 9, 12]": "[1]",
        "radius=8, length=2000": "radius=2",
        'atol={"B3": one_unit, "B5": one_unit}': "max_seconds=1e-9",
        "make_device(mu_r=1.05)": "make_device(mu_r=1)",
        "range(0, 91, 6)": "[6]",
        "atol=widths": "atol=10",
    },
}
"""What is replaced in a page's code. `make gallery` runs the last two as they stand."""


def name_of(page):
    return page.relative_to(screens.ROOT).as_posix()


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors_of(page):
    """Those that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


def quick_code_of(page):
    code = code_of(page)
    for slow, quick in QUICKER.get(name_of(page), {}).items():
        assert slow in code
        code = code.replace(slow, quick)
    return code


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=name_of)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # other tests run beside a sweep
    (tmp_path / "page.py").write_text(quick_code_of(page), "utf-8")
    result = screens.run([sys.executable, "page.py"], tmp_path)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    assert "failed" not in result.stdout, result.stdout  # as a point of a sweep may
    for picture in re.findall(r"\]\(images/gallery/(.+?)\)", prose_of(page)):
        assert (tmp_path / picture).exists()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', prose_of(page))
    assert not [link for link in links if not leads_somewhere(link, page)]


def test_a_wrong_link_is_noticed():
    assert leads_somewhere("docs/api.md#errors-progress-and-threads", PAGES[0])
    assert not leads_somewhere("docs/api.md#no-such-heading", PAGES[0])
    assert not leads_somewhere("docs/no-such-page.md", PAGES[0])


def test_pages_named_in_the_code_exist():
    for files in ("ngs_curlest/**/*.py", "benchmarks/*.py", "notebooks/*.ipynb"):
        for path in screens.ROOT.glob(files):
            links = re.findall(r"docs/[\w/-]+\.md(?:#[\w-]+)?", path.read_text("utf-8"))
            assert not [link for link in links if not leads_somewhere(link, PAGES[0])], path


def test_the_architecture_names_files_and_functions_that_exist():
    text = (screens.ROOT / "docs/architecture.md").read_text("utf-8")
    package = screens.ROOT / "ngs_curlest"
    for file in re.findall(r"`([\w/]+\.py)`", text):
        assert (package / file).exists() or (screens.ROOT / file).exists(), file
    for name, file in re.findall(r"(\w+)`(?:\s\(|\sin\s| \| )`([\w/]+\.py)`(?!,)", text):
        assert re.search(rf"(def|class) {name}\b", (package / file).read_text("utf-8")), name


def test_every_page_and_every_public_name_is_listed():
    readme, api = (path.read_text("utf-8") for path in (PAGES[0], screens.ROOT / "docs/api.md"))
    assert not [page for page in PAGES[1:] if name_of(page) not in readme]
    assert not [name for name in ngs_curlest.__all__ if f"`{name}" not in api]
