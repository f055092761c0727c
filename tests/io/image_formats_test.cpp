// tests/cli/test_images.py checks the same formats against other programs.

#include "vdbtools/io/image/image_formats.h"

#include <fmt/format.h>
#include <png.h>
#include <tiffio.h>
#include <zlib.h>

#include <numeric>

#include "tests/support/support.h"
#include "vdbtools/io/binary.h"

namespace vdbtools::test {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;

constexpr std::string_view kNrrdOfSix = "NRRD0005\ndimension: 3\nsizes: 3 2 1\n";

template <class Number>
std::string storedNumbers(std::initializer_list<Number> numbers, bool bigEndian = false) {
    std::string bytes;
    for (const Number number : numbers) bytes += bytesOf(loadAs<Number>(bytesOf(number).data(), bigEndian));
    return bytes;
}

/// Every sample differs from every other, and no axis lies along the world's.
ImageVolume countingImage(SampleType type, float first, float step) {
    ImageVolume image;
    image.size = {5, 4, 3};
    image.type = type;
    image.indexToWorld = Eigen::Translation3d(10, -20, 5) * Eigen::AngleAxisd(2, Vec3(1, 2, 2) / 3) *
                         Eigen::Scaling(0.5, -0.25, 2.0);
    for (int i = 0; i < 60; ++i) image.values.push_back(first + step * static_cast<float>(i));
    return image;
}

/// Each sample is at its place in the world, in whatever order they are stored.
void expectSameSamples(const ImageVolume& found, const ImageVolume& truth, float tolerance = 0) {
    ASSERT_EQ(found.count(), truth.count());
    for (int i = 0; i < std::ssize(truth.values); ++i) {
        const Vec3 index = Coord(i % truth.size.x(), i / truth.size.x() % truth.size.y(),
                                 i / truth.size.x() / truth.size.y())
                               .cast<double>();
        const Eigen::Array3d there = found.indexToWorld.inverse() * (truth.indexToWorld * index);
        ASSERT_LT((there - there.round()).abs().maxCoeff(), 1e-4);
        ASSERT_TRUE((there.round() >= 0 && there.round() < found.size.cast<double>().array()).all());
        ASSERT_NEAR(found.at(there.round().cast<int>()), truth.values[i], tolerance);
    }
}

class ImageFormats : public FileTest {
protected:
    ImageVolume open(const fs::path& path, const std::optional<Vec3>& spacing = {}) {
        if (fs::is_directory(path)) return readImageStack(path, spacing, context);
        return readImageVolume(InputFile(path, context), spacing).value();
    }

    /// The name has no extension, since content decides.
    ImageVolume load(std::string_view bytes, const std::optional<Vec3>& spacing = {}) {
        return open(write("image", bytes), spacing);
    }

    ImageVolume loadNrrd(std::string_view rest) { return load(fmt::format("{}{}", kNrrdOfSix, rest)); }

    void expectRefusal(std::string_view bytes, const std::string& cause) {
        EXPECT_THAT([&] { load(bytes); },
                    ThrowsMessage<BadInput>(::testing::AllOf(HasSubstr("image: "), HasSubstr(cause))));
    }

    fs::path save(const std::string& name, const ImageVolume& image) {
        if (namesImageVolume(name)) {
            OutputFile file(folder / name);
            writeImageVolume(file, image, context);
            file.commit();
        } else {
            OutputFolder stack(folder / name);
            writeImageStack(stack, image, context);
            stack.finish();
            stack.commit();
        }
        return folder / name;
    }

    std::string gzipped(std::string_view bytes) {
        gzFile file = gzopen((folder / "packed").c_str(), "wb");
        gzwrite(file, bytes.data(), bytes.size());
        gzclose(file);
        return contentOf(folder / "packed");
    }

    void writePngRow(const std::string& name, std::uint32_t width, int bits, int colourType,
                     std::string_view row) {
        const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen((folder / name).c_str(), "wb"),
                                                                   &std::fclose);
        png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
        png_infop info = png_create_info_struct(png);
        png_init_io(png, file.get());
        png_set_IHDR(png, info, width, 1, bits, colourType, PNG_INTERLACE_NONE, 0, 0);
        png_write_info(png, info);
        png_write_row(png, reinterpret_cast<png_const_bytep>(row.data()));
        png_write_end(png, nullptr);
        png_destroy_write_struct(&png, &info);
    }

