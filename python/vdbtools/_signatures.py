"""The signatures, docstrings and stubs of the operators' functions."""

import inspect
import textwrap
from typing import Any

from ._errors import reworded
from ._registry import OPERATORS, READING, WRITING, Operator, Parameter

_ARGUMENT = inspect.Parameter
_COMMON = {
    "progress": (
        "Progress",
        "A function of a stage and a fraction, or whether to draw a bar. By default a terminal gets one.",
    ),
    "threads": ("int | None", "Use at most this many. By default one for each core."),
    "max_memory": ("int | str | None", "Refuse work that would need more, in bytes or such as '4G'."),
}
_SEQUENCE = {
    "frames": (
        "Frames | None",
        "Run for each of these, such as '1-100x5' or range(1, 101), and return the report. In the files' "
        "names, #### or $F4 stands for the frame's number.",
    ),
    "keep_going": ("bool | None", "Go on after a frame fails, with a warning."),
    "force": ("bool | None", "Make finished frames again."),
}
_ATTRIBUTES = {"normals": "For an array of points: one for each.", "radii": "The same."}
_OUTPUT = "A path or several. They are written at once, as by the command, and the report is returned."


class _Written(str):
    """A type, as a signature shows it."""

    def __repr__(self) -> str:
        return str(self)


def type_of(parameter: Parameter) -> str:
    choice = f"Literal[{', '.join(map(repr, parameter.choices))}]"
    written = {
        "flag": "bool",
        "integer": "SupportsIndex",
        "number": "SupportsFloat",
        "numbers": "ArrayLike",
        "choice": "str | Sequence[str]" if parameter.repeats else choice,
        "text": "Mapping[str, Any] | Sequence[str]"
        if parameter.repeats
        else "PathName | int | Sequence[Any]",
        "file": "ShapeLike | list[ShapeLike]" if parameter.repeats else "ShapeLike",
    }[parameter.kind]
    return written if parameter.required or default_of(parameter) is not None else written + " | None"


def default_of(parameter: Parameter) -> Any:
    if parameter.kind == "flag":
        return False
    if not parameter.fallback:
        return None
    return {"integer": int, "number": float}.get(parameter.kind, str)(parameter.fallback)


def _result_of(operator: Operator) -> str:
    if not operator.writes:
        return "dict[str, Any]"
    return {
        "anything": "Any",
        "points": "Points",
        "mesh": "Mesh",
        "print": "Print",
        "picture": "Picture",
    }.get(operator.makes, "Grid")


def _common_to(operator: Operator) -> dict[str, tuple[str, str]]:
    return _COMMON if operator.inputs[0].by_name else _SEQUENCE | _COMMON


def _argument(name: str, kind: Any, written: str, default: Any = _ARGUMENT.empty) -> inspect.Parameter:
    return _ARGUMENT(name, kind, default=default, annotation=_Written(written))


def _inputs_of(operator: Operator) -> list[inspect.Parameter]:
    arguments = []
    for one in operator.inputs:
        kind = _ARGUMENT.VAR_POSITIONAL if one.count == "many" else _ARGUMENT.POSITIONAL_OR_KEYWORD
        written = "PathName" if one.by_name else "ShapeLike"
        optional = one.count == "optional"
        arguments.append(
            _argument(
                one.keyword, kind, written + " | None" * optional, None if optional else _ARGUMENT.empty
            )
        )
    if operator.takes_points:
        arguments += [
            _argument(name, _ARGUMENT.POSITIONAL_OR_KEYWORD, "ArrayLike | None", None) for name in _ATTRIBUTES
        ]
    return arguments


def _keyword(parameter: Parameter) -> inspect.Parameter:
    default = _ARGUMENT.empty if parameter.required else default_of(parameter)
    return _argument(parameter.keyword, _ARGUMENT.KEYWORD_ONLY, type_of(parameter), default)


def signature_of(operator: Operator) -> inspect.Signature:
    arguments = _inputs_of(operator) + [_keyword(parameter) for parameter in operator.parameters.values()]
    if operator.writes:
        arguments.append(_argument("output", _ARGUMENT.KEYWORD_ONLY, "Outputs | None", None))
    arguments += [
        _argument(name, _ARGUMENT.KEYWORD_ONLY, written, None)
        for name, (written, _) in _common_to(operator).items()
    ]
    return inspect.Signature(arguments, return_annotation=_Written(_result_of(operator)))


def docstring_of(operator: Operator, whole: bool = True) -> str:
    rows = {one.keyword: one.help for one in operator.inputs} | (_ATTRIBUTES if operator.takes_points else {})
    for parameter in operator.parameters.values() if whole else operator.own:
        form = ", ".join(parameter.choices) or (parameter.value_name if parameter.kind == "numbers" else "")
        rows[parameter.keyword + (f" ({form})" if form else "")] = parameter.help
    if whole:
        rows |= ({"output": _OUTPUT} if operator.writes else {}) | {
            name: text for name, (_, text) in _common_to(operator).items()
        }
    lines = [
        textwrap.fill(f"{name}: {reworded(text)}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, text in rows.items()
    ]
    return "\n".join(
        [operator.summary, "", textwrap.fill(reworded(operator.details), 100), "", "Args:", *lines]
    )


def _stub_of(operator: Operator) -> str:
    # A TypedDict may share no key with the named keywords.
    taken = {shared.name for shared in [*READING, *WRITING]}
    own = [parameter for parameter in operator.own if parameter.name not in taken]
    arguments = _inputs_of(operator) + [_keyword(parameter) for parameter in own]
    shared = "_Writing" if operator.writes else "_Common" if operator.inputs[0].by_name else "_Reading"
    rest = _argument("options", _ARGUMENT.VAR_KEYWORD, f"Unpack[{shared}]")
    docstring = textwrap.indent(f'"""{docstring_of(operator, whole=False)}\n"""', " " * 4)

    def definition(result: str, *more: inspect.Parameter) -> str:
        signature = inspect.Signature([*arguments, *more, rest])
        return f"def {operator.name.replace('-', '_')}{signature} -> {result}:"

    usual = f"{definition(_result_of(operator))}\n{docstring}\n"
    if not operator.writes:
        return usual
    writing = definition("dict[str, Any]", _argument("output", _ARGUMENT.KEYWORD_ONLY, "Outputs"))
    return f"@overload\n{usual}@overload\n{writing} ...\n"


def stubs() -> str:
    def keys(parameters: list[Parameter]) -> str:
        return "".join(f"    {parameter.keyword}: {type_of(parameter)}\n" for parameter in parameters)

    common, sequence = (
        "".join(f"    {name}: {written}\n" for name, (written, _) in group.items())
        for group in (_COMMON, _SEQUENCE)
    )
    return "\n".join(
        [
            "# Written by `./run stubs` from the operators' declarations.\n",
            "from collections.abc import Mapping, Sequence",
            "from typing import Any, Literal, SupportsFloat, SupportsIndex, TypedDict, Unpack, overload\n",
            "from numpy.typing import ArrayLike\n",
            "from ._arrays import Mesh, Points\nfrom ._calls import ShapeLike",
            "from ._grid import Grid\nfrom ._job import Progress",
            "from ._sequence import Frames",
            "from ._shape import Outputs, PathName, Picture, Print\n",
            f"class _Common(TypedDict, total=False):\n{common}",
            f"class _Reading(_Common, total=False):\n{keys(READING)}{sequence}",
            f"class _Writing(_Reading, total=False):\n{keys(WRITING)}",
            *map(_stub_of, OPERATORS.values()),
        ]
    )
