"""Liquids, splats, and points in flows and fogs. OpenVDB and meshio read the results."""

from pathlib import Path

import numpy as np
import pytest
from caches import dense, grids_in, integral_and_centre, puff, swirl, volume
from judges import pyopenvdb
from test_attributes import FIRST_ID, names_in, read_ply, write_particles, write_table
from test_slices import write_json

from examples.make_scan import paint

METHODS = ["average", "anisotropic"]


def jittered(sides, seed=1):
    """One for each unit cube of a box round the origin."""
    places = np.indices(sides).reshape(3, -1).T + 0.5 - np.divide(sides, 2)
    return places + np.random.default_rng(seed).uniform(-0.25, 0.25, places.shape)


def drop(radius=10):
    points = jittered([2 * radius + 2] * 3)
    return points[np.linalg.norm(points, axis=1) < radius]


@pytest.mark.parametrize("method", METHODS)
def test_a_liquid_needs_no_options_and_carries_its_attributes(vdbtools, method):
    write_particles("drop.csv", drop())
    report = vdbtools.report("particles", "drop.csv", "--method", method, "-o", "a.ply", "-o", "a.vdb")
    assert (report["components"], report["voids"], report["lost_particles"]) == (1, 0, 0)
    assert report["volume"] == pytest.approx(len(drop()), rel=0.06)
    assert report["separation"] == pytest.approx(1, rel=0.05)
    points, data = read_ply("a.ply")
    # The particles lie about half a separation within the surface.
    assert np.abs(data["v"] - 0.94 * np.cross([0, 0, 1], points)).mean() < 0.12
    assert np.abs(data["Cd"] - paint(points)).mean() < 0.03
    assert set(data["label"]) == {0, 10} and np.all((data["id"] - FIRST_ID) % 2 == 0)
    assert set(names_in("a.vdb")) == {"surface", "Cd", "v", "id", "label"}


def test_a_sequence_keeps_one_separation_and_has_no_gap(vdbtools):
    for frame, scale in [(1, 1.0), (3, 1.1)]:
        np.savetxt(f"p.{frame}.xyz", scale * drop(4 + frame))
    Path("p.2.xyz").write_text("x y z\n")
    report = vdbtools.report(
        "particles", "p.#.xyz", "--frames", "1-3", "--method", "average", "-o", "a.#.vdb"
    )
    first, _, last = report["steps"]
    assert first["separation"] == last["separation"] == pytest.approx(1.1, rel=0.08)
    assert first["voxel_size"] == last["voxel_size"] and report["empty"] == ["frame 2"]


def test_a_container_and_a_collider_cut_the_liquid(vdbtools):
    write_particles("pool.csv", jittered([24, 24, 24]))
    write_json("tank.json", {"type": "box", "size": [20, 20, 20]})
    write_json("ball.json", {"type": "sphere", "radius": 5})
    job = "particles pool.csv --method average --container tank.json --collider ball.json -o a.ply"
    report = vdbtools.report(*job.split())
    assert report["volume"] == pytest.approx(8000 - 4 / 3 * np.pi * 125, rel=0.01) and report["voids"] == 1
    # The ball's wall is among particles that the surface itself had no need of.
    points, data = read_ply("a.ply")
    assert np.abs(data["v"] - np.cross([0, 0, 1], points)).max() < 1.1


@pytest.mark.parametrize("method", ["balls", *METHODS])
def test_spray_is_drawn_out_behind_it_and_the_pool_is_not(vdbtools, method):
    points = np.vstack([jittered([12, 12, 12]), [0, 0, 20]])
    x, y, z = points.T
    write_table("a.csv", x=x, y=y, z=z, vx=100.0 + 0 * x, vy=0.0 * x, vz=0.0 * x)
    radius = 0.9 if method == "balls" else 0.5
    job = f"particles a.csv --method {method} --radius {radius} --streak 0.1 -o a.ply"
    assert vdbtools.report(*job.split())["components"] == 2
    mesh, data = read_ply("a.ply")
    assert mesh[mesh[:, 2] > 15, 0].min() == pytest.approx(-10.35, abs=0.15)
    assert mesh[mesh[:, 2] < 15, 0].min() > -7 and np.all(data["v"] == [100, 0, 0])


