"""Compares a shell model of a ribbed bracket with the same part in solid elements.

The peer is Gmsh, with quadratic tetrahedra. CalculiX finds the first frequencies of both, with the upright's
top edge clamped. No open program makes mid-surfaces, so further parts are timed alone.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.contender import Contender, take_turns

# examples/bracket.json, in Gmsh's language.
BRACKET = """SetFactory("OpenCASCADE");
Box(1) = {0, -30, 0, 80, 60, 2}; Box(2) = {0, -30, 0, 2, 60, 60};
Wedge(3) = {1, 1, -0.75, 60, 45, 1.5}; Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} {Volume{3};}
Cylinder(4) = {65, 18, -5, 0, 0, 10, 4}; Cylinder(5) = {65, -18, -5, 0, 0, 10, 4};
BooleanUnion(6) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};
BooleanDifference(7) = {Volume{6}; Delete;}{Volume{4, 5}; Delete;};
Physical Volume("EALL") = {7};
Mesh.MeshSizeMax = 2;
"""
SOLID_STEEL = (
    "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.3\n*DENSITY\n7.85e-9\n"
    "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL\n"
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench shells", description=__doc__)
    parser.add_argument("parts", nargs="*", type=Path, help="thin solids")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def solve(model: Path, more: str, freedoms: int) -> tuple[list[float], float]:
    """The first three frequencies, and the solver's time."""
    text = model.read_text()
    rows = text.split("*NODE")[1].split("*")[0].splitlines()[1:]
    nodes = np.array([row.split(",") for row in rows], float)
    clamps = "".join(f"{node:.0f}, 1, {freedoms}\n" for node in nodes[nodes[:, 3] > 60 - 1e-3, 0])
    model.with_name("job.inp").write_text(f"{text}{more}*BOUNDARY\n{clamps}*STEP\n*FREQUENCY\n3\n*END STEP\n")
    start = time.perf_counter()
    subprocess.run(["ccx", "job"], cwd=model.parent, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    table = [line.split() for line in model.with_name("job.dat").read_text().splitlines()]
    return [float(row[3]) for row in table if len(row) == 5 and row[0].isdigit()][:3], seconds


def compare_bracket(folder: Path, program: str, runs: int) -> None:
    geometry, part = folder / "bracket.geo", folder / "bracket.stl"
    geometry.write_text(BRACKET)
    gmsh = ["gmsh", str(geometry), "-v", "0"]
    subprocess.run([*gmsh, "-2", "-save_all", "-o", str(part)], check=True)
    shell, solid = folder / "shell.inp", folder / "solid.inp"
    ours = Contender("vdbtools, S6", [program, "midsurface", str(part), "-o", str(shell), "--quiet"], shell)
    peer = Contender("Gmsh, C3D10", [*gmsh, "-3", "-order", "2", "-o", str(solid)], solid)
    take_turns([ours, peer], runs)
    print("| bracket | meshing, s | solving, s | frequencies, Hz |")
    print("|---" * 4 + "|")
    for contender, more, freedoms in [(ours, "", 6), (peer, SOLID_STEEL, 3)]:
        frequencies, seconds = solve(contender.output, more, freedoms)
        listed = ", ".join(f"{frequency:.1f}" for frequency in frequencies)
        print(f"| {contender.name} | {contender.seconds:.2f} | {seconds:.1f} | {listed} |", flush=True)


def time_part(part: Path, folder: Path, program: str, runs: int) -> None:
    output = folder / "part.inp"
    command = [program, "midsurface", str(part), "-o", str(output), "--quiet"]
    ours = Contender("vdbtools", command, output)
    take_turns([ours], runs)
    report = json.loads(subprocess.check_output([*command, "--json"]))
    print(
        f"\n{part.name}: {ours.seconds:.1f} s, {ours.megabytes:.0f} MB, {report['triangles']} triangles, "
        f"{report['free_edge_loops']} free loops, {100 * report['volume_share']:.1f} % of the volume"
    )


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as name:
        compare_bracket(Path(name), arguments.program, arguments.runs)
        for part in arguments.parts:
            time_part(part, Path(name), arguments.program, arguments.runs)


if __name__ == "__main__":
    main()
