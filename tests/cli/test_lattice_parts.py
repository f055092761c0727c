"""Lattices for real parts: regions that stay solid, a solver's results, and decks with a skin."""

import json
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph
from test_lattices import radii_by_lib3mf
from test_plates import cylinder, places_of
from test_slices import pictures_in, volume_in, write_json
from test_solids import write_boxes

KEEP = ["--keep-solid", "boss.json", "--keep-solid", "end.obj"]


def write_bracket():
    block = {"type": "box", "size": [40, 24, 8]}
    write_json("part.json", {"type": "difference", "children": [block, cylinder(8, 20, (8, 0, 0))]})
    write_json("boss.json", cylinder(10, 20, (8, 0, 0)))
    write_boxes("end.obj", ((-30, -20, -20), (-18, 20, 20)))
    return np.pi * 36 * 8 + 2 * 24 * 8, 40 * 24 * 8 - np.pi * 64 * 8


@pytest.mark.parametrize("skin", [[], ["--skin", 0.6]])
def test_a_bore_that_is_kept_solid_keeps_its_radius(vdbtools, skin):
    kept, whole = write_bracket()
    tile = ["--cell-size", 6, "--density", 0.3, "--pixel-size", 0.1]
    report = vdbtools.report("lattice", "part.json", *KEEP, *skin, *tile, "-o", "a.ply", "-o", "out/")
    x, y, z = meshio.read("a.ply").points.T
    radii = np.hypot(x - 8, y)
    assert radii.min() > 7.995
    assert radii[(radii < 9) & (abs(z) < 3.5)].max() < 8.005
    assert report["components"] == 1
    assert volume_in("out/") == pytest.approx(report["volume"], rel=0.01)
    if not skin:
        assert report["volume"] == pytest.approx(kept + 0.3 * (whole - kept), rel=0.01)
    layer = pictures_in("out/")[40]
    x, y, _ = places_of(np.argwhere(np.ones((1, *layer.shape)))).T.reshape(3, *layer.shape)
    radii = np.hypot(x - 8, y)
    assert layer[radii < 7.92].max() == 0
    assert layer[((radii > 8.08) & (radii < 9.9)) | ((abs(x + 19) < 0.9) & (abs(y) < 11.9))].min() == 255


def test_solid_regions_go_into_a_3mf_of_beams_and_may_come_from_steps(vdbtools):
    write_bracket()
    tile = ["--tile", "bcc", "--cell-size", 4, "--strut-radius", 0.4]
    plain = vdbtools.report("lattice", "part.json", *KEEP, *tile, "-o", "a.vdb")
    vdbtools.report("lattice", "part.json", *KEEP, *tile, "--beams", "-o", "a.3mf")
    # The beams' round ends stand out of the part.
    assert vdbtools.report("info", "a.3mf")["volume"] == pytest.approx(plain["volume"], rel=0.12)
    fill = {"input": "part.json", "tile": "bcc", "cell-size": 4, "strut-radius": 0.4, "output": "b.vdb"}
    steps = {
        "boss": {"operator": "csg", "input": "boss.json"},
        "fill": {"operator": "lattice", "keep-solid": ["end.obj", "boss"]} | fill,
    }
    Path("r.yaml").write_text(json.dumps({"version": 1, "steps": steps}))
    vdbtools.report("run", "r.yaml")
    assert vdbtools.report("info", "b.vdb")["volume"] == pytest.approx(plain["volume"], rel=0.002)


def test_regions_that_miss_or_cover_the_part_are_named(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (8, 8, 8)))
    write_boxes("far.obj", ((20, 0, 0), (28, 8, 8)))
    report = vdbtools.report("lattice", "a.obj", "--cell-size", 4, "--keep-solid", "far.obj", "-o", "a.vdb")
    assert "does not touch the part" in report["warnings"][0]
    done = vdbtools("lattice", "a.obj", "--cell-size", 4, "--keep-solid", "a.obj", "-o", "a.vdb")
    assert (done.returncode, "kept solid" in done.stderr) == (1, True)


