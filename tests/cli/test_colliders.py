"""Bands, velocities, pieces and proxies, as a simulation needs them. OpenVDB reads the results."""

from pathlib import Path

import meshio
import numpy as np
import pytest
from caches import dense, grids_in, swirl, to_world, volume
from judges import pyopenvdb
from scipy.spatial.transform import Rotation
from test_attributes import names_in, read_ply, write_table
from test_slices import write_json

HALF = np.array([3.03, 2.02, 1.51])
CORNERS = (2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1) * HALF
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


def write_obj(name, vertices=CORNERS, faces=QUADS):
    lines = ["v " + " ".join(map(repr, row)) for row in vertices.tolist()]
    Path(name).write_text("\n".join(lines + ["f " + " ".join(map(str, face + 1)) for face in faces]))


def box_distance(places):
    beyond = np.abs(places) - HALF
    return np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(axis=-1), 0)


def nearest_on_box(places):
    axis = np.argmax(np.abs(places) - HALF, axis=-1)[..., None] == np.arange(3)
    return np.where(axis, np.sign(places) * HALF, np.clip(places, -HALF, HALF))


def active_voxels(grid):
    """Their places and values."""
    items = [(item.min, item.value) for item in grid.citerOnValues()]
    assert len(items) == grid.activeVoxelCount()
    return to_world(grid, np.array([item[0] for item in items])), np.array([item[1] for item in items])


@pytest.mark.parametrize("source", ["box.obj", "box.vdb"])
@pytest.mark.parametrize(
    ("flags", "outer", "inner"),
    [
        ("--half-width 8,5", 8, 5),
        ("--half-width 2", 2, 2),
        ("--half-width 1,3", 1, 3),
        ("--fill-interior", 3, 99),
    ],
)
def test_a_band_has_the_widths_that_were_asked_for(vdbtools, source, flags, outer, inner):
    write_obj("box.obj")
    vdbtools.report("convert", "box.obj", "--voxel-size", 0.2, "-o", "box.vdb")
    report = vdbtools.report(
        "convert", source, "--voxel-size", 0.2, *flags.split(), "--name", "collision", "-o", "a.vdb"
    )
    grid = grids_in("a.vdb")["collision"]
    assert grid.gridClass == "level set" and grid.background == pytest.approx(0.2 * outer)
    places, values = dense(grid, ([-28] * 3, [28] * 3))
    truth = box_distance(places)
    error = np.abs(values - np.clip(truth, -0.2 * inner, 0.2 * outer))
    assert error.max() < (1e-4 if source == "box.obj" else 0.06)
    wanted = np.count_nonzero((truth < 0.2 * outer) & (truth > -0.2 * inner))
    assert grid.activeVoxelCount() == pytest.approx(wanted, rel=0.01)
    assert report.get("active_voxels", grid.activeVoxelCount()) == grid.activeVoxelCount()
    assert vdbtools.report("info", "a.vdb")["volume"] == pytest.approx(8 * HALF.prod(), rel=0.01)


def test_a_spinning_mesh_gets_its_velocities_in_every_frame(vdbtools):
    step = Rotation.from_rotvec([0.003, -0.002, 0.01])
    poses = [Rotation.from_rotvec(frame * step.as_rotvec()) for frame in range(3)]
    for frame, pose in enumerate(poses):
        # Each frame's quads start at another corner, and so are split along another diagonal.
        write_obj(f"hero.{frame}.obj", pose.apply(CORNERS), np.roll(QUADS, frame, axis=1))
    job = "convert hero.#.obj --frames 0-2 --velocity-from next --fps 30 --voxel-size 0.25 --half-width 3,5"
    vdbtools.report(*job.split(), "--name", "collision", "-o", "c.#.vdb")
    for frame, pose in enumerate(poses):
        grids = grids_in(f"c.{frame}.vdb")
        assert list(grids) == ["collision", "v"] and grids["v"].vectorType == "contravariant relative"
        places, flow = active_voxels(grids["v"])
        assert len(places) == grids["collision"].activeVoxelCount()
        truth = np.cross(30 * step.as_rotvec(), pose.apply(nearest_on_box(pose.inv().apply(places))))
        # Within the solid, a few voxels are as near to two faces.
        assert np.quantile(np.linalg.norm(flow - truth, axis=1) / np.linalg.norm(truth, axis=1), 0.995) < 0.01


def test_velocities_survive_welding_and_another_mesh_is_refused(vdbtools):
    two = np.vstack([QUADS, QUADS + 8])
    write_obj("touching.obj", np.vstack([CORNERS, CORNERS + 2 * HALF]), two)
    write_obj("apart.obj", np.vstack([CORNERS, CORNERS + 2 * HALF + 0.5]), two)
    vdbtools.report(
        "convert", "apart.obj", "--velocity-from", "touching.obj", "--backward", "--fps", 10, "-o", "a.ply"
    )
    assert read_ply("a.ply")[1]["v"] == pytest.approx(np.repeat([[0] * 3, [5] * 3], 8, axis=0), abs=1e-5)
    write_obj("box.obj")
    done = vdbtools("convert", "box.obj", "--velocity-from", "apart.obj", "-o", "a.vdb")
    assert done.returncode == 1 and "same mesh" in done.stderr
    assert vdbtools("convert", "box.obj", "--velocity-from", "next", "-o", "a.vdb").returncode == 2


