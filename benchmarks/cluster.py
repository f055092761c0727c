"""A local Dask cluster: the gain from a second worker, and a grid beyond their memory."""

import argparse
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import vdbtools
from vdbtools import Scene, distributed

LEAF_BYTES = 512 * 4 + 64
EXAMPLES = Path(__file__).parents[1] / "examples"


def jobs(fineness: float) -> dict[str, tuple[str, Any, dict[str, Any]]]:
    part = vdbtools.load(EXAMPLES / "machine_part.json")
    mesh = vdbtools.transform(part.mesh(), size=60)
    tubes = {"wall": 0.4, "blend": 0.5, "tile": "cross-cube", "cell_size": 0.4}
    return {
        "scene": ("csg", vdbtools.load(EXAMPLES / "die.json"), {"resolution": int(1200 * fineness)}),
        "mesh": ("convert", mesh, {"resolution": int(1600 * fineness)}),
        "lattice": ("lattice", mesh, {"cell_size": 4, "thickness": 0.5, "voxel_size": 0.06 / fineness}),
        "tubes": ("branch", EXAMPLES / "tree.swc", tubes | {"voxel_size": 0.006 / fineness}),
        "scan": ("reconstruct", vdbtools.scatter(mesh, count=300_000), {"resolution": int(1600 * fineness)}),
    }


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def compare_workers(folder: Path, runs: int, fineness: float, only: list[str]) -> None:
    print(
        "| job | one thread, no cluster | one worker | two | gain | tasks | each | set-up |\n"
        + "|---" * 8
        + "|"
    )
    with distributed.local_client(1) as one, distributed.local_client(2) as two:
        works: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {}
        for name, (operator, source, options) in jobs(fineness).items():
            whole = partial(
                getattr(vdbtools, operator), source, threads=1, output=folder / "a.vdb", **options
            )
            works[name] = (
                whole,
                partial(distributed.rasterise, source, folder / "tiles", operator, brick_size=256, **options),
            )
        cube = Scene("box", size=60, radius=8)
        options = {"cell_size": 5, "thickness": 0.6, "keep_fragments": True}
        works["layers"] = (
            partial(vdbtools.lattice, cube, threads=1, output=folder / "a.sl1", **options),
            partial(distributed.slice, cube, folder / "a.sl1", "lattice", **options),
        )
        for name in only or works:
            single, shared = works[name]
            rounds = [
                [timed(single), timed(partial(shared, client=one)), timed(partial(shared, client=two))]
                for _ in range(runs)
            ]
            alone, first, second = (statistics.median(row[i][0] for row in rounds) for i in range(3))
            last = rounds[-1][2][1]
            cluster = (last if isinstance(last, dict) else last.report)["cluster"]
            print(
                f"| {name} | {alone:.1f} s | {first:.1f} s | {second:.1f} s | {first / second:.2f} "
                f"| {cluster['tasks']} | {cluster['task_seconds']['mean']:.2f} s "
                f"| {cluster['setup_seconds']:.2f} s |",
                flush=True,
            )


def exceed_memory(folder: Path, megabytes: int, fineness: float, only: list[str]) -> None:
    print(f"\n| job | grid | over {megabytes} MB | a worker's peak | bricks | time |\n" + "|---" * 6 + "|")
    for name, (operator, source, options) in jobs(fineness).items():
        if only and name not in only:
            continue
        with distributed.local_client(2, f"{megabytes}MB") as client:
            report = distributed.rasterise(
                source, folder / "tiles", operator, client=client, **options
            ).report
        size = report["leaves"] * LEAF_BYTES / 1e6
        print(
            f"| {name} | {size:.0f} MB | {size / megabytes:.1f} "
            f"| {report['cluster']['peak_worker_memory'] / 1e6:.0f} MB "
            f"| {report['bricks']} of {report['brick_size']}³ | {report['seconds']['total']:.0f} s |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "memory"], nargs="?", default="speed")
    parser.add_argument("--only", nargs="+", default=[], metavar="JOB")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument(
        "--fineness", type=float, help="of the voxels; by default 1 for speed and 2 for memory"
    )
    parser.add_argument("--megabytes", type=int, default=350, help="each worker's limit")
    options = parser.parse_args()
    warnings.simplefilter("ignore", vdbtools.ShapeWarning)
    with tempfile.TemporaryDirectory() as folder:
        if options.part == "speed":
            compare_workers(Path(folder), options.runs, options.fineness or 1, options.only)
        else:
            exceed_memory(Path(folder), options.megabytes, options.fineness or 2, options.only)


if __name__ == "__main__":
    main()
