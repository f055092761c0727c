"""Times supported prints for the SL1 against PrusaSlicer's supports and pad, and compares their resin.

Both get the same STL, turned at random, and keep that turn. Every figure is of whole processes. The resin in
supports is each archive's own total less the part's volume.
"""

import argparse
import json
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import open3d

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race
from benchmarks.slicing import Slicers
from benchmarks.surfaces import Surface


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench supports", description=__doc__)
    parser.add_argument("meshes", nargs="*", type=Path, help="by default a generated knot")
    parser.add_argument("--size", type=float, default=50, help="the longest side is scaled to this")
    parser.add_argument("--turns", type=int, default=2)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--peer-only", action="store_true", help="leave out the jobs with no peer")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def millilitres_in(path: Path) -> float:
    with zipfile.ZipFile(path) as archive:
        lines = archive.read("config.ini").decode().splitlines()
    return next(float(line.split("=")[1]) for line in lines if line.startswith("usedMaterial"))


def report_of(job: Contender) -> Any:
    return json.loads(subprocess.run([*job.command, "--json"], check=True, capture_output=True).stdout)


def race(slicers: Slicers, name: str, part: Path, turns: int) -> None:
    """A row of means over the turns."""
    rows = []
    for seed in range(turns):
        angles = ",".join(map(str, np.random.default_rng(seed).uniform(0, 360, 3)))
        turned = slicers.ours("transform", part, "--rotate", angles, output="turned.stl")
        turned.run()
        ours, peer = (
            slicers.ours("slice", turned.output, "--supports"),
            slicers.prusa(turned.output, supports=True),
        )
        take_turns([ours, peer], slicers.runs)
        supports = report_of(ours)["supports"]["volume"] / 1000
        own = millilitres_in(ours.output) - supports
        if seed == 0:
            resin = f"{supports:.1f} / {millilitres_in(peer.output) - own:.1f} ml"
            add_race(f"the {name} with supports, to SL1", ours, peer, resin)
        rows.append(
            [
                ours.seconds,
                peer.seconds,
                supports,
                millilitres_in(peer.output) - own,
                ours.megabytes,
                peer.megabytes,
            ]
        )
    mean = np.mean(rows, axis=0)
    print(
        f"| {name} | {mean[0]:.2f} / {mean[1]:.1f} | {min(row[1] / row[0] for row in rows):.0f} "
        f"| {mean[2]:.1f} / {mean[3]:.1f} | {mean[4]:.0f} / {mean[5]:.0f} |",
        flush=True,
    )


def saturn(slicers: Slicers, name: str, part: Path) -> None:
    """With its longest side upright."""
    upright = ["0,90,0", "90,0,0", "0,0,0"][np.ptp(Surface.load(part).vertices, axis=0).argmax()]
    tall = slicers.ours("transform", part, "--size", 100, "--rotate", upright, output="tall.stl")
    tall.run()
    figures = []
    for words in [
        "slice",
        "slice --supports",
        "shell --thickness 2 --drain-radius 1.5 --supports --orient auto",
    ]:
        job = slicers.ours(*words.split(), tall.output, "--printer", "saturn-3", output="ours.goo")
        take_turns([job], slicers.runs)
        figures.append(f"{job.seconds:.1f} s, {job.megabytes:.0f} MB")
    print(f"| {name} | {' | '.join(figures)} |", flush=True)


def main() -> None:
    arguments = parse_arguments()
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    with tempfile.TemporaryDirectory() as name:
        slicers = Slicers(arguments, Path(name))
        if not arguments.meshes:
            arguments.meshes = [slicers.folder / "knot.ply"]
            Surface.generated().save(arguments.meshes[0])
        parts = {}
        for i, mesh in enumerate(arguments.meshes):
            # PrusaSlicer loses the inside of a mesh that has holes.
            closed = slicers.ours("mesh", mesh, output="closed.ply")
            scaled = slicers.ours("transform", closed.output, "--size", arguments.size, output=f"part{i}.ply")
            take_turns([closed, scaled], 1)
            parts[mesh.stem] = scaled.output
        tile = ["--cell-size", 5, "--density", 0.3, "--voxel-size", 0.16]
        gyroid = slicers.ours("lattice", scaled.output, *tile, output="gyroid.ply")
        gyroid.run()
        print("| part | seconds | least times as fast | ml in supports | MB |\n" + "|---" * 5 + "|")
        for part, path in (parts | {f"gyroid {mesh.stem}": gyroid.output}).items():
            race(slicers, part, path, arguments.turns)
        if arguments.peer_only:
            return
        print(
            "\n| 100 mm tall, to .goo | plain | supported | hollowed, turned and supported |\n"
            + "|---" * 4
            + "|"
        )
        for part, path in parts.items():
            saturn(slicers, part, path)


if __name__ == "__main__":
    main()
