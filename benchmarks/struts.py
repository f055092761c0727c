"""Times 32,768 struts, three voxels in radius, from a beams file to a .vdb, against PicoGK.

In the lattice they meet only at their ends. In the heap they cross at random, which leaves hollows in the
distances inside: we mend those, and PicoGK does not.
"""

import argparse
import contextlib
import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.contender import Contender, take_turns
from benchmarks.results import add_race

VOXEL_SIZE = 0.1
PEER = f"""
import json, picopie
picopie.init({VOXEL_SIZE})
beams, lattice = json.load(open("struts.json")), picopie.Lattice()
for one, other in beams["struts"]:
    lattice.add_beam(beams["nodes"][one], beams["nodes"][other], beams["radius"])
picopie.save_vdb("peer.vdb", surface=lattice.to_voxels())
"""


def body_centred_lattice() -> NDArray[np.float64]:
    """Both ends of each strut, in 16³ cells."""
    centres = np.indices([16] * 3).reshape(3, -1).T + 0.5
    corners = itertools.product([-0.5, 0.5], repeat=3)
    return 4.0 * np.vstack([np.stack([centres, centres + corner], 1) for corner in corners])


def heap() -> NDArray[np.float64]:
    random = np.random.default_rng(1)
    starts = random.uniform(0, 40, (32_768, 3))
    ways = random.normal(size=starts.shape)
    return np.stack([starts, starts + 2 * ways / np.linalg.norm(ways, axis=1, keepdims=True)], 1)


def write_beams(ends: NDArray[np.float64], path: Path) -> None:
    nodes, struts = np.unique(ends.reshape(-1, 3), axis=0, return_inverse=True)
    beams = {"version": 1, "nodes": nodes.tolist(), "struts": struts.reshape(-1, 2).tolist()}
    path.write_text(json.dumps(beams | {"radius": 3 * VOXEL_SIZE}))


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench struts", description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="of the peer; ours has three times as many")
    parser.add_argument("--program", default="vdbtools")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, ends in [("lattice", body_centred_lattice()), ("heap", heap())]:
            write_beams(ends, Path("struts.json"))
            job = f"convert struts.json --voxel-size {VOXEL_SIZE} -o ours.vdb --quiet"
            ours = Contender("vdbtools", [arguments.program, *job.split()], Path("ours.vdb"))
            peer = Contender("PicoGK", [sys.executable, "-c", PEER], Path("peer.vdb"))
            take_turns([ours, ours, peer, ours], arguments.runs)
            add_race(f"a {name} of 32,768 struts to .vdb", ours, peer)
            for one in (ours, peer):
                print(f"{name:8} {one.name:9} {one.seconds:6.2f} s {one.megabytes:6.0f} MB")


if __name__ == "__main__":
    main()
