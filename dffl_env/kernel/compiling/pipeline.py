"""A Numba pipeline that asks LLVM for small code, and leaves out needless work.

The kernel's loops run over a handful of machines or jobs. Unrolling and vectorising them adds jumps that miss.
"""

import uuid
from typing import Any

from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from .linking import InlinedLibrary, Library, SubroutineLibrary


class _LowerForShortLoops(Lower):
    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _ShortLoopLowering(NativeLowering):
    _name = "dffl_short_loop_lowering"
    lowering_class = _LowerForShortLoops

    def run_pass(self, state: Any) -> bool:
        flags = state.flags
        kind = InlinedLibrary if flags.forceinline else SubroutineLibrary if flags.no_cpython_wrapper else Library
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        # It is part of the symbol. Numba counts from 1 in each process, and cache files from many processes meet.
        state.func_ir.func_id.unique_id = uuid.uuid4().int >> 64
        return super().run_pass(state)


class ShortLoopCompiler(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_ShortLoopLowering if step is NativeLowering else step, n) for step, n in pipeline.passes
            ]
            pipeline.finalize()
        return pipelines
