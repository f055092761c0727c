"""Runs what has been installed, with nothing of the checkout on Python's path."""

import os
import subprocess
from pathlib import Path

import pydicom.data
from surroundings import ROOT

from benchmarks.thin_parts import box, session, write_shape

BUILD = Path(os.environ.get("VDBTOOLS_BUILD", ROOT / "build"))
PACKAGES = ROOT / "build/packages"
CT_SLICE = pydicom.data.get_testdata_file("CT_small.dcm")


def run(*words, check=True, **options):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(
        list(map(str, words)), check=check, text=True, stdout=subprocess.PIPE, env=environment, **options
    ).stdout


def step_file():
    with session():
        write_shape(box((0, 0, 0), (2, 3, 4)), Path("box.step"))
    return "box.step"


def portable_wheel():
    (wheel,) = PACKAGES.glob("*.whl")
    return wheel


def try_main_job(folder):
    """With the module and the commands of a virtual environment's bin."""
    assert "volume" in run(folder / "python", ROOT / "examples/pipeline.py")
    run(folder / "python", ROOT / "examples/make_scan.py", "scan.ply")
    run(folder / "vdb_reconstruct", "scan.ply", "--resolution", 60, "-o", "scan.vdb")
    assert "components          1" in run(folder / "vdbtools", "info", "scan.vdb")


def try_helper_programs(*info):
    """`info` is the command that describes a file."""
    assert "triangles           12" in run(*info, step_file())
    assert "128 128 1" in run(*info, CT_SLICE)
