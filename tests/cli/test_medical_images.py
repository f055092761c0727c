"""DICOM, MetaImage and labels, against SimpleITK. pydicom writes the series."""

import shutil
from pathlib import Path

import numpy as np
import pydicom
import pydicom.data
import pytest
import SimpleITK
from judges import pyopenvdb
from pydicom.dataset import Dataset, FileMetaDataset
from scipy.spatial.transform import Rotation

SAMPLES = Path(pydicom.data.__file__).parent / "test_files"
SAMPLE_NAMES = """
CT_small.dcm MR_small.dcm MR_small_RLE.dcm MR_small_bigendian.dcm MR_small_implicit.dcm 693_J2KI.dcm
MR_small_jp2klossless.dcm MR_small_jpeg_ls_lossless.dcm J2K_pixelrep_mismatch.dcm JPEG2000.dcm
JPGExtended.dcm image_dfl.dcm liver_1frame.dcm rtdose.dcm rtdose_rle.dcm dicomdirtests/98892001/CT5N
""".split()
AXES = Rotation.from_euler("xyz", [20, -35, 50], degrees=True).as_matrix()
ORIGIN = np.array([-40.0, 12.5, 103.0])
STORED = np.random.default_rng(1).integers(0, 4000, (9, 12, 16)).astype("u2")
HEIGHTS = range(len(STORED))
CT, ENHANCED_CT = "1.2.840.10008.5.1.4.1.1.2", "1.2.840.10008.5.1.4.1.1.2.1"


def item(**tags):
    made = Dataset()
    for name, value in tags.items():
        setattr(made, name, value)
    return made


def decimals(numbers):
    return [f"{number:.8g}" for number in numbers]


def write_file(path, pixels, kind=CT, series=3, rle=False, **tags):
    uid = pydicom.uid.generate_uid(entropy_srcs=[str(path)])
    data = item(
        **dict(SOPClassUID=kind, SOPInstanceUID=uid, SeriesInstanceUID=f"1.2.{series}", SeriesNumber=series),
        **dict(Modality="CT", PatientName="Zyxwv^Qrstu", PatientID="70707070", SamplesPerPixel=1),
        **dict(PhotometricInterpretation="MONOCHROME2", Rows=pixels.shape[-2], Columns=pixels.shape[-1]),
        **dict(
            BitsAllocated=16, BitsStored=16, HighBit=15, PixelRepresentation=0, PixelData=pixels.tobytes()
        ),
        **tags,
    )
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    data.is_little_endian, data.is_implicit_VR = True, False
    if rle:
        data.compress(pydicom.uid.RLELossless, encoding_plugin="pydicom")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    data.save_as(path, write_like_original=False)


def write_series(folder, heights=HEIGHTS, step=2 * AXES[:, 2], values=STORED, **more):
    """Neither the names nor the numbers are in the order of the positions."""
    names = np.random.default_rng(2).permutation(len(heights))
    for name, height, pixels in zip(names, heights, values, strict=False):
        write_file(
            f"{folder}/IM{name}",
            pixels,
            InstanceNumber=int(name),
            ImagePositionPatient=decimals(ORIGIN + height * step),
            ImageOrientationPatient=decimals(AXES.T[:2].ravel()),
            **dict(PixelSpacing=[0.7, 0.5], RescaleSlope=1.5, RescaleIntercept=-1024),
            **more,
        )


def ours(vdbtools, *words):
    done = vdbtools("convert", *words, "-o", "out.nrrd")
    assert done.returncode == 0, done.stderr
    return SimpleITK.ReadImage("out.nrrd"), done.stderr


def assert_same(image, truth):
    assert image.GetSize() == truth.GetSize()
    for get in ("GetOrigin", "GetSpacing", "GetDirection"):
        assert getattr(image, get)() == pytest.approx(getattr(truth, get)(), abs=1e-4)
    assert SimpleITK.GetArrayFromImage(image) == pytest.approx(SimpleITK.GetArrayFromImage(truth), abs=1e-3)


def series_in(folder):
    return SimpleITK.ReadImage(SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))


@pytest.mark.parametrize("rle", [False, True])
def test_a_shuffled_oblique_series_lies_where_simpleitk_puts_it(vdbtools, rle):
    write_series("disc/study/a", rle=rle)
    Path("disc/readme.txt").write_text("No image.")
    image, said = ours(vdbtools, "disc")
    assert_same(image, series_in("disc/study/a"))
    assert "warning" not in said


def test_an_enhanced_file_of_many_frames(vdbtools):
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=decimals(AXES.T[:2].ravel()))],
        PixelMeasuresSequence=[item(PixelSpacing=[0.7, 0.5], SliceThickness=5)],
        PixelValueTransformationSequence=[item(RescaleSlope=1.5, RescaleIntercept=-1024)],
    )
    places = [decimals(ORIGIN + 2 * z * AXES[:, 2]) for z in reversed(range(9))]
    own = [item(PlanePositionSequence=[item(ImagePositionPatient=place)]) for place in places]
    tags = dict(SharedFunctionalGroupsSequence=[shared], PerFrameFunctionalGroupsSequence=own)
    write_file("all.dcm", STORED[::-1], ENHANCED_CT, NumberOfFrames=9, **tags)
    write_series("a")
    assert_same(ours(vdbtools, "all.dcm")[0], series_in("a"))


