"""Times a reconstruction with and without colours, and measures their error.

The scan is painted with a smooth function of place, which is the truth at each vertex of the result.
With --against, jobs that have no attributes are also timed against another build, such as a release's.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_accuracy
from examples.make_scan import knot, paint, write_ply

EXAMPLES = Path(__file__).parents[1] / "examples"

# Each with its output. The inputs are made from the bare scan.
BARE_JOBS = [
    ("reconstruct bare.ply", "a.vdb"),
    ("convert mesh.ply --resolution 500", "a.vdb"),
    ("convert mesh.obj", "a.3mf"),
    ("convert mesh.3mf", "a.obj"),
    ("convert bare.xyz", "a.csv"),
    ("convert solid.vdb", "a.png"),
    ("convert solid.vdb", "a.nrrd"),
    ("mesh solid.vdb", "a.stl"),
    ("mesh solid.vdb --style quads", "a.ply"),
    ("offset solid.vdb --distance 1", "a.vdb"),
    ("smooth solid.vdb", "a.vdb"),
    (f"csg {EXAMPLES}/die.json --resolution 400", "a.ply"),
    (f"convert {EXAMPLES}/metacubes.json --resolution 500 --fog", "a.vdb"),
    ("lattice solid.vdb --cell-size 4", "a.sl1"),
    (f"branch {EXAMPLES}/tree.swc --wall 0.5 --blend 0.5 --tile bcc --voxel-size 0.05", "a.vdb"),
    (f"midsurface {EXAMPLES}/bracket.json", "a.inp"),
    ("metacubes solid.vdb --count 40", "a.json"),
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench attributes", description=__doc__)
    parser.add_argument("--points", type=int, default=500_000)
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--against", help="another build's program")
    parser.add_argument("--error-only", action="store_true", help="time nothing")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def contender(program: str, job: str, output: Path) -> Contender:
    words = [str(output.parent / word) if (output.parent / word).exists() else word for word in job.split()]
    return Contender(job, [program, *words, "-o", str(output), "--quiet"], output)


def alternate(pair: list[Contender], runs: int) -> None:
    """Each goes first in turn, since the first to touch a virtual machine's fresh memory pays more for it."""
    for turn in range(runs):
        take_turns(pair if turn % 2 == 0 else pair[::-1], 1)


def colour_error(path: Path) -> float:
    header, body = path.read_bytes().split(b"end_header\n", 1)
    count = int(header.split(b"element vertex ")[1].split()[0])
    rows = np.frombuffer(body, [("place", "<f4", 3), ("colour", "u1", 3)], count)
    return float(np.abs(rows["colour"] / 255 - paint(rows["place"])).mean())


def time_colours(arguments: argparse.Namespace, folder: Path) -> None:
    print("| outputs | seconds, bare | coloured | added |\n|---|---|---|---|")
    for kinds in (["ply", "vdb", "png"], ["vdb"], ["ply"]):
        more = "".join(f" -o {folder}/a.{kind}" for kind in kinds[1:])
        pair = [
            contender(arguments.program, f"reconstruct {scan}.ply{more}", folder / f"{scan}_out.{kinds[0]}")
            for scan in ("bare", "painted")
        ]
        alternate(pair, arguments.runs)
        bare, painted = (one.seconds for one in pair)
        print(f"| {', '.join(kinds)} | {bare:.2f} | {painted:.2f} | {100 * (painted / bare - 1):.0f} % |")


def time_bare_jobs(arguments: argparse.Namespace, folder: Path) -> None:
    for job in (
        "reconstruct bare.ply -o solid.vdb -o mesh.ply -o mesh.obj -o mesh.3mf",
        "convert bare.ply -o bare.xyz",
    ):
        subprocess.run([arguments.against, *job.split(), "--quiet"], cwd=folder, check=True)
    print("\n| job | seconds | the other's | ratio |\n|---|---|---|---|")
    for job, output in BARE_JOBS:
        pair = [
            contender(program, job, folder / output) for program in (arguments.program, arguments.against)
        ]
        alternate(pair, arguments.runs)
        ours, other = (one.seconds for one in pair)
        shown = job.replace(f"{EXAMPLES}/", "")
        print(f"| {shown} -o {output} | {ours:.2f} | {other:.2f} | {ours / other:.2f} |")


def main() -> None:
    arguments = parse_arguments()
    points = knot(*np.random.default_rng(1).uniform(0, 2 * np.pi, (2, arguments.points)))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_ply(folder / "bare.ply", points)
        write_ply(folder / "painted.ply", points, colours=paint(points))
        painted = contender(arguments.program, "reconstruct painted.ply", folder / "painted_out.ply")
        painted.run()
        error = f"{100 * colour_error(painted.output):.2f} %"
        add_accuracy(f"colours of {arguments.points:,} points", "mean error on the reconstructed mesh", error)
        if arguments.error_only:
            return
        time_colours(arguments, folder)
        if arguments.against:
            time_bare_jobs(arguments, folder)


if __name__ == "__main__":
    main()
