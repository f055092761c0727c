"""Writes a small CT angiogram in Hounsfield units: the vessels of tree.swc, soft tissue, a bone, and noise.

python3 examples/make_ct.py ct.nrrd
"""

import sys
from pathlib import Path

import numpy as np

SPACING = (0.4, 0.4, 0.6)
ORIGIN = (-26, -14, 2)
SIZES = (132, 76, 84)
SCALE = 2.5


def tube(places: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """About the distance to a tapered tube, whose ends are x, y, z and a radius."""
    way = end - start
    nearest = start + np.clip((places - start[:3]) @ way[:3] / (way[:3] @ way[:3]), 0, 1)[..., None] * way
    return np.linalg.norm(places - nearest[..., :3], axis=-1) - nearest[..., 3]


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    places = np.moveaxis(np.indices(SIZES), 0, -1) * SPACING + ORIGIN
    rows = np.loadtxt(Path(__file__).with_name("tree.swc"))
    nodes = SCALE * rows[:, 2:6]
    vessels = np.min([tube(places, nodes[i], nodes[int(rows[i, 6]) - 1]) for i in range(1, len(rows))], 0)
    bone = tube(places, np.array([14, 8, 8, 3]), np.array([19, 6, 16, 2.5]))
    values = 40 + 310 * np.clip(0.5 - vessels, 0, 1) + 900 * np.clip(0.5 - bone, 0, 1)
    values += np.random.default_rng(1).normal(0, 25, SIZES)
    steps = " ".join(f"({','.join(map(str, row))})" for row in np.diag(SPACING))
    header = (
        "NRRD0004\ntype: int16\ndimension: 3\nendian: little\nencoding: raw\nspace: LPS\n"
        f"sizes: {' '.join(map(str, SIZES))}\nspace directions: {steps}\n"
        f"space origin: ({','.join(map(str, ORIGIN))})\n\n"
    )
    Path(sys.argv[1]).write_bytes(header.encode() + values.astype("<i2").tobytes(order="F"))


if __name__ == "__main__":
    main()