@pytest.mark.parametrize(
    "name",
    SAMPLE_NAMES,
)
def test_the_samples_of_pydicom(vdbtools, name):
    path = SAMPLES / name
    assert_same(ours(vdbtools, path)[0], series_in(path) if path.is_dir() else SimpleITK.ReadImage(path))


def test_a_tilted_gantry_leaves_a_ball_round(vdbtools):
    step = 0.6 * (AXES[:, 2] + 0.4 * AXES[:, 1])
    z, y, x = np.indices((40, 40, 50))
    places = ORIGIN + np.stack([x, y, z], -1) @ np.array([0.5 * AXES[:, 0], 0.7 * AXES[:, 1], step])
    centre = places[20, 20, 25]
    write_series(
        "a", range(40), step, (3000 - 100 * np.linalg.norm(places - centre, axis=-1)).clip(0).astype("u2")
    )
    report = vdbtools.report("info", "a", "--isovalue", 1.5 * 2200 - 1024)
    assert [report["bounds"]["min"], report["bounds"]["max"]] == pytest.approx(
        np.add(centre, [[-8], [8]]), abs=0.05
    )


@pytest.mark.parametrize("heights", [[0, 1, 2, 4, 5, 6, 7, 8], [0, 1, 2, 3.5, 5, 6, 8]])
def test_missing_and_uneven_slices_are_resampled(vdbtools, heights):
    write_series("a", heights, values=[STORED[0] + int(100 * height) for height in heights])
    write_series("b", values=[STORED[0] + 100 * height for height in range(9)])
    image, said = ours(vdbtools, "a")
    assert_same(image, series_in("b"))
    assert "resampled to 9" in said


def test_several_series_are_listed_and_one_is_picked(vdbtools):
    write_series("all/a", SeriesDescription="Arterial")
    write_series("all/b", range(5), series=7, SeriesDescription="for ZYXWV")
    shutil.copytree("all/a", "all/copy")
    refusal = vdbtools("info", "all")
    assert refusal.returncode == 1
    assert "3 (CT 'Arterial', 16 x 12 x 9), 7 (CT, 16 x 12 x 5)" in refusal.stderr
    assert_same(ours(vdbtools, "all", "--series", 7)[0], series_in("all/b"))
    assert_same(ours(vdbtools, "all", "--series", "arterial")[0], series_in("all/a"))
    assert "no series '4'" in vdbtools("info", "all", "--series", 4).stderr


def test_a_scout_and_a_second_phase_are_left_out_with_warnings(vdbtools):
    write_series("a")
    truth = series_in("a")
    write_series("a/later", range(2))
    for path in Path("a/later").iterdir():
        data = pydicom.dcmread(path)
        data.InstanceNumber += 100
        data.save_as(path)
    write_file("a/scout", STORED[0, :4])
    image, said = ours(vdbtools, "a")
    assert_same(image, truth)
    assert "1 image of another size" in said and "2 images at the place" in said


def test_no_output_names_the_patient(vdbtools):
    write_series("a", SeriesDescription="Qrstu 70707070")
    write_file("a/scout", STORED[0], series=1)
    done = vdbtools("convert", "a", "-o", "b.vdb", "-o", "b.nii", "-o", "b.nrrd", "-o", "b.tif", "--json")
    assert done.returncode == 0
    for text in [(done.stdout + done.stderr).encode(), *(path.read_bytes() for path in Path().glob("b.*"))]:
        assert not any(word in text.lower() for word in (b"zyxwv", b"qrstu", b"70707070"))


@pytest.mark.parametrize("rle", [False, True])
def test_a_slice_that_is_cut_short_is_named(vdbtools, rle):
    write_series("a", rle=rle)
    Path("a/IM4").write_bytes(Path("a/IM4").read_bytes()[:-20])
    done = vdbtools("info", "a")
    assert done.returncode == 1 and "IM4" in done.stderr


def test_damaged_files_never_crash(vdbtools):
    write_series("a", range(2))
    whole, random = Path("a/IM0").read_bytes(), np.random.default_rng(3)
    for _ in range(40):
        damaged = np.frombuffer(whole, "u1").copy()
        damaged[random.integers(132, len(whole) - STORED[0].nbytes, 3)] = random.integers(0, 256, 3)
        Path("a/IM0").write_bytes(damaged.tobytes())
        done = vdbtools("convert", "a", "-o", "b.nrrd")
        assert done.returncode == 0 or (done.returncode == 1 and "error: a" in done.stderr), done.stderr


