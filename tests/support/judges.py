"""Other people's programs and libraries, which judge our files."""

import ctypes
import ctypes.util
import shutil
from pathlib import Path

import numpy as np
import pytest

# The module was renamed in OpenVDB 12.
try:
    import pyopenvdb as pyopenvdb
except ModuleNotFoundError:
    import openvdb as pyopenvdb


def turn_grid(grid, radians, axis):
    """In index space. Later versions of the module have longer names for this and the next."""
    rotate = getattr(grid.transform, "preRotate", None) or grid.transform.rotate
    rotate(radians, getattr(pyopenvdb.Axis, axis))


def move_grid(grid, offset):
    (getattr(grid.transform, "postTranslate", None) or grid.transform.translate)(offset)


def openvdb_tool(name):
    """conda-forge's OpenVDB 13 comes without these."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def lib3mf_library():
    return ctypes.CDLL(ctypes.util.find_library("3MF") or pytest.skip("lib3mf is not installed"))


def calculix_displacements(path):
    """A row for each node of the one table in a .dat, whose headings differ between versions."""
    table = Path(path).read_text().partition("displacements")[2]
    return np.loadtxt(table.splitlines(), skiprows=1)[:, 1:]
