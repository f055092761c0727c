"""Runs the benchmarks one after another, and writes their tables and chart into docs/performance.md.

Each step's rows are kept with the program's checksum. A run that was interrupted goes on where it stopped,
and rows of another build are never used.
"""

import argparse
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import page, results

# {FILE} is one of the public models.
TIMED = [
    "reconstruct {horse.ply} --peer-only",
    "reconstruct {fandisk.obj} --points 100000 --depth 8 --peer-only",
    "reconstruct {horse.ply} --points 200000 --depth 8 --noise 0.001 --peer-only",
    "toolkit {horse.ply} --no-offsets --triangles 52000 --runs 5",
    "toolkit {fandisk.obj} --voxel-size 0.25 --no-booleans --runs 1",
    "slicing {horse.ply} --peer-only --runs 1",
    "supports {horse.ply} --peer-only --turns 1",
    "csg --runs 5 --patience 0",
    "branching {BG001.CNG.swc}",
    "struts",
    "metacubes --scenes-only",
    "liquids --cell-sizes 0.5 --peer-only --runs 3",
    "vessels {BG001.CNG.swc} --coarse-size 0.4 --runs 1",
    "volumes --peer-only --runs 3",
    "shells --runs 3",
    "scaling --runs 3",
]
# These time nothing that the page shows, so two run at once.
UNTIMED = [
    "exactness {fandisk.obj}",
    "shells --seeds 1000 1019",
    "metacubes {stanford-bunny.obj}:64:17,68 {horse.ply}:128:28,142 --fits-only --runs 1",
    "attributes --error-only",
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench all", description=__doc__)
    parser.add_argument("--models", type=Path, help="a folder with the public models that the page names")
    parser.add_argument("--again", nargs="+", default=[], metavar="NAME", help="benchmarks to measure anew")
    parser.add_argument("--program", type=Path, default="vdbtools")
    return parser.parse_args()


def words_of(step: str, models: Path | None) -> list[str]:
    """Without models, each benchmark makes its own input."""
    if models is None:
        return [word for word in step.split() if "{" not in word]
    folder = f"{models.resolve(strict=True)}/"
    return [word.replace("}", "").replace("{", folder) for word in step.split()]


def rows_of(step: str, arguments: argparse.Namespace) -> list[page.Row]:
    name, *words = words_of(step, arguments.models)
    key = hashlib.sha256(arguments.program.read_bytes() + " ".join(words).encode()).hexdigest()[:16]
    kept = arguments.program.parents[1] / "bench/results" / f"{name}-{key}.jsonl"
    if name in arguments.again or not kept.exists():
        print(f"\n./run bench {name}", *words, flush=True)
        kept.parent.mkdir(parents=True, exist_ok=True)
        growing = kept.with_suffix(".part")
        growing.write_text("")
        command = [sys.executable, "-m", f"benchmarks.{name}", *words, "--program", str(arguments.program)]
        subprocess.run(command, check=True, env=os.environ | {results.VARIABLE: str(growing)})
        growing.replace(kept)
    return [json.loads(line) for line in kept.read_text().splitlines()]


def machine_in_words() -> str:
    processor = re.findall(r"Model name:\s*(.*)", subprocess.check_output(["lscpu"], text=True))[0]
    return f"The figures are from {os.cpu_count()} cores of this processor: {processor.replace('(R)', '')}."


def main() -> None:
    arguments = parse_arguments()
    steps = [rows_of(step, arguments) for step in TIMED]
    with ThreadPoolExecutor(2) as pool:
        steps += pool.map(lambda step: rows_of(step, arguments), UNTIMED)
    page.write_page([row for rows in steps for row in rows], machine_in_words())
    print(f"\nWrote {page.PAGE} and {page.CHART}")


if __name__ == "__main__":
    main()
