"""Tubes from files to files. The VTK files are laid out as its own writers do."""

import base64
import os
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from surroundings import ROOT
from test_slices import volume_in, write_json

# A Y, with a stem of 7 and two arms of 5.
POINTS = np.array([(0, 0, 0), (0, 0, 3), (0, 0, 7), (3, 0, 11), (-3, 0, 11)], dtype=float)
SWC = ["1 1 0 0 0 1 -1", "2 3 0 0 3 1 1", "3 3 0 0 7 1 2", "4 3 3 0 11 1 3", "5 3 -3 0 11 1 3"]
PIPE = {"path": [[0, 0, 0], [0, 0, 6]], "radius": 2, "wall": 1}


@pytest.fixture
def branch(vdbtools):
    write_json("pipe.json", {"tubes": [PIPE]})
    return lambda words: vdbtools.report("branch", *words.split())


def assert_is_the_y(branch, name):
    paths = [POINTS[[0, 2]], POINTS[[2, 3]], POINTS[[2, 4]]]
    write_json("y.json", {"tubes": [{"path": path.tolist(), "radius": 1.4} for path in paths]})
    got, truth = (
        branch(f"{one} --wall 0.4 --blend 1 --voxel-size 0.15 -o a.vdb") for one in (name, "y.json")
    )
    assert (got["tubes"], got["junctions"], got["free_ends"], got["lumen_crossings"]) == (3, 1, 3, [])
    assert (got["components"], got["genus"]) == (1, 2)
    assert (got["length"], got["volume"]) == pytest.approx((17, truth["volume"]), rel=1e-3)
    return got


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(SWC),
        "# Children first\r\n" + "\r\n".join(reversed(SWC)),
        "id,type,x,y,z,radius,parent\n" + "\n".join(SWC).replace(" ", ","),
        "\n".join(SWC).replace(" ", "\t").replace("\n", "\t0.5\textra\n"),
        "\n".join([*SWC[:4], "6 3 0 0 7 1 3", "5 3 -3 0 11 1 6"]),
    ],
)
def test_swc_is_read_in_any_order_and_dress(branch, text):
    Path("y.swc").write_text(text)
    assert assert_is_the_y(branch, "y.swc")["warnings"] == []


def test_zero_radii_and_lone_points_are_mended_with_warnings(branch):
    Path("y.swc").write_text("\n".join([*SWC[:4], "5 3 -3 0 11 0 3", "9 1 50 50 50 1 -1"]))
    assert len(assert_is_the_y(branch, "y.swc")["warnings"]) == 2


def legacy_vtk(binary, version):
    """Two lines from the inlet, as VMTK has them, with 3D Slicer's field of text."""

    def array(head, values, kind):
        values = np.asarray(values).astype(kind).ravel()
        return head.encode() + b"\n" + (values.tobytes() if binary else " ".join(map(str, values)).encode())

    if version == "5.1":
        lines = [b"LINES 3 8", array("OFFSETS vtktypeint64", [0, 4, 8], ">i8")]
        lines.append(array("CONNECTIVITY vtktypeint64", range(8), ">i8"))
    else:
        lines = [array("LINES 2 10", [4, 0, 1, 2, 3, 4, 4, 5, 6, 7], ">i4")]
    parts = [
        f"# vtk DataFile Version {version}\n\n{'BINARY' if binary else 'ASCII'}\nDATASET POLYDATA".encode(),
        b"FIELD FieldData 1\nSPACE 1 1 string\n" + binary * b"\xc3" + b"LPS",
        array("POINTS 8 float", POINTS[[0, 1, 2, 3, 0, 1, 2, 4]], ">f4"),
        b"METADATA\nINFORMATION 0\n",
        *lines,
        b"POINT_DATA 8\nFIELD FieldData 2",
        array("gradient 1 8 int", range(8), ">i4"),
        array("MaximumInscribedSphereRadius 1 8 double", np.ones(8), ">f8"),
    ]
    return b"\n".join(parts) + b"\n"


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["4.2", "5.1"])
def test_legacy_centre_lines_fork_where_they_part(branch, binary, version):
    Path("y.vtk").write_bytes(legacy_vtk(binary, version))
    assert_is_the_y(branch, "y.vtk")


