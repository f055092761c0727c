"""Lattices from files to files. lib3mf and CalculiX read the beams."""

import ctypes
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from judges import calculix_displacements, lib3mf_library, pyopenvdb
from test_slices import pictures_in, volume_in, write_json
from test_solids import write_ball, write_boxes

STRUTS = ["cross-cube", "cubic", "bcc", "fcc", "octet", "diamond", "kelvin"]
SURFACES = ["gyroid", "schwarz-p", "schwarz-d", "neovius", "i-wp", "lidinoid"]


@pytest.fixture
def lattice(vdbtools):
    """Runs the operator where cube.obj has a side of 12."""
    write_boxes("cube.obj", ((0, 0, 0), (12, 12, 12)))
    return lambda words: vdbtools.report("lattice", *words.split())


@pytest.mark.parametrize("tile", [*STRUTS, *SURFACES, *(f"{name} --network" for name in SURFACES)])
def test_every_tile_meets_its_density_in_one_piece(vdbtools, lattice, tile):
    write_ball("ball.vdb", 6, (20, 1, -3))
    report = lattice(f"ball.vdb --tile {tile} --cell-size 5 --density 0.35 --voxel-size 0.1 -o a.ply -o a/")
    mesh, ball = vdbtools.report("info", "a.ply"), 4 / 3 * np.pi * 6**3
    assert (mesh["volume"] / ball, volume_in("a/") / ball) == pytest.approx((0.35, 0.35), abs=0.007)
    assert (mesh["components"], mesh["closed"], report["components"]) == (1, True, 1)
    assert report["relative_density"] == pytest.approx(mesh["volume"] / ball, abs=0.002)
    assert report["area"] == pytest.approx(mesh["area"])


def test_density_is_of_the_room_inside_the_skin(lattice):
    report = lattice("cube.obj --cell-size 4 --density 0.2 --skin 1 -o a.vdb -o a/")
    volume = 12**3 - 0.8 * 10**3
    assert (report["volume"], volume_in("a/")) == pytest.approx((volume, volume), abs=7)
    # A sheet parts the room in two.
    assert min(report["voids"], len(report["cavities"])) >= 2


def test_metres_and_millimetres_give_one_shape(vdbtools, lattice):
    write_boxes("metres.obj", ((0, 0, 0), (0.012, 0.012, 0.012)))
    large = lattice("cube.obj --cell-size 4 --density 0.3 --skin 0.5 -o mm.ply")
    small = lattice("metres.obj --cell-size 0.004 --density 0.3 --skin 0.0005 -o m.ply")
    assert 1e3 * small["thickness"] == pytest.approx(large["thickness"], rel=0.005)
    vdbtools.report("transform", "m.ply", "--scale", 1000, "-o", "scaled.ply")
    assert vdbtools.report("compare", "scaled.ply", "mm.ply")["mean_distance"] < 0.002


def test_fragments_are_removed_and_counted(lattice):
    # A cross, and a loose stub in each of the eight cells.
    nodes = [[0.5, 0, 0.5], [0.5, 1, 0.5], [0, 0.5, 0.5], [1, 0.5, 0.5], [0.5, 0.5, 0], [0.5, 0.5, 1]]
    loose = [[0.15, 0.15, 0.1], [0.15, 0.15, 0.25]]
    write_json("tile.json", {"nodes": nodes + loose, "struts": [[0, 1], [2, 3], [4, 5], [6, 7]]})
    words = "cube.obj --tile tile.json --cell-size 6 --strut-radius 0.5 --voxel-size 0.1"
    volume = 8 * (np.pi * 0.25 * 0.9 + np.pi / 6)
    for output in ["a.vdb", "a/", "a.vtk --beams"]:
        kept, report = lattice(f"{words} -o {output} --keep-fragments"), lattice(f"{words} -o {output}")
        assert kept["components"] - report["components"] == report["fragments_removed"] > 0
        if "beams" not in output:
            assert (report["components"], report["fragments_removed"]) == (1, 8)
            assert kept["volume"] - report["volume"] == pytest.approx(volume, rel=0.03)


def test_each_piece_of_a_part_keeps_its_lattice(lattice):
    write_boxes("two.obj", ((0, 0, 0), (12, 12, 12)), ((16, 0, 0), (20, 4, 4)))
    for output in ["a.vdb", "a/", "a.vtk --beams"]:
        assert lattice(f"two.obj --tile bcc --cell-size 4 --strut-radius 0.5 -o {output}")["components"] == 2


