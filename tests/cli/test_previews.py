"""Pictures of volumes, against Beer's law and the grids' own shapes."""

import numpy as np
import pytest
from caches import puff, swirl, volume, write_fire
from judges import move_grid, pyopenvdb, turn_grid
from PIL import Image

BOX = ["--box", "-2.4,-2.4,-2.4,2.4,2.4,2.4"]


def pixels(path):
    return np.asarray(Image.open(path)).astype(float)


def drawn(vdbtools, *words, operator="preview"):
    vdbtools.report(operator, *words, "--image-size", 200, "-o", "a.png")
    return pixels("a.png")


def light_of(picture):
    """Undoes sRGB and the roll-off."""
    encoded = picture / 255
    return -np.log(1 - np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)) / 1.3


def centre_of(picture):
    """From -0.5 to 0.5, to the right and upward."""
    weights = np.abs(picture - picture[0, 0]).sum(-1)
    rows, columns = np.indices(weights.shape) + 0.5
    return np.array(
        [
            np.average(columns, weights=weights) / weights.shape[1] - 0.5,
            0.5 - np.average(rows, weights=weights) / weights.shape[0],
        ]
    )


@pytest.mark.parametrize("view", ["front", "iso", "bottom"])
def test_a_glow_is_its_line_integral_and_smoke_dims_it_by_beers_law(vdbtools, view):
    def shell(p):
        return 1.0 * (np.abs(np.linalg.norm(p, axis=-1) - 1.83) < 0.3)

    black = volume("Cd", lambda p: 0 * p + 1e-6)
    pyopenvdb.write("a.vdb", [volume("flame", puff(sigma=0.3)), volume("density", shell), black])
    options = ["a.vdb", *BOX, "--view", view, "--emission-scale", 1]
    clear, dimmed = (
        light_of(drawn(vdbtools, *options, "--density-scale", scale))[..., 0] for scale in (0, 1.5)
    )
    column = 0.3 * (2 * np.pi) ** 0.5
    assert clear.max() - clear[0, 0] == pytest.approx(column, rel=0.04)
    assert dimmed[tuple(np.array(dimmed.shape) // 2)] == pytest.approx(column * np.exp(-1.5 * 0.6), rel=0.1)


def test_smoke_is_lit_from_above_and_fire_is_orange(vdbtools):
    pyopenvdb.write("a.vdb", [volume("density", lambda p: 1.0 * (np.linalg.norm(p, axis=-1) < 2))])
    ball = drawn(vdbtools, "a.vdb", "--view", "front", "--density-scale", 5)
    assert ball[50, 50].mean() > ball[150, 150].mean() + 40
    write_fire("a.vdb")
    for picture in drawn(vdbtools, "a.vdb"), drawn(vdbtools, "a.vdb", operator="convert"):
        red, green, blue = picture.reshape(-1, 3)[picture[..., 0].argmax()]
        assert red > green + 15 > blue + 30


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ("--view front", (1, 0.5)),
        ("--view back", (-1, 0.5)),
        ("--view top", (1, -1.5)),
        ("--view front --up y", (1, -1.5)),
        ("--view right --up y", (-0.5, -1.5)),
    ],
)
def test_a_puff_is_seen_where_it_is(vdbtools, options, place):
    grid = volume("flame", puff(sigma=0.15))
    turn_grid(grid, 0.5, "X")
    move_grid(grid, (1, -1.5, 0.5))
    pyopenvdb.write("a.vdb", [grid])
    assert centre_of(drawn(vdbtools, "a.vdb", *BOX, *options.split())) * 5 == pytest.approx(place, abs=0.03)


def test_up_turns_a_meshs_picture_too(stocked):
    stocked.report("transform", "part.stl", "--scale", "1,2,1", "-o", "tall.stl")
    stocked.report("transform", "tall.stl", "--rotate", "90,0,0", "-o", "turned.stl")
    as_given = drawn(stocked, "tall.stl", "--view", "iso", "--up", "y", operator="convert")
    assert np.abs(as_given - drawn(stocked, "turned.stl", "--view", "iso", operator="convert")).mean() < 0.5


def test_a_plane_has_a_colour_scale_and_arrows(vdbtools):
    pyopenvdb.write("a.vdb", [volume("heat", lambda p: p[..., 0] + 9), volume("vel", swirl)])
    plain = drawn(vdbtools, "a.vdb", "--cut", "z")
    assert [plain[100, x].argmax() for x in (10, 100, 190)] == [2, 1, 0]
    assert plain.shape[0] > plain.shape[1]
    arrows = (drawn(vdbtools, "a.vdb", "--cut", "z", "--vectors", "vel") < plain - 40).any(-1)
    # Above the middle the swirl runs along the rows.
    above = arrows[10:50, 85:115]
    assert (above[:, 1:] & above[:, :-1]).sum() > 1.3 * (above[1:] & above[:-1]).sum() > 0


def test_framing_and_exposure_stay_fixed_over_a_sequence(vdbtools):
    for frame in (1, 2, 3):
        shape = puff((frame - 2, 0, 0), 0.2)
        pyopenvdb.write(
            f"f.{frame:04}.vdb",
            [volume("flame", lambda p, shape=shape, frame=frame: frame * shape(p), tolerance=1e-2)],
        )
    pyopenvdb.write("f.0004.vdb", [])
    options = ["preview", "f.####.vdb", "--frames", "1-4", "--view", "front"]
    vdbtools.report(*options, "--image-size", 200, "-o", "f.$F.png")
    pictures = [pixels(f"f.{frame}.png") for frame in (1, 2, 3, 4)]
    places, lights = [centre_of(one)[0] for one in pictures[:3]], [one.sum() for one in pictures]
    assert places[1] - places[0] == pytest.approx(places[2] - places[1], abs=0.01)
    assert places[2] - places[0] > 0.5
    assert lights[3] < lights[0] < lights[1] < lights[2]
    vdbtools.report(*options, "--image-size", 600, "-o", "sheet.png")
    sheet, height = pixels("sheet.png"), len(pictures[0])
    assert sheet.shape == (2 * height, 600, 3)
    assert (sheet[10:height, 200:400] == pictures[1][10:]).all()
