"""Judges sharp meshes by closed forms, NumPy, Manifold and MeshLib."""

import argparse
import itertools
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from meshlib import mrmeshnumpy, mrmeshpy

from benchmarks.random_scenes import FAMILIES, SceneMaker
from benchmarks.results import add_accuracy
from benchmarks.scene_truth import Node, manifold_of, rotation, values_of
from benchmarks.surfaces import Surface


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench exactness", description=__doc__)
    parser.add_argument("mesh", nargs="?", type=Path, help="a closed one, to mesh again at resolution 128")
    parser.add_argument("--scenes", type=int, default=200, help="random ones that are not empty")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--resolution", type=int, default=64)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


class SharpMesh(Surface):
    """The program's result, with equal positions welded."""

    def __init__(self, path: Path, report: str) -> None:
        loaded = Surface.load(path)
        super().__init__(loaded.vertices, loaded.faces)
        self.voxel = json.loads(report)["voxel_size"]
        self.corners = self.vertices[self.faces]
        self.normals = np.cross(*(self.corners[:, i] - self.corners[:, 0] for i in (1, 2)))
        self.volume = np.sum(self.normals * self.corners[:, 0]) / 6
        self.edges = np.c_[self.faces.ravel(), np.roll(self.faces, -1, 1).ravel()].astype(np.int64)

    def is_sound(self) -> bool:
        """Each edge is used once each way, and each triangle has an area."""
        forward, backward = (
            np.sort(edges @ [len(self.vertices), 1]) for edges in (self.edges, self.edges[:, ::-1])
        )
        return bool((forward == backward).all() and np.diff(forward).all() and self.normals.any(1).all())

    def crosses_itself(self) -> bool:
        mesh = mrmeshnumpy.meshFromFacesVerts(self.faces, self.vertices)
        return len(mrmeshpy.findSelfCollidingTriangles(mrmeshpy.MeshPart(mesh))) > 0


