"""calc against OpenVDB's own AX, and a scene's expression against closed forms."""

import json
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from caches import dense, grids_in, puff, swirl, volume
from judges import move_grid, openvdb_tool, pyopenvdb

# Each is assigned to a grid of its own. @a runs from -2 to 2, and @b from 0 to 1.
SHARED_WITH_AX = """
@a * (1 - clamp(@b, 0.2, 0.7)) / 3
1 / 2 + -7 / 2 + abs(-7) / 2 + max(7, 1) / 2 + floor(7) / 2 + pow(3, 2) / 2 + clamp(1, 0, 5) / 2
@a % 0.75 + -7 % 3 + truncatemod(@a, 0.75) + euclideanmod(@a, -0.75) + floormod(@a, -0.75)
int(@a * 3) / 2 + round(@a) + ceil(@a) + floor(@a) + sign(@a) + float(bool(int(@a)))
fit(@a, -1, 1, 10, 20) + fit(@a, 1, 0, 0, 5) + fit(@a, 1, 1, 2, 4) + lerp(1, 3, @a) + clamp(@a, 1, 0)
@a > 0 && @b < 0.5 || !(@a > -1) ? @b : @a == @b ? 7 : -@a
sin(@a * 9) + cos(@a) + tan(@b) + asin(@b) + acos(@b) + atan(@a) + atan2(@a, @b - 0.5)
sinh(@a) + cosh(@a) + tanh(@a) + asinh(@a) + acosh(@b + 1.5) + atanh(@b / 2) + cbrt(@a)
exp(@a) + exp2(@a) + log(@b + 1) + log2(@b + 1) + log10(@b + 1) + sqrt(@b) + pow(@b, 1.7) + pow(@a, 3)
degrees(@a) + radians(@a) + isnan(sqrt(@a)) + isfinite(@a) + (@a >= 0) + (@a <= @b) + (@a != 0)
length(v@w) + lengthsq(v@w) + dot(v@w, {1.0, 2.0, 3.0}) + v@w.x * v@w[1] + v@w.b
dot(normalize(cross(v@w + 3, {0.0f, 0.0f, 1.0f})), getvoxelpws()) + getcoordx() - 2 * getcoordz()
@coarse + (0.1f > 0.1)
""".split("\n")[1:-1]

STATEMENTS = """
float t = @a, u = 0; int n = 7.9; n /= 2; n++; u += n--;
if (t > 1) { float u = 5; t = u; } else if (t < -1) t *= u; else @b = 0;
vec3f c = {t, u, 1}; c.y = n; c *= 2; c[2] += @b;
v@w = c - v@w / 2;
@a > 0 && (@b += 1) > 0;
if (@a < 0) return;
@a = t;
"""


@pytest.fixture
def _operands(vdbtools):
    random = np.random.default_rng(3)
    coarse = volume("coarse", lambda p: p.sum(-1) + 9, size=0.23, half=8)
    move_grid(coarse, (0.013, 0.021, 0.034))
    grids = [
        volume("a", lambda p: random.uniform(-2, 2, p.shape[:3]), half=8),
        volume("b", lambda p: random.random(p.shape[:3]) * (p[..., 0] < 0.4), half=12),
        volume("w", swirl, half=8, kind="staggered"),
        coarse,
        *(volume(f"r{i}", lambda p: 1.0 * (p[..., 1] > -0.65), half=8) for i in range(len(SHARED_WITH_AX))),
    ]
    pyopenvdb.write("a.vdb", grids)


@pytest.mark.usefixtures("_operands")
@pytest.mark.parametrize(
    "text",
    ["".join(f"@r{i} = {one};\n" for i, one in enumerate(SHARED_WITH_AX)), STATEMENTS],
    ids=["functions", "statements"],
)
def test_what_is_shared_with_ax_means_the_same(vdbtools, text):
    subprocess.run(
        [openvdb_tool("vdb_ax"), "-i", "a.vdb", "-s", text, "-o", "theirs.vdb", "--opt", "O0"],
        check=True,
        capture_output=True,
    )
    vdbtools.report("calc", "a.vdb", "--expr", text, "-o", "ours.vdb")
    ours, box = grids_in("ours.vdb"), ((-13,) * 3, (13,) * 3)
    for name, theirs in grids_in("theirs.vdb").items():
        assert ours[name].activeVoxelCount() == theirs.activeVoxelCount(), name
        np.testing.assert_allclose(dense(ours[name], box)[1], dense(theirs, box)[1], 1e-5, 1e-5, err_msg=name)