    /// Pages of 2 x 2 pixels in LZW. `more` sets further tags.
    fs::path writeTiffPages(int bits, const std::vector<std::vector<std::string>>& stripsOfPages,
                            const std::function<void(TIFF*)>& more) {
        TIFF* tiff = TIFFOpen((folder / "pages").c_str(), "wb");
        for (const std::vector<std::string>& strips : stripsOfPages) {
            for (const int tag : {TIFFTAG_IMAGEWIDTH, TIFFTAG_IMAGELENGTH, TIFFTAG_ROWSPERSTRIP})
                TIFFSetField(tiff, tag, 2);
            TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, bits);
            TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_LZW);
            TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
            more(tiff);
            for (size_t i = 0; i < strips.size(); ++i)
                TIFFWriteEncodedStrip(tiff, i, std::string(strips[i]).data(), std::ssize(strips[i]));
            TIFFWriteDirectory(tiff);
        }
        TIFFClose(tiff);
        return folder / "pages";
    }
};

TEST_F(ImageFormats, NrrdInEveryEncoding) {
    const auto six = ElementsAre(1, -2, 3, 400, 5, 6);
    const std::string big = storedNumbers<std::int16_t>({1, -2, 3, 400, 5, 6}, true);
    const std::string doubles = storedNumbers<double>({1, -2, 3, 400, 5, 6});
    EXPECT_THAT(
        loadNrrd("type: signed short int\r\n# note\r\na:=b\r\nendian: big\r\nencoding: raw\r\n\r\n" + big)
            .values,
        six);
    EXPECT_THAT(loadNrrd("type: float\nencoding: ASCII\n\n1 -2,3\n\n4e2\t5 6").values, six);
    const std::string packed = "type: double\nendian: little\nencoding: gz\n";
    EXPECT_THAT(
        loadNrrd(packed + "line skip: 1\nbyteskip: 2\n\nline\n" + gzipped("xx" + doubles + "surplus")).values,
        six);
    EXPECT_THAT(loadNrrd(packed + "\n" + gzipped(doubles.substr(0, 11)) + gzipped(doubles.substr(11))).values,
                six);
    write("my data.raw", "other header" + big);
    EXPECT_THAT(
        loadNrrd("type: int16_t\nendian: big\nencoding: raw\nbyte skip: -1\ndata file: my data.raw").values,
        six);
    EXPECT_THAT(warnings, Contains(HasSubstr("--spacing")));
}

TEST_F(ImageFormats, NrrdPlacesItsSamples) {
    const std::string data = "type: uchar\nencoding: raw\n\n123456";
    const std::string header =
        "NRRD0004\ndimension: 4\nsizes: 1 3 2 1\nspace: LPS\nspace origin: (7, 8, 9)\n"
        "space directions: none (0,2,0) ( -1, 0, 0 ) (0,0,3)\nspace units: \"um\" \"um\" \"um\"\n";
    const ImageVolume image = load(header + data);
    EXPECT_EQ(image.size, Coord(3, 2, 1));
    EXPECT_EQ(image.indexToWorld * Vec3(1, 1, 1), Vec3(6, 10, 12));
    EXPECT_EQ(image.space, AnatomicalSpace::Lps);
    EXPECT_EQ(image.unit, 1e-3);
    EXPECT_EQ(load(header + data, Vec3(5, 6, 7)).indexToWorld * Vec3(1, 1, 1), Vec3(1, 13, 16));
    EXPECT_EQ(loadNrrd("spacings: 2 4 6\naxis mins: 1 1 1\ncenters: cell node cell\n" + data).indexToWorld *
                  Vec3(1, 1, 0),
              Vec3(4, 5, 4));
    EXPECT_TRUE(warnings.empty());
    EXPECT_THROW(load(header + data, Vec3(1, 0, 1)), InvalidArgument);
}

