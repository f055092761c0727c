"""A function for each operator, made from its declaration."""

from collections.abc import Callable
from typing import Any

from ._calls import apply
from ._registry import OPERATORS, Operator
from ._signatures import docstring_of, signature_of


def _function_of(operator: Operator) -> Callable[..., Any]:
    signature = signature_of(operator)

    def function(*inputs: Any, **options: Any) -> Any:
        for name in options:
            operator.check_keyword(name, signature.parameters)
        try:
            named = signature.bind(*inputs, **options).arguments
        except TypeError as error:
            raise TypeError(f"{operator.name}(): {error}") from None
        shapes = []
        for one in operator.inputs:
            value = named.pop(one.keyword, () if one.count == "many" else None)
            if one.count == "many":
                shapes += value
            elif value is not None or one.count == "one":
                shapes.append(value)
        return apply(operator, shapes, **named)

    function.__name__ = function.__qualname__ = operator.name.replace("-", "_")
    function.__doc__ = docstring_of(operator)
    function.__dict__["__signature__"] = signature
    return function


_FUNCTIONS = {function.__name__: function for function in map(_function_of, OPERATORS.values())}
globals().update(_FUNCTIONS)
__all__ = list(_FUNCTIONS)
