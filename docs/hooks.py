"""For MkDocs: the README as the first page, its tables as the menu, and a page of docstrings."""

import ast
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
CODE_OR_STAR = re.compile(r"^```(?s:.*?)^```|^    .*|`[^`]+`|(?<=[^a-zA-Z*]\w)\*(?!\*)", re.M)


def readme():
    """With its links as seen from this folder."""
    return re.sub(r'(\]\(|src=")docs/', r"\1", (ROOT / "README.md").read_text("utf-8"))


def menu():
    """A section for each of the README's tables of pages."""
    sections = {}
    for heading, rows in re.findall(r"^\| (.+) \| Topic \|\n((?:\|.*\n)+)", readme(), re.M):
        links = re.findall(r"^\| \[(.+?)\]\((.+?)\)", rows, re.M)
        sections[heading] = [{title: path} for title, path in links]
    sections["Reference"].insert(1, {"Docstrings": "reference.md"})
    return [{"Overview": "index.md"}, *({name: pages} for name, pages in sections.items())]


def reference():
    source = (ROOT / "ngs_curlest" / "__init__.py").read_text("utf-8")
    names = ast.literal_eval(re.search(r"^__all__ = (\[.*?\])", source, re.S | re.M)[1])
    head = "# Docstrings\n\nWhat `help()` shows for each public name. [API](api.md) is an overview."
    return "\n\n".join([head, *(f"::: ngs_curlest.{name}" for name in names)])


def on_config(config):
    config.nav = menu()


def on_files(files, config):
    files.append(File.generated(config, "index.md", content=readme()))
    files.append(File.generated(config, "reference.md", content=reference()))
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):  # to download
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))


def escaped(match):
    """MkDocs shows the backslash of a bar in code, and takes the star of w* for emphasis."""
    return r"\*" if match[0] == "*" else match[0].replace(r"\|", "|")


def on_page_markdown(markdown, **_):
    markdown = CODE_OR_STAR.sub(escaped, markdown)
    return markdown.replace("../README.md", "index.md").replace("../notebooks/", "notebooks/")
