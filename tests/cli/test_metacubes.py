import json
from pathlib import Path

import numpy as np
import pytest
from judges import pyopenvdb
from PIL import Image

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_fit_is_a_whole_scene_that_reads_back(vdbtools):
    fit = vdbtools.report(
        "metacubes", EXAMPLES / "cup.json", "--resolution", 40, "--count", 20, "-o", "a.json"
    )
    scene = json.loads(Path("a.json").read_text())
    assert (set(scene), scene["type"]) == ({"type", "threshold", "items"}, "metacubes")
    assert len(scene["items"]) == fit["count"] <= 20
    assert all(list(item) == ["center", "cube_radius", "field_radius", "weight"] for item in scene["items"])
    assert fit["iou"] > fit["iou_before"]
    again = vdbtools.report("convert", "a.json", "--voxel-size", fit["voxel_size"], "-o", "a.vdb")
    assert again["volume"] == pytest.approx(fit["volume"], rel=1e-6)


def test_the_fog_is_the_raw_density(vdbtools):
    items = [{"center": [0, 0, 0], "cube_radius": 1, "field_radius": 2, "weight": 3}]
    items += [{"center": [3, 0, 0], "field_radius": 1, "weight": -1}]
    Path("a.json").write_text(json.dumps({"type": "metacubes", "items": items, "translate": [0, 0, 10]}))
    vdbtools.report("csg", "a.json", "--voxel-size", 0.25, "--fog", "-o", "a.vdb")
    assert pyopenvdb.read("a.vdb", "surface").gridClass == "level set"
    fog = pyopenvdb.read("a.vdb", "density")
    values = [fog.getConstAccessor().getValue((x, 0, 40)) for x in (0, -8, 12, -13)]
    assert (fog.gridClass, values) == ("fog volume", pytest.approx([3, 3 * 0.75**3, -1, 0]))


@pytest.mark.parametrize("view", ["auto", "front"])
def test_the_traced_picture_has_the_grids_outline(vdbtools, view):
    look = ["--image-size", 300, "--view", view]
    traced = vdbtools.report("csg", EXAMPLES / "metacubes.json", "-o", "rays.png", *look)
    assert "rasterise" not in traced["seconds"]
    vdbtools.report("csg", EXAMPLES / "metacubes.json", "--resolution", 150, "-o", "a.vdb")
    vdbtools.report("convert", "a.vdb", "-o", "grid.png", *look)
    rays, grid = (np.asarray(Image.open(name), int) for name in ("rays.png", "grid.png"))
    assert rays.shape == grid.shape
    assert ((rays.min(2) < 235) != (grid.min(2) < 235)).mean() < 0.002
    # A speckle is unlike every pixel round the same place in the other picture.
    shifts = [np.roll(grid, (x, y), (0, 1)) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    assert ((rays < np.min(shifts, 0) - 40) | (rays > np.max(shifts, 0) + 40)).sum() == 0


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([], "items"),
        ([{"center": [0, 0, 0]}], "items[0]"),
        ([{"center": [0, 0, 0], "field_radius": -1}], "items[0].field_radius"),
        ([{"centre": [0, 0, 0], "field_radius": 1}], "did you mean 'center'"),
        ([{"center": [0, 0, 0], "field_radius": 1, "weight": 0.2}], "threshold"),
        ([{"center": [x, 0, 0], "field_radius": 1, "weight": 0.3} for x in (0, 5)], "no "),
    ],
)
@pytest.mark.parametrize("output", ["b.vdb", "b.png"])
def test_bad_scenes_are_refused(vdbtools, items, message, output):
    Path("a.json").write_text(json.dumps({"type": "metacubes", "items": items}))
    done = vdbtools("csg", "a.json", "-o", output)
    assert (done.returncode, message in done.stderr, Path(output).exists()) == (1, True, False), done.stderr
