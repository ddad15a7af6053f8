"""The private parts of Numba that the kernel leans on. Any release of Numba may drop one, so `jit` looks first."""

import pkgutil
from collections.abc import Iterable

# For speed: the options in `jit`, `pipeline`, `linking`, `whole_tuples`, and the instructions in LLVM's own terms.
FOR_SPEED = (
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.forceinline",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.dispatcher:Dispatcher.compile",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.codegen:JITCPUCodegen._module_pass_manager",
    "numba.core.codegen:JITCPUCodegen._create_empty_module",
    "numba.core.codegen:JITCodeLibrary.add_ir_module",
    "numba.core.codegen:JITCodeLibrary.add_linking_library",
    "numba.core.codegen:JITCodeLibrary.serialize_using_object_code",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.codegen:JITCodeLibrary.enable_object_caching",
    "numba.core.compiler:Compiler.define_pipelines",
    "numba.core.compiler_machinery:PassManager.finalize",
    "numba.core.compiler_machinery:register_pass",
    "numba.core.compiler_machinery:PassManager.add_pass_after",
    "numba.core.compiler_machinery:FunctionPass",
    "numba.core.ir_utils:build_definitions",
    "numba.core.ir_utils:get_definition",
    "numba.core.untyped_passes:RewriteSemanticConstants",
    "numba.core.lowering:Lower.setup_function",
    "numba.core.typed_passes:NativeLowering.lowering_class",
    "numba.core.base:BaseContext.get_dummy_value",
    "numba.core.base:BaseContext.make_array",
    "numba.core.base:BaseContext.make_tuple",
    "numba.extending:intrinsic",
)
FOR_CACHING = (
    "numba.core.caching:FunctionCache.load_overload",
    "numba.core.caching:FunctionCache.save_overload",
    "numba.core.caching:FunctionCache.cache_path",
    "numba.core.caching:FunctionCache._impl_class",
    "numba.core.caching:CompileResultCacheImpl.reduce",
    "numba.core.caching:CompileResultCacheImpl.rebuild",
    "numba.core.serialize:dumps",
)


def first_missing(hooks: Iterable[str]) -> str | None:
    """The first hook that this Numba lacks, if any.

    Args:
        hooks: Names of the form `module:attribute`.
    """
    for hook in hooks:
        try:
            pkgutil.resolve_name(hook)
        except (ImportError, AttributeError):
            return hook.replace(":", ".")
    return None
