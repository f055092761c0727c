"""What goes in comes out, or a warning says how much did not."""

import itertools
import os
import signal
import subprocess
import time
from pathlib import Path

import meshio
import numpy as np
import pytest
from judges import pyopenvdb
from surroundings import SANITIZED
from test_slices import write_json
from test_solids import ball_volume, write_ball, write_boxes


def said(report, words):
    return [warning for warning in report["warnings"] if words in warning]


def test_a_signed_field_is_kept_beside_its_solid_and_the_report_lists_both(vdbtools):
    heights = pyopenvdb.FloatGrid()
    heights.name = "height"
    heights.copyFromArray(7 * (np.indices((20, 20, 20), "f4").sum(0) - 25.5))
    pyopenvdb.write("a.vdb", [heights])
    report = vdbtools.report("convert", "a.vdb", "-o", "b.vdb")
    written = pyopenvdb.readAll("b.vdb")[0]
    assert (
        [grid.name for grid in written] == [grid["name"] for grid in report["grids"]] == ["height", "surface"]
    )
    assert written[0].evalMinMax() == heights.evalMinMax() and said(report, "holds no distances")


@pytest.mark.parametrize(
    "job", ["smooth --radius 1", "resample --voxel-size 1.5", "smooth --radius 1 -o b.stl"]
)
def test_lost_volume_is_named_with_its_amount(vdbtools, job):
    write_ball("a.vdb", 3)
    before = vdbtools.report("info", "a.vdb")["volume"]
    report = vdbtools.report(*job.split(), "a.vdb", "-o", "b.vdb")
    assert said(report, f"less volume than the input ({report['volume']:.4g} of {before:.4g})")


def test_lost_pieces_are_counted_and_a_faithful_result_gets_no_warning(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (30, 30, 30)), *[((40, y, 0), (41, y + 1, 1)) for y in (0, 10, 20)])
    assert vdbtools.report("convert", "a.obj", "--voxel-size", 0.4, "-o", "a.vdb")["warnings"] == []
    assert said(
        vdbtools.report("smooth", "a.vdb", "--radius", 0.8, "-o", "b.vdb"), "1 piece where the input had 4"
    )
    assert vdbtools.report("transform", "a.vdb", "--scale", "1,2,1", "-o", "b.vdb")["warnings"] == []


@pytest.mark.parametrize("seed", [1, 2])
def test_droplets_of_a_voxel_stay(vdbtools, seed):
    random = np.random.default_rng(seed)
    places = 9 * np.indices((4, 4, 4)).reshape(3, -1).T + random.random((64, 3))
    np.savetxt("a.xyz", np.c_[places, random.uniform(1, 1.4, 64)], header="x y z radius")
    assert vdbtools.report("particles", "a.xyz", "--voxel-size", 1, "-o", "a.vdb")["components"] == 64
    for job in ("offset --distance 0.1", "transform --rotate 0,90,0", "clip --box=-9,-9,-9,50,50,50"):
        assert vdbtools.report(*job.split(), "a.vdb", "-o", "b.vdb")["components"] == 64, job


def test_a_sheet_with_two_faces_is_named_or_thickened_but_faces_in_contact_are_not(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (10, 10, 5)), ((10, 0, 0), (20, 10, 5)))
    assert vdbtools.report("repair", "a.obj", "--voxel-size", 0.2, "-o", "a.vdb")["warnings"] == []
    fin = "\nv 0 5 5\nv 20 5 5\nv 10 5 25\nf -1 -2 -3\nf -3 -2 -1\n"
    Path("a.obj").write_text(Path("a.obj").read_text() + fin)
    assert said(
        vdbtools.report("repair", "a.obj", "--voxel-size", 0.2, "-o", "a.vdb"), "left out 1 open surface"
    )
    thick = vdbtools.report("repair", "a.obj", "--thickness", 0.6, "--voxel-size", 0.2, "-o", "a.vdb")
    assert thick["volume"] == pytest.approx(1000 + 200 * 0.6, rel=0.01)


def test_beams_without_their_skin_are_counted_as_the_file_has_them(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (20, 20, 20)), ((30, 0, 0), (50, 20, 20)))
    job = "lattice a.obj --tile bcc --cell-size 5 --strut-radius 0.4 --skin 1 --beams -o a.vtk"
    report = vdbtools.report(*job.split())
    lines = meshio.read("a.vtk").cells_dict["line"]
    labels = np.arange(lines.max() + 1)
    for _ in range(30):
        np.minimum.at(labels, lines, labels[lines][:, ::-1])
    assert said(report, f"they are {len(set(labels))} pieces")