@pytest.mark.parametrize("grading", ["--gradient z", "--grade-by stress.vdb --grade-range 0,120"])
def test_thickness_follows_a_gradient_or_a_grid(lattice, grading):
    stress = pyopenvdb.FloatGrid()
    stress.copyFromArray(np.arange(0, 130, 10, dtype=np.float32) * np.ones((13, 13, 1), np.float32))
    pyopenvdb.write("stress.vdb", [stress])
    lattice(f"cube.obj --tile cross-cube --cell-size 4 --strut-radius 0.3 --grade-to 0.9 {grading} -o a/")
    # Between the floors there are only the nine posts.
    layers = pictures_in("a/")
    for z in [0.5, 4, 8, 11]:
        area = layers[int(z / 0.05)].sum() / 255 * 0.05**2 / 9
        assert np.sqrt(area / np.pi) == pytest.approx(0.3 + 0.05 * z, rel=0.015)


@pytest.mark.parametrize("cells", ["cylindrical --axis x", "spherical"])
@pytest.mark.parametrize("tile", ["gyroid", "bcc"])
def test_curved_and_graded_cells_meet_their_density(lattice, cells, tile):
    options = f"--tile {tile} --cell-shape {cells} --cell-size 5 --density 0.4 --gradient radial"
    lattice(f"cube.obj {options} -o a/")
    assert volume_in("a/") / 12**3 == pytest.approx(0.4, abs=0.007)


def test_curved_cells_are_sized_around_outward_and_along_as_in_tubes(lattice):
    write_json("rod.json", {"type": "cylinder", "radius": 9, "height": 8})
    report = lattice("rod.json --cell-shape cylindrical --cell-size 6,3,4 --density 0.4 -o a.vdb")
    # A disc's mean radius is two thirds of its own.
    assert report["cells_around"] == round(2 * np.pi * 6 / 6)
    assert report["cell_size"] == pytest.approx([2 * np.pi, 3, 4], rel=0.02)


class Beam(ctypes.Structure):
    _fields_ = (("ends", ctypes.c_uint32 * 2), ("radii", ctypes.c_double * 2), ("caps", ctypes.c_int * 2))


def radii_by_lib3mf(name):
    library = lib3mf_library()

    def get(function, *arguments, kind=ctypes.c_void_p):
        result = kind()
        assert getattr(library, f"lib3mf_{function}")(*arguments, ctypes.byref(result)) == 0
        return result

    model = get("createmodel")
    reader = get("model_queryreader", model, b"3mf")
    assert library.lib3mf_reader_setstrictmodeactive(reader, 1) == 0
    assert library.lib3mf_reader_readfromfileutf8(reader, name.encode()) == 0
    assert get("reader_getwarningcount", reader, kind=ctypes.c_uint32).value == 0
    objects = get("model_getmeshobjects", model)
    assert get("resourceiterator_movenext", objects, kind=ctypes.c_int).value
    mesh = get("resourceiterator_getcurrent", objects)
    count = get("meshobject_getbeamcount", mesh, kind=ctypes.c_uint32).value
    return np.array([list(get("meshobject_getbeam", mesh, i, kind=Beam).radii) for i in range(count)])


def test_lib3mf_reads_our_beams(lattice):
    report = lattice("cube.obj --tile cubic --cell-size 4 --strut-radius 0.3 --beams -o a.3mf")
    assert (report["nodes"], report["beams"], report["components"]) == (4**3, 3 * 3 * 4**2, 1)
    assert radii_by_lib3mf("a.3mf") == pytest.approx(np.full((144, 2), 0.3))
    lattice("cube.obj --tile bcc --cell-size 4 --strut-radius 0.2 --gradient x --beams -o b.3mf")
    radii = radii_by_lib3mf("b.3mf")
    assert (len(radii), radii.min(), radii.max()) == pytest.approx((8 * 27, 0.2, 0.4))


def test_beams_with_a_skin_read_back_as_the_same_solid(vdbtools, lattice):
    report = lattice("cube.obj --tile octet --cell-size 6 --thickness 1 --skin 1 --beams -o a.3mf -o a/")
    assert len(radii_by_lib3mf("a.3mf")) == report["beams"]
    again = vdbtools.report("info", "a.3mf")
    assert (again["kind"], again["volume"]) == ("beams", pytest.approx(volume_in("a/"), rel=0.015))