def test_new_names_make_grids_where_the_named_ones_are(vdbtools):
    pyopenvdb.write("a.vdb", [volume("other", puff(), size=0.3), volume("density", puff(), tolerance=0.1)])
    pyopenvdb.write("c.vdb", [volume("flame", puff((1, 0, 0)), tolerance=0.1)])
    report = vdbtools.report(
        "calc",
        "a.vdb",
        "c.vdb",
        "--expr",
        "@sum = @density + @flame; @v = @P * @Frame",
        "--frame",
        3,
        "-o",
        "b.vdb",
    )
    assert [(grid["name"], grid["type"]) for grid in report["grids"]][3:] == [
        ("sum", "float"),
        ("v", "vec3s"),
    ]
    grids = grids_in("b.vdb")
    places, values = dense(grids["sum"])
    assert values == pytest.approx(
        sum(np.where(one > 0.1, one, 0) for one in (puff()(places), puff((1, 0, 0))(places)))
    )
    assert dense(grids["v"])[1] == pytest.approx(3 * places * (values > 0)[..., None])
    assert (
        "NaN"
        in vdbtools.report("calc", "a.vdb", "--expr", "@density = log(-@density)", "-o", "b.vdb")["warnings"][
            0
        ]
    )
    refused = vdbtools("calc", "a.vdb", "--expr", "@density *= @flame;", "-o", "b.vdb")
    assert (refused.returncode, "--expr: column 13: there is no grid 'flame'" in refused.stderr) == (2, True)


@pytest.mark.parametrize("source", ["a.csv", "a.vdb", "a.obj"])
def test_points_and_vertices_move_and_get_attributes(vdbtools, source):
    Path("a.csv").write_text("x,y,z,heat\n500000.25,0,0,1\n500000,2,0,2\n500000,0,3,4\n")
    Path("a.obj").write_text("v 500000.25 0 0\nv 500000 2 0\nv 500000 0 3\nf 1 2 3\n")
    vdbtools.report("convert", "a.csv", "-o", "a.vdb")
    text = "@P.x += 0.125; @weight = @P.y + @P.z; i@side = @P.z > 1;" + "@heat *= 2;" * (source != "a.obj")
    vdbtools.report("calc", source, "--expr", text, "-o", "b.ply")
    made = meshio.read("b.ply")
    order = np.argsort(made.point_data["weight"])
    assert made.points[order, 0] == pytest.approx([500000.375, 500000.125, 500000.125], abs=1e-4)
    assert made.point_data["weight"][order] == pytest.approx([0, 2, 3], abs=1e-4)
    assert list(made.point_data["side"][order]) == [0, 0, 1]
    assert source == "a.obj" or list(made.point_data["heat"][order]) == [2, 4, 8]


def test_a_point_grid_keeps_its_name(vdbtools):
    Path("a.csv").write_text("x,y,z,heat\n0,0,0,1\n0,2,0,2\n")
    vdbtools.report("convert", "a.csv", "-o", "a.vdb")
    vdbtools.report("edit", "a.vdb", "--rename", "points=sparks", "-o", "b.vdb")
    vdbtools.report("calc", "b.vdb", "--expr", "@heat *= 2;", "-o", "c.vdb")
    assert subprocess.check_output([openvdb_tool("vdb_print"), "c.vdb"]).split()[0] == b"sparks"


def expression(text, half=None, **keys):
    return {"type": "expression", "expr": text, **keys} | (
        {"bounds": [[-half] * 3, [half] * 3]} if half else {}
    )


BALL = 4 / 3 * np.pi
UNIT = {"type": "sphere", "radius": 1}
GYROID = "vec3f p = @P * PI; sin(p.x) * cos(p.y) + sin(p.y) * cos(p.z) + sin(p.z) * cos(p.x)"


