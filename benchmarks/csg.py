"""Times scenes against OpenVDB's vdb_tool, and a block full of holes against Manifold and OpenSCAD.

Every figure is of whole processes, from file to file, and each contender's median counts. vdb_tool only
meshes the finished grid. The other two get the fewest segments to a circle that match our error, which is
the mean distance from the mesh to the exact surface.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race
from benchmarks.scene_truth import Node, values_of
from benchmarks.surfaces import Surface

EXAMPLES = Path(__file__).parents[1] / "examples"
BLENDED = {
    "type": "intersection",
    "blend": 1,
    "children": [
        {"type": "box", "size": 20, "rotate": [0, 0, 25]},
        {"type": "ellipsoid", "radii": [15, 13, 12]},
    ],
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench csg", description=__doc__)
    parser.add_argument(
        "scenes", nargs="*", type=Path, help="by default the examples, a blend, a gear and the block"
    )
    parser.add_argument("--resolution", type=int, default=512, help="against vdb_tool")
    parser.add_argument("--holes", type=int, default=1000)
    parser.add_argument("--block-resolution", type=int, default=256, help="against the other two")
    parser.add_argument("--patience", type=int, default=300, help="seconds for OpenSCAD; 0 leaves it out")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def holey_block(count: int) -> Node:
    """Many of the holes cut each other, or the block's faces."""
    random = np.random.default_rng(1)
    holes = [
        {"type": "sphere", "radius": random.uniform(2, 5), "translate": random.uniform(-50, 50, 3).tolist()}
        for _ in range(count)
    ]
    return {"type": "difference", "children": [{"type": "box", "size": [100] * 3}, *holes]}


def gear() -> Node:
    """Thirty teeth, in a polygon of 600 points."""
    angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    radii = 20 + 1.5 * np.clip(2 * np.sin(30 * angles), -1, 1)
    outline = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    return {"type": "extrude", "polygon": outline.tolist(), "height": 8}


class Race:
    def __init__(self, arguments: argparse.Namespace, folder: Path) -> None:
        self.arguments, self.folder = arguments, folder
        self.block = holey_block(arguments.holes)
        self.block_file = folder / "block.json"
        self.block_file.write_text(json.dumps(self.block))
        (folder / "blended.json").write_text(json.dumps(BLENDED))
        (folder / "gear.json").write_text(json.dumps(gear()))

    def contender(self, name: str, output: str, *words: object) -> Contender:
        """The output's path takes the place of each None."""
        path = self.folder / output
        return Contender(name, [str(path if word is None else word) for word in words], path)

    def ours(self, scene: Path, output: str, resolution: int) -> Contender:
        words = ["csg", scene, "--resolution", resolution, "--quiet", "-o", None]
        return self.contender("vdbtools", output, self.arguments.program, *words)

    def against_vdb_tool(self, scene: Path) -> None:
        grid, ours = (self.ours(scene, name, self.arguments.resolution) for name in ["a.vdb", "a.ply"])
        grid.run()
        peer = self.contender(
            "`vdb_tool -ls2mesh` of the finished grid",
            "b.ply",
            "vdb_tool",
            "-quiet",
            "-read",
            grid.output,
            "-ls2mesh",
            "-write",
            None,
        )
        take_turns([ours, peer], self.arguments.runs)
        add_race(f"the scene `{scene.stem}` to a sharp mesh", ours, peer)
        print(
            f"| {scene.stem} | {ours.seconds:.2f} | {peer.seconds:.2f} | {ours.seconds / peer.seconds:.2f} "
            f"| {ours.megabytes:.0f} / {peer.megabytes:.0f} |",
            flush=True,
        )

    def error(self, path: Path) -> float:
        return float(np.abs(values_of(self.block, Surface.load(path).sample(10_000, seed=3)[0])).mean())

    def manifold(self, segments: int) -> Contender:
        words = [sys.executable, "-m", "benchmarks.manifold_scene", self.block_file, None, segments]
        return self.contender(f"Manifold, {segments} segments", "manifold.ply", *words)

    def matching_segments(self, error: float) -> int:
        """The error falls with their square. Manifold's spheres have a multiple of four."""
        trial = self.manifold(32)
        trial.run()
        return 4 * round(8 * np.sqrt(self.error(trial.output) / error))

    def openscad(self, segments: int) -> Contender:
        holes = [
            f"translate({hole['translate']}) sphere({hole['radius']});" for hole in self.block["children"][1:]
        ]
        script = self.folder / "block.scad"
        script.write_text(f"$fn = {segments}; difference() {{ cube(100, center = true); {' '.join(holes)} }}")
        words = ["timeout", self.arguments.patience, "openscad", "--quiet", script, "-o", None]
        return self.contender(f"OpenSCAD, {segments} segments", "openscad.off", *words)

    def against_kernels(self) -> None:
        ours = self.ours(self.block_file, "a.ply", self.arguments.block_resolution)
        ours.run()
        segments = self.matching_segments(self.error(ours.output))
        finished = [ours, self.manifold(segments)]
        take_turns(finished, min(self.arguments.runs, 3))
        errors = " / ".join(f"{self.error(one.output):.4f}" for one in finished)
        add_race(f"`block` at resolution {self.arguments.block_resolution}", ours, finished[1], errors)
        slow = self.openscad(segments)
        try:
            if self.arguments.patience > 0:
                slow.run()
                finished.append(slow)
        except subprocess.CalledProcessError as stop:
            outcome = f"not done in {self.arguments.patience}" if stop.returncode == 124 else "failed"
            print(f"| {slow.name} | {outcome} | | | | |")
        for one in finished:
            print(
                f"| {one.name} | {one.seconds:.2f} | {one.seconds / ours.seconds:.2f} | {one.megabytes:.0f} "
                f"| {len(Surface.load(one.output).faces)} | {self.error(one.output):.4f} |"
            )


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as folder:
        race = Race(arguments, Path(folder))
        print("| scene | seconds | vdb_tool's | ratio | MB |\n|---|---|---|---|---|")
        for scene in arguments.scenes or [
            *(EXAMPLES / f"{name}.json" for name in ["cup", "die", "machine_part", "tyre"]),
            *sorted(race.folder.glob("*.json")),
        ]:
            race.against_vdb_tool(scene)
        print("\n| program | seconds | times ours | MB | triangles | error |\n|---|---|---|---|---|---|")
        race.against_kernels()


if __name__ == "__main__":
    main()
