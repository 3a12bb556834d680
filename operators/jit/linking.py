"""Kernels that are only ever linked into other kernels.

numba optimises each function together with all that it calls, and turns it into machine code, so a deep call tree of
small functions is compiled many times over. Here an inner function is only typed and lowered; its entry point
optimises the whole tree once.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = Callable[..., Any]


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the entry point."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _lowered(function: Function, arguments: tuple[Any, ...], inline: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.forceinline = inline
    context = cpu_target.target_context
    library = _LinkOnlyLibrary(context.codegen(), function.__qualname__)
    return compiler.compile_extra(cpu_target.typing_context, context, function, arguments, None, flags, {}, library)


def _widened(argument: Any) -> Any:
    """One copy of a function serves constants and all signed integers."""
    argument = types.unliteral(argument)
    return types.int64 if argument in types.signed_domain else argument


def link_calls(declared: Function, choose: Callable[[tuple[Any, ...]], Function], inline: bool) -> None:
    """Make compiled code that calls `declared` run the function that `choose` gives for the argument types."""

    class Typing(AbstractTemplate):
        key = declared

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            widened = tuple(map(_widened, arguments))
            return _lowered(choose(widened), widened, inline).signature

    infer_global(declared, types.Function(Typing))

    @lower_builtin(declared, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = _lowered(choose(signature.args), tuple(signature.args), inline)
        context.add_linking_libs([callee.library])
        # No inner kernel raises: there are no bounds checks, and division follows numpy.
        return context.call_internal_no_propagate(builder, callee.fndesc, signature, values)[1]