@pytest.mark.parametrize("name", ["a.mha", "a.mhd"])
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", ["i2", "u4", "f8"])
def test_meta_images(vdbtools, name, compressed, kind):
    truth = SimpleITK.GetImageFromArray(STORED.astype(kind))
    truth.SetSpacing([0.5, 0.7, 2])
    truth.SetOrigin(ORIGIN)
    truth.SetDirection(AXES.ravel())
    SimpleITK.WriteImage(truth, name, compressed)
    assert_same(ours(vdbtools, name)[0], truth)
    data = max(Path().glob("a.*"), key=lambda path: (path.suffix != ".mhd", path.stat().st_size))
    data.write_bytes(data.read_bytes()[:-30])
    assert "cut short" in vdbtools("info", name).stderr


X, Y, Z = np.indices((40, 40, 40)) - 19.3
BALL = X**2 + Y**2 + Z**2 < 15**2
LEFT = X + 0.4 * Y + 0.2 * Z < 3


def write_labels(name, values, keys=""):
    more = values.ndim == 4
    Path(name).write_bytes(
        f"NRRD0004\ntype: uchar\ndimension: {values.ndim}\nspace: left-posterior-superior\nencoding: raw\n"
        f"sizes: {' '.join(map(str, values.shape))}\nkinds: {'list ' * more}domain domain domain\n"
        f"space directions: {'none ' * more}(1,0,0) (0,1,0) (0,0,1)\n{keys}\n".encode()
        + values.astype("u1").tobytes("F")
    )


def test_labels_by_number_and_by_name_in_layers(vdbtools):
    core = X**2 + Y**2 + Z**2 < 8**2
    segments = [("Left, lobe", 0, 1), ("right lobe", 0, 2), ("Tumour", 1, 1)]
    keys = "".join(
        f"Segment{i}_Name:={name}\nSegment{i}_Layer:={layer}\nSegment{i}_LabelValue:={value}\n"
        for i, (name, layer, value) in enumerate(segments)
    )
    write_labels("a.seg.nrrd", np.stack([BALL * (2 - LEFT), core]), keys)
    for label, truth in {
        "left, lobe": BALL & LEFT,
        "2": BALL & ~LEFT,
        "Tumour,2": core | BALL & ~LEFT,
    }.items():
        image, said = ours(vdbtools, "a.seg.nrrd", "--label", label)
        assert np.array_equal(SimpleITK.GetArrayFromImage(image).T, truth) and "warning" not in said
    assert "several layers" in vdbtools("info", "a.seg.nrrd", "--label", 1).stderr
    assert "'right lobe' (2)" in vdbtools("info", "a.seg.nrrd", "--label", "liver").stderr
    report = vdbtools.report("segment", "a.seg.nrrd", "-o", "parts.vdb")
    assert report["part_names"] == ["Left, lobe", "right lobe", "Tumour"]
    assert report["part_volumes"] == pytest.approx(
        [(BALL & LEFT).sum(), (BALL & ~LEFT).sum(), core.sum()], rel=0.02
    )


@pytest.mark.parametrize("options", [[], ["--smooth-mask"], ["--smooth-mask", "--voxel-size", 0.7]])
def test_labels_that_touch_share_their_boundary(vdbtools, options):
    write_labels("a.nrrd", BALL * (7 - 3 * LEFT))
    report = vdbtools.report("segment", "a.nrrd", "-o", "parts.vdb", *options)
    assert (report["part_labels"], report["components"], report["voids"]) == ([4, 7], 1, 0)
    grids = [pyopenvdb.read("parts.vdb", name) for name in ("part_1", "part_2")]
    size = grids[0].transform.voxelSize()[0]
    one, other = np.zeros((2, *[int(12 / size)] * 3), "f4")
    for grid, values in zip(grids, (one, other), strict=True):
        grid.copyToArray(values, [int(15 / size)] * 3)
    near = np.abs(one) < size / 2
    assert near.sum() > 100 and np.abs(one + other)[near].max() < 0.02


def test_a_smoothed_mask_keeps_its_volume_and_its_threads(vdbtools):
    write_labels("ball.nrrd", BALL)
    stepped, smooth = (vdbtools.report("info", "ball.nrrd", *more) for more in ([], ["--smooth-mask"]))
    assert smooth["volume"] == pytest.approx(BALL.sum(), rel=0.005)
    assert (
        smooth["area"] == pytest.approx(4 * np.pi * 15**2, rel=0.01)
        and stepped["area"] > 1.05 * smooth["area"]
    )

    vessel = (X - 0.3 * Z) ** 2 + (Y - 0.2 * Z) ** 2 < 1.3**2
    thread = (np.abs(X) < 0.5) & (np.abs(Z) < 0.5)
    for mask in (vessel, thread):
        write_labels("thin.nrrd", mask)
        stepped, smooth = (vdbtools.report("info", "thin.nrrd", *more) for more in ([], ["--smooth-mask"]))
        assert smooth["components"] == 1 and smooth["volume"] == pytest.approx(stepped["volume"], rel=0.05)
