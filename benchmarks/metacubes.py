"""Fits metacubes to meshes, and rasterises large scenes of them.

Each intersection over union is measured here, from the written JSON, on a lattice of 300 points along the
longest side, which rays put in or out of the mesh. The peer for scenes is vdb_tool's points to level set,
on the same centres.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_accuracy, add_race
from examples.make_scan import write_ply

EXAMPLES = Path(__file__).parents[1] / "examples"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench metacubes", description=__doc__)
    parser.add_argument("fits", nargs="*", help="each is MESH:RESOLUTION:COUNT,COUNT,...")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--fits-only", action="store_true")
    parser.add_argument("--scenes-only", action="store_true")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def labelled_lattice(stl: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Its coordinates along each axis, and which of its points are inside."""
    facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    corners = np.fromfile(stl, facet, offset=84)["corners"].astype(float)
    low, high = corners.min((0, 1)), corners.max((0, 1))
    step = (high - low).max() / 300
    origin = low - step * np.array([15.37, 15.61, 15.29])
    shape = ((high - origin) / step).astype(int) + 16
    corners = (corners - origin) / step
    # Each triangle, with each column along z that passes through its box.
    first = np.ceil(corners.min(1)[:, :2]).astype(int)
    sizes = np.floor(corners.max(1)[:, :2]).astype(int) - first + 1
    counts = sizes.prod(1)
    triangle = np.repeat(np.arange(len(corners)), counts)
    rank = np.arange(len(triangle)) - (counts.cumsum() - counts)[triangle]
    column = first[triangle] + np.stack(np.divmod(rank, sizes[triangle, 1]), 1)
    arms = corners[triangle, :, :2] - column[:, None]
    weights = np.cross(np.roll(arms, -1, 1), np.roll(arms, -2, 1))
    hit = (weights > 0).all(1) | (weights < 0).all(1)
    weights, column = weights[hit], column[hit]
    above = np.ceil((weights * corners[triangle[hit], :, 2]).sum(1) / weights.sum(1)).astype(int)
    entries = np.zeros(shape, np.int8)
    np.add.at(entries, (column[:, 0], column[:, 1], above), np.where(weights[:, 0] < 0, 1, -1))
    return [origin[i] + step * np.arange(shape[i]) for i in range(3)], entries.cumsum(2, dtype=np.int8) != 0


def intersection_over_union(scene_path: Path, axes: list[np.ndarray], inside: np.ndarray) -> float:
    scene = json.loads(scene_path.read_text())
    density = np.zeros(inside.shape, np.float32)
    for item in scene["items"]:
        cube, field = item["cube_radius"], item["field_radius"]
        near = [
            slice(*np.searchsorted(axes[i], c + np.array([-1, 1]) * (cube + field)))
            for i, c in enumerate(item["center"])
        ]
        x, y, z = (
            np.float32(np.maximum(abs(axes[i][near[i]] - c) - cube, 0) / field) ** 2
            for i, c in enumerate(item["center"])
        )
        fade = np.maximum(1 - np.add.outer(np.add.outer(x, y), z), 0)
        density[near[0], near[1], near[2]] += item["weight"] * fade * fade * fade
    model = density >= scene["threshold"]
    return float((model & inside).sum() / (model | inside).sum())


def write_closed(program: str, solid: str, stl: Path) -> None:
    """Rays would slip through a scan's holes."""
    subprocess.run([program, "convert", solid, "-o", str(stl), "--quiet"], check=True)
    if not json.loads(subprocess.check_output([program, "info", str(stl), "--json", "--quiet"]))["closed"]:
        subprocess.run([program, "repair", solid, "-o", str(stl), "--quiet"], check=True)


def compare_fits(fits: list[str], folder: Path, program: str, runs: int) -> None:
    print("| solid | resolution | at most | IoU | seconds | greedy alone | balls |")
    print("|---" * 7 + "|")
    closed, scene = folder / "closed.stl", folder / "fit.json"
    for fit in fits:
        solid, resolution, counts = fit.rsplit(":", 2)
        write_closed(program, solid, closed)
        axes, inside = labelled_lattice(closed)
        for count in counts.split(","):
            words = [program, "metacubes", solid, "--resolution", resolution, "--count", count, "--quiet"]
            ours = Contender("vdbtools", [*words, "-o", str(scene)], scene)
            take_turns([ours], runs)
            figures = [f"{intersection_over_union(scene, axes, inside):.3f}", f"{ours.seconds:.1f}"]
            for flag in ["--greedy", "--balls"]:
                subprocess.run([*ours.command, flag], check=True)
                figures.append(f"{intersection_over_union(scene, axes, inside):.3f}")
            add_accuracy(
                f"{count} metacubes fitted to the {Path(solid).stem}",
                "intersection over union; with `--greedy`; with `--balls`",
                "; ".join([figures[0], *figures[2:]]),
            )
            print(f"| {Path(solid).stem} | {resolution} | {count} | {' | '.join(figures)} |", flush=True)


def compare_scenes(folder: Path, program: str, runs: int) -> None:
    """Items lie on a sphere, one to each four units of its area."""
    print("\n| items | voxel | area, million voxels | seconds, ours / vdb_tool's | ratio |")
    print("|---" * 5 + "|")
    scene, centres, grid, copy = (folder / name for name in ["a.json", "a.ply", "ours.vdb", "peer.vdb"])
    for count, voxel in [(10_000, 0.5), (100_000, 0.5), (100_000, 0.25)]:
        points = np.random.default_rng(2).normal(size=(count, 3))
        points *= np.sqrt(count / np.pi) / np.linalg.norm(points, axis=1, keepdims=True)
        write_ply(centres, points)
        items = [{"center": p, "cube_radius": 0.5, "field_radius": 2} for p in points.round(4).tolist()]
        scene.write_text(json.dumps({"type": "metacubes", "items": items}))
        words = [program, "csg", str(scene), "--voxel-size", str(voxel), "-o", str(grid), "--quiet"]
        spheres = ["-points2ls", f"voxel={voxel}", f"radius={1.5 / voxel}"]
        ours = Contender("vdbtools", words, grid)
        peer = Contender(
            "`vdb_tool -points2ls`, with no blending",
            ["vdb_tool", "-quiet", "-read", str(centres), *spheres, "-write", str(copy)],
            copy,
        )
        take_turns([ours, peer], runs)
        add_race(f"{count:,} metacubes to voxels of {voxel}", ours, peer)
        area = json.loads(subprocess.check_output([*words, "--json"]))["area"] / voxel**2 / 1e6
        times = f"{ours.seconds:.2f} / {peer.seconds:.2f} | {ours.seconds / peer.seconds:.2f}"
        print(f"| {count} | {voxel} | {area:.1f} | {times} |", flush=True)


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as name:
        fits = arguments.fits or [f"{EXAMPLES / 'machine_part.json'}:64:28,68"]
        if not arguments.scenes_only:
            compare_fits(fits, Path(name), arguments.program, arguments.runs)
        if not arguments.fits_only:
            compare_scenes(Path(name), arguments.program, arguments.runs)


if __name__ == "__main__":
    main()