TEST_F(ImageFormats, NrrdFaultsAreNamed) {
    const std::string start = std::string(kNrrdOfSix) + "type: uchar\n";
    expectRefusal(start + "encoding: raw\n\n12345", "cut short");
    expectRefusal(start + "encoding: text\n\n1 2 3\n4 x 6", "line 8: 'x' is not a number");
    expectRefusal(start + "encoding: text\n\n1 2 3 4 5 6 7", "it has 7");
    expectRefusal(start + "encoding: bzip2\n\n", "line 5: the encoding 'bzip2'");
    expectRefusal(start + "encoding: raw\ndata file: lost.raw\n", "'lost.raw' is missing");
    expectRefusal(start + "space directions: (1,0,0) (2,0,0) (0,0,1)\n", "span a volume");
    expectRefusal("NRRD0004\ndimension: 4\nsizes: 3 2 2 2\n", "several values");
    expectRefusal("NRRD0004\ndimension: 17\n", "its dimension is 17");
    expectRefusal("NRRD0004\ndimension: 3\nsizes: 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1\n",
                  "more than 16 values");
    expectRefusal(
        "NRRD0004\ndimension: 3\nsizes: 99999 99999 99999\ntype: uchar\nencoding: gzip\n\n" + gzipped("1"),
        "cut short");
}

TEST_F(ImageFormats, ABigEndianNiftiWithAMirroredQuaternion) {
    std::string bytes(352, '\0');
    const auto set = [&](size_t at, const std::string& field) { bytes.replace(at, field.size(), field); };
    set(0, storedNumbers({348}, true));
    set(40, storedNumbers<std::int16_t>({4, 2, 1, 1, 1}, true));
    set(70, storedNumbers<std::int16_t>({512, 16}, true));
    set(76, storedNumbers<float>({-1, 2, 3, 4}, true));
    set(108, storedNumbers<float>({352, 2, -1024}, true));
    set(252, storedNumbers<std::int16_t>({1, 0}, true));
    set(256, storedNumbers<float>({0, 0, std::sqrt(0.5F), 10, 20, 30}, true));  // A quarter turn about z.
    set(344, "n+1");
    bytes += storedNumbers<std::uint16_t>({1, 600}, true);
    for (const std::string& file : {bytes, gzipped(bytes)}) {
        const ImageVolume image = load(file);
        EXPECT_THAT(image.values, ElementsAre(-1022, 176));
        EXPECT_TRUE((image.indexToWorld * Vec3(1, 1, 1)).isApprox(Vec3(7, 22, 26), 1e-6));
        EXPECT_EQ(open(save("a.nrrd", image)).type, SampleType::Int16);
    }
    set(48, storedNumbers<std::int16_t>({9}, true));
    expectRefusal(bytes, "series of 9 volumes");
}

TEST_F(ImageFormats, APatientKeepsLeftAndRight) {
    ImageVolume image = countingImage(SampleType::UInt8, 0, 1);
    image.space = AnatomicalSpace::Lps;
    for (const char* name : {"a.nrrd", "a.tif", "a"})
        EXPECT_EQ(open(save(name, image)).space, AnatomicalSpace::Lps);
    const ImageVolume nifti = open(save("a.nii", image));
    image.indexToWorld.prescale(Vec3(-1, -1, 1));
    expectSameSamples(nifti, image);
    EXPECT_THAT(contentOf(save("a.nrrd", nifti)), HasSubstr("space: right-anterior-superior\n"));
}

TEST_F(ImageFormats, EveryFormatKeepsValuesPlacesAndTypes) {
    ImageVolume far = countingImage(SampleType::Int32, -70000, 3);
    far.indexToWorld.pretranslate(Vec3(500000.01, 4000000.01, 100));
    far.unit = 1e-3;
    far.content = ImageContent::Distance;
    for (const ImageVolume& image :
         {countingImage(SampleType::UInt8, 196, 1), countingImage(SampleType::Int16, -1024, 70),
          countingImage(SampleType::UInt16, 0, 1000), countingImage(SampleType::Float, -1, 0.1F), far}) {
        for (const std::string name : {"a.nrrd", "a.nii", "a.NII.GZ", "a.tiff", "stack/"}) {
            SCOPED_TRACE(name);
            warnings.clear();
            const ImageVolume back = open(save(name, image));
            const bool rounded = name == "stack/" && image.type == SampleType::Float;
            expectSameSamples(back, image, rounded ? 1e-4F : 0);
            EXPECT_EQ(warnings.size(), rounded ? 1 : 0);
            EXPECT_EQ(back.unit, image.unit);
            EXPECT_EQ(back.content, image.content);
            EXPECT_TRUE(back.type == image.type || name == "stack/");
        }
    }
}

