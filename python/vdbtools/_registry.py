"""The operators' declarations, and Python's values as the texts that their options take."""

import json
import keyword
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._errors import InvalidArgument


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    value_name: str
    help: str
    fallback: str
    choices: list[str]
    required: bool
    repeats: bool

    @property
    def keyword(self) -> str:
        return self.name.replace("-", "_") + "_" * keyword.iskeyword(self.name)

    def text_of(self, value: Any) -> str:
        if self.kind == "flag":
            if not isinstance(value, int | np.bool_):
                raise TypeError(f"{self.keyword} must be True or False, not {value!r}")
            return "true"
        if isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping) and "=" in self.value_name:
            return "\n".join(f"{name}={_listed(item)}" for name, item in value.items())
        items = np.ravel(np.asarray(value, dtype=object))
        if not len(items):
            raise InvalidArgument(f"{self.keyword} is empty")
        if isinstance(value, bool) or not all(
            isinstance(item, str | int | float | np.number) for item in items
        ):
            raise TypeError(f"{self.keyword} takes {self.value_name or 'a name'}, not {type(value).__name__}")
        return "\n".join(items) if self.kind == "text" and self.repeats else _listed(value)


def absolute(names: str) -> str:
    """An option's files, of which each has a line."""
    return "\n".join(map(os.path.abspath, names.split("\n")))


def _listed(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    return ",".join(map(str, np.ravel(np.asarray(value, dtype=object))))


@dataclass(frozen=True)
class Input:
    name: str
    help: str
    count: str
    tubes: bool
    by_name: bool

    @property
    def keyword(self) -> str:
        return "source" if keyword.iskeyword(self.name.lower()) else self.name.lower()


@dataclass(frozen=True)
class Operator:
    name: str
    summary: str
    details: str
    writes: bool
    makes: str
    inputs: list[Input]
    own: list[Parameter]

    @property
    def takes_points(self) -> bool:
        return self.inputs[0].name == "POINTS"

    @property
    def parameters(self) -> dict[str, Parameter]:
        """By keyword: its own, and then those for reading and writing."""
        shared = [] if self.inputs[0].by_name else READING + WRITING * self.writes
        found: dict[str, Parameter] = {}
        for parameter in self.own + shared:
            found.setdefault(parameter.keyword, parameter)
        return found

    def check_keyword(self, name: str, known: Collection[str]) -> None:
        if name not in known:
            raise TypeError(f"{self.name}() has no keyword '{name}'{_core.suggestion(name, list(known))}")

    def split(self, options: Mapping[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
        """The options as texts, and the shapes that stand in for files. None is the default."""
        known = self.parameters
        given, files = {}, {}
        for name, value in options.items():
            self.check_keyword(name, known)
            parameter = known[name]
            if value is None or (
                parameter.kind == "flag" and isinstance(value, int | np.bool_) and not value
            ):
                continue
            if parameter.kind == "file":
                names: list[str] = []
                for item in value if parameter.repeats and isinstance(value, list) else [value]:
                    is_path = isinstance(item, str | os.PathLike)
                    if not is_path:
                        files[f"{parameter.name} {len(names)}" if names else parameter.name] = item
                    names.append(os.fspath(item) if is_path else name)
                value = "\n".join(names)
            given[parameter.name] = parameter.text_of(value)
        return given, files


_DECLARED = json.loads(_core.registry())
READING = [Parameter(**fields) for fields in _DECLARED["reading"]]
WRITING = [Parameter(**fields) for fields in _DECLARED["writing"]]
OPERATORS = {
    op["name"]: Operator(
        **op
        | {"inputs": [Input(**one) for one in op["inputs"]], "own": [Parameter(**one) for one in op["own"]]}
    )
    for op in _DECLARED["operators"]
}


def find_operator(name: str) -> Operator:
    if name not in OPERATORS:
        raise InvalidArgument(f"there is no operator '{name}'{_core.suggestion(name, list(OPERATORS))}")
    return OPERATORS[name]
