"""Arrays, scenes, operators on shapes, pickles and pictures."""

import gc
import io
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from conftest import ball_points, same_bytes
from judges import pyopenvdb
from surroundings import ROOT

import vdbtools
from vdbtools import Grid, Image, Mesh, Points, Scene

CORNERS = np.array([[x, y, z] for x in (0, 2) for y in (0, 3) for z in (0, 4)])
SIDES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


@pytest.fixture(scope="module")
def ball():
    return vdbtools.csg({"type": "sphere", "radius": 10}, voxel_size=0.25)


def layouts(array):
    yield from (array.astype(kind) for kind in ["f2", "f4", ">f8", "i2", "i8", "longdouble", object])
    yield np.asfortranarray(array)
    yield np.repeat(array, 2, axis=0)[::2]
    yield array[::-1].copy()[::-1]
    yield np.frombuffer(b"x" + array.astype("f8").tobytes(), offset=1).reshape(array.shape)
    yield np.rec.fromarrays(array.T)
    yield array.tolist()


def test_any_dtype_and_stride_is_accepted(ball):
    points = np.random.default_rng(2).integers(-7, 8, size=(40, 3))
    expected = ball.sample(points)
    for given in layouts(points):
        assert np.array_equal(Points(given).positions, points)
        assert np.array_equal(ball.sample(given), expected)
    for vertices, faces in zip(layouts(CORNERS), layouts(SIDES), strict=True):
        assert vdbtools.info((vertices, faces))["volume"] == pytest.approx(24)


def test_arrays_are_read_only_views_that_outlive_their_shape(ball):
    mesh = vdbtools.mesh(ball)
    vertices, faces = mesh.vertices, mesh.faces
    assert np.shares_memory(vertices, mesh._source.arrays()["vertices"])
    with pytest.raises(ValueError, match="read-only"):
        vertices[0] = 0
    del mesh
    gc.collect()
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(4000 / 3 * math.pi, rel=1e-3)


def test_normals_and_radii_go_with_points():
    points = ball_points(5000)
    for solid in [
        vdbtools.reconstruct(points, points / 10, resolution=40),
        vdbtools.reconstruct(np.hstack([points, points]), resolution=40),
    ]:
        assert solid.report["normals"] == "given"
    balls = vdbtools.particles([[0, 0, 0], [9, 0, 0]], radii=[1, 2], voxel_size=0.05)
    assert balls.volume() == pytest.approx(12 * math.pi, rel=0.01)
    scattered = vdbtools.scatter(solid, count=100)
    assert np.allclose(scattered.normals, np.asarray(scattered) / 10, atol=0.06)


def test_samples_are_distances_in_the_band(ball):
    radii = np.random.default_rng(3).uniform(9.7, 10.3, size=(200, 100, 1))
    values = ball.sample(ball_points().reshape(200, 100, 3) / 10 * radii)
    assert np.allclose(values, radii[..., 0] - 10, atol=0.005)
    assert np.allclose(
        ball.sample([[0, 0, 0], [1e30, 0, 0], [np.nan, 0, 0]]), [-0.75, 0.75, np.nan], equal_nan=True
    )
    assert ball.sample(np.zeros((0, 3))).shape == (0,)


def test_a_dense_block_is_what_openvdb_reads_and_comes_back():
    box = vdbtools.csg(Scene("box", size=(4, 6, 9), radius=1, translate=(5, 0, -2)), voxel_size=0.25)
    block = box.dense()
    box.save("a.vdb")
    theirs = np.zeros(block.values.shape, np.float32)
    pyopenvdb.read("a.vdb", "surface").copyToArray(
        theirs, ijk=tuple(np.round(block.origin / 0.25).astype(int).tolist())
    )
    assert np.array_equal(block, theirs)
    for back in [Grid.from_dense(theirs, 0.25, block.origin), block.grid()]:
        assert back.volume() == pytest.approx(box.volume(), rel=0.01)
        assert np.allclose(back.bounds(), [(3, -3, -6.5), (7, 3, 2.5)], atol=0.01)
    assert Grid.from_dense(theirs <= 0, (0.25, 0.25, 0.5)).volume() == pytest.approx(
        2 * box.volume(), rel=0.2
    )
    assert vdbtools.info(100 - theirs.astype("f8") * 8, isovalue=100)["volume"] == pytest.approx(
        64 * box.volume(), rel=0.01
    )


def test_solids_combine_with_operators(ball):
    other = vdbtools.transform(ball, translate=(10, 0, 0))
    whole, lens = 4000 / 3 * math.pi, 5 / 12 * math.pi * 1000
    for made, volume in [
        (ball | other, 2 * whole - lens),
        (ball & other, lens),
        (ball - other, whole - lens),
    ]:
        assert made.volume() == pytest.approx(volume, rel=0.003)
    assert (ball - Mesh(CORNERS, SIDES)).report["voids"] == 1
    with pytest.raises(TypeError):
        ball | 3


