"""One operator over a range of frames."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from caches import grids_in, integral_and_centre, puff, volume, wind
from judges import pyopenvdb


@pytest.fixture
def frames(vdbtools):
    """A puff that moves 0.4 along x in each frame."""
    for frame in (1, 2, 3):
        pyopenvdb.write(
            f"f.{frame:04}.vdb", [volume("density", puff((0.4 * frame - 0.8, 0, 0), 0.2)), wind((4, 0, 0))]
        )
    return vdbtools


def test_each_frame_is_a_single_runs_and_a_sequence_resumes(frames):
    command = "resample f.####.vdb --frames 1-3 --factor 2 -o half/f_$F3.vdb".split()
    assert frames.report(*command)["outputs"] == [f"half/f_00{frame}.vdb" for frame in (1, 2, 3)]
    frames.report("resample", "f.0002.vdb", "--factor", 2, "-o", "one.vdb")
    assert Path("one.vdb").read_bytes() == Path("half/f_002.vdb").read_bytes()
    os.remove("half/f_001.vdb")
    os.utime("f.0003.vdb", (1, 1))
    assert frames.report(*command)["outputs"] == ["half/f_001.vdb", "half/f_003.vdb"]
    assert [
        len(frames.report(*command, *more)["outputs"]) for more in ([], ["--force"], ["--grids", "density"])
    ] == [0, 3, 3]


@pytest.mark.parametrize(
    "job",
    [
        "csg s.#.json",
        "csg s.#.json --resolution 30",
        "particles s.#.xyz --radius 1",
        "reconstruct s.#.xyz",
        "lattice s.#.json --cell-size 4",
    ],
)
def test_a_chosen_voxel_size_stays_even_across_runs(vdbtools, job):
    points = np.random.default_rng(1).normal(size=(1500, 3))
    for frame, radius in [(1, 6), (2, 4), (3, 2.5)]:
        Path(f"s.{frame}.json").write_text(json.dumps({"type": "sphere", "radius": radius}))
        np.savetxt(f"s.{frame}.xyz", radius * points / np.linalg.norm(points, axis=1, keepdims=True))
    for last in (2, 3):
        vdbtools.report(*job.split(), "--frames", f"1-{last}", "-o", "o.#.vdb")
    alone = vdbtools.report(*job.replace("#", "1").split(), "-o", "one.vdb")["voxel_size"]
    assert {pyopenvdb.read(f"o.{frame}.vdb", "surface").transform.voxelSize()[0] for frame in (1, 2, 3)} == {
        alone
    }


def test_an_empty_first_frame_settles_no_voxel_size(vdbtools):
    for frame, half in [(1, 0), (2, 10), (3, 15)]:
        pyopenvdb.write(
            f"s.{frame}.vdb", [volume("density", lambda p, half=half: half + 0 * p[..., 0], half=half or 1)]
        )
    vdbtools.report(
        "resample", "s.#.vdb", "--frames", "1-3", "--grids", "*", "--resolution", "4", "-o", "o.#.vdb"
    )
    sizes = [pyopenvdb.read(f"o.{frame}.vdb", "density").transform.voxelSize()[0] for frame in (2, 3)]
    assert sizes == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    "job",
    [
        "resample --factor 2",
        "smooth --grids density",
        "calc --expr @density*=2",
        "edit --rename density=d",
        "mesh --grid density",
    ],
)
def test_an_empty_frame_of_grids_is_written_empty(frames, job):
    blank = pyopenvdb.FloatGrid()
    blank.name = "density"
    pyopenvdb.write("f.0001.vdb", [blank])
    pyopenvdb.write("f.0002.vdb", [])
    frames.report(*job.split(), "f.####.vdb", "--frames", "1-3", "-o", "o.#.vdb")
    counts = [
        sum(grid.activeVoxelCount() for grid in grids_in(f"o.{frame}.vdb").values()) for frame in (1, 2, 3)
    ]
    assert counts[0] == counts[1] == 0 < counts[2]


def test_a_frame_of_no_points_gives_an_empty_grid_and_an_empty_mesh(vdbtools):
    header = (
        "ply\nformat ascii 1.0\nelement vertex {}\n"
        + "".join(f"property float {axis}\n" for axis in "xyz")
        + "end_header\n"
    )
    Path("p.1.ply").write_text(header.format(0))
    Path("p.2.ply").write_text(header.format(1) + "0 0 0\n")
    report = vdbtools.report(
        *"particles p.#.ply --radius 1 --frames 1-2 -o o.#.vdb -o o.#.stl -o o.#.obj -o o.#.png".split()
    )
    assert (report["empty"], len(report["outputs"])) == (["frame 1"], 8)
    assert (pyopenvdb.read("o.1.vdb", "surface").activeVoxelCount(), Path("o.1.stl").stat().st_size) == (
        0,
        84,
    )


@pytest.mark.parametrize("command", ["resample f.####.vdb --factor 2 -o o.#.vdb", "run r.yaml"])
def test_keep_going_lists_the_failed_frames_at_the_end(frames, command):
    Path("r.yaml").write_text(
        "steps:\n  half: {operator: resample, input: 'f.####.vdb', factor: 2, output: o.$F.vdb}"
    )
    Path("f.0002.vdb").write_bytes(Path("f.0002.vdb").read_bytes()[:900])
    words = [*command.split(), "--frames", "0-3", "--json"]
    assert (frames(*words).returncode, list(Path().glob("o.*"))) == (1, [])
    done = frames(*words, "--keep-going")
    assert (done.returncode, [one["item"] for one in json.loads(done.stdout)["failed"]]) == (
        1,
        ["frame 0", "frame 2"],
    )
    assert ["f.0000.vdb" in done.stderr.splitlines()[-2], "f.0002.vdb" in done.stderr.splitlines()[-1]] == [
        True,
        True,
    ]
    assert sorted(map(str, Path().glob("o.*"))) == ["o.1.vdb", "o.3.vdb"]


def test_info_takes_a_sequence(frames):
    done = frames("info", "f.$F4.vdb", "--frames", "1-4", "--keep-going", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, [one["item"] for one in report["failed"]]) == (1, ["f.0004.vdb"])
    assert [one["grids"][0]["center"][0] for one in report["files"][:3]] == pytest.approx(
        [-0.4, 0, 0.4], abs=1e-6
    )


def test_expressions_see_the_frame(frames):
    frames.report("calc", "f.0001.vdb", "--expr", "@density = $F", "--frames", "7,9", "-o", "o.##.vdb")
    assert [grids_in(f"o.0{frame}.vdb")["density"].evalMinMax() for frame in (7, 9)] == [(7, 7), (9, 9)]
    Path("s.json").write_text(
        '{"type": "expression", "expr": "length(@P) - @Frame", "bounds": [[-3, -3, -3], [3, 3, 3]]}'
    )
    steps = frames.report("csg", "s.json", "--frames", "1-2", "--voxel-size", 0.1, "-o", "s.#.vdb")["steps"]
    assert [step["volume"] for step in steps] == pytest.approx([4.19, 33.5], rel=0.01)


@pytest.mark.parametrize(
    ("speed", "places"), [(0.5, [-0.4, -0.2, 0, 0.2, 0.4]), (1.5, [-0.4, 0.2]), (-1, [0.4, 0, -0.4])]
)
def test_a_sequence_plays_at_another_speed(frames, speed, places):
    outputs = frames.report(
        "retime", "f.####.vdb", "--frames", "1-3", "--speed", speed, "--time", 0.1, "-o", "o.#.vdb"
    )["outputs"]
    assert outputs == [f"o.{frame + 1}.vdb" for frame in range(len(places))]
    grids = [grids_in(name)["density"] for name in outputs]
    assert [integral_and_centre(grid)[1][0] for grid in grids] == pytest.approx(places, abs=1e-3)
    assert min(grid.evalMinMax()[1] for grid in grids) > 0.99


def test_a_recipe_reads_the_next_frame(frames):
    Path("r.yaml").write_text(
        "frames: 1-2\nsteps:\n  between:\n    operator: retime\n"
        "    inputs: ['f.${frame:4}.vdb', 'f.${frame+1:4}.vdb']\n"
        "  marked: {operator: calc, input: between, expr: '@density *= @Frame', output: 'o.${frame-1}.vdb'}\n"
    )
    assert frames.report("run", "r.yaml")["outputs"] == ["o.0.vdb", "o.1.vdb"]
    second = grids_in("o.1.vdb")["density"]
    assert (integral_and_centre(second)[1][0], second.evalMinMax()[1]) == pytest.approx((0.2, 2), abs=0.01)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--frames 1-3 -o o.vdb", 2, "put #### or $F4 in its name"),
        ("--frames 3-1 -o o.#.vdb", 2, "1-100"),
        ("--frames 1-3", 2, "needs an output"),
        ("--frames 1-3 -o f.####.vdb", 1, "write another file"),
        ("-o o.#.vdb", 1, "give its --frames"),
    ],
)
def test_a_faulty_sequence_is_refused_before_any_work(frames, options, status, message):
    done = frames("resample", "f.####.vdb", "--factor", 2, *options.split())
    assert (done.returncode, message in done.stderr, len(os.listdir())) == (status, True, 3), done.stderr
