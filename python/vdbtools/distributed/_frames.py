"""Sequences whose frames are shared among workers."""

import itertools
import time
from typing import Any

from distributed import Client, get_worker

from .._errors import Error
from .._job import Job, Progress
from .._registry import find_operator
from .._sequence import FrameRun, Frames
from .._shape import Outputs, PathName
from ._cluster import client_for, results_of
from ._share import turn, worker_job


def _make_share(share: tuple[int, int], run: FrameRun, settled: dict[str, str]) -> dict[str, Any] | Error:
    """Our own errors are the client's to raise."""
    try:
        with turn:
            return run.run(worker_job(get_worker()), share, settled=settled)
    except Error as error:
        return error.with_traceback(None)


def sequence(
    source: PathName | list[PathName],
    output: Outputs,
    operator: str,
    *,
    frames: Frames,
    client: Client | str | None = None,
    progress: Progress = None,
    **options: Any,
) -> dict[str, Any]:
    """Runs an operator for each frame, on any worker, and returns the report.

    This process makes the first frame, which settles the voxel size. Finished frames are not made again.

    Args:
        source: The operator's input, or a list of them, with #### or $F4 for the frame's number.
        output: A name of that kind, or several.
        operator: Any but run.
        frames: Such as "1-240", or range(1, 241).
        client: Any of Dask's, or a scheduler's address. With none, a local cluster runs for this call.
        progress: As for the operators.
        options: The operator's, with keep_going and force.
    """
    start = time.perf_counter()
    inputs = source if isinstance(source, list) else [source]
    run = FrameRun.of(
        find_operator(getattr(operator, "__name__", operator)), inputs, frames, output, **options
    )
    job = Job(progress)
    report = run.run(job, leads=True)
    first = report.pop("tried", 0)
    left = report.get("items", 0) - first
    if left == 0:
        return report
    with client_for(client) as cluster:
        count = min(left, 6 * max(len(cluster.nthreads()), 1))
        shares = list(itertools.pairwise(first + left * i // count for i in range(count + 1)))
        futures = cluster.map(_make_share, shares, run=run, settled=report.get("settled", {}), pure=False)
        for part in results_of(cluster, futures, "frames", job):
            for key in ("steps", "reports", "outputs", "empty", "failed"):
                if key in part:
                    report[key] = report.get(key, []) + part[key]
            for message in part["warnings"]:
                job.warn(message)
    return report | {"warnings": list(job.warnings), "seconds": {"total": time.perf_counter() - start}}
