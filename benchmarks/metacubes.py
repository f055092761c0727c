"""Fits metacubes to meshes, and rasterises large scenes of them.

Each intersection over union is measured here, from the written JSON, at random points that Open3D puts in or
out of the mesh. The peer for scenes is vdb_tool's points to level set, on the same centres.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import open3d

from benchmarks.contender import Contender, take_turns
from examples.make_scan import write_ply

EXAMPLES = Path(__file__).parents[1] / "examples"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench metacubes", description=__doc__)
    parser.add_argument("fits", nargs="*", help="each is MESH:RESOLUTION:COUNT,COUNT,...")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def labelled_points(mesh_path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Sorted along x, and whether each is inside."""
    mesh = open3d.t.geometry.TriangleMesh.from_legacy(open3d.io.read_triangle_mesh(str(mesh_path)))
    scene = open3d.t.geometry.RaycastingScene()
    scene.add_triangles(mesh)
    low, high = mesh.get_min_bound().numpy(), mesh.get_max_bound().numpy()
    margin = 0.05 * (high - low).max()
    points = np.random.default_rng(1).uniform(low - margin, high + margin, (1_500_000, 3)).astype(np.float32)
    points = points[np.argsort(points[:, 0])]
    return points, scene.compute_occupancy(points).numpy() > 0


def intersection_over_union(scene_path: Path, points: np.ndarray, inside: np.ndarray) -> float:
    scene = json.loads(scene_path.read_text())
    density = np.zeros(len(points), np.float32)
    for item in scene["items"]:
        centre, cube, field = np.array(item["center"], np.float32), item["cube_radius"], item["field_radius"]
        near = slice(*np.searchsorted(points[:, 0], [centre[0] - cube - field, centre[0] + cube + field]))
        excess = np.maximum(abs(points[near] - centre) - cube, 0)
        density[near] += (
            item["weight"] * np.maximum(1 - np.einsum("ij,ij->i", excess, excess) / field**2, 0) ** 3
        )
    model = density >= scene["threshold"]
    return float((model & inside).sum() / (model | inside).sum())


def compare_fits(fits: list[str], folder: Path, program: str, runs: int) -> None:
    print("| solid | resolution | at most | IoU | seconds | greedy alone | balls |")
    print("|---" * 7 + "|")
    closed, scene = folder / "closed.ply", folder / "fit.json"
    for fit in fits:
        solid, resolution, counts = fit.rsplit(":", 2)
        subprocess.run([program, "convert", solid, "-o", str(closed), "--quiet"], check=True)
        points, inside = labelled_points(closed)
        for count in counts.split(","):
            words = [program, "metacubes", solid, "--resolution", resolution, "--count", count, "--quiet"]
            ours = Contender("vdbtools", [*words, "-o", str(scene)], scene)
            take_turns([ours], runs)
            figures = [f"{intersection_over_union(scene, points, inside):.3f}", f"{ours.seconds:.1f}"]
            for flag in ["--greedy", "--balls"]:
                subprocess.run([*ours.command, flag], check=True)
                figures.append(f"{intersection_over_union(scene, points, inside):.3f}")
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
            "vdb_tool", ["vdb_tool", "-quiet", "-read", str(centres), *spheres, "-write", str(copy)], copy
        )
        take_turns([ours, peer], runs)
        area = json.loads(subprocess.check_output([*words, "--json"]))["area"] / voxel**2 / 1e6
        times = f"{ours.seconds:.2f} / {peer.seconds:.2f} | {ours.seconds / peer.seconds:.2f}"
        print(f"| {count} | {voxel} | {area:.1f} | {times} |", flush=True)


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as name:
        fits = arguments.fits or [f"{EXAMPLES / 'machine_part.json'}:64:28,68"]
        compare_fits(fits, Path(name), arguments.program, arguments.runs)
        compare_scenes(Path(name), arguments.program, arguments.runs)


if __name__ == "__main__":
    main()
