"""The client's side of a job: its cluster, its working folder, and the sending of shares."""

import contextlib
import logging
import os
import pickle
import queue
import statistics
import sys
import time
import types
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, LocalCluster

from .._errors import Error, InvalidArgument
from .._job import Job, Meter, Progress
from . import _share
from ._work_folder import work_folder

_PATIENCE = 10  # Seconds.


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """New processes then do not run the caller's script again, so it needs no guard."""
    main = sys.modules["__main__"]
    stand_in = types.ModuleType("__main__")
    stand_in.__dict__.update(
        {name: value for name, value in vars(main).items() if name not in ("__file__", "__spec__")}
    )
    sys.modules["__main__"] = stand_in
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextlib.contextmanager
def local_client(workers: int | None = None, memory_limit: int | str = "auto") -> Iterator[Client]:
    """A cluster of one-thread processes that listens on loopback alone, by default one for each core.

    `memory_limit` is each worker's.
    """
    if workers is not None and workers < 1:
        raise InvalidArgument(f"workers must be 1 or more, not {workers}")
    # A share's memory is none that Dask could spill, and it is budgeted beforehand.
    settings: dict[str, Any] = {
        f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")
    }
    if memory_limit == "auto":
        # Dask has each large block mapped and faulted in anew, which pays only where memory is tight.
        settings["distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"] = None
    with (
        dask.config.set(settings),
        _main_hidden(),
        LocalCluster(
            n_workers=workers or len(os.sched_getaffinity(0)),
            threads_per_worker=1,
            memory_limit=memory_limit,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        # Ctrl-C reaches all processes of a terminal, and is the client's to handle.
        client.run(_share.ignore_interrupts)
        yield client


def _as_completed(client: Client, futures: list[Future], job: Job) -> Iterator[Future]:
    """A cluster may grow from nothing, so having no workers is only a warning."""
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        try:
            future = finished.get(timeout=_PATIENCE)
        except queue.Empty:
            if not client.nthreads():
                job.warn("the cluster has no workers; the job waits for one")
            continue
        left -= 1
        yield future


def results_of(
    client: Client, futures: list[Future], stage: str, job: Job, take: Callable[[Any], None] | None = None
) -> list[Any]:
    """In order. `take` gets each as it comes. One that is an error is raised, and the rest are cancelled."""
    meter = Meter(job.progress)
    results: dict[Any, Any] = dict.fromkeys(future.key for future in futures)
    try:
        for done, future in enumerate(_as_completed(client, futures, job), 1):
            result = results[future.key] = future.result()
            if isinstance(result, Error):
                raise result
            # Or it would be done again if its worker died.
            future.release()
            if take:
                take(result)
            meter(stage, done / len(futures))
    except BaseException:
        with contextlib.suppress(Exception):
            client.cancel(futures)
        raise
    finally:
        meter.clear()
    return list(results.values())


def client_for(given: Client | str | None) -> contextlib.AbstractContextManager[Client]:
    """One that is opened here is closed afterwards."""
    if given is None:
        return local_client()
    return Client(given, set_as_default=False) if isinstance(given, str) else contextlib.nullcontext(given)


class ClusterJob:
    """One job on a cluster. `work` is the client's own copy."""

    def __init__(self, client: Client, order: _share.Order, folder: Path, progress: Progress) -> None:
        self.client = client
        self.folder = folder
        self.job = Job(progress)
        self._start = time.perf_counter()
        self._outcomes: list[tuple[float, float, int]] = []
        (folder / _share.ORDER_NAME).write_bytes(pickle.dumps(order))
        addresses = list(client.nthreads())
        self.workers = max(len(addresses), 1)
        self._preparing = [
            client.submit(_share.prepare, folder, workers=[address], allow_other_workers=True, pure=False)
            for address in addresses
        ]
        self.work = order.build(folder, self.job)

    def run(self, stage: str, method: str, shares: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Calls a method of the work on any worker for each share, and returns the values in order."""
        futures = self.client.map(
            _share.do_share, shares, folder=self.folder, layout=self.work.layout(), method=method, pure=False
        )
        return [outcome.value for outcome in results_of(self.client, futures, stage, self.job, self._take)]

    def _take(self, outcome: _share.Outcome) -> None:
        self._outcomes.append((outcome.seconds, outcome.setup_seconds, outcome.peak_memory))
        for message in outcome.warnings:
            self.job.warn(message)

    def forget_costs(self) -> None:
        """Of shares that came to nothing. The memory that they took still counts."""
        self._outcomes.clear()

    def report(self, own: str) -> dict[str, Any]:
        self.job.listen(Meter(False))
        seconds, setups, peaks = zip(*self._outcomes, strict=True)
        report = self.job.completed(own)
        report["seconds"] = {"total": time.perf_counter() - self._start}
        report["cluster"] = {
            "workers": self.workers,
            "tasks": len(seconds),
            "task_seconds": {"mean": statistics.fmean(seconds), "max": max(seconds)},
            "setup_seconds": max(setups),
            "peak_worker_memory": max(peaks),
        }
        return report


@contextlib.contextmanager
def cluster_job(
    client: Client | str | None, order: _share.Order, output: Path, progress: Progress
) -> Iterator[ClusterJob]:
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(work_folder(output))
        cluster = stack.enter_context(client_for(client))
        if client is not None:
            stack.callback(_release, cluster, folder)
        yield ClusterJob(cluster, order, folder, progress)


def _release(client: Client, folder: Path) -> None:
    with contextlib.suppress(Exception):
        client.run(_share.forget, folder, on_error="ignore")
