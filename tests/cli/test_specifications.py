"""What a file says of its content is obeyed, or refused by name."""

import itertools
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import laspy
import meshio
import nibabel
import numpy as np
import pytest
import tifffile
from judges import pyopenvdb
from newer_vdb import newer_vdb
from test_losses import said
from test_slices import pictures_in
from test_solids import QUADS, write_boxes

DEPTH = 9 - np.linalg.norm(np.indices((24, 24, 24)) - 11.5, axis=0)
BALL = pytest.approx(4 / 3 * np.pi * 9**3, rel=0.01)
TRIANGLES = [triangle for a, b, c, d in QUADS for triangle in ((a, b, c), (a, c, d))]


def corners_of(low, high):
    return np.array(list(itertools.product(*zip(low, high, strict=True))), float)


def refusal(vdbtools, name):
    done = vdbtools("info", name)
    assert done.returncode == 1
    return done.stderr


@pytest.mark.parametrize("zipped", [False, True])
def test_halves_of_openvdb_13_are_read_and_an_unknown_grid_is_named(vdbtools, zipped):
    Path("a.vdb").write_bytes(newer_vdb(-DEPTH, zipped, [("odd", "quaternion"), ("surface", "half")]))
    report = vdbtools.report("convert", "a.vdb", "-o", "b.vdb")
    assert said(report, "left out the grid 'odd'")
    values = np.zeros(DEPTH.shape, "f4")
    pyopenvdb.read("b.vdb", "surface").copyToArray(values)
    assert np.array_equal(values, (-DEPTH).clip(-3, 3).astype("f2"))


def write_nrrd(name, values, fields):
    header = (
        f"NRRD0004\ntype: float\ndimension: 3\nsizes: 24 24 24\nendian: little\nencoding: raw\n{fields}\n\n"
    )
    Path(name).write_bytes(header.encode() + values.astype("<f4").tobytes("F"))


LPS = "space: LPS\nspace directions: (1,0,0) (0,1,0) (0,0,1)\nspace origin: (100,50,0)\n"


def test_a_patients_side_and_a_unit_survive_a_vdb_and_a_boolean(vdbtools):
    write_nrrd("a.nrrd", DEPTH, LPS + 'space units: "um" "um" "um"\nDICOM:0008:0060:=CT')
    vdbtools.report("convert", "a.nrrd", "--isovalue", 0, "-o", "a.vdb")
    vdbtools.report("offset", "a.vdb", "--distance", 1, "-o", "a.nii")
    image = nibabel.load("a.nii")
    middle = nibabel.affines.apply_affine(image.affine, np.argwhere(image.get_fdata() > 127).mean(0))
    assert middle == pytest.approx([-111.5, -61.5, 11.5], abs=0.1)
    assert image.header.get_xyzt_units()[0] == "micron"
    same = np.array([[-1, 0, 0, -100], [0, -1, 0, -50], [0, 0, 1, 0], [0, 0, 0, 1000]]) / 1000
    nibabel.save(nibabel.Nifti1Image(DEPTH.astype("f4"), same), "mm.nii")
    assert (
        vdbtools.report(
            "boolean", "a.nrrd", "mm.nii", "--isovalue", 0, "--op", "intersection", "-o", "b.vdb"
        )["volume"]
        == BALL
    )


def test_nrrd_has_a_unit_and_a_kind_for_each_axis(vdbtools):
    write_nrrd("a.nrrd", DEPTH, 'spacings: 1 1 1000\nunits: "um" "um" "nm"')
    assert vdbtools.report("info", "a.nrrd", "--isovalue", 0)["volume"] == BALL
    write_nrrd("a.nrrd", DEPTH, "spacings: 1 1 1\nkinds: vector domain domain")
    assert "'vector'" in refusal(vdbtools, "a.nrrd")


def test_imagejs_calibration_and_origin_are_applied(vdbtools):
    pixels = np.rint(100 * DEPTH + 2000).astype("u2")
    keys = {"axes": "ZYX", "unit": "mm", "cf": 0, "c0": -1000, "c1": 0.5, "xorigin": 11.5, "yorigin": 1.5}
    tifffile.imwrite("a.tif", pixels, imagej=True, resolution=(1, 1), metadata=keys)
    report = vdbtools.report("info", "a.tif", "--isovalue", 0)
    assert report["volume"] == BALL and report["center_of_mass"] == pytest.approx([0, -10, 11.5], abs=0.01)
    tifffile.imwrite("a.tif", pixels, imagej=True, metadata=keys | {"cf": 7})
    assert "calibration function 7" in refusal(vdbtools, "a.tif")


