"""Binary PLY files of triangles. It needs only NumPy, which is quick to start."""

from pathlib import Path

import numpy as np


def write_triangles(path: Path, vertices: np.ndarray, faces: np.ndarray) -> None:
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
        + "".join(f"property float {axis}\n" for axis in "xyz")
        + f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    records = np.rec.fromarrays([np.full(len(faces), 3), faces], dtype="u1, 3<i4")
    path.write_bytes(header.encode() + vertices.astype("<f4").tobytes() + records.tobytes())
