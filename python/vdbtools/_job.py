"""Runs the library's work beside the interpreter, which stays free for Ctrl-C and callbacks."""

import inspect
import json
import logging
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from . import _core
from ._errors import InvalidArgument, ShapeWarning, reworded

Progress = Callable[[str, float], object] | bool | None
Value = TypeVar("Value")

log = logging.getLogger("vdbtools")


class Meter:
    """Hands progress to a callback, or draws a bar once the work has taken a moment."""

    def __init__(self, progress: Progress) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError("progress must be True, False or a function of a stage and a fraction")
        self._callback = progress if callable(progress) else None
        self._bar = progress is True or (progress is None and sys.stderr is not None and sys.stderr.isatty())
        self._due = time.monotonic() + (0 if progress else 0.3)
        self._drawn = ""

    def __call__(self, stage: str, fraction: float) -> None:
        if self._callback:
            self._callback(stage, fraction)
        elif self._bar and time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.1
            self._drawn = f"{stage:12} [{'#' * int(30 * fraction):30}] {100 * fraction:3.0f} %"
            print("\r" + self._drawn, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r" + " " * len(self._drawn) + "\r", end="", file=sys.stderr, flush=True)
            self._drawn = ""


def warn(message: str) -> None:
    """From the caller's line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("vdbtools", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ShapeWarning, stacklevel=level)


class Job:
    """The limits of some work, and what it has said so far. Its calls take turns."""

    def __init__(
        self, progress: Progress = None, threads: int | None = None, max_memory: int | str | None = None
    ) -> None:
        if threads is not None and not 1 <= threads <= 4096:
            raise InvalidArgument(f"threads must be from 1 to 4096, not {threads}")
        self.watch = _core.Watch("" if max_memory is None else str(max_memory))
        self.warnings: list[str] = []
        self.seconds: dict[str, float] = {}
        self.progress = progress
        self._threads = int(threads or 0)
        self._lock = threading.Lock()

    def run(self, work: Callable[[], Value], progress: Progress = None) -> Value:
        meter = Meter(self.progress if progress is None else progress)
        outcome: Future[Value] = Future()
        abandoned = threading.Event()
        start = time.perf_counter()
        thread = threading.Thread(target=self._work, args=(work, outcome, abandoned), name="vdbtools")
        try:
            thread.start()
            while not wait([outcome], 0.05).done:
                self.listen(meter)
            self.listen(meter)
        except BaseException:
            abandoned.set()
            if outcome.running():
                self.watch.set_cancelled(True)
                # A step that is slow to notice ends by itself, and writes nothing.
                thread.join(0.5)
            raise
        finally:
            meter.clear()
        self.seconds["total"] = self.seconds.get("total", 0) + time.perf_counter() - start
        try:
            return outcome.result()
        finally:
            del outcome

    def _work(self, work: Callable[[], Value], outcome: Future[Value], abandoned: threading.Event) -> None:
        with self._lock:
            self.watch.set_cancelled(False)
            outcome.set_running_or_notify_cancel()
            try:
                if not abandoned.is_set():
                    outcome.set_result(self.run_here(work))
            except BaseException as error:
                outcome.set_exception(error)

    def run_here(self, work: Callable[[], Value]) -> Value:
        """On this thread, and with no word of its progress."""
        limit = _core.ThreadLimit(self._threads)
        try:
            return work()
        finally:
            del limit

    def listen(self, meter: Meter) -> None:
        for kind, text, number in json.loads(self.watch.take_events()):
            if kind == "progress":
                meter(text, number)
            elif kind == "seconds":
                self.seconds[text] = self.seconds.get(text, 0) + number
            elif kind == "note":
                log.info("%s", reworded(text))
            else:
                meter.clear()
                self.warn(reworded(text))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warn(message)

    def completed(self, report: str) -> dict[str, Any]:
        return json.loads(report) | {"warnings": list(self.warnings), "seconds": dict(self.seconds)}
