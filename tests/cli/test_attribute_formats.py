"""Attributes in each format, as other programs write and read them."""

import ctypes
import struct
import zipfile
from pathlib import Path

import laspy
import numpy as np
import pytest
from judges import lib3mf_library
from PIL import Image
from test_attributes import read_ply

CORNERS = np.array([[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 4]])
FACES = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]
COLOURS = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], [51, 102, 153]])
SQUARE = (
    "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl skin\nf 1/1 2/2 3/3 4/4\n"
)


def lines(rows, prefix="", suffix=""):
    return "".join(f"{prefix}{' '.join(map(str, row))}{suffix}\n" for row in np.array(rows).tolist())


def ply_header(*properties, faces=()):
    rows = [f"property {one}" for one in ("float x", "float y", "float z", *properties)]
    rows += ["element face 4", *(f"property {one}" for one in ("list uchar int vertex_indices", *faces))]
    return "\n".join(["ply", "format ascii 1.0", "element vertex 4", *rows, "end_header\n"])


def write_3mf(resources, properties, parts=()):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in CORNERS)
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}" {properties(a, b, c)}/>' for a, b, c in FACES)
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>"
    with zipfile.ZipFile("in.3mf", "w") as archive:
        model = f'<resources>{resources}<object id="1" pid="5" pindex="0">{mesh}</object></resources>'
        archive.writestr("3D/3dmodel.model", f'<model>{model}<build><item objectid="1"/></build></model>')
        for name in parts:
            archive.write(name)


def write_quarters(name):
    """Red and green above, and blue and white below."""
    quarters = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 255]]], "u1")
    Image.fromarray(quarters.repeat(32, 0).repeat(32, 1)).save(name, quality=95)


def colours_by_corner(name):
    points, data = read_ply(name)
    return np.rint(255 * data["Cd"][[np.abs(points - corner).sum(1).argmin() for corner in CORNERS]])


BYTES = ["uchar red", "uchar green", "uchar blue"]
VERTEX_COLOURS = {
    "bytes.ply": ply_header(*BYTES) + lines(np.hstack([CORNERS, COLOURS])) + lines(FACES, "3 "),
    "floats.ply": ply_header("float r", "float g", "float b")
    + lines(np.hstack([CORNERS, COLOURS / 255]))
    + lines(FACES, "3 "),
    "floats.obj": lines(np.hstack([CORNERS, COLOURS / 255]), "v ") + lines(np.add(FACES, 1), "f "),
    "bytes.obj": lines(np.hstack([CORNERS, COLOURS]), "v ") + lines(np.add(FACES, 1), "f "),
    "a.off": "COFF\n4 4 0\n" + lines(np.hstack([CORNERS, COLOURS]), suffix=" 255") + lines(FACES, "3 "),
    "a.pts": "4\n" + lines(np.hstack([CORNERS, -CORNERS[:, :1], COLOURS])),
    "a.csv": "//X Y Z R G B\n" + lines(np.hstack([CORNERS, COLOURS])),
    "whole.pcd": "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F U\nPOINTS 4\nDATA ascii\n"
    + lines(np.column_stack([CORNERS, COLOURS @ [65536, 256, 1]])),
    "floats.pcd": "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F F\nPOINTS 4\nDATA ascii\n"
    + lines(np.column_stack([CORNERS, (COLOURS @ [65536, 256, 1]).astype("u4").view("f4")])),
}


@pytest.mark.parametrize("name", VERTEX_COLOURS)
def test_colours_are_read(vdbtools, name):
    Path(name).write_text(VERTEX_COLOURS[name])
    vdbtools.report("convert", name, "-o", "out.ply")
    assert np.array_equal(colours_by_corner("out.ply"), COLOURS)


@pytest.mark.parametrize("kind", ["obj", "off", "3mf", "pcd", "las", "xyz", "csv"])
def test_colours_come_back_from_each_format(vdbtools, kind):
    Path("in.ply").write_text(VERTEX_COLOURS["bytes.ply"])
    vdbtools.report("convert", "in.ply", "-o", f"a.{kind}")
    vdbtools.report("convert", f"a.{kind}", "-o", "out.ply")
    assert np.array_equal(colours_by_corner("out.ply"), COLOURS)


