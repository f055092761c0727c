"""Times the operators on volumes against our own read and rewrite, against vdb_ax, and against vdb_render.

The input is two dense grids of smoothed noise. A gyroid is also made as an expression and as a lattice.
"""

import argparse
import contextlib
import json
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pyopenvdb
from scipy.ndimage import gaussian_filter

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race

EXPRESSION = "'@density *= 1.0f - clamp(@flame, 0.0f, 1.0f);'"  # AX warns of each conversion.
GYROID = "vec3f p = @P * PI / 5; abs(sin(p.x) * cos(p.y) + sin(p.y) * cos(p.z) + sin(p.z) * cos(p.x)) - 0.4"
CAMERA = "-camera ortho -frame 2.1 -translate 1,-4,1 -lookat 1,1,1 -up 0,0,1"
LATTICE = "lattice box.json --tile gyroid --cell-size 10 --density 0.26"

# The first of each group is the yardstick of the rest. Each command ends in its output.
GROUPS = {
    "grids": [
        "convert two.vdb -o a.vdb",
        "edit two.vdb --rename flame=heat --metadata shot=42 -o a.vdb",
        "edit two.vdb --prune 0.01 -o a.vdb",
        "edit two.vdb --dilate 2 -o a.vdb",
        "edit two.vdb --half '*' -o a.vdb",
        "combine two.vdb two.vdb -o a.vdb",
        "resample two.vdb --factor 2 -o a.vdb",
        "smooth two.vdb --grids '*' --radius 0.02 -o a.vdb",
        f"calc two.vdb --expr {EXPRESSION} -o a.vdb",
    ],
    "calc": [f"vdb_ax -i two.vdb -s {EXPRESSION} -o a.vdb", f"calc two.vdb --expr {EXPRESSION} -o a.vdb"],
    "preview": [
        # Its extinction is 1.6 for each voxel, so its rays end early: thinner smoke would take it minutes.
        f"vdb_render one.vdb -res 1024x1024 {CAMERA} -light -1,-2,2,1,1,1 -gain 1 a.ppm",
        "preview one.vdb --view front --density-scale 160 -o a.png",
        "preview one.vdb --view front --density-scale 1.6 -o a.png",
    ],
    "gyroid to a grid": [
        f"{LATTICE} --voxel-size 0.15 -o a.vdb",
        "csg gyroid.json --voxel-size 0.15 -o a.vdb",
    ],
    "gyroid to a mesh": [
        f"{LATTICE} --voxel-size 0.15 -o a.stl",
        "csg gyroid.json --voxel-size 0.15 --style smooth -o a.stl",
        "csg gyroid.json --voxel-size 0.15 --style sharp -o a.stl",
    ],
    "gyroid to a print": [f"{LATTICE} -o a.sl1", "csg gyroid.json -o a.sl1"],
}

# The names of some groups' later jobs, and of their yardsticks, as the table of peers has them.
RACES = {
    "calc": (["`calc` on 16 million voxels"], "`vdb_ax`"),
    "preview": (["`preview` of smoke at 1,024 pixels"], "`vdb_render`"),
    "gyroid to a grid": (["a gyroid as an expression, to .vdb"], "our own `lattice`"),
    "gyroid to a mesh": (
        ["a gyroid as an expression, to a smooth mesh", "a gyroid as an expression, to a sharp mesh"],
        "our own `lattice`, to a smooth mesh",
    ),
    "gyroid to a print": (["a gyroid as an expression, to SL1"], "our own `lattice`"),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench volumes", description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--peer-only", action="store_true", help="leave out the group with no peer")
    parser.add_argument("--program", default="vdbtools")
    return parser.parse_args()


def write_inputs() -> None:
    random = np.random.default_rng(1)
    grids = []
    for name in ["density", "flame"]:
        values = gaussian_filter(random.random((200, 200, 200), dtype="f4"), 3)
        grid = pyopenvdb.FloatGrid()
        grid.copyFromArray((values - values.min()) / np.ptp(values) + 1e-3)
        grid.name, grid.gridClass, grid.transform = name, "fog volume", pyopenvdb.createLinearTransform(0.01)
        grids.append(grid)
    pyopenvdb.write("two.vdb", grids)
    pyopenvdb.write("one.vdb", grids[:1])
    Path("box.json").write_text(json.dumps({"type": "box", "size": 40}))
    Path("gyroid.json").write_text(
        json.dumps({"type": "expression", "expr": GYROID, "bounds": [[-20] * 3, [20] * 3]})
    )


def contender(program: str, job: str) -> Contender:
    words = shlex.split(job)
    return Contender(job, words if job.startswith("vdb_") else [program, *words, "--quiet"], Path(words[-1]))


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        for group in RACES if arguments.peer_only else arguments.groups:
            contenders = [contender(arguments.program, job) for job in GROUPS[group]]
            take_turns(contenders, arguments.runs)
            print(f"\n{group}: seconds, megabytes, and each as a share of the first's")
            for one in contenders:
                print(
                    f"{one.seconds:7.2f} {one.megabytes:5.0f} {one.seconds / contenders[0].seconds:6.3f} "
                    f"{one.megabytes / contenders[0].megabytes:5.2f}  {one.name}"
                )
            jobs, contenders[0].name = RACES.get(group, ([], ""))
            for job, one in zip(jobs, contenders[1:], strict=False):
                add_race(job, one, contenders[0])


if __name__ == "__main__":
    main()
