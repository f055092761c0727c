"""One operator over a range of frames."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _core
from ._job import Job
from ._registry import Operator, absolute
from ._shape import Outputs, flattened, output_name

Frames = str | int | Iterable[int]


@dataclass(frozen=True)
class FrameRun:
    """It means the same in any process that sees the same files."""

    operator: str
    inputs: list[str]
    outputs: list[str]
    given: dict[str, str]
    frames: str
    keep_going: bool
    force: bool

    @staticmethod
    def of(
        operator: Operator,
        inputs: Sequence[Any],
        frames: Frames,
        output: Outputs | None = None,
        keep_going: bool = False,
        force: bool = False,
        **options: Any,
    ) -> "FrameRun":
        given, shapes = operator.split(options)
        if shapes or not all(isinstance(one, str | os.PathLike) for one in inputs):
            raise TypeError("a sequence takes the names of files, with #### or $F4 for the frame's number")
        for parameter in operator.parameters.values():
            if parameter.kind == "file" and given.get(parameter.name, "next") != "next":
                given[parameter.name] = absolute(given[parameter.name])
        outputs = [] if output is None else flattened([output])
        return FrameRun(
            operator.name,
            [os.path.abspath(one) for one in inputs],
            [os.path.join(os.getcwd(), output_name(one)) for one in outputs],
            given,
            ",".join(map(str, frames))
            if isinstance(frames, Iterable) and not isinstance(frames, str)
            else str(frames),
            keep_going,
            force,
        )

    def run(
        self,
        job: Job,
        share: tuple[int, int] = (0, sys.maxsize),
        leads: bool = False,
        settled: Mapping[str, str] | None = None,
    ) -> dict[str, Any]:
        """Makes the frames at those places of the range. One that fails and is passed over is a warning."""
        report = job.run(
            lambda: _core.run_sequence(
                self.operator,
                self.inputs,
                self.outputs,
                self.given,
                self.frames,
                self.keep_going,
                self.force,
                share,
                leads,
                dict(settled or {}),
                job.watch,
            )
        )
        for failure in json.loads(report).get("failed", []):
            job.warn(failure["error"])
        return job.completed(report)