def mesh_of(vertices, triangles=TRIANGLES, lattice=""):
    places = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in vertices)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in triangles)
    return f"<mesh><vertices>{places}</vertices><triangles>{faces}</triangles>{lattice}</mesh>"


def write_model(objects, items, **settings):
    with zipfile.ZipFile("a.3mf", "w") as archive:
        archive.writestr(
            "3D/3dmodel.model", f"<model><resources>{objects}</resources><build>{items}</build></model>"
        )
        for name, content in settings.items():
            archive.writestr(f"Metadata/{name}.config", f"<config>{content}</config>")


def volume_of_model(vdbtools):
    return vdbtools.report("convert", "a.3mf", "--voxel-size", 0.1, "-o", "a.vdb")["volume"]


BLOCK, BORE = corners_of((0, 0, 0), (10, 10, 5)), corners_of((2, 2, -1), (6, 6, 9))


def test_a_negative_part_cuts_its_own_item_and_a_modifier_is_no_material(vdbtools):
    shapes = [BLOCK, BORE, BORE + 20, corners_of((3, 3, 0), (5, 5, 5))]
    objects = "".join(f'<object id="{i}">{mesh_of(shape)}</object>' for i, shape in enumerate(shapes, 1))
    parts = "".join(f'<component objectid="{i}"/>' for i in (1, 2, 3))
    roles = (
        '<object id="5"><part id="2" subtype="negative_part"/><part id="3" subtype="modifier_part"/></object>'
    )
    items = '<item objectid="5"/><item objectid="4"/><item objectid="3" printable="0"/>'
    write_model(
        f'{objects}<object id="5"><components>{parts}</components></object>', items, model_settings=roles
    )
    assert volume_of_model(vdbtools) == pytest.approx(500 - 80 + 20, rel=0.005)

    both = mesh_of([*BLOCK, *BORE], [*TRIANGLES, *np.add(TRIANGLES, 8)])
    role = '<volume firstid="12" lastid="23"><metadata key="volume_type" value="NegativeVolume"/></volume>'
    mirrored = '<item objectid="1" transform="-1 0 0 0 1 0 0 0 1 0 0 0"/>'
    write_model(
        f'<object id="1">{both}</object>', mirrored, Slic3r_PE_model=f'<object id="1">{role}</object>'
    )
    assert volume_of_model(vdbtools) == pytest.approx(420, rel=0.005)


def test_a_stand_in_gives_way_to_the_true_shape_or_is_refused(vdbtools):
    true = '<pa:alternatives><pa:alternative objectid="1" modelresolution="fullres"/></pa:alternatives>'
    stand_in = f'<object id="1">{mesh_of(BLOCK)}</object><object id="2" {{}}>{mesh_of(BORE)}{{}}</object>'
    write_model(stand_in.format('pa:modelresolution="lowres"', true), '<item objectid="2"/>')
    assert volume_of_model(vdbtools) == pytest.approx(500, rel=0.005)
    for key in ('pa:modelresolution="obfuscated"', 's:meshresolution="lowres"'):
        write_model(stand_in.format(key, ""), '<item objectid="2"/>')
        assert "stand-in" in refusal(vdbtools, "a.3mf")


@pytest.mark.parametrize(
    ("lattice", "beam", "scale", "volume_over_pi"),
    [
        ('cap="butt"', "", 1, 6),
        ("", 'cap2="butt"', 1, 6 + 2 / 3),
        ('cap="hemisphere"', 'r1="1" r2="2"', 1, 14 + 2 / 3 + 16 / 3),
        ("", "", -3, 3 * (6 + 4 / 3)),
        ('b2:ballmode="all" b2:ballradius="2"', "", 1, 6 + 64 / 3 - 2 * (8 - 3**1.5) * 2 / 3),
    ],
)
def test_beams_have_their_caps_balls_and_scale(vdbtools, lattice, beam, scale, volume_over_pi):
    beams = f'<b:beams><b:beam v1="0" v2="1" {beam}/><b:beam v1="2" v2="3"/></b:beams>'
    lattice = f'<b:beamlattice radius="1" minlength="0.5" {lattice}>{beams}</b:beamlattice>'
    mesh = mesh_of([(0, 0, 0), (2, 4, 4), (9, 0, 0), (9, 0, 0.1)], [], lattice)
    write_model(
        f'<object id="1">{mesh}</object>', f'<item objectid="1" transform="{scale} 0 0 0 1 0 0 0 1 0 0 0"/>'
    )
    assert volume_of_model(vdbtools) == pytest.approx(np.pi * volume_over_pi, rel=0.01)


