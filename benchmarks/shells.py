"""Compares shell models of STEP files with the same parts in solid elements, and counts how many solve.

The peer is Gmsh, with quadratic tetrahedra. CalculiX finds the free vibrations of both. Without parts it
takes the bracket of examples/bracket.json.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_accuracy, add_race
from benchmarks.solvers import Vibrations, vibrations_of, write_solid_model
from benchmarks.thin_parts import box, less, pin, prism, session, union, write_part, write_shape

PEER = """
import pathlib, sys, benchmarks.solvers
benchmarks.solvers.write_solid_model(*map(pathlib.Path, sys.argv[1:3]), float(sys.argv[3]))
"""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench shells", description=__doc__)
    parser.add_argument("parts", nargs="*", type=Path, help="thin solids in STEP")
    parser.add_argument("--solid-size", type=float, default=2, help="of the tetrahedra, in mean thicknesses")
    parser.add_argument(
        "--seeds", type=int, nargs=2, metavar=("FIRST", "LAST"), help="generate parts instead"
    )
    parser.add_argument("--jobs", type=int, default=1, help="generated parts to solve at once")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def write_bracket(path: Path) -> None:
    with session():
        part = union(box((0, -30, 0), (80, 30, 2)), box((0, -30, 0), (2, 30, 60)))
        part = union(part, prism([(1, -0.75, 1), (61, -0.75, 1), (1, -0.75, 46)], (0, 1.5, 0)))
        write_shape(less(part, pin(65, 18, -5, 5, 4) + pin(65, -18, -5, 5, 4)), path)


def compare(part: Path, folder: Path, arguments: argparse.Namespace) -> None:
    def print_row(name: str, elements: int, meshing: float, vibrations: Vibrations) -> None:
        listed = ", ".join(f"{frequency:.4g}" for frequency in vibrations.elastic)
        print(f"| {name} | {elements} | {meshing:.2f} | {vibrations.seconds:.1f} | {listed} |", flush=True)

    print(f"\n| {part.stem} | elements | meshing, s | solving, s | frequencies, Hz |\n" + "|---" * 5 + "|")
    deck = folder / "part.inp"
    models = []
    for name, flags in [("vdbtools, S6", []), ("vdbtools, S8R", ["--quads"])]:
        command = [arguments.program, "midsurface", str(part), "-o", str(deck), "--quiet", *flags]
        ours = Contender(name, command, deck)
        take_turns([ours], arguments.runs)
        report = json.loads(subprocess.check_output([*command, "--json"]))
        elements = sum(report["elements"].values()) - report["elements"]["doubtful"]
        models.append((ours, vibrations_of(deck)))
        print_row(name, elements, ours.seconds, models[-1][1])
    size = arguments.solid_size * report["thickness"]["mean"]
    peer = Contender(
        "Gmsh, to tetrahedra", [sys.executable, "-c", PEER, str(part), str(deck), str(size)], deck
    )
    take_turns([peer], arguments.runs)
    count, solid = write_solid_model(part, deck, size), vibrations_of(deck)
    print_row("Gmsh, C3D10", count, peer.seconds, solid)
    ours, shells = models[0]
    add_race(f"`{part.name}` to shell elements", ours, peer)
    changes = [100 * (a / b - 1) for a, b in zip(shells.elastic, solid.elastic, strict=True)]
    add_accuracy(
        f"shell model of `{part.name}`",
        "first five frequencies against those of tetrahedra",
        f"{min(changes):+.1f} to {max(changes):+.1f} %",
    )


def try_part(part: Path, program: str) -> tuple[str, str]:
    """The outcome, and a line about it."""
    deck = part.with_suffix(".inp")
    done = subprocess.run([program, "midsurface", part, "-o", deck, "--json"], capture_output=True, text=True)
    if done.returncode != 0:
        return f"exit {done.returncode}", done.stderr.strip().splitlines()[-1]
    report = json.loads(done.stdout)
    vibrations = vibrations_of(deck, 8)
    outcome = "solved" if vibrations.free_motions == 6 else "did not solve"
    figures = f"mass {report['mass']['share']:.3f}, {report['seconds']['total']:.1f} s, {report['elements']}"
    return outcome, f"{vibrations.free_motions} free motions, {figures}"


def count_solved(seeds: range, folder: Path, arguments: argparse.Namespace) -> None:
    parts = {seed: folder / f"{seed}.step" for seed in seeds}
    families = {seed: write_part(seed, part) for seed, part in parts.items()}
    outcomes = []
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = pool.map(lambda part: try_part(part, arguments.program), parts.values())
        for seed, (outcome, line) in zip(seeds, results, strict=True):
            print(f"seed {seed}, {families[seed]}: {outcome}: {line}", flush=True)
            outcomes.append(outcome)
    print(", ".join(f"{outcomes.count(one)} {one}" for one in sorted(set(outcomes))), f"of {len(seeds)}")
    add_accuracy(
        "shell models of generated sheet metal, trays, brackets and housings",
        "those that CalculiX solves, with exactly six free motions",
        f"{outcomes.count('solved')} of {len(seeds)}",
    )


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments.seeds:
            count_solved(range(arguments.seeds[0], arguments.seeds[1] + 1), folder, arguments)
            return
        if not arguments.parts:
            write_bracket(folder / "bracket.step")
        for part in arguments.parts or [folder / "bracket.step"]:
            compare(part, folder, arguments)


if __name__ == "__main__":
    main()
