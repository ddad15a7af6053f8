"""Hands a large named tuple to an inlined helper as one value.

Numba passes each field of each array apart, which for a `Sim` is 130 arguments, and most of its compile time. A real
call is quicker that way, so only helpers that vanish into their callers get the tuple whole.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_cast, models, register_model

_LEAST_FIELDS = 5


class WholeTuple(types.NamedTuple):
    """The type of a named tuple inside an inlined helper."""


@register_model(WholeTuple)
class _WholeModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


@lower_cast(WholeTuple, types.NamedTuple)
@lower_cast(types.NamedTuple, WholeTuple)
def _repack(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return context.make_tuple(builder, target, cgutils.unpack_tuple(builder, value, len(source)))


def pass_tuples(dispatcher: Any, whole: bool) -> None:
    """Choose how compiled callers pass their large named tuples to a function.

    A constant or a short index gets no copy of the function for itself.
    """
    kind, typed = WholeTuple if whole else types.NamedTuple, dispatcher.get_call_template

    def as_passed(argument: Any) -> Any:
        if argument == types.uint16:
            return types.uint32
        is_large = isinstance(argument, types.NamedTuple) and len(argument) >= _LEAST_FIELDS
        return kind(argument.types, argument.instance_class) if is_large else types.unliteral(argument)

    dispatcher.get_call_template = lambda arguments, keywords: typed(tuple(map(as_passed, arguments)), keywords)
