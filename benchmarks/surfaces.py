"""Triangle surfaces to scan and to judge by, with none of the project's own code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import open3d

from benchmarks.triangles import write_triangles
from examples.make_scan import knot, write_ply


def name_of(mesh: Path | None) -> str:
    return f"the {mesh.stem}" if mesh else "a knot"


@dataclass
class Surface:
    vertices: np.ndarray
    faces: np.ndarray

    @staticmethod
    def load(path: Path) -> "Surface":
        mesh = open3d.io.read_triangle_mesh(str(path)).remove_duplicated_vertices()
        if not mesh.has_triangles():
            raise SystemExit(f"{path}: Open3D finds no triangles in it")
        return Surface(np.array(mesh.vertices), np.array(mesh.triangles))

    @staticmethod
    def load_polygons(path: Path) -> "Surface":
        """A plain OBJ, such as vdb_tool writes. Open3D drops some of its quads."""
        rows = [line.split() for line in path.read_text().splitlines() if line]
        vertices = [row[1:] for row in rows if row[0] == "v"]
        fans = [(row[1], row[i], row[i + 1]) for row in rows if row[0] == "f" for i in range(2, len(row) - 1)]
        return Surface(np.array(vertices, dtype=float), np.array(fans, dtype=int) - 1)

    @staticmethod
    def generated(rows: int = 1500) -> "Surface":
        columns = rows // 10
        along, around = np.meshgrid(np.arange(rows), np.arange(columns), indexing="ij")
        vertices = knot(along * 2 * np.pi / rows, around * 2 * np.pi / columns).reshape(-1, 3)
        a, b, c, d = (
            ((along + i) % rows * columns + (around + j) % columns).ravel()
            for i, j in [(0, 0), (0, 1), (1, 1), (1, 0)]
        )
        return Surface(vertices, np.vstack([np.c_[a, b, c], np.c_[a, c, d]]))

    def save(self, path: Path) -> None:
        """As a binary PLY of floats, wound outward, which every contender reads rightly."""
        outward = np.linalg.det(self.vertices[self.faces] - self.vertices.mean(0)).sum() > 0
        write_triangles(path, self.vertices, self.faces if outward else self.faces[:, ::-1])

    def decimated(self, triangles: int) -> "Surface":
        vectors = open3d.utility
        mesh = open3d.geometry.TriangleMesh(
            vectors.Vector3dVector(self.vertices), vectors.Vector3iVector(self.faces)
        )
        fewer = mesh.simplify_quadric_decimation(triangles)
        return Surface(np.array(fewer.vertices), np.array(fewer.triangles))

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.vertices.max(0) - self.vertices.min(0)))

    def sample(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Points that are uniform by area, and their outward normals."""
        random = np.random.default_rng(seed)
        corners = self.vertices[self.faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals *= np.sign(np.sum(normals * (corners[:, 0] - self.vertices.mean(0))))
        areas = np.linalg.norm(normals, axis=1)
        chosen = random.choice(len(areas), count, p=areas / areas.sum())
        weights = random.dirichlet([1, 1, 1], count)
        return np.einsum("ij,ijk->ik", weights, corners[chosen]), normals[chosen] / areas[chosen, None]

    def scan(self, path: Path, count: int, noise: float) -> None:
        """The noise's deviation is a share of the diagonal."""
        points, normals = self.sample(count, seed=1)
        write_ply(
            path, points + np.random.default_rng(2).normal(0, noise * self.diagonal, points.shape), normals
        )

    def distances(self, points: np.ndarray) -> np.ndarray:
        centre = self.vertices.mean(0)
        corners = (self.vertices - centre).astype("f4")[self.faces]
        # Open3D aborts on a triangle that has no area.
        faces = self.faces[np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).any(1)]
        scene = open3d.t.geometry.RaycastingScene()
        tensor = open3d.core.Tensor
        scene.add_triangles(tensor((self.vertices - centre).astype("f4")), tensor(faces.astype("u4")))
        return scene.compute_distance(tensor((points - centre).astype("f4"))).numpy()

    def error(self, truth: "Surface") -> float:
        """The mean two-sided distance, over the truth's diagonal."""
        both = [b.distances(a.sample(100_000, seed=3)[0]) for a, b in [(self, truth), (truth, self)]]
        return float(np.mean(both)) / truth.diagonal
