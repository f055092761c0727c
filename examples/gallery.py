"""Draws the results of the five methods and a volume side by side, as the README has them.

Usage: gallery.py OUTPUT.png, with vdbtools on the PATH.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
SIDE = 320
JOBS: dict[str, list[str | Path]] = {
    "preview": ["plume.0001.vdb"],
    "reconstruct": ["scan.ply"],
    "csg": [HERE / "machine_part.json"],
    "branch": [HERE / "tree.swc", "--wall", "0.5", "--blend", "1", "--tile", "cubic", "--cell-size", "0.7"],
    "midsurface": [HERE / "bracket.json"],
    "metacubes": [HERE / "cup.json", "--count", "60"],
}


def main(output: str) -> None:
    gallery = Image.new("RGB", (len(JOBS) * SIDE, SIDE), "white")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, HERE / "make_scan.py", "scan.ply"], cwd=folder, check=True)
        subprocess.run(["vdbtools", "run", HERE / "plume.yaml", "--set", "out=."], cwd=folder, check=True)
        for column, (operator, words) in enumerate(JOBS.items()):
            command = ["vdbtools", operator, *words, "-o", "one.png", "--image-size", str(SIDE), "--quiet"]
            subprocess.run(command, cwd=folder, check=True)
            with Image.open(Path(folder, "one.png")) as one:
                gallery.paste(one, (column * SIDE + (SIDE - one.width) // 2, (SIDE - one.height) // 2))
    gallery.save(output, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1])