def test_calculix_stretches_our_beams_as_hookes_law_says(lattice):
    lattice("cube.obj --tile cubic --cell-size 4 --strut-radius 0.1 --beams -o beams.inp")
    text = Path("beams.inp").read_text().split("*NODE, NSET=NALL\n")[1].split("*")[0]
    nodes = np.array([line.split(",") for line in text.splitlines()], float)
    bottom, top = (nodes[abs(nodes[:, 3] - z) < 1e-6, 0].astype(int) for z in (0, 12))
    job = ["*MATERIAL, NAME=LATTICE", "*ELASTIC", "1000, 0", "*INCLUDE, INPUT=beams.inp", "*NSET, NSET=TOP"]
    job += [*map(str, top), "*BOUNDARY", *(f"{node}, 1, 3" for node in bottom), "*STEP", "*STATIC", "*CLOAD"]
    job += ["TOP, 3, 0.01", "*NODE PRINT, NSET=TOP", "U", "*END STEP", ""]
    Path("job.inp").write_text("\n".join(job))
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    stretch = calculix_displacements("job.dat")[:, 2]
    assert stretch == pytest.approx(np.full(16, 0.01 * 12 / (1000 * np.pi * 0.01)), rel=0.02)


def test_a_vtk_of_beams_has_lines_and_radii(lattice):
    report = lattice("cube.obj --tile kelvin --cell-size 6 --strut-radius 0.25 --beams -o a.vtk")
    content, count = Path("a.vtk").read_bytes(), report["beams"]

    def after(heading, kind):
        return np.frombuffer(content.split(heading.encode(), 1)[1], kind, count)

    assert set(after(f"CELL_TYPES {count}\n", ">i4")) == {3}
    assert set(after(f"CELL_DATA {count}\nSCALARS radius float 1\nLOOKUP_TABLE default\n", ">f4")) == {0.25}


def test_free_struts_are_a_solid(vdbtools):
    write_json("a.json", {"nodes": [[0, 0, 0], [6, 8, 0]], "struts": [[0, 1]], "radius": [1, 2]})
    # The hull of two balls: a frustum between the circles where it touches them, and two caps.
    a, b, height = np.sqrt(0.99), 2 * np.sqrt(0.99), 9.9
    volume = np.pi / 3 * (height * (a * a + a * b + b * b) + 0.9**2 * 2.1 + 2.2**2 * 3.8)
    report = vdbtools.report("convert", "a.json", "-o", "a.vdb", "-o", "a/", "-o", "a.3mf")
    found = (report["material_volume"], vdbtools.report("info", "a.vdb")["volume"])
    assert found == pytest.approx((volume, volume), rel=0.004)
    assert radii_by_lib3mf("a.3mf").tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--tile giroid", 2, "did you mean 'gyroid'"),
        ("--density 0.2 --thickness 1", 2, "not both"),
        ("--density 25", 2, "less than 1"),
        ("--strut-radius 1", 2, "--thickness"),
        ("--tile bcc --network", 2, "minimal surface"),
        ("--beams", 2, "tile of struts"),
        ("--tile bcc --beams", 2, ".3mf"),
        ("--grade-to 1", 2, "--gradient"),
        ("--skin 6", 1, "nowhere thicker"),
        ("--cell-size 4000", 1, "same units"),
        ("--cell-size 0.0004", 1, "same units"),
        ("--tile neovius --network --density 0.05", 1, "falls apart"),
        ("--tile bcc --strut-radius 0.02 --voxel-size 0.2", 1, "would fall apart in voxels of"),
        ("--tile tile.json", 1, "tile.json: node 1 is at 2, 0, 0"),
        ("--grade-by far.vdb", 1, "same place"),
    ],
)
def test_a_lattice_that_cannot_be_is_refused(vdbtools, lattice, flags, code, message):
    write_json("tile.json", {"nodes": [[0, 0, 0], [2, 0, 0]], "struts": [[0, 1]]})
    write_ball("far.vdb", 2, (100, 0, 0))
    done = vdbtools("lattice", "cube.obj", "-o", "a.vdb", *flags.split())
    assert (done.returncode, len(os.listdir())) == (code, 3)
    assert message in done.stderr


def test_the_bytes_do_not_depend_on_the_threads(lattice):
    contents = []
    for threads in (1, 3):
        lattice(f"cube.obj --cell-size 6 --cell-shape cylindrical -o a.svx -o a.vdb --threads {threads}")
        contents.append([Path(name).read_bytes() for name in ("a.svx", "a.vdb")])
    assert contents[0] == contents[1]
