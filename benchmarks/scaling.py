"""Measures how each job gains from a second thread, and how it grows with ten times its usual input.

Every figure is of whole processes on generated inputs. Ten times the input is ten times the points,
triangles, primitives or tubes, and ten times the surface in voxels, so time and memory should grow ten times.
"""

import argparse
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.contender import Contender, take_turns
from benchmarks.liquids import pool
from benchmarks.results import add_scaling
from benchmarks.surfaces import Surface
from examples.make_scan import write_ply


class Inputs:
    """Each method writes one input, `times` the usual size, and returns its path."""

    def __init__(self, program: str, folder: Path, times: int) -> None:
        self.program, self.folder, self.times = program, folder, times
        self.finer = times**0.5
        self.random = np.random.default_rng(1)

    def made(self, name: str, write: Callable[[Path], object]) -> Path:
        path = self.folder / f"{self.times}_{name}"
        if not path.exists():
            write(path)
        return path

    def scene(self, name: str, content: object) -> Path:
        return self.made(name, lambda path: path.write_text(json.dumps(content)))

    def knot(self) -> Surface:
        surface = Surface.generated(round(1000 * self.finer))
        surface.vertices *= 60 * self.finer / np.ptp(surface.vertices, axis=0).max()
        return surface

    def mesh(self) -> Path:
        return self.made("knot.ply", lambda path: self.knot().save(path))

    def scan(self) -> Path:
        return self.made("scan.ply", lambda path: self.knot().scan(path, 1_000_000 * self.times, 0))

    def grid(self) -> Path:
        words = [self.program, "convert", str(self.mesh()), "--voxel-size", "0.12", "--quiet", "-o"]
        return self.made("knot.vdb", lambda path: Contender("", [*words, str(path)], path).run())

    def block(self) -> Path:
        return self.scene("block.json", {"type": "box", "size": [30, 30, 15 * self.times]})

    def cheese(self) -> Path:
        size = np.array([100 * self.finer, 100 * self.finer, 10])
        places = self.random.uniform(-size / 2, size / 2, (100 * self.times, 3))
        holes = [{"type": "sphere", "radius": 3, "translate": place.tolist()} for place in places]
        return self.scene(
            "cheese.json",
            {"type": "difference", "children": [{"type": "box", "size": size.tolist()}, *holes]},
        )

    def comb(self) -> Path:
        teeth = 20 * self.times
        tubes = [{"path": [[0, 0, 0], [0, 0, 8 * teeth + 8]], "radius": 3}]
        for i in range(1, teeth + 1):
            tubes.append(
                {"path": [[0, 0, 8 * i], [15 * np.cos(i), 15 * np.sin(i), 8 * i + 3]], "radius": 1.5}
            )
        return self.scene("comb.json", {"tubes": tubes})

    def ribbed_sheet(self) -> Path:
        ribs = 3 * self.times
        plate = {"type": "box", "size": [40 * ribs, 80, 2]}
        walls = [
            {"type": "box", "size": [2, 80, 16], "translate": [40 * i - 20 * ribs + 20, 0, 8]}
            for i in range(ribs)
        ]
        return self.scene("sheet.json", {"type": "union", "children": [plate, *walls]})

    def pool(self) -> Path:
        side = round(158 * self.finer)
        return self.made("pool.ply", lambda path: write_ply(path, pool((side, side, 20), 0.25)))

    def blobs(self) -> Path:
        places = self.random.normal(size=(20_000 * self.times, 3))
        places *= 100 * self.finer / np.linalg.norm(places, axis=1, keepdims=True)
        items = [
            {"center": place.tolist(), "cube_radius": 0.5, "field_radius": 3, "weight": 1} for place in places
        ]
        return self.scene("blobs.json", {"type": "metacubes", "threshold": 0.5, "items": items})


GYROID = "--tile gyroid --cell-size 4 --density 0.25"

# The operator, its input, its options and the kind of output.
JOBS: dict[str, Callable[[Inputs], str]] = {
    "reconstruct": lambda i: f"reconstruct {i.scan()} --voxel-size 0.13 .vdb",
    "convert": lambda i: f"convert {i.mesh()} --voxel-size 0.1 .vdb",
    "offset": lambda i: f"offset {i.grid()} --distance 1 .vdb",
    "boolean": lambda i: f"boolean {i.grid()} {i.block()} --op difference --blend 0.5 .vdb",
    "smooth": lambda i: f"smooth {i.grid()} .vdb",
    "csg": lambda i: f"csg {i.cheese()} --voxel-size 0.2 .vdb",
    "sharp": lambda i: f"csg {i.cheese()} --voxel-size 0.2 .ply",
    "lattice": lambda i: f"lattice {i.block()} {GYROID} --voxel-size 0.1 .vdb",
    "branch": lambda i: f"branch {i.comb()} --wall 0.5 --blend 1 --voxel-size 0.08 .vdb",
    "blobs": lambda i: f"convert {i.blobs()} --voxel-size 0.5 .vdb",
    "slice": lambda i: f"lattice {i.block()} {GYROID} .sl1",
    "midsurface": lambda i: f"midsurface {i.ribbed_sheet()} --element-size 2 .inp",
    "metacubes": lambda i: f"metacubes {i.mesh()} --count {30 * i.times} --voxel-size 0.9 .json",
    "particles": lambda i: f"particles {i.pool()} --method anisotropic --voxel-size 0.4 .ply",
    "skeleton": lambda i: f"skeleton {i.comb()} --voxel-size 0.1 .swc",
}
DETAILS = {"convert": " of a mesh", "boolean": ", blended,", "blobs": " of metacubes"}


def contender(job: str, inputs: Inputs, threads: int) -> Contender:
    *words, extension = JOBS[job](inputs).split()
    output = inputs.folder / f"out{extension}"
    return Contender(
        job, [inputs.program, *words, "-o", str(output), "--quiet", f"--threads={threads}"], output
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench scaling", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--runs", type=int, default=5, help="at the usual size; the large jobs run once")
    parser.add_argument("--threads-only", action="store_true", help="leave out the large jobs")
    parser.add_argument("--program", default="vdbtools")
    arguments = parser.parse_args()
    print(
        "| job | seconds on one thread | on two | gain | MB | ten times: time | memory |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        usual, large = (Inputs(arguments.program, Path(folder), times) for times in (1, 10))
        for job in arguments.only:
            one, two = (contender(job, usual, threads) for threads in (1, 2))
            take_turns([one, two], arguments.runs)
            row = f"| {job} | {one.seconds:.2f} | {two.seconds:.2f} | {one.seconds / two.seconds:.2f} |"
            row += f" {two.megabytes:.0f} |"
            ten = None
            if not arguments.threads_only:
                ten = contender(job, large, 2)
                ten.run()
                row += f" {ten.seconds / two.seconds:.1f} | {ten.megabytes / two.megabytes:.1f} |"
            operator, *_, output = JOBS[job](usual).split()
            add_scaling(f"`{operator}`{DETAILS.get(job, '')} to {output}", one, two, ten)
            print(row, flush=True)


if __name__ == "__main__":
    main()