@pytest.mark.parametrize(("version", "kind"), [("1.2", 1), ("1.4", 6)])
def test_withheld_points_are_left_out(vdbtools, version, kind):
    scan = laspy.create(point_format=kind, file_version=version)
    scan.x = scan.y = scan.z = np.arange(5.0)
    scan.intensity, scan.withheld = np.arange(5) + 10, [0, 1, 0, 0, 1]
    scan.write("a.las")
    assert said(vdbtools.report("convert", "a.las", "-o", "b.las"), "2 points")
    assert list(laspy.read("b.las").intensity) == [10, 12, 13]


def test_stl_may_split_its_closing_words(vdbtools):
    corners = ["".join(f"vertex {x} {y} {z}\n" for x, y, z in BLOCK[list(t)]) for t in TRIANGLES]
    text = "solid\n" + "".join(f"facet\nouter loop\n{three}END LOOP\nend  facet\n" for three in corners)
    Path("a.stl").write_text(text + "end solid a")
    assert vdbtools.report("info", "a.stl")["volume"] == pytest.approx(500)
    Path("a.stl").write_text(text)
    assert "cut short" in refusal(vdbtools, "a.stl")


@pytest.mark.parametrize(
    "table",
    [
        'x,y,z\n"1,200.50",1,2\n"1,000",3,4.5\n7.5,8,9\n',
        "x;y;z\n1.200,50;1;2\n1.000;3;4,5\n7,5;8;9\n",
        "x;y;z\nmm;mm;mm\n1'200.5;1;2\n1000;3;4.5\n7.5;8;9\n",
        "name,x,y,z\na,1200.5,1,2\nb,1000,3,4.5\nc,7.5,8,9\nTotal,2208,12,15.5\n",
    ],
)
def test_a_spreadsheets_table_is_read_as_it_was_meant(vdbtools, table):
    Path("a.csv").write_text(table)
    vdbtools.report("convert", "a.csv", "-o", "a.xyz")
    assert np.loadtxt("a.xyz").tolist() == [[1200.5, 1, 2], [1000, 3, 4.5], [7.5, 8, 9]]


def test_an_odd_row_is_named_and_a_row_of_sums_is_no_point(vdbtools):
    Path("a.csv").write_text("x,y,z\n12 mm,1,2\n1,2,3\n4,5,6\n")
    assert "line 2: '12 mm'" in refusal(vdbtools, "a.csv")
    rows = np.random.default_rng(1).random((30, 3))
    np.savetxt("a.xyz", [*rows, rows.sum(0)])
    assert vdbtools.report("info", "a.xyz")["points"] == 30


@pytest.mark.parametrize("name", ["a.vtk", "a.vtu"])
@pytest.mark.parametrize("binary", [False, True])
def test_vtk_surfaces_and_solid_cells_are_read_with_their_arrays(vdbtools, name, binary):
    cubes = np.r_[corners_of((0, 0, 0), (10, 10, 2)), corners_of((0, 0, 2), (10, 10, 5))[1::2]]
    for points, kind, cells in [
        (BLOCK, "quad", QUADS),
        (cubes, "hexahedron", [(0, 4, 6, 2, 1, 5, 7, 3), (1, 5, 7, 3, 8, 10, 11, 9)]),
        (BLOCK, "tetra", [(0, 4, 2, 1), (6, 2, 4, 7), (5, 4, 1, 7), (3, 1, 2, 7), (1, 4, 2, 7)]),
    ]:
        data = {"heat": points[:, 2], "v": -points}, {"zone": [np.arange(len(cells), dtype="i4")]}
        meshio.write(name, meshio.Mesh(points, [(kind, cells)], *data), binary=binary)
        report = vdbtools.report("info", name)
        assert report["sound"] and report["volume"] == pytest.approx(500)
        ranges = {one["name"]: one["range"] for one in report["attributes"]}
        assert ranges["heat"] == [0, 5] and ranges["v"] == [-10, 0] and ranges["zone"][0] == 0


