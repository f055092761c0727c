"""Times the everyday operators against OpenVDB's vdb_tool and MeshLib.

Every figure is of whole processes, from file to file. Each contender's median counts. Errors are mean
distances, in voxels, from the result's surface to where it should be by the input's triangles.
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
from benchmarks.surfaces import Surface, name_of


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench toolkit", description=__doc__)
    parser.add_argument("mesh", nargs="?", type=Path, help="a closed one; by default a generated knot")
    parser.add_argument("--size", type=float, default=60, help="its longest side is scaled to this")
    parser.add_argument("--voxel-size", type=float, default=0.1)
    parser.add_argument("--offset", type=int, default=20, help="in voxels")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--no-offsets", action="store_true", help="the peers take minutes for those")
    parser.add_argument("--no-booleans", action="store_true")
    parser.add_argument("--triangles", type=int, help="decimate the mesh to this many for the sharp union")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


class Jobs:
    """Each job's first contender is ours."""

    def __init__(self, arguments: argparse.Namespace, truth: Surface, folder: Path) -> None:
        self.program, self.voxel, self.offset = arguments.program, arguments.voxel_size, arguments.offset
        self.truth, self.folder = truth, folder
        self.mesh = folder / "input.ply"
        truth.save(self.mesh)

    def ours(self, output: str, *words: object) -> Contender:
        path = self.folder / f"ours_{output}"
        return Contender("vdbtools", [self.program, *map(str, words), "-o", str(path), "--quiet"], path)

    def vdb_tool(self, output: str, source: Path, step: str) -> Contender:
        path = self.folder / f"peer_{output}"
        words = ["vdb_tool", "-quiet", "-read", str(source), *step.split(), "-write", str(path)]
        return Contender(f"`vdb_tool {step.partition(' ')[0]}`", words, path)

    def meshlib(self, name: str, mode: str) -> Contender:
        path = self.folder / f"meshlib_{mode}.ply"
        script = Path(__file__).with_name("meshlib_offset.py")
        words = [sys.executable, script, self.mesh, path, self.offset * self.voxel, self.voxel, mode]
        return Contender(f"MeshLib's `{name}`", [*map(str, words)], path)

    def line_up(self) -> list[tuple[str, int, list[Contender]]]:
        """Names, offsets in voxels, and contenders. Each goes on from the grid that it made itself."""
        sized, moved = ["--voxel-size", self.voxel], ["--distance", self.offset * self.voxel]
        ours = self.ours("grid.vdb", "convert", self.mesh, *sized)
        peer = self.vdb_tool("grid.vdb", self.mesh, f"-mesh2ls voxel={self.voxel}")
        step = f"-{'dilate' if self.offset > 0 else 'erode'} radius={abs(self.offset)}"
        grown = [
            self.ours("moved.vdb", "offset", ours.output, *moved),
            self.vdb_tool("moved.vdb", peer.output, step),
        ]
        meshed = [
            self.ours("mesh.ply", "mesh", ours.output),
            self.vdb_tool("mesh.ply", peer.output, "-ls2mesh"),
        ]
        direct = [
            self.ours("moved.ply", "offset", self.mesh, *sized, *moved),
            self.meshlib("offsetMesh", "openvdb"),
            self.meshlib("mcOffsetMesh", "cubes"),
        ]
        return [
            ("{} to .vdb", 0, [ours, peer]),
            ("offset {}, from .vdb to .vdb", self.offset, grown),
            ("{}, from .vdb to a mesh", 0, meshed),
            ("offset {}, from mesh to mesh", self.offset, direct),
        ]

    def booleans(self, triangles: int | None) -> list[tuple[str, list[Contender]]]:
        """Of the mesh and a moved copy. They need the grid that line_up() makes."""
        shift = [6.04, 3.1, 0.07]
        move = ["--translate", ",".join(map(str, shift))]
        grid = self.folder / "ours_grid.vdb"
        surface = self.truth.decimated(triangles) if triangles else self.truth
        mesh = self.folder / "operand.ply"
        surface.save(mesh)
        turned = self.ours("turned.ply", "transform", mesh, "--rotate", "20,30,40", *move)
        moved = self.ours("shifted.vdb", "transform", grid, *move)
        take_turns([turned, moved], 1)
        path = self.folder / "meshlib_union.ply"
        words = [
            sys.executable,
            Path(__file__).with_name("meshlib_boolean.py"),
            mesh,
            turned.output,
            path,
        ]
        sharp = self.ours("union.ply", "boolean", mesh, turned.output, "--style", "sharp")
        jobs = [
            (
                f"a sharp union of two meshes of {len(surface.faces):,} triangles",
                [sharp, Contender("MeshLib's `boolean`", [*map(str, words)], path)],
            )
        ]
        for blend in (0, 1):
            scene = self.folder / f"twice{blend}.json"
            node = {"type": "repeat", "count": 2, "step": shift, "child": {"type": "file", "path": grid.name}}
            scene.write_text(json.dumps(node | ({"blend": blend} if blend else {})))
            plain = self.ours("both.vdb", "boolean", grid, moved.output, "--blend", blend)
            plain.name = "our own `boolean`"
            twice = self.ours("twice.vdb", "csg", scene)
            twice.other_inputs = [grid]
            jobs.append((f"a scene of one .vdb twice{', blended' if blend else ''}", [twice, plain]))
        return jobs

    def error(self, result: Path, offset: int) -> float:
        """Grids are meshed by vdb_tool, whoever made them."""
        judged = self.vdb_tool("judged.obj", result, "-ls2mesh" if result.suffix == ".vdb" else "")
        subprocess.run(judged.command, check=True)
        points = Surface.load_polygons(judged.output).sample(100_000, seed=3)[0]
        return float(np.abs(self.truth.distances(points) / self.voxel - abs(offset)).mean())


def main() -> None:
    arguments = parse_arguments()
    truth = Surface.load(arguments.mesh) if arguments.mesh else Surface.generated()
    truth.vertices *= arguments.size / np.ptp(truth.vertices, axis=0).max()
    print("| job | program | seconds | times ours | MB | error |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        jobs = Jobs(arguments, truth, Path(folder))

        def race(name: str, contenders: list[Contender], offset: int | None = None) -> None:
            take_turns(contenders, arguments.runs)
            name = name.format(name_of(arguments.mesh))
            errors = ["" if offset is None else f"{jobs.error(one.output, offset):.3f}" for one in contenders]
            for one, error in zip(contenders, errors, strict=True):
                if one is not contenders[0]:
                    add_race(name, contenders[0], one, error and f"{errors[0]} / {error}")
                print(
                    f"| {name} | {one.name} | {one.seconds:.2f} | {one.seconds / contenders[0].seconds:.1f} "
                    f"| {one.megabytes:.0f} | {error} |",
                    flush=True,
                )

        for name, offset, contenders in jobs.line_up():
            if offset == 0 or not arguments.no_offsets:
                race(name, contenders, offset)
        for name, contenders in [] if arguments.no_booleans else jobs.booleans(arguments.triangles):
            race(name, contenders)


if __name__ == "__main__":
    main()
