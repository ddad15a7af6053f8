"""A Numba pipeline that asks LLVM for small code, and leaves out needless work and branches that cannot be taken.

The kernel's loops run over a handful of machines or jobs. Unrolling and vectorising them adds jumps that miss.
"""

import uuid
from typing import Any

from numba.core import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import RewriteSemanticConstants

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


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldTests(FunctionPass):
    """Replaces calls of `false_for` tests by False. Numba then prunes their branches before it compiles them."""

    _name = "dffl_fold_tests"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                call = statement.value
                if isinstance(call, ir.Expr) and call.op == "call" and call.args:
                    test, subject = (guard(get_definition, code, each) for each in (call.func, call.args[0]))
                    if isinstance(test, ir.Global) and isinstance(subject, ir.Arg):
                        ruled_out = getattr(test.value, "false_for", None)
                        if ruled_out and getattr(state.args[subject.index], "instance_class", None) is ruled_out:
                            statement.value = ir.Const(False, call.loc)
        code._definitions = build_definitions(code.blocks)
        return True


class ShortLoopCompiler(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_ShortLoopLowering if step is NativeLowering else step, n) for step, n in pipeline.passes
            ]
            pipeline.add_pass_after(_FoldTests, RewriteSemanticConstants)
            pipeline.finalize()
        return pipelines
