"""Times the junction of Ham's thesis, with its lattice, and a tree of vessels.

The peer is vdb_tool, which only reads the finished grid and writes it again. Every figure is of whole
processes, and each contender's median counts.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race

EXAMPLES = Path(__file__).parents[1] / "examples"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench branching", description=__doc__)
    parser.add_argument("tree", nargs="?", type=Path, default=EXAMPLES / "tree.swc", help="in millimetres")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    phantom = "--wall 0.3 --blend 0.5 --voxel-size 0.1"
    jobs = [
        (
            "a junction with struts",
            EXAMPLES / "junction.json",
            "--tile cross-cube --strut-radius 0.025 --voxel-size 0.0125",
        ),
        ("a tree of vessels", arguments.tree, phantom),
        ("a tree of vessels with struts", arguments.tree, f"{phantom} --tile cross-cube"),
    ]
    print("| job | seconds, ours / vdb_tool's | ratio | MB |")
    print("|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as name:
        grid, copy = Path(name, "ours.vdb"), Path(name, "peer.vdb")
        for job, tubes, flags in jobs:
            words = [arguments.program, "branch", str(tubes), *flags.split(), "-o", str(grid), "--quiet"]
            ours = Contender("vdbtools", words, grid)
            peer = Contender(
                "`vdb_tool`, only copying the result",
                ["vdb_tool", "-quiet", "-read", str(grid), "-write", str(copy)],
                copy,
            )
            take_turns([ours, peer], arguments.runs)
            add_race(f"{job} to .vdb", ours, peer)
            print(
                f"| {job} | {ours.seconds:.2f} / {peer.seconds:.2f} | {ours.seconds / peer.seconds:.2f} "
                f"| {ours.megabytes:.0f} / {peer.megabytes:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
