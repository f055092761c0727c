"""Makes a tree solid and finds its centre lines again, beside scikit-image's thinning and SciPy's distances.

The peer needs a dense image, so the two are timed in coarser voxels than the round trip has.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_accuracy, add_race

PEER = """
import nibabel, numpy, scipy.ndimage, skimage.morphology
mask = numpy.asarray(nibabel.load("mask.nii").dataobj) > 0
lines = numpy.nonzero(skimage.morphology.skeletonize(mask))
numpy.savetxt("peer.txt", numpy.column_stack([*lines, scipy.ndimage.distance_transform_edt(mask)[lines]]))
"""
SAMPLES_IN_A_UNIT = 50


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench vessels", description=__doc__)
    example = Path(__file__).parents[1] / "examples/tree.swc"
    parser.add_argument("tree", nargs="?", type=Path, default=example, help="an SWC file")
    parser.add_argument("--voxel-size", type=float, default=0.1)
    parser.add_argument("--coarse-size", type=float, default=0.3)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def samples_and_ends(swc: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Both are rows of x, y, z and the radius."""
    rows = {int(row[0]): row for row in np.loadtxt(swc)}
    links = [(number, int(row[6])) for number, row in rows.items() if row[6] in rows]
    samples = []
    for one, other in links:
        length = np.linalg.norm(rows[one][2:5] - rows[other][2:5])
        samples.append(
            np.linspace(rows[one][2:6], rows[other][2:6], round(SAMPLES_IN_A_UNIT * length), False)
        )
    degrees = np.bincount(np.ravel(links))
    return np.vstack(samples), np.array([rows[number][2:6] for number in np.flatnonzero(degrees == 1)])


def main() -> None:
    arguments = parse_arguments()
    program, tree = arguments.program, arguments.tree.resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for job in (
            f"{arguments.voxel_size} -o fine.vdb",
            f"{arguments.coarse_size} --form mask -o mask.nii",
        ):
            subprocess.run([program, "convert", tree, "--quiet", "--voxel-size", *job.split()], check=True)
        fine, coarse = (
            Contender(name, [program, "skeleton", name, "-o", f"{name}.swc", "--quiet"], Path(f"{name}.swc"))
            for name in ("fine.vdb", "mask.nii")
        )
        peer = Contender("scikit-image", [sys.executable, "-c", PEER], Path("peer.txt"))
        take_turns([fine, coarse, coarse, peer, coarse], arguments.runs)
        for one in (fine, coarse, peer):
            print(f"{one.name:14} {one.seconds:6.2f} s {one.megabytes:6.0f} MB")
        add_race("centre lines from the mask of a tree of vessels", coarse, peer)
        print(f"from the mask, {peer.seconds / coarse.seconds:.1f} times as fast")

        (truth, true_ends), (found, ends) = samples_and_ends(tree), samples_and_ends(fine.output)
        gaps, nearest = KDTree(found[:, :3]).query(truth[:, :3])
        subject = f"centre lines of {tree.name} in voxels of {arguments.voxel_size}"
        near = np.mean(gaps < truth[:, 3] / 4)
        error = np.median(np.abs(found[nearest, 3] - truth[:, 3])) / arguments.voxel_size
        reached = np.sum(KDTree(ends[:, :3]).query(true_ends[:, :3])[0] < true_ends[:, 3])
        add_accuracy(subject, "length that is within a quarter of the radius", f"{100 * near:.1f} %")
        add_accuracy(subject, "median error of the radius", f"{error:.2f} voxel")
        add_accuracy(subject, "ends found to within their radius", f"{reached} of {len(true_ends)}")
        job = "--wall 0.3 --blend 0.5 --tile cross-cube --beams -o beams.vtk --json --quiet"
        report = json.loads(subprocess.check_output([program, "branch", tree, *job.split()]))
        fallen = f"{report['fallback_joints']} of {report['junctions']}"
        add_accuracy(f"cross-cube walls of {tree.name}", "joints that fall back on foam", fallen)


if __name__ == "__main__":
    main()
