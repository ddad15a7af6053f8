"""How a function's code reaches its callers.

Numba links every callee into each caller and optimises it there again, at each level of a chain of calls. Here an
inlined helper is only tidied on its way up, and a subroutine becomes machine code once, which all its callers share.
"""

from typing import Any, ClassVar

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

Subroutines = dict[str, Any]
"""Machine code by its symbol, with callees before their callers."""


def subroutines_of(library: JITCodeLibrary) -> Subroutines:
    """All that must be loaded before a library can run."""
    return getattr(library, "subroutines", {})


def load_subroutines(codegen: Any, subroutines: Subroutines) -> None:
    """Hand Numba's code generator those that it does not have yet."""
    loaded = _loaded_by(codegen)
    for symbol, code in subroutines.items():
        if symbol not in loaded:
            loaded[symbol] = codegen.unserialize_library(code)


def _loaded_by(codegen: Any) -> dict[str, JITCodeLibrary]:
    """No global, whose changing content would enter the cache's fingerprints."""
    return vars(codegen).setdefault("dffl_subroutines", {})


class Library(JITCodeLibrary):
    """Optimises once. Numba's two earlier rounds prepare for pruning reference counts, of which there are none."""

    effort: ClassVar[dict[str, Any]] = {}

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.subroutines: Subroutines = {}

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        super().add_linking_library(library)
        self.subroutines |= subroutines_of(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        match self._codegen._module_pass_manager(**self.effort):
            case passes, builder:
                passes.run(self._final_module, builder)
            case _:  # as in Numba 0.61
                super()._optimize_final_module()


class SubroutineLibrary(Library):
    """Its callers link nothing, and find its machine code by its symbol."""

    def add_ir_module(self, module: Any) -> None:
        (function,) = (each for each in module.functions if each.blocks and not each.linkage)
        function.linkage, self._symbol = "weak_odr", function.name  # its own cache file and a caller's both bring it
        super().add_ir_module(module)

    def _finalize_final_module(self) -> None:
        super()._finalize_final_module()
        self._shared_module = binding.parse_assembly(str(self._codegen._create_empty_module(self.name)))
        self.subroutines[self._symbol] = self.serialize_using_object_code()
        _loaded_by(self._codegen)[self._symbol] = self


class InlinedLibrary(Library):
    """Each caller links its own copy, so it needs no machine code."""

    effort: ClassVar[dict[str, Any]] = {"opt": 1, "loop_vectorize": False}

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
