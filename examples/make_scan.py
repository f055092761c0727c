"""Writes a dirty, coloured scan of a knot: no normals, some noise, a hole, and stray points.

python3 examples/make_scan.py scan.ply
"""

import sys
from pathlib import Path

import numpy as np


def knot(along: np.ndarray, around: np.ndarray) -> np.ndarray:
    """Points on a fluted tube round a trefoil knot about 60 units across, from two angles."""

    def centre(t: np.ndarray) -> np.ndarray:
        return 8 * np.stack(
            [np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t), -1.3 * np.sin(3 * t)], -1
        )

    def unit(v: np.ndarray) -> np.ndarray:
        return v / np.linalg.norm(v, axis=-1, keepdims=True)

    tangent = unit(centre(along + 1e-4) - centre(along - 1e-4))
    side = unit(np.cross(tangent, [0, 0, 1]))
    radius = 4.2 + 0.4 * np.cos(5 * around + 12 * along)
    outward = np.cos(around)[..., None] * side + np.sin(around)[..., None] * np.cross(tangent, side)
    return centre(along) + radius[..., None] * outward


def paint(points: np.ndarray) -> np.ndarray:
    """A smooth colour for each place, from 0 to 1."""
    return 0.5 + 0.4 * np.sin(points / 7 + [0, 1, 2])


def write_ply(
    path: Path, points: np.ndarray, normals: np.ndarray | None = None, colours: np.ndarray | None = None
) -> None:
    rows = points if normals is None else np.hstack([points, normals])
    names = ["x", "y", "z", "nx", "ny", "nz"][: rows.shape[1]]
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(rows)}"]
    header += [f"property float {name}" for name in names]
    data = np.ascontiguousarray(rows, "<f4").view("u1")
    if colours is not None:
        header += [f"property uchar {name}" for name in ("red", "green", "blue")]
        data = np.hstack([data, np.rint(255 * colours).astype("u1")])
    path.write_bytes("\n".join([*header, "end_header\n"]).encode() + data.tobytes())


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    random = np.random.default_rng(1)
    points = knot(*random.uniform(0, 2 * np.pi, (2, 200_000)))
    points = points[np.linalg.norm(points - points[0], axis=1) > 2]
    points += random.normal(0, 0.01, points.shape)
    strays = random.uniform(points.min(0), points.max(0), (len(points) // 100, 3))
    points = np.vstack([points, strays])
    write_ply(Path(sys.argv[1]), points, colours=paint(points))


if __name__ == "__main__":
    main()
