"""`help()` is enough for every public name, and shows nothing that the manual does not list."""

import ast
import inspect
import re
import textwrap
from functools import cached_property

import pytest
import screens

import ngs_curlest

PUBLIC = {name: getattr(ngs_curlest, name) for name in ngs_curlest.__all__}
CLASSES = [name for name, thing in PUBLIC.items() if inspect.isclass(thing)]
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
REFERENCE = re.compile(r"The arguments .*those of `(\w+)\.(\w+)`")


def own_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("ngs_curlest")]


def assigned_in(cls):
    """The attributes that its methods set, which `dir` of the class does not show."""
    nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls))))
    return [
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]


def members_of(cls):
    """Those without an underscore, but not what it inherits from Python's own types."""
    names = set()
    for base in own_bases(cls):
        names.update(vars(base), inspect.get_annotations(base), assigned_in(base))
    return sorted(name for name in names if not name.startswith("_"))


def has_word(text, word):
    return bool(re.search(rf"\b{word}\b", text))


def is_described(name, docstring):
    """In backticks, or at the head of an entry such as `tol, max_iterations: ...`."""
    heads = re.findall(r"^ +([\w, ]+): ", docstring, re.M)
    return f"`{name}`" in docstring or has_word(" ".join(heads), name)


def undescribed_arguments(function, docstring):
    reference = REFERENCE.search(docstring)
    if reference:
        docstring = inspect.getdoc(getattr(PUBLIC[reference[1]], reference[2]))
    names = [name for name in inspect.signature(function).parameters if name != "self"]
    return [name for name in names if not is_described(name, docstring)]


def is_made_by_users(cls):
    """Results have "Attributes:" in place of arguments, or say who makes them."""
    is_result = any(re.search("Attributes:|Made by", base.__doc__ or "") for base in own_bases(cls))
    return inspect.isfunction(cls.__init__) and not is_result


@pytest.mark.parametrize("name", FUNCTIONS + CLASSES)
def test_a_name_describes_itself_and_its_arguments(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    if name in FUNCTIONS or is_made_by_users(thing):
        assert not undescribed_arguments(thing, inspect.getdoc(thing))


@pytest.mark.parametrize("name", CLASSES)
def test_members_are_described(name):
    cls = PUBLIC[name]
    of_class = "\n".join(inspect.cleandoc(base.__doc__ or "") for base in own_bases(cls))
    faults = []
    for member in members_of(cls):
        thing = getattr(cls, member, None)
        is_method = inspect.isfunction(thing) or inspect.ismethod(thing)
        if not (is_method or isinstance(thing, property | cached_property)):
            if not is_described(member, of_class):
                faults.append(member)
        elif not thing.__doc__:
            faults.append(member)
        elif is_method:
            missing = undescribed_arguments(thing, inspect.getdoc(thing))
            faults += [f"{member}({argument})" for argument in missing]
    assert not faults


@pytest.mark.parametrize("name", CLASSES)
def test_the_manual_lists_every_member(name):
    """As code, on a page that names the class."""
    pages = [page.read_text("utf-8") for page in (screens.ROOT / "docs").glob("*.md")]
    prose = [re.sub(r"^```.*?^```", "", page, flags=re.S | re.M) for page in pages]
    spans = [" ".join(re.findall(r"`([^`]+)`", text)) for text in prose]
    listed = " ".join(code for code in spans if has_word(code, name))
    assert not [member for member in members_of(PUBLIC[name]) if not has_word(listed, member)]


def test_an_argument_that_is_left_out_is_noticed():
    docstring = "Uses a tol, and `mesh`.\n\nArgs:\n    p, mu: As before."
    assert undescribed_arguments(lambda mesh, p, mu, tol: None, docstring) == ["tol"]