def test_any_property_keeps_its_name_and_type_in_either_byte_order(vdbtools):
    fields = [("x", "f4"), ("y", "f4"), ("z", "f4"), ("Quality", "f8"), ("flags", "i2"), ("f_dc_0", "f4")]
    rows = np.array(
        [(1, 2, 3, 0.1, -7, 0.5), (4, 5, 6, 1e300, 300, 2)], [(name, ">" + kind) for name, kind in fields]
    )
    kinds = {"f4": "float", "f8": "double", "i2": "short"}
    header = (
        "element vertex 2\n"
        + "".join(f"property {kinds[kind]} {name}\n" for name, kind in fields)
        + "end_header\n"
    )
    Path("in.ply").write_bytes(f"ply\nformat binary_big_endian 1.0\n{header}".encode() + rows.tobytes())
    vdbtools.report("convert", "in.ply", "-o", "out.ply")
    assert Path("out.ply").read_bytes().endswith(header.encode() + rows.astype(fields).tobytes())


@pytest.mark.parametrize("kind", ["ply", "off", "3mf"])
def test_the_colours_of_faces_stay_on_them_and_the_mesh_stays_closed(vdbtools, kind):
    Path("in.ply").write_text(
        ply_header(faces=BYTES) + lines(CORNERS) + lines(np.hstack([FACES, COLOURS]), "3 ")
    )
    vdbtools.report("transform", "in.ply", "--scale", "-1,1,1", "-o", f"a.{kind}")
    vdbtools.report("convert", f"a.{kind}", "-o", "out.off")
    rows = np.loadtxt("out.off", skiprows=6)
    assert np.array_equal(rows[:, 4:7], COLOURS) and rows[:, 1:4].max() == 3


@pytest.mark.parametrize("picture", ["my skin.png", "my skin.jpg"])
def test_a_texture_becomes_colours(vdbtools, picture):
    Path("maps").mkdir()
    write_quarters(f"maps/{picture}")
    Path("a b.mtl").write_text(f"newmtl skin\nKd 0.5 0.5 0.5\nmap_Kd -bm 1 maps\\{picture}\n")
    Path("a.obj").write_text("mtllib a b.mtl\n" + SQUARE)
    Path("out").mkdir()
    vdbtools.report("transform", "a.obj", "--scale", 2, "-o", "out/b.obj")
    vdbtools.report("scatter", "out/b.obj", "--as-is", "--count", 500, "-o", "a.ply")
    points, data = read_ply("a.ply")
    assert np.column_stack([data["s"], data["t"]]) == pytest.approx(points[:, :2] / 2, abs=1e-3)
    x, y = (points[:, :2] > 1).T
    clear = np.abs(points[:, :2] - 1).min(1) > 0.1
    assert data["Cd"][clear] == pytest.approx(1.0 * np.column_stack([x != y, x, ~y])[clear], abs=0.05)


def test_a_missing_texture_is_named_and_a_new_one_makes_a_recipe_run_again(vdbtools):
    Path("a.mtl").write_text("newmtl skin\nKd 1 0 0\nmap_Kd C:\\old\\skin.png\n")
    Path("a.obj").write_text("mtllib a.mtl\n" + SQUARE)
    Path("a.yaml").write_text("steps:\n  a: {operator: convert, input: a.obj, output: a.ply}\n")
    assert "skin.png' is missing" in vdbtools("run", "a.yaml").stderr
    assert np.all(read_ply("a.ply")[1]["Cd"] == [1, 0, 0])
    write_quarters("skin.png")
    vdbtools.report("run", "a.yaml")
    assert read_ply("a.ply")[1]["Cd"][0].tolist() == [0, 0, 1]


def test_3mf_colours_come_from_groups_materials_and_textures(vdbtools):
    group = "".join(f'<m:color color="#{r:02X}{g:02x}{b:02x}FF"/>' for r, g, b in COLOURS)
    write_3mf(f'<m:colorgroup id="5">{group}</m:colorgroup>', lambda a, b, c: f'p1="{a}" p2="{b}" p3="{c}"')
    vdbtools.report("convert", "in.3mf", "-o", "a.ply")
    assert np.array_equal(colours_by_corner("a.ply"), COLOURS)
    write_3mf('<basematerials id="5"><base name="a" displaycolor="#336699"/></basematerials>', lambda *_: "")
    vdbtools.report("convert", "in.3mf", "-o", "a.ply")
    assert np.all(colours_by_corner("a.ply") == COLOURS[3])
    write_quarters("skin.png")
    places = "".join(f'<m:tex2coord u="{u}" v="{v}"/>' for u, v in [(0, 1), (1, 1), (0, 0), (1, 0)])
    resources = '<m:texture2d id="4" path="/skin.png"/>'
    resources += f'<m:texture2dgroup id="5" texid="4">{places}</m:texture2dgroup>'
    write_3mf(resources, lambda a, b, c: f'pid="5" p1="{a}" p2="{b}" p3="{c}"', ["skin.png"])
    vdbtools.report("convert", "in.3mf", "-o", "a.ply")
    assert np.array_equal(colours_by_corner("a.ply"), [*COLOURS[:3], [255] * 3])