class Judge:
    def __init__(self, arguments: argparse.Namespace, folder: Path) -> None:
        self.arguments, self.folder = arguments, folder
        self.turns = np.random.default_rng(1).uniform(0, 360, (50, 3)).tolist()

    def run(self, *words: object) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [self.arguments.program, *map(str, words), "--json"], capture_output=True, text=True
        )

    def mesh(self, *words: object) -> SharpMesh:
        """Raises LookupError if the solid is empty."""
        done = self.run("mesh", *words, "--style", "sharp", "-o", self.folder / "a.ply")
        if "nothing is left" in done.stderr:
            raise LookupError
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        return SharpMesh(self.folder / "a.ply", done.stdout)

    def scene(self, scene: Node) -> SharpMesh:
        (self.folder / "a.json").write_text(json.dumps(scene))
        return self.mesh(self.folder / "a.json", "--resolution", self.arguments.resolution)

    def boxes(self) -> None:
        volumes, corners = [], []
        for turn in self.turns:
            mesh = self.scene({"type": "box", "size": [2, 1.4, 1], "rotate": turn})
            exact = np.array(list(itertools.product([-1, 1], [-0.7, 0.7], [-0.5, 0.5]))) @ rotation(turn).T
            volumes.append(abs(mesh.volume / 2.8 - 1))
            corners.append(np.linalg.norm(mesh.vertices - exact[:, None], axis=2).min(1).max() / mesh.voxel)
        add_accuracy(
            "sharp boxes",
            "relative error of the volume; from a corner to the nearest vertex",
            f"{max(volumes):.0e}; {max(corners):.0e} voxel",
        )

    def creases(self) -> None:
        gaps = []
        angles = np.linspace(0, 2 * np.pi, 5000)
        for turn, half in zip(self.turns, np.linspace(0.1, 0.9, len(self.turns)), strict=True):
            balls = [{"type": "sphere", "radius": 1, "translate": [0, 0, z]} for z in (-half, half)]
            mesh = self.scene({"type": "union", "children": balls, "rotate": turn})
            circle = np.sqrt(1 - half**2) * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
            gaps.append(mesh.distances(circle @ rotation(turn).T).max() / mesh.voxel)
        add_accuracy("two spheres", "from the true crease to the sharp mesh", f"{max(gaps):.3f} voxel")

    def wedges(self) -> None:
        gaps, folded = [], 0
        polygon = [[0, 0], [2, 0], [2, 2 * np.tan(np.radians(15))]]
        for turn in self.turns:
            scene = {"type": "extrude", "polygon": polygon, "height": 1, "rotate": turn}
            mesh = self.scene(scene)
            gaps.append(
                mesh.distances(np.outer(np.linspace(-0.5, 0.5, 500), rotation(turn)[:, 2])).max() / mesh.voxel
            )
            outside = (
                mesh.corners.mean(1) + 1e-4 * mesh.normals / np.linalg.norm(mesh.normals, axis=1)[:, None]
            )
            folded += int(np.sum(values_of(scene, outside) < 0.9e-4))
        add_accuracy(
            "15° wedges",
            "from the true edge to the sharp mesh; folded triangles",
            f"{max(gaps):.0e} voxel; {folded}",
        )

    def random_scenes(self) -> None:
        rows: dict[str, list[list[float]]] = {family: [] for family in FAMILIES}
        seeds = itertools.count(self.arguments.first_seed)
        while sum(map(len, rows.values())) < self.arguments.scenes:
            maker = SceneMaker(next(seeds))
            scene = maker.scene()
            try:
                mesh = self.scene(scene)
            except LookupError:
                if sampled_volume(scene, np.array([[-2.5] * 3, [2.5] * 3])) > 0.001:
                    raise SystemExit(f"The mesh is missing for {json.dumps(scene)}") from None
                continue
            error = np.abs(values_of(scene, mesh.vertices)).max() / np.ptp(mesh.vertices, axis=0).max()
            excess = abs(mesh.volume / true_volume(scene, mesh) - 1)
            rows[maker.family].append([not mesh.is_sound(), mesh.crosses_itself(), error, excess])
        for family, table in rows.items():
            unsound, crossing, errors, excesses = np.transpose(table)
            subject = f"{len(table)} random scenes, {family}"
            add_accuracy(
                subject,
                "meshes that are not closed manifolds; that cross themselves",
                f"{unsound.sum():.0f}; {crossing.sum():.0f}",
            )
            add_accuracy(
                subject,
                "worst vertex, over the size; median and worst error of the volume",
                f"{errors.max():.0e}; {100 * np.median(excesses):.2f} % and {100 * excesses.max():.2f} %",
            )

    def round_trips(self, path: Path) -> None:
        truth = Surface.load(path)
        self.run("convert", path, "--resolution", 128, "-o", self.folder / "a.vdb")
        for name, mesh in [
            ("mesh", self.mesh(path, "--resolution", 128)),
            (".vdb", self.mesh(self.folder / "a.vdb")),
        ]:
            both = [
                b.distances(a.sample(300_000, seed=3)[0]) / mesh.voxel
                for a, b in [(mesh, truth), (truth, mesh)]
            ]
            add_accuracy(
                f"the {path.stem} at resolution 128, sharp, from its {name}",
                "two-sided distance: 99th percentile; worst",
                f"{np.percentile(both, 99):.3f}; {np.max(both):.2f} voxel",
            )


def sampled_volume(scene: Node, box: np.ndarray) -> float:
    """With one random point in each of 80³ cells."""
    cells = np.indices([80] * 3).reshape(3, -1).T
    points = box[0] + (cells + np.random.default_rng(2).random(cells.shape)) / 80 * (box[1] - box[0])
    return float(np.mean(values_of(scene, points) < 0) * np.prod(box[1] - box[0]))


def true_volume(scene: Node, mesh: SharpMesh) -> float:
    try:
        return float(manifold_of(scene, 192).volume())
    except KeyError:
        return sampled_volume(
            scene, np.array([mesh.vertices.min(0) - 3 * mesh.voxel, mesh.vertices.max(0) + 3 * mesh.voxel])
        )


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as folder:
        judge = Judge(arguments, Path(folder))
        judge.boxes()
        judge.creases()
        judge.wedges()
        if arguments.mesh:
            judge.round_trips(arguments.mesh)
        judge.random_scenes()


if __name__ == "__main__":
    main()
