"""The rows that benchmarks hand to `./run bench all`, through the file that BENCH_RESULTS names."""

import json
import os
from typing import Any

from benchmarks.contender import Contender

VARIABLE = "BENCH_RESULTS"


def _add(table: str, **row: Any) -> None:
    if path := os.environ.get(VARIABLE):
        with open(path, "a") as file:
            print(json.dumps({"table": table, **row}), file=file)


def add_race(job: str, ours: Contender, peer: Contender, error: str = "") -> None:
    _add(
        "peers",
        job=job,
        peer=peer.name,
        seconds=[ours.seconds, peer.seconds],
        megabytes=[ours.megabytes, peer.megabytes],
        files=ours.file_share,
        error=error,
    )


def add_scaling(job: str, one: Contender, two: Contender, tenfold: Contender | None) -> None:
    """On one thread and on two, and on two with ten times the input."""
    growth = tenfold and [tenfold.seconds / two.seconds, tenfold.megabytes / two.megabytes]
    _add(
        "scaling",
        job=job,
        seconds=[one.seconds, two.seconds],
        megabytes=two.megabytes,
        files=two.file_share,
        growth=growth,
    )


def add_accuracy(subject: str, measure: str, result: str) -> None:
    print(f"{subject}: {measure}: {result}", flush=True)
    _add("accuracy", subject=subject, measure=measure, result=result)
