"""Other people's programs and libraries, which judge our files."""

import ctypes
import ctypes.util
import shutil

import pytest

# The module was renamed in OpenVDB 12.
try:
    import pyopenvdb as pyopenvdb
except ModuleNotFoundError:
    import openvdb as pyopenvdb  # noqa: F401


def openvdb_tool(name):
    """conda-forge's OpenVDB 13 comes without these."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def lib3mf_library():
    return ctypes.CDLL(ctypes.util.find_library("3MF") or pytest.skip("lib3mf is not installed"))