def test_vtk_polydata_has_polygons_and_strips(vdbtools):
    places = " ".join(map(str, BLOCK.ravel()))
    cells = "POLYGONS 2 10\n4 0 2 6 4\n4 1 5 7 3\nTRIANGLE_STRIPS 1 11\n10 1 0 5 4 7 6 3 2 1 0\n"
    Path("a.vtk").write_text(
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 8 float\n{places}\n{cells}"
    )
    report = vdbtools.report("info", "a.vtk")
    assert report["sound"] and report["volume"] == pytest.approx(500)


def test_each_ptx_scan_is_put_in_its_place(vdbtools):
    header = "1\n2\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n"
    first = "1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n1 2 3 0.5 255 0 0\n0 0 0 0.5 0 0 0\n"
    second = "0 1 0 0\n-1 0 0 0\n0 0 1 0\n10 20 30 1\n1 0 0 0.25 0 9 0\n0 1 0 1 0 0 7\n"
    Path("a.ptx").write_text(header + first + header + second)
    vdbtools.report("convert", "a.ptx", "--attributes", "Cd", "-o", "a.xyz")
    assert np.loadtxt("a.xyz").tolist() == [[1, 2, 3, 255, 0, 0], [10, 21, 30, 0, 9, 0], [9, 20, 30, 0, 0, 7]]
    Path("a.ptx").write_text(header + first + header + second[:-15])
    assert "scan 2: the file is cut short" in refusal(vdbtools, "a.ptx")


@pytest.mark.parametrize("header", ["x,y,z,diameter,branch_id", "X,Y,Z,Diameter (mm),other"])
def test_centre_lines_come_as_a_table(vdbtools, header):
    rows = [(x, 0, z, 2, x) for x in (0, 5) for z in np.linspace(0, 10, 21)]
    np.savetxt("a.csv", rows, "%g", ",", header=header, comments="")
    report = vdbtools.report("branch", "a.csv", "--voxel-size", 0.1, "-o", "a.vdb")
    assert report["components"] == 2 and report["volume"] == pytest.approx(2 * np.pi * (10 + 4 / 3), rel=0.01)


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("a.dat", b"#VRML V2.0 utf8\n0 0 0\n1 1 1\n", "VRML"),
        ("a.dae", b"<COLLADA>\n0 0 0\n1 1 1\n", "COLLADA"),
        ("IM001", bytes(128) + b"DICM", "DICOM"),
        ("a.fbx", b"Kaydara FBX Binary  \0", "FBX"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nsurf 0 1 0 1 1 2 3\n", "free-form"),
    ],
)
def test_a_format_that_we_lack_is_named(vdbtools, name, content, named):
    Path(name).write_bytes(content)
    assert named in refusal(vdbtools, name)


def test_what_we_write_has_the_forms_that_its_readers_ask_for(vdbtools):
    write_boxes("a.obj", ((-1, 0, 0), (3, 2, 1)))
    vdbtools.report("slice", "a.obj", "--layer-height", 0.25, "-o", "a.cli", "-o", "a.svx")
    loops = re.findall(r"POLYLINE/\d+,\d,\d+,(.*)", Path("a.cli").read_text())
    assert len(loops) == 4 and all(re.fullmatch(r"-?\d+\.\d+", n) for loop in loops for n in loop.split(","))
    voxels = pictures_in("a.svx")
    assert voxels.sum() == voxels[1:-1, 1:-1, 1:-1].sum() == 255 * 8 / 0.25**3
    assert (
        float(ElementTree.fromstring(zipfile.ZipFile("a.svx").read("manifest.xml")).get("originZ"))
        == -0.00025
    )
    write_boxes("plate.obj", ((0, 0, 0), (10, 10, 1)))
    vdbtools.report("midsurface", "plate.obj", "-o", "a.bdf")
    assert "\nCEND\nBEGIN BULK\n" in Path("a.bdf").read_text()
