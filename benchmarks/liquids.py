"""Times the surface of a pool of jittered particles under a hundred droplets, beside splashsurf.

The particles are one unit apart, in random order. Roughness is the standard deviation of the top's height.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import open3d
from numpy.typing import NDArray

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race
from examples.make_scan import write_ply

METHODS = ["average", "anisotropic"]
PEER = str(Path(__file__).with_name("splashsurf.py"))
MILLION = (158, 158, 40)
TEN_MILLION = (340, 340, 86)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench liquids", description=__doc__)
    parser.add_argument("--cell-sizes", nargs="+", type=float, default=[0.75, 0.5, 0.25])
    parser.add_argument("--jitter", type=float, default=0.25, help="each way, along each axis")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--peer-only", action="store_true", help="leave out the jobs with no peer")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def pool(sides: tuple[int, int, int], jitter: float) -> NDArray[np.float64]:
    """Its top is at z = 0."""
    random = np.random.default_rng(1)
    liquid = np.indices(sides).reshape(3, -1).T + 0.5 - np.multiply(sides, [0.5, 0.5, 1])
    above = (np.indices((10, 10)).reshape(2, -1).T - 4.5) / 10 * sides[:2]
    droplets = np.column_stack([above, random.uniform(10, 20, len(above))])
    return random.permutation(np.vstack([liquid + random.uniform(-jitter, jitter, liquid.shape), droplets]))


def ours(program: str, name: str, method: str, cell: float) -> Contender:
    output = Path(f"{name}_{method}.ply")
    job = f"particles {name}.ply --method {method} --voxel-size {cell} -o {output} --quiet"
    return Contender(method, [program, *job.split()], output)


def print_row(one: Contender, yardstick: Contender, sides: tuple[int, int, int]) -> float:
    """Returns the roughness."""
    mesh = open3d.io.read_triangle_mesh(str(one.output))
    vertices = np.asarray(mesh.vertices)
    top = vertices[np.all(np.abs(vertices) < [0.45 * sides[0], 0.45 * sides[1], 3], axis=1), 2]
    pieces = len(mesh.cluster_connected_triangles()[1])
    print(
        f"{one.name:12} {one.seconds:6.2f} s, {one.seconds / yardstick.seconds:5.2f} of {yardstick.name}'s, "
        f"{one.megabytes:5.0f} MB, roughness {top.std():.3f}, level {top.mean():+.2f}, {pieces} pieces"
    )
    return float(top.std())


def volume_of(program: str, points: NDArray[np.float64], method: str, cell: float) -> float:
    write_ply(Path("moved.ply"), points)
    job = f"particles moved.ply --method {method} --voxel-size {cell} -o moved.vdb --json --quiet"
    return float(json.loads(subprocess.check_output([program, *job.split()]))["volume"])


def main() -> None:
    arguments = parse_arguments()
    program, middle = arguments.program, float(np.median(arguments.cell_sizes))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        points = pool(MILLION, arguments.jitter)
        write_ply(Path("pool.ply"), points)
        for cell in arguments.cell_sizes:
            peer = Contender(
                "splashsurf", [sys.executable, PEER, "pool.ply", "peer.ply", str(cell)], Path("peer.ply")
            )
            contenders = [peer, *(ours(program, "pool", method, cell) for method in METHODS)]
            take_turns(contenders, arguments.runs)
            print(f"\n{len(points)} particles, cell size {cell}")
            theirs = print_row(peer, peer, MILLION)
            for one in contenders[1:]:
                roughness = f"{print_row(one, peer, MILLION):.3f} / {theirs:.3f}"
                add_race(f"a million particles to a mesh, `{one.name}`", one, peer, roughness)
        if arguments.peer_only:
            return

        write_ply(Path("large.ply"), pool(TEN_MILLION, arguments.jitter))
        print(f"\nten times as many, cell size {middle}")
        for method in METHODS:
            small, large = (ours(program, name, method, middle) for name in ("pool", "large"))
            take_turns([small, large], arguments.runs)
            print_row(large, small, TEN_MILLION)
            volumes = [volume_of(program, points + shift, method, middle) for shift in (0, middle / 3)]
            print(f"{'':12} the million, moved by a third of a voxel: {volumes[1] / volumes[0] - 1:+.3%}")

        splat = Contender(
            "splat",
            [program, *"splat pool.ply --radius 2 --voxel-size 1 -o fog.vdb --quiet".split()],
            Path("fog.vdb"),
        )
        take_turns([splat], arguments.runs)
        print(f"\nsplat of radius 2 in voxels of 1: {splat.seconds:.2f} s, {splat.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