def test_lib3mf_takes_a_coloured_3mf(vdbtools):
    Path("in.ply").write_text(VERTEX_COLOURS["bytes.ply"])
    vdbtools.report("convert", "in.ply", "-o", "a.3mf")
    library, model, reader, warnings = (
        lib3mf_library(),
        ctypes.c_void_p(),
        ctypes.c_void_p(),
        ctypes.c_uint32(1),
    )
    assert library.lib3mf_createmodel(ctypes.byref(model)) == 0
    assert library.lib3mf_model_queryreader(model, b"3mf", ctypes.byref(reader)) == 0
    assert library.lib3mf_reader_setstrictmodeactive(reader, 1) == 0
    assert library.lib3mf_reader_readfromfileutf8(reader, b"a.3mf") == 0
    assert library.lib3mf_reader_getwarningcount(reader, ctypes.byref(warnings)) == 0 and warnings.value == 0


@pytest.mark.parametrize(("version", "kind"), [("1.2", 2), ("1.2", 3), ("1.4", 7), ("1.4", 8)])
def test_las_agrees_with_laspy(vdbtools, version, kind):
    header = laspy.LasHeader(version=version, point_format=kind)
    header.scales, header.offsets = [0.001] * 3, [500_000, 4_000_000, 0]
    header.add_extra_dims(
        [
            laspy.ExtraBytesParams("tree", "i8"),
            laspy.ExtraBytesParams("height", "u2", scales=[0.5], offsets=[9]),
        ]
    )
    given = laspy.LasData(header)
    given.x, given.y, given.z = (CORNERS + np.array([500_000.123, 4_000_000.456, 7.089])).T
    given.red, given.green, given.blue = 257 * COLOURS.T
    fields = {
        "intensity": [0, 9, 60_000, 4],
        "classification": [2, 2, 6, 31],
        "return_number": [1, 2, 1, 3],
        "key_point": [0, 1, 0, 0],
    }
    fields |= {"tree": [2**60 + 1, -5, 0, 1], "height": [9.5, 10, 11, 400]} | (
        {"gps_time": [1e9 + 0.125, 2, 3, 4]} if kind > 2 else {}
    )
    for name, values in fields.items():
        given[name] = np.array(values)
    given.write("in.las")
    vdbtools.report("convert", "in.las", "-o", "a.vdb")
    vdbtools.report("convert", "in.las", "-o", "a.pcd")
    for source in ("in.las", "a.pcd", "a.vdb"):
        vdbtools.report("convert", source, "-o", "out.las")
        read = laspy.read("out.las")
        order = [np.abs(read.xyz - place).sum(1).argmin() for place in given.xyz]
        assert read.xyz[order] == pytest.approx(given.xyz, abs=1e-5, rel=0)
        for name in [*fields, "red", "green", "blue"]:
            assert np.array(read[name])[order].tolist() == np.array(given[name]).tolist(), (source, name)


def test_a_pcd_has_pcls_packed_colours(vdbtools):
    Path("in.csv").write_text("x,y,z,nx,ny,nz,red,green,blue\n1,2,3,0,0,1,10,20,30\n0,0,0,0,0,1,0,0,0\n")
    vdbtools.report("convert", "in.csv", "-o", "a.pcd")
    header, data = Path("a.pcd").read_bytes().split(b"DATA binary\n")
    assert b"FIELDS x y z normal_x normal_y normal_z rgb\nSIZE 4 4 4 4 4 4 4\nTYPE F F F F F F F\n" in header
    assert struct.unpack("<6fI", data[:28]) == (1, 2, 3, 0, 0, 1, 10 << 16 | 20 << 8 | 30)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_tables_names_stay_text_and_its_words_are_named(vdbtools, encoding):
    table = 'x,y,z,온도,"wall (mm)",=1+1,remark\n0,0,0,20.0,1,2,dry\n1,1,1,21.0,,3,wet\n'
    Path("in.csv").write_text(table, encoding=encoding)
    assert "'remark' is left out" in vdbtools("convert", "in.csv", "-o", "a.csv", "-o", "a.ply").stderr
    assert (
        Path("a.csv").read_text("utf-8") == "x,y,z,온도,wall_(mm),_=1+1\n0,0,0,20.0,1.0,2\n1,1,1,21.0,nan,3\n"
    )
    assert "property double 온도\n".encode() in Path("a.ply").read_bytes()