def test_particles_are_found_beside_a_caches_volumes(vdbtools):
    write_particles("drop.csv", drop(4))
    vdbtools.report("convert", "drop.csv", "-o", "points.vdb")
    pyopenvdb.write("phi.vdb", volume("phi", puff(), half=8))
    vdbtools.report("edit", "phi.vdb", "points.vdb", "-o", "cache.vdb")
    report = vdbtools.report("particles", "cache.vdb", "--method", "average", "-o", "a.vdb")
    assert report["points"] == len(drop(4)) and {"surface", "v", "phi"} < set(names_in("a.vdb"))


def test_splat_keeps_the_mass_and_gives_means(vdbtools):
    points = drop(6)
    write_particles("drop.csv", points)
    report = vdbtools.report(
        "splat", "drop.csv", "--radius", 2, "--voxel-size", 0.5, "--attributes", "v,Cd", "-o", "a.vdb"
    )
    grids = grids_in("a.vdb")
    mass, centre = integral_and_centre(grids["density"])
    assert mass == pytest.approx(len(points), rel=1e-5) and report["mass"] == len(points)
    assert centre == pytest.approx(points.mean(axis=0), abs=1e-3)
    assert grids["density"].gridClass == "fog volume" and grids["v"].vectorType == "contravariant relative"
    places, flow = dense(grids["v"], ([-6] * 3, [6] * 3))
    assert np.abs(flow - swirl(places)).mean() < 0.05


def test_splat_takes_each_points_radius_and_mass(vdbtools):
    Path("a.csv").write_text("x,y,z,radius,mass,density\n0,0,0,0.01,2,7\n5,0,0,2,3,9\n9,9,9,1,-1,0\n")
    report = vdbtools.report("splat", "a.csv", "--voxel-size", 0.25, "-o", "a.vdb")
    assert "dropped 1 point" in report["warnings"][0] and names_in("a.vdb") == ["density", "mean_density"]
    density = pyopenvdb.read("a.vdb", "density")
    assert integral_and_centre(density)[0] == pytest.approx(5, rel=1e-5)
    assert density.evalActiveVoxelBoundingBox() == ((0, -7, -7), (27, 7, 7))


def test_points_and_meshes_follow_a_flow_with_their_attributes(vdbtools):
    pyopenvdb.write("flow.vdb", volume("vel", swirl, size=0.5, kind="staggered"))
    points = drop(3) + np.array([4, 0, 0])
    write_particles("a.csv", points)
    vdbtools.report("advect", "a.csv", "flow.vdb", "--time", np.pi / 2, "-o", "a.ply")
    moved, data = read_ply("a.ply")
    quarter = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    assert np.abs(moved - points @ quarter).max() < 2e-3
    assert np.abs(data["v"] - swirl(moved)).max() < 0.01
    assert np.array_equal(data["id"], FIRST_ID + 2 * np.arange(len(points)))

    Path("flag.obj").write_text("v 1 0 0\nv 3 0 0\nv 3 0 2\nv 1 0 2\nf 1 2 3 4\n")
    write_json("box.json", {"type": "box", "size": 2, "translate": [3, 0, 0]})
    vdbtools.report("csg", "box.json", "--resolution", 8, "-o", "box.ply")
    vdbtools.report("convert", "flag.obj", "-o", "flag.ply")
    for name, flags in [("flag.ply", []), ("box.ply", ["--as-is"])]:
        vdbtools.report("advect", name, "flow.vdb", "--time", np.pi / 2, *flags, "-o", "b.ply")
        assert np.abs(read_ply("b.ply")[0] - read_ply(name)[0] @ quarter).max() < 2e-3
    assert (
        vdbtools.report("advect", "box.ply", "flow.vdb", "--resolution", 30, "-o", "c.ply")["voxel_size"] > 0
    )


def test_scattered_points_follow_a_fogs_density(vdbtools):
    fog = volume("density", puff((0.2, 0, -0.1), 0.4))
    fog.fill((32, 0, 0), (39, 7, 7), 2.0)
    pyopenvdb.write("a.vdb", [fog, volume("temperature", puff())])
    vdbtools.report("scatter", "a.vdb", "--inside", "--count", 50_000, "-o", "a.ply")
    points = read_ply("a.ply")[0]
    cloud, tile = points[points[:, 0] < 3], points[points[:, 0] >= 3]
    assert len(tile) / len(cloud) == pytest.approx(2 * 0.8**3 / (2 * np.pi * 0.4**2) ** 1.5, rel=0.002)
    assert cloud.mean(axis=0) == pytest.approx([0.2, 0, -0.1], abs=0.005)
    assert cloud.std(axis=0) == pytest.approx([0.4] * 3, rel=0.01)
    assert tile.std(axis=0) == pytest.approx([0.8 / 12**0.5] * 3, rel=0.02)
