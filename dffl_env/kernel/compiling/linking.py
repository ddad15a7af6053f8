"""How a function's code reaches its callers.

Numba links every callee into each caller and optimises it there again, at each level of a chain of calls. Here an
inlined helper is tidied alone, and meets its callees only in the function that becomes machine code. A subroutine
becomes machine code once, which all its callers share.
"""

from typing import Any, ClassVar, NamedTuple

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary


class Callees(NamedTuple):
    """What a caller of a function needs, by symbol. Callees come before their callers."""

    subroutines: dict[str, Any]  # machine code
    inlined: dict[str, bytes]  # LLVM bitcode; empty unless the function is itself an inlined helper


def load_subroutines(codegen: Any, callees: Callees) -> None:
    """Hand Numba's code generator those that it does not have yet."""
    loaded = _loaded_by(codegen)
    for symbol, code in callees.subroutines.items():
        if symbol not in loaded:
            loaded[symbol] = codegen.unserialize_library(code)


def _loaded_by(codegen: Any) -> dict[str, JITCodeLibrary]:
    """No global, whose changing content would enter the cache's fingerprints."""
    return vars(codegen).setdefault("dffl_subroutines", {})


def callees_of(library: JITCodeLibrary) -> Callees:
    """Nothing, for a library that Numba made by itself."""
    return getattr(library, "callees", Callees({}, {}))


class Library(JITCodeLibrary):
    """Optimises once. Numba's two earlier rounds prepare for pruning reference counts, of which there are none."""

    effort: ClassVar[dict[str, Any]] = {}

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.callees = Callees({}, {})

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        subroutines, inlined = callees_of(library)
        self.callees.subroutines.update(subroutines)
        self.callees.inlined.update(inlined)
        if not inlined:
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._link_inlined()
        match self._codegen._module_pass_manager(**self.effort):
            case passes, builder:
                passes.run(self._final_module, builder)
            case _:  # as in Numba 0.61
                super()._optimize_final_module()

    def _link_inlined(self) -> None:
        """Callers first, since the linker drops a helper that nothing calls yet."""
        while self.callees.inlined:
            self._final_module.link_in(binding.parse_bitcode(self.callees.inlined.popitem()[1]))


class _HelperLibrary(Library):
    def add_ir_module(self, module: Any) -> None:
        (function,) = (each for each in module.functions if each.blocks and not each.linkage)
        function.linkage, self._symbol = "weak_odr", function.name  # its own cache file and a caller's both bring it
        super().add_ir_module(module)

    def _link_nothing(self) -> None:
        self._shared_module = binding.parse_assembly(str(self._codegen._create_empty_module(self.name)))


class SubroutineLibrary(_HelperLibrary):
    """Its callers find its machine code by its symbol."""

    def _finalize_final_module(self) -> None:
        super()._finalize_final_module()
        self._link_nothing()
        self.callees.subroutines[self._symbol] = self.serialize_using_object_code()
        _loaded_by(self._codegen)[self._symbol] = self


class InlinedLibrary(_HelperLibrary):
    """Each caller gets its own copy, so it needs no machine code."""

    effort: ClassVar[dict[str, Any]] = {"opt": 1, "loop_vectorize": False}

    def _link_inlined(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        defined = [each for each in self._final_module.functions if not each.is_declaration]
        for function in defined:
            # Numba's own functions have symbols that another process may give to others.
            function.linkage = "linkonce_odr" if function.name == self._symbol else "internal"
        self.callees.inlined[self._symbol] = self._final_module.as_bitcode()
        for function in defined:
            function.linkage = "available_externally"
        self._link_nothing()
        super()._finalize_final_module()
