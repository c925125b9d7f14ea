"""Compiling with the help of numba's insides, for a quick start, a notice and a clean Ctrl-C."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from . import shortcuts
from .cache import KernelCache, cache_fits
from .plain import OPTIONS, Function
from .progress import status_line

_INNER_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True}


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is left to the user's functions. Ours rely on machine words and vectors."""
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


@contextmanager
def _collector_off() -> Iterator[None]:
    """The compiler makes millions of objects, and Python would search them all again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Notice(ExitStack, event.Listener):
    """A line that shows while a kernel is compiled, and not when it is only read from the cache."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._text = f"compiling {name.strip('_')}: only the first run does this, for some seconds"

    def on_start(self, _: event.Event) -> None:
        if self._text:
            self.enter_context(status_line(self._text))
            self._text = ""

    def on_end(self, _: event.Event) -> None:
        """The line stays until the kernel is ready."""


class _Kernel(CPUDispatcher):
    @_compiler_on()
    @_collector_off()
    def compile(self, signature: object) -> object:
        with _Notice(self.__name__) as notice, event.install_listener("numba:compile", notice):
            return super().compile(signature)

    @property
    def is_worth_storing(self) -> bool:
        is_cached = isinstance(self._cache, KernelCache)
        return is_cached and not self.signatures and self._cache.is_empty

    def __call__(self, *arguments: object, **keywords: object) -> object:
        """numba calls Python to hand back arrays, and wraps a pending Ctrl-C in SystemErrors."""
        try:
            return super().__call__(*arguments, **keywords)
        except SystemError as error:
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if cause is None:
                raise
        raise cause  # outside the handler, or the two would be each other's context


def kernel(function: Function) -> Function:
    """With our dispatcher and our cache."""
    with _compiler_on():
        compiled = numba.njit(**shortcuts.options(is_helper=False), **OPTIONS)(function)
    compiled.__class__ = _Kernel
    with suppress(RuntimeError, OSError):  # no folder is writable, or the source is no file
        compiled._cache = KernelCache(function)  # noqa: SLF001
    return compiled


def inner(function: Function) -> Function:
    """Without reference counting."""
    with _compiler_on():
        return numba.njit(**shortcuts.options(is_helper=True), **_INNER_OPTIONS, **OPTIONS)(
            function
        )


def fits() -> bool:
    """Whether numba's insides are as this module takes them to be. It compiles nothing."""
    with _compiler_on():
        sample = numba.njit(lambda: None)
    if type(sample) is not CPUDispatcher or "_cache" not in vars(sample):
        return False
    sample.__class__ = _Kernel  # raises if the two differ in their layout
    with event.install_listener("numba:compile", _Notice("")):  # raises if there is no such event
        knows_options = all(hasattr(sample.targetdescr.options, name) for name in _INNER_OPTIONS)
    return knows_options and cache_fits()
