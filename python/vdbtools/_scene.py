"""Scenes from Python's values."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._errors import BadInput
from ._job import Job
from ._shape import Shape


def plain(value: Any, parts: dict[str, Shape], key: object = None) -> Any:
    """As JSON can hold it. The shapes within it are added to `parts`, and named in their place."""
    if isinstance(value, Shape):
        name = next((name for name, part in parts.items() if part is value), f"shape {len(parts) + 1}")
        parts[name] = value
        return {"type": "part", "name": name}
    if isinstance(value, Mapping):
        return {name: plain(item, parts, name) for name, item in value.items()}
    if isinstance(value, os.PathLike) or (key == "path" and isinstance(value, str)):
        return os.path.abspath(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, parts) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        raise BadInput(f"a scene or a tube cannot have the number {value}")
    return value


def parsed(name: str, node: Any, parts: Mapping[str, Shape], tubes: bool, job: Job) -> _core.Source:
    text = json.dumps(node).encode()
    sources = {key: part._operand(job) for key, part in parts.items()}
    return job.run(lambda: _core.Source.parse(name, text, sources, tubes, job.watch))


class Scene(Shape):
    """A tree of primitives and operations, which has no voxels until something needs them.

    It takes a node as a scene's file has it, or a node's type and keys. Any solid may be a child:

        body = Scene("box", size=2, radius=0.2) & Scene("sphere", radius=1.3)
        part = Scene({"type": "difference", "blend": 0.1, "children": [body, drill]})
    """

    def __init__(self, node: str | Mapping[str, Any], /, **keys: Any) -> None:
        self._parts: dict[str, Shape] = {}
        self._node = plain({**({"type": node} if isinstance(node, str) else node), **keys}, self._parts)
        self._source = parsed("the scene", self._node, self._parts, False, Job())
        if self._source.kind() != "scene":
            raise BadInput("a scene's node needs a type")

    def placed(self, *, scale: Any = 1, rotate: Any = (0, 0, 0), translate: Any = (0, 0, 0)) -> Scene:
        """Scaled, turned by degrees about x, y and z, and moved, in that order."""
        return Scene("union", children=[self], scale=scale, rotate=rotate, translate=translate)

    def _combined(self, op: str, other: object) -> Any:
        if not isinstance(other, Scene):
            return super()._combined(op, other)
        # A long chain of them stays flat.
        chain = self._node.get("type") == op and self._node.keys() == {"type", "children"}
        names = (
            [child.get("name", "") if len(child) == 2 else "" for child in self._node["children"]]
            if chain
            else []
        )
        flat = chain and all(name in self._parts for name in names)
        return Scene(op, children=[*([self._parts[name] for name in names] if flat else [self]), other])

    # Of two scenes they give a scene.
    def __or__(self, other: Shape) -> Any:
        return self._combined("union", other)

    def __and__(self, other: Shape) -> Any:
        return self._combined("intersection", other)

    def __sub__(self, other: Shape) -> Any:
        return self._combined("difference", other)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._node, self._parts)

    def _summary(self) -> str:
        return self._node["type"]


def _restored(node: dict[str, Any], parts: dict[str, Shape]) -> Scene:
    return scene_of(parsed("the scene", node, parts, False, Job()), node, parts)


def scene_of(source: _core.Source, node: dict[str, Any], parts: dict[str, Shape]) -> Scene:
    scene = Scene._of_source(source)
    scene._node, scene._parts = node, parts
    return scene