def xml_vtk(form):
    """A graph of edges, with a diameter for each."""
    appended = bytearray()

    def array(name, kind, values, more=""):
        values = np.asarray(values).astype(kind.lower()).ravel()
        head, plain = f'<DataArray type="{kind}" Name="{name}" {more} format=', values.tobytes()
        if form == "ascii":
            return f'{head}"ascii">{" ".join(map(str, values))}</DataArray>'
        if form == "zlib":
            packed = zlib.compress(plain)
            parts = (struct.pack("<4I", 1, 32768, len(plain), len(packed)), packed)
            return f'{head}"binary">{b"".join(map(base64.b64encode, parts)).decode()}</DataArray>'
        offset = len(appended)
        appended.extend(struct.pack("<I", len(plain)) + plain)
        return f'{head}"appended" offset="{offset}"/>'

    compressor = 'compressor="vtkZLibDataCompressor"' if form == "zlib" else ""
    text = f"""<VTKFile type="PolyData" byte_order="LittleEndian" {compressor}><PolyData>
        <Piece NumberOfPoints="5" NumberOfLines="4">
        <CellData>{array("Diameter", "Float32", [2] * 4)}</CellData>
        <Points>{array("Points", "Float64", POINTS, 'NumberOfComponents="3"')}</Points>
        <Lines>{array("connectivity", "Int64", [0, 1, 1, 2, 2, 3, 4, 2])}
        {array("offsets", "Int32", [2, 4, 6, 8])}</Lines></Piece></PolyData>"""
    tail = b'<AppendedData encoding="raw">\n_' + appended + b"\n</AppendedData>" if appended else b""
    return text.encode() + tail + b"</VTKFile>"


@pytest.mark.parametrize("form", ["ascii", "zlib", "raw"])
def test_xml_graphs_take_the_diameters_of_their_cells(branch, form):
    Path("y.vtp").write_bytes(xml_vtk(form))
    assert_is_the_y(branch, "y.vtp")


@pytest.mark.parametrize(
    "whole",
    [legacy_vtk(True, "5.1"), legacy_vtk(False, "4.2"), xml_vtk("raw")],
    ids=["binary", "text", "xml"],
)
def test_centre_lines_that_are_cut_short_are_refused(vdbtools, whole):
    for length in range(5, len(whole) - 30, 17):
        Path("cut.vtk").write_bytes(whole[:length])
        done = vdbtools("branch", "cut.vtk", "-o", "a.vdb")
        assert (done.returncode, "cut.vtk" in done.stderr) == (1, True), length


def test_a_wall_grows_inward_in_json_and_outward_in_swc(branch):
    Path("pipe.swc").write_text("1 1 0 0 0 2 -1\n2 1 0 0 6 2 1\n")
    for name, area in [("pipe.json", 2**2 - 1.5**2), ("pipe.swc", 2.5**2 - 2**2)]:
        report = branch(f"{name} --wall 0.5 --voxel-size 0.05 -o a.vdb -o a/ --pixel-size 0.05")
        assert (report["volume"], volume_in("a/")) == pytest.approx(2 * [6 * np.pi * area], rel=0.005)


def test_a_soma_of_three_points_is_a_ball(branch):
    rows = ["1 1 0 0 0 5 -1", "2 1 0 -5 0 5 1", "3 1 0 5 0 5 1", "4 3 7 0 0 0.5 1", "5 3 12 0 0 0.5 4"]
    Path("cell.swc").write_text("\n".join(rows))
    assert branch("cell.swc --voxel-size 0.2 -o a.vdb")["bounds"]["max"][1] == pytest.approx(5, abs=0.02)


def test_sealed_lumens_and_choked_lattices_are_warned_of(branch):
    write_json("twice.json", {"tubes": [PIPE, PIPE]})
    assert "no opening" in branch("twice.json --voxel-size 0.2 -o a.vdb")["warnings"][0]
    assert (
        "few pores"
        in branch("pipe.json --tile bcc --strut-radius 1 --voxel-size 0.2 -o a.vdb")["warnings"][0]
    )


