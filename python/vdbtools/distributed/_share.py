"""What every process of a job does: build the same work from the same order, and do shares of it."""

import contextlib
import os
import pickle
import signal
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Worker, get_worker

from .. import _core
from .._calls import shape_of, source_of, with_normals_and_radii
from .._errors import BadInput, Error, IoError
from .._job import Job, Meter
from .._registry import absolute, find_operator
from .._scene import Scene, plain
from .._shape import Shape

ORDER_NAME = "order.pickle"

# Dask pauses a worker at 80 % of its limit.
_USABLE_MEMORY = 0.75


def _portable(value: Any) -> Any:
    """It then means the same in another process, and in another working folder."""
    if isinstance(value, str | os.PathLike):
        return os.path.abspath(value)
    if not isinstance(value, Mapping):
        return shape_of(value)
    parts: dict[str, Shape] = {}
    node = plain(value, parts)
    return Scene(value) if parts else node


@dataclass(frozen=True)
class Order:
    operator: str
    inputs: list[Any]
    given: dict[str, str]
    files: dict[str, Any]
    print_name: str | None
    version: str = ""

    @staticmethod
    def of(
        name: Any, inputs: Sequence[Any], options: dict[str, Any], print_name: str | None = None
    ) -> "Order":
        name = getattr(name, "__name__", name)
        operator = find_operator(name)
        if operator.takes_points:
            inputs = with_normals_and_radii(inputs, options)
        given, files = operator.split(options)
        for parameter in operator.parameters.values():
            text = given.get(parameter.name, "")
            if (
                text
                and (parameter.repeats or parameter.name not in files)
                and (parameter.kind == "file" or text.lower().endswith(".json"))
            ):
                given[parameter.name] = absolute(text)
        files = {option: _portable(value) for option, value in files.items()}
        return Order(name, [_portable(value) for value in inputs], given, files, print_name, _core.version())

    def build(self, folder: Path, job: Job) -> Any:
        operator = find_operator(self.operator)
        inputs = [source_of(value, operator, self.given, job) for value in self.inputs]
        files = {name: source_of(value, operator, self.given, job) for name, value in self.files.items()}
        name = self.print_name
        if name is None:
            return job.run(lambda: _core.SharedGrid(self.operator, inputs, files, self.given, job.watch))
        return job.run(
            lambda: _core.SharedPrint(self.operator, inputs, files, self.given, job.watch, name, folder)
        )


@dataclass(frozen=True)
class Outcome:
    value: Any
    warnings: list[str]
    seconds: float
    setup_seconds: float
    peak_memory: int


class _WorkerJob(Job):
    """Its warnings are the client's to show."""

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def new_warnings(self) -> list[str]:
        """Those since it last listened. The client has had those of the setup from its own copy."""
        self.warnings = []
        self.listen(Meter(False))
        return self.warnings


def worker_job(worker: Worker) -> _WorkerJob:
    limit = worker.memory_manager.memory_limit
    return _WorkerJob(False, worker.state.nthreads, int(_USABLE_MEMORY * limit) if limit else None)


@dataclass(frozen=True)
class _Held:
    work: Any
    job: _WorkerJob
    seconds: float


_held: dict[Path, _Held] = {}

# A worker does one share at a time, with all its threads, so that its memory need hold only one.
turn = threading.Lock()


def _hold(folder: Path) -> _Held:
    for other in [other for other in _held if not other.exists()]:
        del _held[other]
    if folder not in _held:
        start = time.perf_counter()
        worker = get_worker()
        try:
            order = pickle.loads((folder / ORDER_NAME).read_bytes())
        except OSError as error:
            raise IoError(
                f"the worker {worker.address} cannot read {folder}; all must share the output's folder"
            ) from error
        if order.version != _core.version():
            raise BadInput(f"the worker {worker.address} has vdbtools {_core.version()}, not {order.version}")
        job = worker_job(worker)
        _held[folder] = _Held(order.build(folder, job), job, time.perf_counter() - start)
        _core.release_free_memory()
    return _held[folder]


def prepare(folder: Path) -> None:
    """Gets ready while the client does. Whatever fails here fails again in a share, and is raised there."""
    with turn, contextlib.suppress(Exception):
        _hold(folder)


def ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def forget(folder: Path) -> None:
    _held.pop(folder, None)
    _core.release_free_memory()


def do_share(arguments: Sequence[Any], folder: Path, layout: str, method: str) -> Outcome | Error:
    """Our own errors are the client's to raise or to recover from, and stay out of the worker's log."""
    try:
        return _do_share(arguments, folder, layout, method)
    except Error as error:
        return error.with_traceback(None)


def _do_share(arguments: Sequence[Any], folder: Path, layout: str, method: str) -> Outcome:
    with turn:
        held = _hold(folder)
        if held.work.layout() != layout:
            raise BadInput(
                f"the worker {get_worker().address} makes another shape of the input than the client does"
            )
        start = time.perf_counter()
        try:
            value = held.job.run_here(lambda: getattr(held.work, method)(*arguments))
        finally:
            _core.release_free_memory()
        warnings = held.job.new_warnings()
        return Outcome(value, warnings, time.perf_counter() - start, held.seconds, _peak_memory())


def _peak_memory() -> int:
    """Of this process alone. getrusage() would count what its parent had."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])