def test_an_empty_frame_changes_no_union_and_cuts_nothing(vdbtools):
    write_ball("a.vdb", 5)
    empty = pyopenvdb.FloatGrid(0.03)
    empty.gridClass, empty.transform = "level set", pyopenvdb.createLinearTransform(0.01)
    pyopenvdb.write("empty.vdb", [empty])
    for job in (
        "empty.vdb a.vdb",
        "a.vdb empty.vdb --op difference --blend 1",
        "a.vdb empty.vdb --resolution 50",
    ):
        report = vdbtools.report("boolean", *job.split(), "-o", "b.vdb")
        assert report["volume"] == ball_volume(5) and said(report, "empty.vdb: it is empty")
    assert vdbtools("boolean", "a.vdb", "empty.vdb", "--op", "intersection", "-o", "b.vdb").returncode == 1


def test_the_largest_part_is_one_piece_however_close_the_others_are(vdbtools):
    np.savetxt("a.xyz", np.random.default_rng(3).uniform(0, 30, (900, 3)))
    vdbtools.report("particles", "a.xyz", "--radius", 1.2, "--voxel-size", 0.8, "-o", "a.vdb")
    for count in (1, 5):
        assert (
            vdbtools.report("segment", "a.vdb", "--keep-largest", count, "-o", "b.vdb")["components"] == count
        )


def test_a_warning_about_each_part_comes_once(vdbtools):
    write_boxes("a.obj", *[((5e6 + x, 0, 0), (5e6 + x + 2, 2, 2)) for x in (0, 4, 8)])
    assert (
        len(said(vdbtools.report("segment", "a.obj", "--voxel-size", 0.2, "-o", "b.stl"), "STL holds floats"))
        == 1
    )


def test_a_foil_gets_voxels_that_hold_it(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (100, 100, 0.07)))
    report = vdbtools.report("convert", "a.obj", "-o", "a.vdb")
    assert report["components"] == 1 and report["volume"] == pytest.approx(700, rel=0.03)


@pytest.mark.parametrize(
    "job", ["offset a.vdb --distance 1", "convert a.vdb", "smooth a.vdb", "convert a.stl"]
)
def test_every_mesh_can_have_fewer_triangles(vdbtools, job):
    write_ball("a.vdb", 10)
    vdbtools.report("mesh", "a.vdb", "-o", "a.stl")
    report = vdbtools.report(*job.split(), "--max-error", 0.05, "-o", "b.ply")
    mesh = meshio.read("b.ply")
    assert report["triangles"] == len(mesh.cells_dict["triangle"]) < 6000
    middles = mesh.points[mesh.cells_dict["triangle"]].mean(1)
    assert np.linalg.norm(middles, axis=1) == pytest.approx(11 if "offset" in job else 10, abs=0.07)


@pytest.mark.skipif(SANITIZED, reason="the sanitizers have their own allocator")
@pytest.mark.parametrize(
    "job", ["mesh --style sharp --voxel-size 0.5", "offset --distance 0.3 --voxel-size 0.12"]
)
def test_the_memory_limit_holds(vdbtools, job):
    corners = 3 * np.array(list(itertools.product(range(11), repeat=3)))
    write_boxes("a.obj", *zip(corners, corners + 2, strict=True))
    command = [
        "time",
        "-f",
        "%M",
        vdbtools.path,
        *job.split(),
        "a.obj",
        "-o",
        "a.ply",
        "--max-memory",
        "130M",
    ]
    *messages, peak = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    assert int(peak) < 1.1 * 130 * 1024
    assert Path("a.ply").exists() or "130 MiB" in "".join(messages)


def test_a_read_only_output_stays_and_a_dangling_link_is_followed(vdbtools):
    write_ball("a.vdb", 2)
    Path("kept.stl").write_text("mine")
    Path("kept.stl").chmod(0o444)
    done = vdbtools("mesh", "a.vdb", "-o", "kept.stl")
    assert done.returncode == 1 and "read-only" in done.stderr and Path("kept.stl").read_text() == "mine"
    Path("link.stl").symlink_to("next.stl")
    Path("next.stl").symlink_to("end.stl")
    vdbtools.report("mesh", "a.vdb", "-o", "link.stl")
    assert Path("link.stl").is_symlink() and Path("end.stl").stat().st_size > 1000


def test_a_hang_up_leaves_nothing_behind(vdbtools):
    write_json("a.json", {"type": "sphere", "radius": 50})
    command = [vdbtools.path, "slice", "a.json", "--pixel-size", "0.02", "-o", "layers/"]
    job = subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    while len(os.listdir()) == 1 and job.poll() is None:
        time.sleep(0.01)
    job.send_signal(signal.SIGHUP)
    assert job.wait() == -signal.SIGHUP and os.listdir() == ["a.json"]