TEST_F(ImageFormats, LargeImagesGiveTheSameBytesAtAnyThreadCount) {
    ImageVolume image;
    image.size = {90, 80, 100};
    image.values.resize(image.count());
    std::iota(image.values.begin(), image.values.end(), 0.0F);
    for (const char* name : {"a.nii.gz", "a.tif"}) {
        const std::string bytes = contentOf(save(name, image));
        expectSameSamples(load(bytes), image);
        const ThreadLimit one(1);
        EXPECT_TRUE(contentOf(save(name, image)) == bytes);
    }
    context.maxMemory = 1;
    EXPECT_THROW(open(folder / "a.tif"), TooLarge);
}

TEST_F(ImageFormats, NoCutFileIsTakenForAWholeOne) {
    const ImageVolume image = countingImage(SampleType::UInt16, 0, 77);
    for (const char* name : {"a.nrrd", "a.nii", "a.nii.gz", "a.tif"}) {
        const std::string bytes = contentOf(save(name, image));
        // A TIFF file may end in a byte of padding.
        for (size_t length = 1; length + 1 < bytes.size(); ++length) {
            fs::remove(folder / "cut");  // Overwriting waits for the disk.
            try {
                EXPECT_FALSE(readImageVolume(InputFile(write("cut", bytes.substr(0, length)), context), {}))
                    << name << length;
            } catch (const BadInput& error) {
                EXPECT_THAT(error.what(), HasSubstr("cut: "));
            }
        }
    }
    for (const std::string& other : {std::string("ply\n"), std::string("II 1 2"), gzipped("1 2 3\n")})
        EXPECT_FALSE(readImageVolume(InputFile(write("a.nii", other), context), {}));
}

TEST_F(ImageFormats, TiffPixelsOfManyKinds) {
    EXPECT_THAT(open(writeTiffPages(1, {{"\x80\x40"}}, [](TIFF*) {})).values, ElementsAre(255, 0, 0, 255));
    EXPECT_THAT(warnings, Contains(HasSubstr("--spacing")));
    EXPECT_THAT(open(writeTiffPages(12, {{"\x12\x34\x56\x78\x9A\xBC"}}, [](TIFF*) {})).values,
                ElementsAre(0x123, 0x456, 0x789, 0xABC));
    const auto upsideDown = [](TIFF* tiff) { TIFFSetField(tiff, TIFFTAG_ORIENTATION, ORIENTATION_BOTLEFT); };
    EXPECT_THAT(open(writeTiffPages(8, {{"\1\2\3\4"}}, upsideDown)).values, ElementsAre(3, 4, 1, 2));
    const auto planes = [](TIFF* tiff) {
        TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 3);
        TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_RGB);
        TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_SEPARATE);
    };
    EXPECT_THAT(open(writeTiffPages(8, {{"\x65\1\1\7", "\1\x65\1\7", "\1\1\x65\7"}}, planes)).values,
                ElementsAre(31, 60, 12, 7));
}

TEST_F(ImageFormats, TiffSpacingComesFromItsTagsAndDescription) {
    const auto described = [&](const char* description, int unit) {
        return open(writeTiffPages(8, {{"abcd"}, {"efgh"}}, [&](TIFF* tiff) {
            TIFFSetField(tiff, TIFFTAG_XRESOLUTION, 4.0);
            TIFFSetField(tiff, TIFFTAG_YRESOLUTION, 2.0);
            TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, unit);
            TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, description);
        }));
    };
    const ImageVolume imageJ =
        described("ImageJ=1.53\nimages=2\nslices=2\nunit=\\u00B5m\nspacing=3\n", RESUNIT_NONE);
    EXPECT_EQ(imageJ.indexToWorld * Vec3(1, 0, 1), Vec3(0.25, 0.5, 3));
    EXPECT_EQ(imageJ.indexToWorld * Vec3(0, 1, 0), Vec3::Zero());
    EXPECT_EQ(imageJ.unit, 1e-3);
    const char* ome = R"(<OME><Image><Pixels PhysicalSizeX="2" PhysicalSizeY="3" PhysicalSizeZ="500"
                         PhysicalSizeZUnit="nm"/></Image></OME>)";
    EXPECT_TRUE(described(ome, RESUNIT_NONE).steps().isApprox(Vec3(2, 3, 0.5)));
    EXPECT_TRUE(warnings.empty());
    EXPECT_EQ(described("", RESUNIT_CENTIMETER).steps(), Vec3(2.5, 5, 2.5));
    EXPECT_THAT(warnings, Contains(HasSubstr("--spacing")));
    EXPECT_THAT([&] { described("ImageJ=1\nchannels=2\nslices=2\n", 1); },
                ThrowsMessage<BadInput>(HasSubstr("mixes")));
    EXPECT_THAT([&] { described(R"({"shape": [2, 2, 2, 2]})", 1); },
                ThrowsMessage<BadInput>(HasSubstr("4 axes")));
    EXPECT_THAT([&] { described("ImageJ=1\nimages=3\n", 1); },
                ThrowsMessage<BadInput>(HasSubstr("cut short")));
}

