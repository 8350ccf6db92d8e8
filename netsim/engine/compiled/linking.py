"""Having LLVM optimize a unit once, as a whole.

Numba optimizes each function and makes machine code of it, and then does both again inside each of its callers, all
the way up. Nothing ever runs those inner copies, and they take nearly half of the time to compile.
"""

import contextlib
import graphlib
from collections.abc import Iterator
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack


class _Part(JITCodeLibrary):
    """One function's own code as Numba wrote it, without the functions that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr  # many units may hold a copy
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that is compiled in Numba's usual way, as a user's function is."""
        return self._with_callees(self._final_module.clone())

    def _with_callees(self, module: Any) -> Any:
        for library in _called_by(self):
            code = library._final_module if isinstance(library, _Part) else library._get_module_for_linking()
            module.link_in(code, preserve=True)
        return module


def _called_by(library: Any) -> list[Any]:
    """Directly or not, and callers first, since LLVM links only what is asked for."""
    callees, waiting = {}, [library]
    while waiting:
        if (caller := waiting.pop()) not in callees:
            callees[caller] = caller._linking_libraries if isinstance(caller, _Part) else []
            waiting += callees[caller]
    return list(graphlib.TopologicalSorter(callees).static_order())[-2::-1]


class _Whole(_Part):
    _get_module_for_linking = JITCodeLibrary._get_module_for_linking  # which the cache stores

    def finalize(self) -> None:
        module = self._with_callees(self._final_module)
        # A function that nothing outside can call is inlined more readily, and needs no code of its own if it is.
        # LLVM may then drop its unused arguments. An internal one keeps its name, and later units would link to it.
        for function in module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and not function.name.startswith("NRT_"):
                function.linkage = llvm.Linkage.private
        self._optimize_final_module()
        module.verify()
        self._finalize_final_module()

    def _optimize_final_module(self) -> None:
        """In one round. Numba makes another before it, which only prepares for inlining."""
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        builder = llvm.create_pass_builder(self.codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


@contextlib.contextmanager
def building_only(entry: str) -> Iterator[None]:
    """Within the block, a function that Python cannot call gets machine code only if it is named `entry`."""
    context = cpu_target.target_context
    codegen = context.codegen()

    def create_library(name: str) -> JITCodeLibrary:
        is_inner = name != entry and getattr(ConfigStack.top_or_none(), "no_cpython_wrapper", False)
        return (_Part if is_inner else _Whole if name == entry else JITCodeLibrary)(codegen, name)

    with global_compiler_lock:
        context.refresh()  # Numba's own runtime is built the first time
        codegen.create_library, set_env = create_library, codegen.set_env
        codegen.set_env = lambda name, env: codegen._engine.is_symbol_defined(name) and set_env(name, env)
        try:
            yield
        finally:
            del codegen.create_library, codegen.set_env
