import json
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from judges import calculix_displacements, pyopenvdb
from PIL import Image

BRACKET = Path(__file__).parents[2] / "examples/bracket.json"


@pytest.fixture
def strip(vdbtools):
    """100 by 20 by 2, from x = 0."""
    Path("strip.json").write_text(json.dumps({"type": "box", "size": [100, 20, 2], "translate": [50, 0, 0]}))
    vdbtools.report("csg", "strip.json", "--voxel-size", 1, "-o", "strip.stl")
    return "strip.stl"


def rows_after(keyword, text):
    return np.array(
        [line.split(",") for line in text.split(keyword + "\n")[1].split("*")[0].splitlines()], float
    )


@pytest.mark.parametrize("size", [[], ["--element-size", 8]])
def test_calculix_bends_a_cantilever_as_beam_theory_says(vdbtools, strip, size):
    vdbtools.report("midsurface", strip, "-o", "job.inp", *size)
    model = Path("job.inp").read_text()
    nodes = rows_after("*NODE, NSET=NALL", model)
    root, tip = (nodes[abs(nodes[:, 1] - x) < 1e-3, 0].astype(int) for x in (0, 100))
    step = ["*NSET, NSET=TIP", *map(str, tip), "*BOUNDARY", *(f"{node}, 1, 6" for node in root)]
    step += [
        "*STEP",
        "*STATIC",
        "*CLOAD",
        f"TIP, 3, {10 / len(tip):.8f}",
        "*NODE PRINT, NSET=TIP",
        "U",
        "*END STEP",
    ]
    Path("job.inp").write_text(model + "\n".join(step) + "\n")
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    theory = 10 * 100**3 / (3 * 210000 * 20 * 2**3 / 12)
    assert calculix_displacements("job.dat")[:, 2].mean() == pytest.approx(theory, rel=0.05)


def test_calculix_takes_a_faceted_pipe_with_a_thick_wall(vdbtools):
    ring = {"type": "revolve", "polygon": [[6, 0], [10, 0], [10, 15], [6, 15]], "rotate": [20, 30, 0]}
    Path("pipe.json").write_text(json.dumps(ring))
    vdbtools.report("csg", "pipe.json", "--voxel-size", 1.5, "-o", "pipe.stl")
    assert vdbtools.report("midsurface", "pipe.stl", "--element-size", 1.2, "-o", "job.inp")["warnings"] == []
    with Path("job.inp").open("a") as job:
        job.write("*STEP\n*FREQUENCY\n7\n*END STEP\n")
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    rows = [line.split() for line in Path("job.dat").read_text().splitlines()]
    ovalling = max(float(row[3]) for row in rows if len(row) == 5 and row[0].isdigit())
    # A thin ring's first mode. Shear lowers a thick one's.
    thin = np.sqrt(210000 * 4**2 / 12 / 7.85e-9 / 8**4 * 36 / 5) / (2 * np.pi)
    assert 0.85 * thin < ovalling < 1.02 * thin


def test_every_format_holds_the_same_shell(vdbtools):
    names = [f"b.{extension}" for extension in ["vtu", "bdf", "ply", "vtk", "obj", "inp", "png"]]
    report = vdbtools.report(
        "midsurface", BRACKET, "--resolution", 120, *(w for n in names for w in ("-o", n))
    )
    assert (report["sheets"], report["components"], report["chunky_regions"]) == (2, 1, [])
    rib = (60 - 4 / 3) * 44 / 2 + (60 - 4 / 3) + 44 - 1 - 7 / 3 * 0.75
    assert report["area"] == pytest.approx((79 + 59) * 60 - 32 * np.pi + rib, rel=0.005)
    assert report["volume_share"] == pytest.approx(1, abs=0.02)
    vtu = meshio.read("b.vtu")
    thickness = vtu.point_data["thickness"]
    assert set(thickness.round(2)) == {1.5, 2}
    for name in names[:5]:
        mesh = meshio.read(name)
        assert np.allclose(mesh.points, vtu.points, atol=1e-4)
        assert np.array_equal(mesh.cells_dict["triangle"], vtu.cells_dict["triangle"])
        if name in ("b.ply", "b.vtk"):
            assert np.array_equal(mesh.point_data["thickness"].ravel(), thickness)

    cards = [line for line in Path("b.bdf").read_text().splitlines() if line.startswith("PSHELL*")]
    of_property = {int(card[8:24]): float(card[40:56]) for card in cards}
    in_bdf = [of_property[number] for number in meshio.read("b.bdf").cell_data["nastran:ref"][0]]
    assert np.allclose(in_bdf, vtu.cell_data["element_thickness"][0], rtol=0.005)

    model = Path("b.inp").read_text()
    elements = rows_after("*ELEMENT, TYPE=S6, ELSET=EALL", model).astype(int)[:, 1:] - 1
    assert np.array_equal(elements[:, :3], vtu.cells_dict["triangle"])
    assert len(rows_after("*NODAL THICKNESS", model)) == elements.max() + 1
    rib_set = model.split("*ELSET, ELSET=SHEET2")[1].split("*")[0].replace(",", " ").split()
    assert np.array_equal(np.array(rib_set, int) - 1, np.flatnonzero(vtu.cell_data["sheet"][0] == 2))

    red, _, blue = np.asarray(Image.open("b.png"), int).reshape(-1, 3).T
    assert (red > blue + 50).mean() > 2 * (blue > red + 50).mean() > 0.02


def test_the_vdb_holds_distance_and_thickness(vdbtools, strip):
    vdbtools.report("midsurface", strip, "--voxel-size", 0.5, "-o", "a.vdb")
    distance, thickness = (
        pyopenvdb.read("a.vdb", name).getConstAccessor() for name in ("distance", "thickness")
    )
    assert [distance.getValue((50, 3, z)) for z in (-2, 0, 1)] == pytest.approx([1, 0, 0.5], abs=1e-3)
    assert thickness.getValue((50, 3, 1)) == pytest.approx(2, abs=1e-3)


def test_a_grid_and_overlapping_parts_will_do(vdbtools, strip):
    vdbtools.report("convert", strip, "--voxel-size", 0.5, "-o", "strip.vdb")
    assert vdbtools.report("midsurface", "strip.vdb", "-o", "a.stl")["area"] == pytest.approx(2000, rel=0.002)
    mesh = meshio.read(strip)
    points, faces = mesh.points, mesh.cells_dict["triangle"]
    crossed = points[:, [0, 2, 1]] * [0.8, -1, 1] + [5, 0.1, 0.2]
    meshio.write_points_cells(
        "x.obj", np.r_[points, crossed], [("triangle", np.r_[faces, faces + len(points)])]
    )
    report = vdbtools.report("midsurface", "x.obj", "--voxel-size", 0.5, "-o", "a.stl")
    assert (report["sheets"], report["components"]) == (2, 1)
    assert report["area"] == pytest.approx(3600, rel=0.005)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("midsurface cube.json -o a.inp", 1, "no thin wall"),
        ("midsurface strip.stl --element-size 1e-5 -o a.inp", 1, "larger element size"),
        ("midsurface strip.stl --side-face 50,0,40 -o a.inp", 2, "not on the solid's surface"),
        ("convert strip.stl -o a.bdf", 2, "midsurface"),
    ],
)
def test_refusals(vdbtools, strip, words, code, message):
    Path("cube.json").write_text('{"type": "box", "size": 10}')
    done = vdbtools(*words.split(), "--resolution", 50)
    assert (done.returncode, message in done.stderr) == (code, True), done.stderr
    assert not list(Path().glob("a.*"))
