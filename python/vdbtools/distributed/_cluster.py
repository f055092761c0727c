"""The client's side of a job: its cluster, its working folder, and the sending of shares."""

import contextlib
import logging
import os
import pickle
import shutil
import statistics
import sys
import tempfile
import time
import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, as_completed

from .._errors import Error, InvalidArgument, error_of
from .._job import Job, Meter, Progress
from . import _share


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
    quiet = {f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")}
    with (
        dask.config.set(quiet),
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
        yield client


class Session:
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
        meter = Meter(self.job.progress)
        futures = self.client.map(
            _share.do_share, shares, folder=self.folder, layout=self.work.layout(), method=method, pure=False
        )
        places = {future.key: place for place, future in enumerate(futures)}
        values: list[Any] = [None] * len(shares)
        try:
            for done, future in enumerate(as_completed(futures, loop=self.client.loop), 1):
                outcome: _share.Outcome | Error = future.result()
                if isinstance(outcome, Error):
                    raise outcome
                values[places[future.key]] = outcome.value
                self._outcomes.append((outcome.seconds, outcome.setup_seconds, outcome.peak_memory))
                # Or it would be done again if its worker died.
                future.release()
                for message in outcome.warnings:
                    self.job.warn(message)
                meter(stage, done / len(shares))
        except BaseException:
            with contextlib.suppress(Exception):
                self.client.cancel(futures)
            raise
        finally:
            meter.clear()
        return values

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
def session(
    client: Client | None, order: _share.Order, output: Path, progress: Progress
) -> Iterator[Session]:
    """Its folder is hidden beside the output, and goes at the end."""
    with contextlib.ExitStack() as stack:
        try:
            folder = Path(tempfile.mkdtemp(prefix=".vdbtools-", suffix=".part", dir=output.parent))
        except OSError as error:
            raise error_of("IoError", os.fsencode(f"{output}: cannot be written: {error.strerror}")) from None
        stack.callback(_remove, folder)
        # Workers may be other users of the output's folder.
        folder.chmod(output.parent.stat().st_mode & 0o3777)
        if client is None:
            client = stack.enter_context(local_client())
        else:
            stack.callback(_release, client, folder)
        yield Session(client, order, folder, progress)


def _release(client: Client, folder: Path) -> None:
    with contextlib.suppress(Exception):
        client.run(_share.forget, folder, on_error="ignore")


def _remove(folder: Path) -> None:
    """Renaming it first keeps shares that are still running from adding to it."""
    gone = folder.with_suffix(".gone")
    with contextlib.suppress(OSError):
        folder.rename(gone)
    shutil.rmtree(gone, ignore_errors=True)
