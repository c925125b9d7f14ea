"""The shortcuts of the compiler change no result, and leave nothing behind."""

import gc

import numba
import numpy as np
import pytest

from ngs_curlest.numerics.runtime import shortcuts
from ngs_curlest.numerics.runtime.jit import inner, kernel


def new_kernel():
    """Its source is no file, so no cache can stand in for the compiler."""
    names = {"inner": inner, "kernel": kernel}
    source = """
@inner
def checked(number):
    if number < 0:
        raise ValueError("negative")
    return number

@inner
def square(numbers, i):
    return checked(numbers[i]) ** 2

@kernel
def total(numbers):
    return square(numbers, 0) + square(numbers, 1)
"""
    exec(source, names)
    return names["total"]


@pytest.mark.parametrize("versions", [shortcuts.TRIED_VERSIONS, ((0, 1), (0, 2))])
def test_helpers_of_helpers_compute_and_raise(versions, monkeypatch):
    monkeypatch.setattr(shortcuts, "TRIED_VERSIONS", versions)
    total = new_kernel()
    assert total(np.array([3.0, 4.0])) == 25
    with pytest.raises(ValueError, match="negative"):
        total(np.array([3.0, -4.0]))


def test_an_untried_numba_takes_its_own_way(monkeypatch):
    monkeypatch.setattr(shortcuts, "TRIED_VERSIONS", ((0, 1), (0, 2)))
    assert not shortcuts.options(is_helper=True)


def test_the_garbage_collector_is_left_as_it_was():
    with pytest.raises(numba.TypingError):
        new_kernel()(1.0)
    assert gc.isenabled()
    gc.disable()
    try:
        new_kernel()(np.ones(2))
        assert not gc.isenabled()
    finally:
        gc.enable()