def test_scenes_are_built_from_values_and_shapes():
    plate = Scene("box", size=np.array([40, 10, 2], np.float32))
    for x in np.arange(-15, 16, 10):
        plate -= Scene("cylinder", radius=2, height=4).placed(translate=(x, 0, 0))
    assert isinstance(plate, Scene)
    assert plate.volume() == pytest.approx(800 - 32 * math.pi, rel=1e-3)
    both = vdbtools.csg(
        {
            "type": "union",
            "children": [
                plate,
                {"type": "union", "children": [Mesh(CORNERS, SIDES)], "translate": (0, 0, 5)},
            ],
        }
    )
    assert (both.report["components"], both.volume()) == (2, pytest.approx(plate.volume() + 24, rel=1e-3))
    with pytest.raises(vdbtools.BadInput, match="radius"):
        Scene("sphere", radius=-1)


def test_a_grid_s_parts_are_reached_by_name(ball):
    fields = vdbtools.derive(ball, field="curvature")
    assert fields.names == ["surface", "curvature"]
    assert fields["curvature"].sample([10, 0, 0]) == pytest.approx(0.1, rel=0.02)
    assert fields.volume() == pytest.approx(ball.volume(), rel=1e-3)
    with pytest.raises(KeyError):
        fields["density"]


def test_shapes_pickle_whole(ball):
    mesh = vdbtools.mesh(ball, style="quads", element_size=3)
    shapes = [
        (ball, ".vdb"),
        (vdbtools.derive(ball, field="gradient"), ".vdb"),
        (vdbtools.mesh(ball), ".ply"),
        (Points(ball_points(9), radii=2), ".ply"),
        (Image(np.arange(24).reshape(2, 3, 4), spacing=(1, 2, 3), origin=(4, 5, 6)), ".nrrd"),
        (Scene("sphere", radius=3) - Scene("union", children=[Mesh(CORNERS, SIDES)]), ".stl"),
        (vdbtools.load(ROOT / "examples/junction.json"), ".png"),
    ]
    for shape, extension in shapes:
        copy = pickle.loads(pickle.dumps(shape))
        assert type(copy) is type(shape)
        if isinstance(shape, Mesh):
            assert np.array_equal(copy.vertices, shape.vertices)
            assert np.array_equal(copy.faces, shape.faces)
            continue
        shape.save("a" + extension)
        copy.save("b" + extension)
        assert same_bytes("a" + extension, "b" + extension)
    assert np.array_equal(pickle.loads(pickle.dumps(mesh)).quads, mesh.quads)
    assert pickle.loads(pickle.dumps(ball)).report == ball.report


def test_a_notebook_gets_pictures(ball):
    for shape in [ball, ball.mesh(), Points(ball_points(2000)), Scene("sphere", radius=1)]:
        picture = np.asarray(PIL.Image.open(io.BytesIO(shape._repr_png_())).convert("L"))
        assert max(picture.shape) == 480
        assert (picture != picture[0, 0]).mean() > 0.1
        assert repr(shape).startswith("<vdbtools.")


def test_threads_may_share_a_shape(ball):
    with ThreadPoolExecutor(4) as pool:
        saved = list(pool.map(lambda i: ball.save(f"{i}.stl"), range(4)))
        volumes = list(pool.map(lambda i: vdbtools.offset(ball, distance=i).volume(), range(4)))
    assert len({Path(report["outputs"][0]).read_bytes() for report in saved}) == 1
    assert volumes == pytest.approx([4 / 3 * math.pi * (10 + i) ** 3 for i in range(4)], rel=0.002)


def test_grids_that_are_no_level_sets_are_saved_and_pickled_as_they_are(ball):
    vdbtools.convert(np.random.default_rng(4).random((8, 8, 8)), form="fog").save("smoke.vdb")
    for grid in [vdbtools.load("smoke.vdb"), vdbtools.derive(ball, field="curvature")["curvature"]]:
        grid.save(["again.vdb"])
        for copy in [vdbtools.load("again.vdb"), pickle.loads(pickle.dumps(grid))]:
            assert list(copy) == grid.names
            assert np.array_equal(copy.dense(), grid.dense())


def test_vectors_come_from_arrays_and_go_to_them(ball):
    places = np.moveaxis(np.mgrid[-15:16:3, -15:16:3, -15:22:3], 0, -1)
    wind = Grid.from_vectors(places * (0.1, 0, 0) + (0, 0, 2), 3, (-15, -15, -15))
    assert np.allclose(wind.sample([[1.5, 2, 4], [-7, 0, 0]]), [[0.15, 0, 2], [-0.7, 0, 2]])
    low, high = vdbtools.advect(ball, wind, time=1).bounds()
    assert np.allclose([low, high], [(-10 * math.exp(0.1), -10, -8), (10 * math.exp(0.1), 10, 12)], atol=0.1)
    assert np.allclose(
        vdbtools.derive(ball, field="gradient")["gradient"].sample([0, 10, 0]), (0, 1, 0), atol=0.01
    )
