"""Compiling without the work that numba does more than once.

It optimises each function alone and makes machine code of it, and does both again in every caller.
But only kernels call a helper, so it is enough to optimise each kernel with its helpers inside.
"""

import numba
from llvmlite.binding import ModuleRef
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TRIED_VERSIONS = (0, 60), (0, 68)
"""The first and the last. Any other numba takes its own way, since a misfit here would crash."""


class _Whole(JITCodeLibrary):
    """A kernel's code."""

    def _optimize_functions(self, module: ModuleRef) -> None:
        """The passes over the whole module include those over each function."""
        module.data_layout = self._codegen._data_layout  # noqa: SLF001


class _WithoutMachineCode:
    """numba's generator of code, for a function that has no address."""

    def __init__(self, codegen: object) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> object:
        return getattr(self._codegen, name)

    def set_env(self, *_: object) -> None:
        """It would write into the machine code."""


class _Part(_Whole):
    """A helper's code, which is only ever linked into a kernel's."""

    @property
    def codegen(self) -> _WithoutMachineCode:
        return _WithoutMachineCode(self._codegen)

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelCompiler(Compiler):
    def __init__(self, typing: object, target: BaseContext, _: None, *arguments: object) -> None:
        library = _Whole(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *arguments)


class _HelperCompiler(Compiler):
    def __init__(self, typing: object, target: BaseContext, _: None, *arguments: object) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "helper"), *arguments)


def options(is_helper: bool) -> dict[str, object]:
    """For `numba.njit`."""
    first, last = TRIED_VERSIONS
    if not first <= numba.version_info.short <= last:
        return {}
    compiler = _HelperCompiler if is_helper else _KernelCompiler
    return {"pipeline_class": compiler, "no_cfunc_wrapper": True}
