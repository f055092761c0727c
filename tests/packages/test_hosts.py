"""The self-contained wheel in one process with a module that brings its own OpenVDB, TBB and C++ library."""

import sys

import pytest
from installed import portable_wheel, run

OURS = """
import math, pytest, vdbtools
ball = vdbtools.csg(vdbtools.Scene("sphere", radius=10), voxel_size=0.25)
ball.save("ball.vdb", "ball.obj", fog=True)
with pytest.raises(vdbtools.EmptyResult):
    vdbtools.offset(ball, distance=-11)
"""
THEIRS = {
    "pyopenvdb": """
grid = pyopenvdb.read("ball.vdb", "surface")
assert grid.getAccessor().getValue((41, 0, 0)) == pytest.approx(0.25, abs=1e-3)
with pytest.raises(OSError):
    pyopenvdb.read("none.vdb", "surface")
pyopenvdb.write("back.vdb", pyopenvdb.createLevelSetSphere(10, voxelSize=0.25))
back = "back.vdb"
""",
    "bpy": """
bpy.ops.wm.read_factory_settings(use_empty=True)
volume = bpy.data.volumes.new("ball")
volume.filepath = "ball.vdb"
assert volume.grids.load() and volume.grids["density"].load()
bpy.ops.wm.obj_import(filepath="ball.obj")
bpy.context.selected_objects[0].modifiers.new("through OpenVDB", "REMESH").voxel_size = 0.3
bpy.ops.wm.obj_export(filepath="back.obj")
back = "back.obj"
""",
}
OURS_AGAIN = """
assert vdbtools.offset(back, distance=2).volume() == pytest.approx(4 / 3 * math.pi * 12**3, rel=0.01)
"""


@pytest.fixture(scope="module", params=THEIRS)
def host(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    run(sys.executable, "-m", "venv", "--system-site-packages", folder)
    more = ["bpy==5.0.1"] if request.param == "bpy" else []
    run(folder / "bin/pip", "install", "-q", portable_wheel(), *more)
    return folder / "bin/python", request.param


@pytest.mark.parametrize("first", ["ours", "theirs"])
def test_each_reads_what_the_other_writes(host, first):
    python, module = host
    imports = f"import vdbtools, {module}" if first == "ours" else f"import {module}, vdbtools"
    assert "done" in run(python, "-c", imports + OURS + THEIRS[module] + OURS_AGAIN + "print('done')")
