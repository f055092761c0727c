"""Times `vdbtools reconstruct` against Open3D's screened Poisson, and against its own variants.

Every figure is of whole processes, from point file to mesh file. Each contender's median counts.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race
from benchmarks.surfaces import Surface, name_of


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench reconstruct", description=__doc__)
    parser.add_argument("mesh", nargs="?", type=Path, help="the shape to scan; by default a generated knot")
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--depth", type=int, default=9, help="Poisson's; the resolution is 2^depth / 1.1")
    parser.add_argument("--noise", type=float, default=0, help="as a share of the diagonal")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--peer-only", action="store_true", help="leave out the variants")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def line_up(arguments: argparse.Namespace, truth: Surface, folder: Path) -> list[Contender]:
    """Ours comes first."""
    scan, tenth = folder / "scan.ply", folder / "tenth.ply"
    truth.scan(scan, arguments.points, arguments.noise)
    truth.scan(tenth, arguments.points // 10, arguments.noise)
    resolution = round(2**arguments.depth / 1.1)  # Poisson's cube is a tenth larger than the points' box.

    def ours(name: str, points: Path, *options: str) -> Contender:
        output = folder / f"{name}.ply"
        command = [arguments.program, "reconstruct", str(points), "-o", str(output), "--quiet"]
        return Contender(name, [*command, "--resolution", str(resolution), *options], output)

    output = folder / "poisson.ply"
    peer = [
        sys.executable,
        str(Path(__file__).with_name("poisson.py")),
        str(scan),
        str(output),
        str(arguments.depth),
    ]
    contenders = [ours("vdbtools", scan), Contender("Open3D's Poisson", peer, output)]
    if not arguments.peer_only:
        contenders += [
            ours("RBF only", scan, "--basis", "rbf"),
            ours("one thread", scan, "--threads", "1"),
            ours("two threads", scan, "--threads", "2"),
            ours("scalar", scan, "--simd", "scalar"),
            ours("a tenth of the points", tenth),
        ]
    return contenders


def main() -> None:
    arguments = parse_arguments()
    truth = Surface.load(arguments.mesh) if arguments.mesh else Surface.generated()
    with tempfile.TemporaryDirectory() as folder:
        contenders = line_up(arguments, truth, Path(folder))
        take_turns(contenders, arguments.runs)
        errors = [Surface.load(contender.output).error(truth) for contender in contenders]

    job = f"reconstruct {name_of(arguments.mesh)}, {arguments.points:,} points"
    job += f" with noise of {arguments.noise}" if arguments.noise else ""
    add_race(job, contenders[0], contenders[1], f"{errors[0]:.2e} / {errors[1]:.2e}")
    print("| run | seconds | times ours | MB | error | times ours |\n|---|---|---|---|---|---|")
    for contender, error in zip(contenders, errors, strict=True):
        print(
            f"| {contender.name} | {contender.seconds:.2f} | {contender.seconds / contenders[0].seconds:.2f} "
            f"| {contender.megabytes:.0f} | {error:.2e} | {error / errors[0]:.2f} |"
        )


if __name__ == "__main__":
    main()