def test_points_are_matched_by_their_ids(vdbtools):
    ids = np.arange(5)
    write_table("a.csv", x=1.0 * ids, y=0.0 * ids, z=0.0 * ids, id=ids)
    write_table("b.csv", x=1.0 * ids[:0:-1], y=0.5 * ids[:0:-1], z=0.0 * ids[1:], id=ids[:0:-1])
    report = vdbtools.report("convert", "a.csv", "--velocity-from", "b.csv", "-o", "a.ply")
    assert "lacks 1 point" in report["warnings"][0]
    assert read_ply("a.ply")[1]["v"] == pytest.approx(np.outer(ids, [0, 12, 0]))
    Path("p.1.csv").symlink_to("a.csv")
    Path("p.2.csv").write_text("x,y,z,id\n")
    report = vdbtools.report(
        "convert", "p.#.csv", "--frames", "1-2", "--velocity-from", "next", "-o", "q.#.ply"
    )
    assert report["empty"] == ["frame 2"] and np.array_equal(read_ply("q.1.ply")[1]["v"], np.zeros((5, 3)))


def test_an_open_sheet_gives_its_unsigned_distance_and_velocity(vdbtools):
    sheet = np.array([[-2, -1, 0.03], [2, -1, 0.03], [2, 1, 0.03], [-2, 1, 0.03]])
    write_obj("a.obj", sheet, np.array([[0, 1, 2, 3]]))
    write_obj("b.obj", sheet + np.array([0, 0, 0.5]), np.array([[0, 1, 2, 3]]))
    job = "convert a.obj --unsigned --velocity-from b.obj --voxel-size 0.1 --half-width 4 -o a.vdb"
    assert vdbtools.report(*job.split())["warnings"] == []
    grids = grids_in("a.vdb")
    places, values = active_voxels(grids["distance"])
    truth = np.linalg.norm(places - np.clip(places, sheet[0], sheet[2]), axis=1)
    assert np.abs(values - truth).max() < 1e-4 and truth.max() == pytest.approx(0.4, abs=0.01)
    assert grids["distance"].gridClass == "unknown" and np.allclose(active_voxels(grids["v"])[1], [0, 0, 12])
    thick = vdbtools.report("mesh", "a.vdb", "--isovalue", 0.25, "-o", "a.ply")
    assert thick["volume"] == pytest.approx(8 * 0.5 + 12 * np.pi / 32 + np.pi / 48, rel=0.01)


def test_a_grid_is_extended_along_the_normals(vdbtools):
    ball = pyopenvdb.createLevelSetSphere(1.5, voxelSize=0.1)
    ball.name = "surface"
    pyopenvdb.write(
        "a.vdb", [ball, volume("vel", swirl, kind="staggered"), volume("heat", lambda p: p[..., 2] + 3)]
    )
    vdbtools.report("derive", "a.vdb", "--extend", "vel", "--half-width", "7,4", "-o", "b.vdb")
    grids = grids_in("b.vdb")
    places, flow = active_voxels(grids["vel"])
    radii = np.linalg.norm(places, axis=1, keepdims=True)
    assert (radii.min(), radii.max()) == pytest.approx((1.1, 2.2), abs=0.01)
    assert np.abs(flow - swirl(1.5 * places / radii)).mean() < 0.01
    assert grids["heat"].activeVoxelCount() == 48**3


def test_pieces_are_numbered_and_add_up(vdbtools):
    write_obj("box.obj")
    Path("sites.xyz").write_text("-1 0 0\n50 0 0\n2 0 0\n")
    report = vdbtools.report(
        "fracture", "box.obj", "--points", "sites.xyz", "-o", "bit.stl", "-o", "bits.vdb", "--name", "bit"
    )
    assert report["part_points"] == [1, 3] and names_in("bits.vdb") == ["bit_1", "bit_2"]
    assert report["part_volumes"] == pytest.approx(4 * HALF[1] * HALF[2] * (HALF[0] + np.array([0.5, -0.5])))
    assert meshio.read("bit_1.stl").points[:, 0].max() == meshio.read("bit_2.stl").points[:, 0].min() == 0.5
    report = vdbtools.report("fracture", "box.obj", "--count", 11, "-o", "r.ply")
    assert report["pieces"] == len(list(Path().glob("r_??.ply"))) == 11
    assert report["volume"] == pytest.approx(8 * HALF.prod())
    assert "r_11.ply" in vdbtools.report("fracture", "box.obj", "--count", 10, "-o", "r.ply")["warnings"][0]


def test_packed_spheres_make_the_share_that_is_reported(vdbtools):
    write_json("rod.json", {"type": "cylinder", "radius": 1, "height": 8})
    for flags in [[], ["--overlap"]]:
        report = vdbtools.report(
            "pack", "rod.json", "--count", 30, "--voxel-size", 0.05, *flags, "-o", "a.ply"
        )
        points, data = read_ply("a.ply")
        assert np.all(np.hypot(*points.T[:2]) + data["radius"] < 1.01) and 0.6 < report["filled_share"] < 1
        union = vdbtools.report("particles", "a.ply", "--voxel-size", 0.03, "-o", "a.vdb")["volume"]
        assert union / (8 * np.pi) == pytest.approx(report["filled_share"], rel=0.02)
