"""Times slicing for the SL1 against PrusaSlicer, and compares the layers.

Every figure is of whole processes, and each contender's median counts. PrusaSlicer gets the gyroid as two
STLs: the one that vdbtools writes by default, and the coarsest whose walls are whole.
"""

import argparse
import json
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import open3d
from PIL import Image

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race
from benchmarks.surfaces import Surface, name_of

GYROID = ["--tile", "gyroid", "--cell-size", "4", "--density", "0.25"]
VOXEL_VOLUME = 0.04725**2 * 0.05


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench slicing", description=__doc__)
    parser.add_argument("mesh", nargs="?", type=Path, help="a closed one; by default a generated knot")
    parser.add_argument("--size", type=float, default=60, help="its longest side is scaled to this")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--peer-only", action="store_true", help="leave out the finer STL, and jobs with no peer"
    )
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def layers_of(path: Path) -> Iterator[np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        for name in sorted(archive.namelist()):
            if name.endswith(".png") and "/" not in name:
                yield np.array(Image.open(archive.open(name)))


def keys_of(path: Path) -> set[str]:
    with zipfile.ZipFile(path) as archive:
        return {line.split("=")[0].strip() for line in archive.read("config.ini").decode().splitlines()}


def compare_layers(ours: Path, peer: Path) -> tuple[float, float]:
    """The intersection over the union of the lit pixels, and the volume of our greys."""
    both = either = greys = 0
    for a, b in zip(layers_of(ours), layers_of(peer), strict=False):
        both += int(np.count_nonzero(np.minimum(a, b) > 127))
        either += int(np.count_nonzero(np.maximum(a, b) > 127))
        greys += int(a.sum())
    return both / either, greys / 255 * VOXEL_VOLUME


class Slicers:
    def __init__(self, arguments: argparse.Namespace, folder: Path) -> None:
        self.program, self.runs, self.folder = arguments.program, arguments.runs, folder

    def ours(self, *words: object, output: str = "ours.sl1") -> Contender:
        path = self.folder / output
        return Contender("vdbtools", [self.program, *map(str, words), "-o", str(path), "--quiet"], path)

    def prusa(self, mesh: Path, supports: bool = False) -> Contender:
        settings, path = self.folder / "sl1.ini", self.folder / "peer.sl1"
        settings.write_text("initial_layer_height = 0.05\ndisplay_width = 120.96\ndisplay_height = 68.04\n")
        words = "prusa-slicer --export-sla --printer-technology SLA"
        words += "" if supports else " --no-supports-enable --no-pad-enable"
        words += " --layer-height 0.05 --center 60.48,34.02"
        return Contender(
            "PrusaSlicer", [*words.split(), "--load", str(settings), "-o", str(path), str(mesh)], path
        )

    def race(self, job: str, ours: Contender, mesh: Path) -> None:
        peer = self.prusa(mesh)
        take_turns([ours, peer], self.runs)
        overlap, volume = compare_layers(ours.output, peer.output)
        surface = Surface.load(mesh)
        truth = np.linalg.det(surface.vertices[surface.faces]).sum() / 6
        peer.name += f", from {len(surface.faces):,} triangles"
        add_race(job, ours, peer, f"{100 * (volume / truth - 1):+.2f} %")
        print(
            f"| {job} | {len(surface.faces)} | {ours.seconds:.2f} / {peer.seconds:.1f} "
            f"| {peer.seconds / ours.seconds:.1f} | {ours.megabytes:.0f} / {peer.megabytes:.0f} "
            f"| {100 * overlap:.2f} % | {100 * (volume / truth - 1):+.3f} % "
            f"| {', '.join(keys_of(peer.output) - keys_of(ours.output)) or 'none'} |",
            flush=True,
        )

    def blocks(self) -> None:
        scene = self.folder / "block.json"
        for height in (15, 150):
            scene.write_text(json.dumps({"type": "box", "size": [120, 68, height]}))
            block = self.ours("lattice", scene, *GYROID)
            block.run()
            print(
                f"A gyroid block of 120 x 68 x {height} mm: {block.seconds:.1f} s, {block.megabytes:.0f} MB"
            )

    def free_struts(self) -> None:
        scene = self.folder / "cube.json"
        scene.write_text(json.dumps({"type": "box", "size": 60}))
        words = [
            "--tile",
            "octet",
            "--cell-size",
            "1.5",
            "--strut-radius",
            "0.1",
            "--gradient",
            "z",
            "--beams",
        ]
        graph = self.ours("lattice", scene, *words, output="beams.3mf")
        for job, one in [("to 3MF beams", graph), ("from those to .sl1", self.ours("slice", graph.output))]:
            one.run()
            print(f"1.5 million tapered struts {job}: {one.seconds:.1f} s, {one.megabytes:.0f} MB")


def main() -> None:
    arguments = parse_arguments()
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    surface = Surface.load(arguments.mesh) if arguments.mesh else Surface.generated()
    surface.vertices *= arguments.size / np.ptp(surface.vertices, axis=0).max()
    with tempfile.TemporaryDirectory() as name:
        slicers = Slicers(arguments, Path(name))
        surface.save(slicers.folder / "part.ply")
        part = slicers.ours("convert", slicers.folder / "part.ply", output="part.stl")
        subprocess.run(part.command, check=True)
        print("| job | triangles | seconds | times as fast | MB | overlap | volume | keys missing |")
        print("|---" * 8 + "|")
        solid = name_of(arguments.mesh)
        slicers.race(f"{solid} to SL1", slicers.ours("slice", part.output), part.output)
        sizes = [["--voxel-size", "0.16"]] + ([] if arguments.peer_only else [[]])
        for size in sizes:
            filled = slicers.ours("lattice", part.output, *GYROID, *size, output="filled.stl")
            subprocess.run(filled.command, check=True)
            slicers.race(
                f"{solid}, filled with a gyroid, to SL1",
                slicers.ours("lattice", part.output, *GYROID),
                filled.output,
            )
        if not arguments.peer_only:
            slicers.blocks()
            slicers.free_struts()


if __name__ == "__main__":
    main()