TEST_F(ImageFormats, SlicesOfAnyColourTypeAreStackedInNumberOrder) {
    writePngRow("s9.png", 2, 1, PNG_COLOR_TYPE_GRAY, "\x80");
    writePngRow("s10.PNG", 2, 8, PNG_COLOR_TYPE_RGB, "\5\5\5\6\6\6");
    writePngRow("s11.png", 2, 8, PNG_COLOR_TYPE_GRAY_ALPHA, {"\7\xFF\7\0", 4});
    write("._s9.png", "no picture");
    write("log.txt", "no picture");
    EXPECT_THAT(open(folder, Vec3::Ones()).values, ElementsAre(255, 0, 5, 6, 7, 0));
    EXPECT_TRUE(warnings.empty());
    writePngRow("s13.png", 1, 8, PNG_COLOR_TYPE_GRAY, "\1");
    EXPECT_THAT([&] { open(folder); }, ThrowsMessage<BadInput>(HasSubstr("s13.png: it has 1 x 1 pixels")));
    EXPECT_THAT(warnings, Contains(HasSubstr("a slice may be missing")));
    fs::create_directory(folder / "empty");
    EXPECT_THAT([&] { open(folder / "empty"); }, ThrowsMessage<BadInput>(HasSubstr("no PNG or TIFF")));
}

TEST_F(ImageFormats, APictureShowsItsSliceFromAbove) {
    // Stored with z fastest and x reversed. Each value is 4z + 2y + x.
    ImageVolume image;
    image.size = {2, 2, 2};
    image.indexToWorld.affine() << 0, 0, -1, 1, 0, 1, 0, 0, 1, 0, 0, 0;
    image.values = {1, 5, 3, 7, 0, 4, 2, 6};
    const fs::path stack = save("stack", image);
    EXPECT_THAT(open(stack).values, ElementsAre(2, 3, 0, 1, 6, 7, 4, 5));
    fs::remove(stack / "slice_0000.png");
    EXPECT_EQ(open(stack).indexToWorld.translation(), Vec3(0, 1, 1));
}

TEST_F(ImageFormats, AFolderAppearsWholeAndReplacesOnlyOurSlices) {
    const auto entriesOf = [](const fs::path& path) {
        return std::distance(fs::directory_iterator(path), {});
    };
    ImageVolume image = countingImage(SampleType::UInt8, 0, 1);
    image.indexToWorld.setIdentity();
    const fs::path stack = save("stack", image);
    OutputFolder(stack).write("slice_0000.png", "abandoned");
    EXPECT_EQ(entriesOf(folder), 1);
    expectSameSamples(open(stack), image);

    image.size = {5, 6, 2};
    EXPECT_EQ(entriesOf(save("stack", image)), 2);
    EXPECT_EQ(entriesOf(folder), 1);

    OutputFolder late(stack);
    writePngRow("stack/slice_0002.png", 1, 8, PNG_COLOR_TYPE_GRAY, "\1");
    EXPECT_THAT([&] { late.commit(); }, ThrowsMessage<IoError>(HasSubstr("'slice_0002.png'")));
    EXPECT_THROW(OutputFolder{stack}, IoError);
    EXPECT_EQ(entriesOf(stack), 3);
    EXPECT_THROW(OutputFolder(folder / "missing" / "stack"), IoError);
    EXPECT_THROW(OutputFolder(write("file", "x")), IoError);
}

}  // namespace
}  // namespace vdbtools::test
