"""Image volumes, against nibabel, tifffile and Pillow."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image

STEPS = np.array([0.5, 0.4, 1.0])
CENTRE = np.array([11.0, 10.0, 14.0])
RADIUS = 8
VOLUME = pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.02)


def depth():
    """How deep each sample lies in the ball, indexed by x, y and z."""
    places = np.moveaxis(np.indices((48, 56, 28)), 0, -1) * STEPS
    return (RADIUS - np.linalg.norm(places - CENTRE, axis=-1)).astype(np.float32)


def mask():
    return (depth() > 0).astype(np.uint8)


def pictures(volume):
    """Slices as they are seen from above."""
    return np.ascontiguousarray(volume.T[:, ::-1])


def noise(dtype):
    return np.random.default_rng(1).uniform(0, 127, (5, 6, 7)).astype(dtype)


def assert_is_the_ball(report, centre=CENTRE):
    assert report["volume"] == VOLUME
    assert report["components"] == 1
    middle = (np.array(report["bounds"]["min"]) + report["bounds"]["max"]) / 2
    assert middle == pytest.approx(centre, abs=0.15)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_a_mirrored_and_turned_nifti(vdbtools, name, kind):
    affine = np.array([[-0.8, 0.6, 0, 30], [0.6, 0.8, 0, -20], [0, 0, 1, 5], [0, 0, 0, 1]])
    affine[:3, :3] *= STEPS
    image = kind(depth(), affine)
    if name == "a.nii":
        image.set_qform(affine, 1)
        image.set_sform(None, 0)
    image.set_data_dtype(np.int16)  # nibabel then scales the values.
    nibabel.save(image, name)
    vdbtools.report("convert", name, "-o", "a.vdb", "--isovalue", 0)
    centre = nibabel.affines.apply_affine(affine, CENTRE / STEPS)
    assert_is_the_ball(vdbtools.report("info", "a.vdb"), centre)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (2, 2.5), "metadata": {"axes": "ZYX", "spacing": 1, "unit": "mm"}},
        {
            "ome": True,
            "metadata": {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.4, "PhysicalSizeZ": 1},
        },
    ],
)
def test_a_tiff_gives_its_spacing(vdbtools, options):
    tifffile.imwrite("a.tif", pictures(mask()), **options)
    assert_is_the_ball(vdbtools.report("info", "a.tif"))


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [{"byteorder": ">"}, {"tile": (16, 16), "compression": "zlib"}, {"bigtiff": True}, {"truncate": True}],
)
def test_tiff_to_nifti_keeps_the_values(vdbtools, dtype, options):
    tifffile.imwrite("a.tif", noise(dtype), **options)
    vdbtools.report("convert", "a.tif", "-o", "a.nii.gz", "--spacing", "1,2,3")
    image = nibabel.load("a.nii.gz")
    assert image.get_data_dtype() == dtype.replace("f8", "f4")
    assert image.header.get_zooms() == (1, 2, 3)
    assert np.array_equal(image.get_fdata().T, noise(dtype).astype(np.float32))


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_nifti_to_tiff_keeps_the_values(vdbtools, dtype):
    nibabel.save(nibabel.Nifti1Image(noise(dtype), np.diag([*STEPS, 1])), "a.nii")
    vdbtools.report("convert", "a.nii", "-o", "a.tif")
    with tifffile.TiffFile("a.tif") as tiff:
        assert tiff.asarray().dtype == dtype
        assert np.array_equal(tiff.asarray(), pictures(noise(dtype)))
        assert tiff.imagej_metadata["spacing"] == 1
        assert tiff.pages[0].resolution == pytest.approx(1 / STEPS[:2])


def test_nrrd_to_nifti_keeps_the_patient_the_right_way_round(vdbtools):
    header = (
        "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 5 6 7\nspace: left-posterior-superior\n"
        "space directions: (1,0,0) (0,2,0) (0,0,3)\nspace origin: (10,20,30)\nencoding: raw\n\n"
    )
    Path("a.nrrd").write_bytes(header.encode() + noise("u1").tobytes("F"))
    vdbtools.report("convert", "a.nrrd", "-o", "a.nii")
    image = nibabel.load("a.nii")
    assert np.array_equal(image.get_fdata(), noise("u1"))
    truth = [[-1, 0, 0, -10], [0, -2, 0, -20], [0, 0, 3, 30], [0, 0, 0, 1]]
    assert np.allclose(image.get_sform(), truth)
    assert np.allclose(image.get_qform(), truth)


@pytest.mark.parametrize("name", ["1.png", "L.png", "P.png", "RGBA.png", "1.tif", "RGB.tif"])
def test_a_folder_of_slices(vdbtools, name):
    mode, extension = name.split(".")
    Path("stack").mkdir()
    Path("stack/notes.txt").write_text("no slice")
    for z, picture in enumerate(pictures(255 * mask())):
        Image.fromarray(picture).convert(mode).save(f"stack/slice{z}.{extension}")
    vdbtools.report("convert", "stack", "-o", "a.vdb", "--spacing", "0.5,0.4,1")
    assert_is_the_ball(vdbtools.report("info", "a.vdb"))


def test_a_stack_without_spacing_says_so(vdbtools):
    tifffile.imwrite("a.tif", pictures(mask()))
    done = vdbtools("convert", "a.tif", "-o", "a.vdb")
    assert done.returncode == 0
    assert "--spacing" in done.stderr
    assert "--isovalue" in done.stderr


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_our_slices_are_seen_from_above(vdbtools, dtype):
    values = noise(dtype) * (300 if dtype == "u2" else 1)
    nibabel.save(nibabel.Nifti1Image(values, np.diag([*STEPS, 1])), "a.nii")
    vdbtools.report("convert", "a.nii", "-o", "stack/")
    slices = [Image.open(path) for path in sorted(Path("stack").iterdir())]
    assert np.array_equal([np.asarray(picture) for picture in slices], pictures(values))
    assert slices[0].info["dpi"] == pytest.approx(25.4 / STEPS[:2])


@pytest.fixture
def solid(vdbtools):
    nibabel.save(nibabel.Nifti1Image(depth(), np.diag([*STEPS, 1])), "ball.nii")
    vdbtools.report("convert", "ball.nii", "-o", "ball.vdb", "--isovalue", 0)
    return "ball.vdb"


def test_a_solid_becomes_fog_unless_told_otherwise(vdbtools, solid):
    vdbtools.report("convert", solid, "-o", "a.nii")
    image = nibabel.load("a.nii")
    assert image.get_data_dtype() == np.uint8
    assert len(np.unique(image.get_fdata())) > 100
    assert image.get_fdata().sum() / 255 * np.prod(image.header.get_zooms()) == VOLUME


@pytest.mark.parametrize("form", ["level-set", "fog", "mask"])
@pytest.mark.parametrize("name", ["a.nrrd", "a.nii.gz", "a.tif", "stack/"])
def test_a_solid_comes_back_from_every_form(vdbtools, solid, form, name):
    vdbtools.report("convert", solid, "-o", name, "--form", form)
    assert_is_the_ball(vdbtools.report("info", name))


def test_an_isovalue_that_leaves_nothing_is_an_error(vdbtools):
    nibabel.save(nibabel.Nifti1Image(mask(), np.eye(4)), "a.nii")
    done = vdbtools("convert", "a.nii", "-o", "a.vdb", "--isovalue", 5)
    assert done.returncode == 1
    assert "from 0 to 1" in done.stderr
    assert not Path("a.vdb").exists()