@pytest.mark.parametrize("tile", ["lidinoid", "lidinoid --network", "neovius --network", "iwp"])
def test_crowded_surfaces_are_porous_by_default(branch, tile):
    report = branch(f"pipe.json --tile {tile} --voxel-size 0.04 -o a.vdb")
    assert 0.2 < report["volume"] / (6 * np.pi * 3) < 0.7


def test_a_lattice_in_tubes_has_the_voxels_asked_for(vdbtools, branch):
    words = "lattice pipe.json --tile bcc --cell-size 2 --strut-radius 0.2 --voxel-size 0.15 -o a.vdb"
    assert vdbtools.report(*words.split())["voxel_size"] == 0.15


def test_cells_are_counted_from_their_size(branch):
    report = branch("pipe.json --tile cross-cube --cell-size 0.785,0.5,1 --beams -o a.3mf")
    assert (report["cells"], report["components"], report["bridges"]) == (12 * 2 * 6, 1, 0)


@pytest.mark.parametrize("tile", ["cross-cube", "octet", "gyroid"])
def test_a_tree_with_a_tile_is_one_piece_within_its_wall(vdbtools, branch, tile):
    tree = f"{ROOT}/examples/tree.swc --wall 0.6 --blend 0.5 --voxel-size 0.06"
    solid, lattice = branch(f"{tree} -o solid.vdb"), branch(f"{tree} --tile {tile} -o a.stl")
    assert (solid["junctions"], solid["genus"], vdbtools.report("info", "a.stl")["components"]) == (3, 5, 1)
    assert 0.1 < lattice["volume"] / solid["volume"] < 0.6


def test_layers_in_a_file_and_in_flags_are_the_same(branch):
    layers = [{"tile": "solid", "thickness": 0.3}, {"tile": "bcc", "thickness": 0.7, "strut_radius": 0.1}]
    write_json("layers.json", {"tubes": [PIPE], "layers": layers})
    branch("layers.json --voxel-size 0.05 -o a.vdb --threads 1")
    branch("pipe.json --layers solid:0.3,bcc:0.7:0.1 --voxel-size 0.05 -o b.vdb --threads 3")
    assert Path("a.vdb").read_bytes() == Path("b.vdb").read_bytes()


@pytest.mark.parametrize(
    ("content", "flags", "code", "message"),
    [
        ("1 1 0 0 0 1 -1\n2 1 0 0 5 1 7", "", 1, "line 2"),
        ("1 1 0 0 0 1 2\n2 1 0 0 5 1 1", "", 1, "cycle"),
        ("1 1 0 0 0 1 -1\n2 1 0 0 5 1", "", 1, "seven numbers"),
        ("1 1 0 0 0 0 -1\n2 1 0 0 5 0 1", "", 1, "no positive radius"),
        ("1 1 0 0 0 1 -1", "", 1, "no tube"),
        ({"tubes": [{**PIPE, "radius": [2, 2, 2]}]}, "", 1, "one for each of 2 points"),
        ({"tubes": [{**PIPE, "wal": 1}]}, "", 1, "did you mean 'wall'"),
        ({"tubes": [PIPE], "version": 2}, "", 1, "version"),
        ({"type": "sphere", "radius": 1}, "", 1, "vdbtools csg"),
        ({"tubes": [PIPE]}, "--wall 2", 1, "leaves no lumen"),
        ({"tubes": [PIPE]}, "--wall 0 --tile bcc", 1, "no wall"),
        ({"tubes": [PIPE]}, "--tile bcc --skin 0.5", 1, "no room"),
        ({"tubes": [PIPE]}, "--tile bcc --strut-radius 0.01 --voxel-size 0.1", 1, "would fall apart"),
        ({"tubes": [PIPE]}, "--strut-radius 0.1", 2, "needs a --tile"),
        ({"tubes": [PIPE]}, "--layers bcc", 2, "bcc:0.2"),
        ({"tubes": [PIPE]}, "--tile gyroid --beams", 2, "tile of struts"),
    ],
)
def test_tubes_that_cannot_be_are_refused(vdbtools, content, flags, code, message):
    (Path.write_text if isinstance(content, str) else write_json)(Path("tubes"), content)
    done = vdbtools("branch", "tubes", "-o", "a.vdb", *flags.split())
    assert (done.returncode, os.listdir()) == (code, ["tubes"])
    assert message in done.stderr
