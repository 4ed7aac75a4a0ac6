"""Compiling a function only as far as LLVM's intermediate code, to be linked into the kernels that call it.

numba optimises every function and makes machine code of it, together with all that it calls. In a kernel
that is seven calls deep, the innermost function would go through both steps seven times.
"""

import inspect
from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler, registry

from mscbench.compiling.memory import intrinsic


class _IntermediateCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A numba library that leaves linking, optimising and making machine code to the outermost caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        """Return this library and all that it calls, each before its own callees."""
        found = [self]
        for callee in dict.fromkeys(self._linking_libraries):
            if isinstance(callee, _IntermediateCode):
                found += callee.with_callees()
            else:
                found.append(callee)
        return found


def _compile(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites = True  # they serve array expressions, `print` and `raise`, which no kernel has
    flags.nrt = False
    flags.error_model = "numpy"
    typing = registry.cpu_target.typing_context
    target = registry.cpu_target.target_context
    library = _IntermediateCode(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, argument_types, None, flags, {}, library)


def linked_into_callers(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a stand-in for `function` that compiled code can call, with positional arguments."""

    def definition(_: Any, *argument_types: Any) -> Any:
        compiled = _compile(function, argument_types)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            context.add_linking_libs(compiled.library.with_callees())
            return context.call_internal(builder, compiled.fndesc, signature, arguments)

        return compiled.signature, emit

    # numba matches a call's arguments to the parameters that follow the typing context.
    context = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_ONLY)
    parameters = [context, *inspect.signature(function).parameters.values()]
    definition.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    definition.__name__ = function.__name__
    return intrinsic(definition)