@pytest.mark.parametrize("output", ["a.vdb", "a.stl", "layers/"])
@pytest.mark.parametrize(
    ("scene", "truth"),
    [
        (expression("length(@P) - 1", 2), BALL),
        (expression("1e6 * (dot(@P, @P) - 1)", 2, scale=[1, 1.5, 1], rotate=[10, 20, 30]), 1.5 * BALL),
        (expression("max(abs(@P.x), abs(@P.y), abs(@P.z)) - 1", 2, translate=[500000, 0, 0]), 8),
        (expression("@P.z - 0.3 * sin(PI * @P.x)", 1), 4),
        (expression(GYROID, 1), 4),
        (expression("@d - 0.25", child=UNIT, scale=1.5), BALL * (1.5 * 1.25) ** 3),
        (expression("abs(@d) - 0.2", child=UNIT), BALL * (1.2**3 - 0.8**3)),
        ({"type": "intersection", "children": [UNIT, expression(GYROID, 2)]}, BALL / 2),
        ({"type": "offset", "distance": 0.25, "child": expression("dot(@P, @P) - 1", 2)}, BALL * 1.25**3),
    ],
)
def test_an_expressions_solid_has_its_closed_forms_volume(vdbtools, scene, truth, output):
    Path("a.json").write_text(json.dumps(scene))
    assert vdbtools.report("csg", "a.json", "--voxel-size", 0.04, "-o", output)["volume"] == pytest.approx(
        truth, rel=0.02
    )


@pytest.mark.parametrize("output", ["a.vdb", "a.stl"])
@pytest.mark.parametrize("text", ["-sqrt(1 - dot(@P, @P))", "length(@P) < 1 ? -1 : 1"])
def test_a_jump_in_sign_or_to_nan_is_found_within_half_a_voxel(vdbtools, text, output):
    Path("a.json").write_text(json.dumps(expression(text, 1.2)))
    report = vdbtools.report("csg", "a.json", "--voxel-size", 0.04, "-o", output)
    assert ((report["volume"] / BALL) ** (1 / 3), report["components"]) == (pytest.approx(1, abs=0.02), 1)


def test_an_expressions_grid_holds_distances_and_costs_its_surface(vdbtools):
    Path("a.json").write_text(json.dumps(expression("exp(length(@P)) - exp(1)", 500)))
    vdbtools.report("csg", "a.json", "--voxel-size", 0.05, "-o", "a.vdb", "--max-memory", "300M")
    places, values = dense(pyopenvdb.read("a.vdb", "surface"))
    assert values == pytest.approx((np.linalg.norm(places, axis=-1) - 1).clip(-0.15, 0.15), abs=0.004)


def test_a_texture_lies_on_a_mesh_and_keeps_its_colours(stocked):
    stocked.report("transfer", "part.stl", "painted.csv", "-o", "painted.ply")
    Path("a.json").write_text(
        json.dumps(expression("@d - 0.4 * noise(@P)", child={"type": "file", "path": "painted.ply"}))
    )
    bare = stocked.report("info", "part.stl")
    for output in ["a.ply", "a.vdb"]:
        report = stocked.report("csg", "a.json", "--voxel-size", 0.25, "-o", output)
        assert report["volume"] - bare["volume"] == pytest.approx(0.2 * bare["area"], rel=0.15)
    assert (stocked.report("info", "a.ply")["sound"], "Cd" in grids_in("a.vdb")) == (True, True)


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (expression("length(@P) -", 2), "expr: column 13"),
        (expression("@d", 2), "there is no name 'd'"),
        (expression("@P", 2), "single number"),
        (expression("@P.x"), "needs bounds"),
        (expression("sin(@d)", child=UNIT), "needs bounds"),
        (expression("@P.x", -1), "lower corner"),
        (expression("1", 1), "there is no solid"),
    ],
)
def test_a_faulty_expression_says_why(vdbtools, scene, message):
    Path("a.json").write_text(json.dumps(scene))
    for output in ["a.vdb", "a.stl"]:
        done = vdbtools("csg", "a.json", "-o", output)
        assert (done.returncode, message in done.stderr) == (1, True), done.stderr