def write_results():
    """Bricks over a cube of 12, with a stress that is greatest in its middle."""
    side = 13
    points = np.indices((side,) * 3).reshape(3, -1).T.astype(float)
    firsts = np.flatnonzero((points < side - 1).all(axis=1))
    corners = [0, side**2, side**2 + side, side]
    bricks = firsts[:, None] + [*corners, *np.add(corners, 1)]

    def stress(places):
        return 100 - np.linalg.norm(places - 6, axis=1) ** 2 / 2

    own = stress(points)
    # Pure shear, whose von Mises stress is the root of 3 times as great.
    tensors = np.outer(own / np.sqrt(3), [0, 0, 0, 1, 0, 0]) + np.array([50, 50, 50, 0, 0, 0])
    cells = [("hexahedron", bricks)]
    meshio.write("nodes.vtu", meshio.Mesh(points, cells, {"S_Mises": own, "U": points, "S": tensors}))
    meshio.write(
        "cells.vtu", meshio.Mesh(points, cells, cell_data={"s": [stress(points[bricks].mean(axis=1))]})
    )
    np.savetxt(
        "table.csv",
        np.column_stack([np.arange(len(own)), points, own]),
        "%g",
        ",",
        header="node,x,y,z,stress",
        comments="",
    )
    np.savetxt(
        "metres.csv", np.column_stack([points / 1000, own]), "%g", ",", header="x,y,z,stress", comments=""
    )
    names = ",".join(f'"{name}:{i}"' for name, count in (("S", 6), ("Points", 3)) for i in range(count))
    np.savetxt("paraview.csv", np.hstack([tensors, points]), "%g", ",", header=names, comments="")
    row = 'a.odb,Step-1,"Increment 1, at 1.0",PART-1,%d,%g,%g,%g,Section,%g'
    names = "ODB Name,Step,Frame,Part,Node Label,X,Y,Z,Section Name,S-Mises\n,,,,,mm,mm,mm,,MPa"
    np.savetxt(
        "abaqus.csv", np.column_stack([np.arange(len(own)), points, own]), row, header=names, comments=""
    )
    return stress


@pytest.mark.parametrize(
    "source",
    ["nodes.vtu", "nodes.vtu --grade-grid S", "cells.vtu", "table.csv", "paraview.csv", "abaqus.csv"],
)
def test_a_solvers_results_grade_the_struts(vdbtools, source):
    stress = write_results()
    write_boxes("a.obj", ((0, 0, 0), (12, 12, 12)))
    words = f"lattice a.obj --tile cubic --cell-size 3 --strut-radius 0.2 --grade-to 0.7 --grade-by {source}"
    vdbtools.report(*words.split(), "--grade-range", "50,100", "--beams", "-o", "a.vtk", "-o", "a.3mf")
    beams = meshio.read("a.vtk")
    inner = (abs(beams.points - 6) < 5).all(axis=1)
    wanted = 0.2 + 0.01 * (stress(beams.points[inner]) - 50)
    assert beams.point_data["radius"].ravel()[inner] == pytest.approx(wanted, abs=0.02)
    assert radii_by_lib3mf("a.3mf").max() == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("nodes.vtu --grade-grid mises", "no values named 'mises', only"),
        ("metres.csv", "same place and units"),
    ],
)
def test_results_that_do_not_suit_are_refused(vdbtools, source, message):
    write_results()
    write_boxes("a.obj", ((0, 0, 0), (12, 12, 12)))
    done = vdbtools("lattice", "a.obj", "--cell-size", 4, "-o", "a.vdb", "--grade-by", *source.split())
    assert (done.returncode, message in done.stderr) == (1, True)


def rows_after(deck, heading):
    blocks = [block.split("\n", 1)[1].split("*")[0] for block in deck.split(heading)[1:]]
    return np.array([line.split(",") for block in blocks for line in block.splitlines()], float)


def test_a_skin_and_its_beams_are_one_piece_that_stretches_as_hookes_law_says(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (12, 12, 60)))
    words = "lattice a.obj --tile cubic --cell-size 4 --strut-radius 0.9 --skin 0.6 --beams -o beams.inp"
    assert vdbtools.report(*words.split())["warnings"] == []
    deck = Path("beams.inp").read_text()
    nodes = rows_after(deck, "*NODE,")
    shells, beams = (rows_after(deck, f"TYPE={kind}")[:, 1:].astype(int) for kind in ("S6", "B31"))
    links = np.vstack([beams, *(shells[:, [0, i]] for i in range(1, 6))]) - 1
    assert csgraph.connected_components(coo_array((np.ones(len(links)), links.T), (len(nodes),) * 2))[0] == 1

    bottom, top = (nodes[abs(nodes[:, 3] - z) < 0.7, 0].astype(int) for z in (0, 60))
    job = ["*MATERIAL, NAME=LATTICE", "*ELASTIC", "1000, 0", "*INCLUDE, INPUT=beams.inp", "*NSET, NSET=TOP"]
    job += [
        *map(str, top),
        "*BOUNDARY",
        *(f"{node}, 1, 3" for node in bottom),
        "*STEP",
        "*STATIC",
        "*BOUNDARY",
    ]
    job += ["TOP, 3, 3, 0.06", "*EL PRINT, ELSET=EALL, TOTALS=ONLY", "ELSE", "*END STEP", ""]
    Path("job.inp").write_text("\n".join(job))
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    energy = float(Path("job.dat").read_text().split()[-1])
    # The walls, and the four struts that run from end to end.
    section = 4 * 11.4 * 0.6 + 4 * np.pi * 0.81
    assert energy == pytest.approx(1000 * section / 59.4 * 0.06**2 / 2, rel=0.08)
