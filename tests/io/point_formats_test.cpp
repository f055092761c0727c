#include <fmt/format.h>

#include <random>

#include "tests/support/support.h"
#include "vdbtools/compat/write_points.h"
#include "vdbtools/io/binary.h"

namespace vdbtools::test {
namespace {

const std::vector<Vec3> kPositions{{1.5, -2, 3}, {-4, 5.25, 6}, {7, 8, -9.75}, {0.5, 0, 1}};
const std::vector<Vec3f> kNormals{{0.6, -0.8, 0}, {0, 0, 1}, {-1, 0, 0}, {0, 0.6, -0.8}};

/// A line for each point. {0} to {2} are its position, {3} to {5} its normal, and {6} its number.
std::string rows(std::string_view pattern) {
    std::string text;
    for (size_t i = 0; i < kPositions.size(); ++i) {
        const Vec3& p = kPositions[i];
        text += fmt::format(fmt::runtime(pattern), p.x(), p.y(), p.z(), kNormals[i].x(), kNormals[i].y(),
                            kNormals[i].z(), i + 1);
    }
    return text;
}

std::string withDecimalCommas(std::string text) {
    std::ranges::replace(text, '.', ',');
    return text;
}

std::string utf16(std::string_view text, bool bigEndian) {
    std::string wide = bigEndian ? "\xFE\xFF" : "\xFF\xFE";
    for (const char c : text) wide += bigEndian ? std::string{'\0', c} : std::string{c, '\0'};
    return wide;
}

class PointFormats : public FileTest {
protected:
    void expectPoints(const std::string& bytes, bool withNormals, const ReadOptions& options = {}) const {
        SCOPED_TRACE(bytes);
        const auto points = std::get<Points>(read("점 구름.XYZ", bytes, options));
        EXPECT_TRUE(points.positions == kPositions);
        EXPECT_TRUE(points.normals == (withNormals ? kNormals : std::vector<Vec3f>()));
    }
};

TEST_F(PointFormats, TablesInEveryDialect) {
    const std::string clean = rows("{} {} {} {} {} {}\n");
    for (const std::string& text :
         {clean,
          clean.substr(0, clean.size() - 1),
          "\xEF\xBB\xBF" + clean,
          utf16(clean, false),
          utf16(clean, true),
          "4\n" + clean,
          "Scan 12 of 14, taken 2020\n" + clean,
          "# 1 2 3\n\n" + clean + "// end\n",
          rows("{} {} {} {} {} {}\r\n"),
          rows("{} {} {} {} {} {}\r"),
          rows("\t{}\t{}\t\t{}\t{}\t{}\t{}\n\n"),
          rows("{}, {}, {}, {}, {}, {},\n"),
          rows("{:+e},{:e},{:E},{},{},{} # note\n"),
          withDecimalCommas(rows("{};{};{};{};{};{}\n")),
          withDecimalCommas(rows("{} {} {} {} {} {}\n")),
          withDecimalCommas(rows("\"{}\",\"{}\",\"{}\",\"{}\",\"{}\",\"{}\"\n")),
          rows("{} {} {} 255 128 0 {} {} {}\n"),
          rows("{} {} {} -1200 {} {} {} 0.2 0.4 0.1\n"),
          "//id,Nx,Ny,Nz,Z (mm),Y (mm),X (mm)\n" + rows("{6},{3},{4},{5},{2},{1},{0}\n"),
          "4\n" + rows("{} {} {}\n") + rows("{3} {4} {5}\n")}) {
        expectPoints(text, true);
    }
}

TEST_F(PointFormats, TabsBeforeACommentSeparateNothing) {
    expectPoints("a\tb\tc\td\n" + rows("{} {} {}\t\t\t# note\n"), false);
}

TEST_F(PointFormats, ColoursAreNeverNormals) {
    for (const char* pattern :
         {"{} {} {} 255 0 0\n", "{} {} {} 1 0 0\n", "{} {} {} 0.6 0.8 0\n", "{} {} {} -900 12 200 31\n",
          "{} {} {} ground\n", "P{6} {0} {1} {2}\n", "{6},{0},{1},{2}\n"}) {
        expectPoints(rows(pattern), false);
    }
    expectPoints("x y z r g b\n" + rows("{} {} {} {} {} {}\n"), false);
}

TEST_F(PointFormats, HeadersOfOtherPrograms) {
    expectPoints("Node,X Location (m),Y Location (m),Z Location (m)\n" + rows("7,{},{},{}\n"), false);
    expectPoints("t,E,N,H\n" + rows("0.5,{},{},{}\n"), false);
    expectPoints("0,1,2\n" + rows("{},{},{}\n"), false);
    expectPoints("pscale,P[x],P[y],P[z],N[x],N[y],N[z]\n" + rows("0.5,{},{},{},{},{},{}\n"), true);
    expectPoints("id\tintensity\tx\ty\tz\n" + rows("9\t\t{}\t{}\t{}\n"), false);
    EXPECT_TRUE(warnings.empty());
    expectPoints("a,b,c,d\n" + rows("{},{},{},1\n"), false);
    EXPECT_THAT(warnings, Contains(HasSubstr("--columns")));
    expectPoints(",0,1,2\n" + rows("{6},{0},{1},{2}\n"), false);
}

TEST_F(PointFormats, IndicesErrorCellsAndOneSidedNormals) {
    const std::string indexed = rows("5 3 {} {} {}\n");
    EXPECT_EQ(std::get<Points>(read("a.txt", indexed + indexed)).positions.back(), kPositions.back());
    EXPECT_TRUE(
        std::get<Points>(read("a.csv", rows("{},{},{}\n") + "#DIV/0!,1,2\n")).positions.at(4).hasNaN());
    EXPECT_EQ(std::get<Points>(read("a.xyzn", rows("{} {} {} 0 -0.6 0.8\n"))).normals.size(), 4);
}

TEST_F(PointFormats, AnAmbiguousTableAsksForItsColumns) {
    const std::string twice = rows("{0} {1} {2} {5} {4} {3} 9 {3} {4} {5}\n");
    EXPECT_THAT(refusal("a.xyz", twice), HasSubstr("--columns"));
    expectPoints(twice, true, {.columns = "x,y,z,_,_,_,_,nx,ny,nz"});
    EXPECT_THAT(refusal("a.csv", withDecimalCommas(rows("{:.3f},{:.3f},{:.3f}\n"))), HasSubstr("decimal"));
    EXPECT_THROW(read("a.xyz", twice, {.columns = "x,y"}), InvalidArgument);
}

TEST_F(PointFormats, FaultsInTablesNameTheirPlace) {
    EXPECT_THAT(refusal("a.xyz", ""), HasSubstr("empty"));
    EXPECT_THAT(refusal("a.xyz", "hello\n"), HasSubstr("no known format"));
    EXPECT_THAT(refusal("a.xyz", rows("{} {} {}\n") + "1 2"), HasSubstr("line 5"));
    EXPECT_THAT(refusal("a.xyz", rows("{} {} {}\n") + "1 two 3\n"), HasSubstr("line 5: 'two'"));
    EXPECT_THAT(refusal("a.pts", "9\n" + rows("{} {} {}\n")), HasSubstr("point 4 of the 9"));
}

TEST_F(PointFormats, ALargeTableKeepsItsOrder) {
    std::string text;
    for (int i = 0; i < 100000; ++i) text += fmt::format("{} 0.5 -1\n", i);
    const auto points = std::get<Points>(read("a.xyz", text));
    ASSERT_EQ(points.positions.size(), 100000);
    for (int i = 0; i < 100000; ++i) ASSERT_EQ(points.positions[i].x(), i);
    EXPECT_THAT(refusal("a.xyz", text + "1 2 x\n" + text + "y\n"), HasSubstr("line 100001"));
}

TEST_F(PointFormats, BigEndianPlyWithEverythingOdd) {
    std::string bytes =
        "ply\r\nformat binary_big_endian 1.0\r\nmade by hand\r\nelement camera 1\r\nproperty short "
        "k\r\nelement vertex 4\r\n"
        "property double z\r\nproperty list uchar int seen\r\nproperty float x\r\nproperty float64 "
        "y\r\nend_header\r\nkk";
    const auto reversed = [](std::string value) {
        std::ranges::reverse(value);
        return value;
    };
    for (const Vec3& p : kPositions) {
        bytes += reversed(bytesOf(p.z())) + "\2" + std::string(8, 'x') +
                 reversed(bytesOf(static_cast<float>(p.x()))) + reversed(bytesOf(p.y()));
    }
    expectPoints(bytes, false);
    EXPECT_THAT(refusal("a.ply", bytes.substr(0, bytes.size() - 3)), HasSubstr("vertex 3 of the 4"));
}

std::string pcdHeader(std::string_view data) {
    return fmt::format(
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z rgb normal_x normal_y normal_z\nSIZE 4 4 4 4 4 4 4\nTYPE F F "
        "F U F F F\n"
        "COUNT 1 1 1 1 1 1 1\nWIDTH 4\nHEIGHT 1\nPOINTS 4\nDATA {}\n",
        data);
}

std::string binaryPcd(bool compressed) {
    const auto value = [](int point, int field) {
        return bytesOf(field < 3    ? static_cast<float>(kPositions[point][field])
                       : field == 3 ? 0.0F
                                    : kNormals[point][field - 4]);
    };
    std::string body;
    if (!compressed) {
        for (int i = 0; i < 28; ++i) body += value(i / 7, i % 7);
        return pcdHeader("binary") + body;
    }
    for (int field = 0; field < 7; ++field) {
        // The colours are one zero byte, and a reference that repeats it 15 times.
        body += field == 3 ? std::string("\0\0\xE0\6\0", 5)
                           : "\x0F" + value(0, field) + value(1, field) + value(2, field) + value(3, field);
    }
    return pcdHeader("binary_compressed") + bytesOf(static_cast<int>(body.size())) + bytesOf(112) + body;
}

TEST_F(PointFormats, PcdInItsThreeForms) {
    expectPoints(pcdHeader("ascii") + rows("{} {} {} 255 {} {} {}\n"), true);
    expectPoints(binaryPcd(false), true);
    expectPoints(binaryPcd(true), true);
}

std::string las(int minorVersion) {
    std::string bytes = "LASF" + std::string(minorVersion == 4 ? 371 : 223, '\0');
    const auto set = [&](size_t at, const std::string& value) { bytes.replace(at, value.size(), value); };
    set(24, {1, static_cast<char>(minorVersion)});
    set(96, bytesOf(static_cast<int>(bytes.size())));
    set(105, bytesOf(std::uint16_t{30}));
    set(minorVersion == 4 ? 247 : 107, bytesOf(4));
    for (int axis = 0; axis < 3; ++axis) {
        set(131 + 8 * axis, bytesOf(0.25));
        set(155 + 8 * axis, bytesOf(1000.0));
    }
    for (const Vec3& p : kPositions) {
        for (const double coordinate : p) bytes += bytesOf(static_cast<int>(4 * (coordinate - 1000)));
        bytes += std::string(18, 'x');
    }
    return bytes;
}

TEST_F(PointFormats, RadiiNeedANameThatIsNoColour) {
    const auto radiiIn = [&](const std::string& bytes, const std::string& columns = "") {
        ReadOptions options;
        options.columns = columns;
        const auto points = std::get<Points>(read("a.txt", bytes, options));
        EXPECT_TRUE(points.positions == kPositions) << bytes;
        return points.radii;
    };
    const std::vector<float> radii{1, 2, 3, 4};
    const std::string four = rows("{0} {1} {2} {6}\n");
    const char* ply =
        "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
        "property uchar radius\nend_header\n";
    for (const char* header : {"x y z r\n", "# X Y Z Radius\n", "x y z pscale\n",
                               "VERSION .7\nFIELDS x y z radius\nPOINTS 4\nDATA ascii\n", ply}) {
        EXPECT_EQ(radiiIn(header + four), radii);
    }
    EXPECT_EQ(radiiIn(four, "x,y,z,r"), radii);
    EXPECT_EQ(radiiIn("r,x,y,z,Radius (mm)\n" + rows("9,{0},{1},{2},{6}\n")), radii);
    EXPECT_EQ(radiiIn("x,y,z,radius,r,g,b\n" + rows("{0},{1},{2},{6},9,9,9\n")), radii);
    EXPECT_TRUE(radiiIn(four).empty());
    EXPECT_TRUE(radiiIn("x y z r g b\n" + rows("{} {} {} 255 128 0\n")).empty());
    EXPECT_TRUE(radiiIn("x y z b g r\n" + rows("{} {} {} 255 128 0\n")).empty());
}

TEST_F(PointFormats, WrittenPointsComeBack) {
    Points far{kPositions, kNormals, {0.1F, 0.2F, 0.3F, 4}};
    for (Vec3& position : far.positions) position += Vec3(500000.001, 4000000.002, 100);
    for (const std::string& extension : pointExtensions()) {
        for (const Points& points : {Points{kPositions, {}}, Points{kPositions, kNormals}, far}) {
            OutputFile file(folder / ("out" + extension));
            writePoints(file, points, context);
            file.commit();
            const auto back = std::get<Points>(read("in" + extension, contentOf(file.path())));
            EXPECT_TRUE(back.positions == points.positions) << extension;
            EXPECT_TRUE(back.normals == points.normals) << extension;
            EXPECT_EQ(back.radii, extension == ".obj" ? std::vector<float>() : points.radii) << extension;
        }
    }
    EXPECT_THAT(warnings, Contains(HasSubstr("no place for the radii")));
    OutputFile file(folder / "out.stl");
    EXPECT_THROW(writePoints(file, far), InvalidArgument);
}

TEST_F(PointFormats, LasIsScaledAndOffset) {
    expectPoints(las(2), false);
    expectPoints(las(4), false);
    EXPECT_THAT(refusal("a.las", las(2).substr(0, 300)), HasSubstr("cut short"));
    EXPECT_THAT(refusal("a.laz", las(2).replace(104, 1, "\x83")), HasSubstr("LAZ"));
}

TEST_F(PointFormats, DamageIsReadOrRefusedButNeverFatal) {
    std::mt19937 random(1);
    int refused = 0;
    for (const std::string& sound :
         {las(4), binaryPcd(true), binaryPcd(false), "x;y;z\n" + rows("{};{};{}\n")}) {
        for (int trial = 0; trial < 300; ++trial) {
            std::string bytes = sound.substr(0, trial % 3 == 0 ? random() % sound.size() : sound.size());
            for (int i = 0; i < 3 && !bytes.empty(); ++i)
                bytes[random() % bytes.size()] = static_cast<char>(random());
            try {
                EXPECT_LE(std::get<Points>(read("a", bytes)).positions.size(), bytes.size());
            } catch (const Error&) {
                ++refused;
            }
        }
    }
    EXPECT_GT(refused, 300);
}

}  // namespace
}  // namespace vdbtools::test
