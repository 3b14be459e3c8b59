"""Quicker ways to compile and load kernels, through Numba's private parts. Each falls back on the plain way."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from .lazy import collector_paused


def start_runtime(context: Any) -> None:
    """All that loading machine code needs. Numba itself would import every function that it knows how to compile."""
    try:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
    except Exception:
        context.refresh()


def lean_entry(parts: tuple[Any, ...]) -> tuple[Any, ...]:
    """A cache entry without its callees' empty environments, whose loading would import much of the compiler."""
    with suppress(Exception):
        return (*parts[:-1], tuple(environment for environment in parts[-1] if environment.consts))
    return parts


@cache
def lean_pipeline() -> Any:
    """Numba's compiler, without the wrapper for callers in C, and with one round of optimisation in place of three."""
    from numba.core.compiler import Compiler

    class Lean(Compiler):
        @collector_paused()
        def compile_extra(self, func: Any) -> Any:
            with suppress(Exception):
                self.state.flags.no_cfunc_wrapper = self.state.flags.no_rewrites = True
                self.state.library = _lean_library(self.state.targetctx.codegen(), func.__qualname__)
            return super().compile_extra(func)

    return Lean


def _lean_library(codegen: Any, name: str) -> Any:
    library = codegen.create_library(name)
    library.enable_object_caching()

    def tidy(module: Any) -> None:
        """Just enough for Numba to drop the counting of references from the loops."""
        module.data_layout = codegen._data_layout
        for function in (function for function in module.functions if not function.is_declaration):
            function.add_function_attribute("noinline")  # or each caller would optimise its loops over again
            if function.name.startswith("_ZN7cpython"):  # the wrapper for Python is long, and only makes calls
                function.add_function_attribute("optnone")
            else:
                passes, builder = codegen._function_pass_manager(opt=1)
                passes.run(function, builder)

    def optimise() -> None:
        """Loops are vectorised but not unrolled. Most run over a few states, where unrolling only costs."""
        from llvmlite import binding

        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization, options.loop_unrolling, options.loop_interleaving = True, False, False
        builder = binding.create_pass_builder(codegen._tm, options)
        builder.getModulePassManager().run(library._final_module, builder)

    library._optimize_functions = _or_else(tidy, library._optimize_functions)
    library._optimize_final_module = _or_else(optimise, library._optimize_final_module)
    return library


def _or_else(quick: Callable[..., None], plain: Callable[..., None]) -> Callable[..., None]:
    def either(*arguments: Any) -> None:
        try:
            quick(*arguments)
        except Exception:
            plain(*arguments)

    return either
