#include "tests/support/support.h"
#include "vdbtools/compat/write.h"
#include "vdbtools/compat/write_quads.h"
#include "vdbtools/mesh/voxel_mesh.h"

namespace vdbtools::test {
namespace {

using namespace std::string_literals;

class QuadFormats : public FileTest {
protected:
    template <class AnyMesh>
    std::string written(const std::string& name, const AnyMesh& mesh) const {
        OutputFile file(folder / name);
        if constexpr (std::is_same_v<AnyMesh, Mesh>) {
            writeMesh(file, mesh, context);
        } else {
            writeQuadMesh(file, mesh, context);
        }
        file.commit();
        return contentOf(folder / name);
    }

    QuadMesh square{{{0, 0, 0}, {1, 0, 0}, {1, 2, 0}, {0, 2, 0}}, {{0, 1, 2, 3}}};
};

TEST_F(QuadFormats, ASolidComesBack) {
    const QuadMesh mesh = meshVoxels(gridOf(cuboid({1, 0.5, 0.5}), 1, 0.25));
    for (const char* name : {"a.ply", "a.OBJ", "a.off", "a.stl"}) {
        written(name, mesh);
        const auto back = std::get<Mesh>(readShape(folder / name));
        EXPECT_TRUE(isWatertight(back)) << name;
        EXPECT_NEAR(signedVolume(back), 2.25 * 1.25 * 1.25, 1e-6) << name;
    }
    EXPECT_THROW(written("a.txt", mesh), InvalidArgument);
}

TEST_F(QuadFormats, QuadsAreKept) {
    EXPECT_THAT(written("a.obj", square), ::testing::EndsWith("v 0 2 0\nf 1 2 3 4\n"));
    EXPECT_EQ(written("a.off", square), "OFF\n4 1 0\n0 0 0\n1 0 0\n1 2 0\n0 2 0\n4 0 1 2 3\n");
    EXPECT_THAT(written("a.ply", square), ::testing::EndsWith("\4\0\0\0\0\1\0\0\0\2\0\0\0\3\0\0\0"s));
}

TEST_F(QuadFormats, VtkIsBigEndian) {
    const std::string bytes = written("a.vtk", square);
    EXPECT_THAT(bytes, HasSubstr("POINTS 4 float\n" + std::string(12, '\0') + "\x3F\x80\0\0"s));
    EXPECT_THAT(bytes,
                ::testing::EndsWith(
                    "\nCELLS 1 5\n\0\0\0\4\0\0\0\0\0\0\0\1\0\0\0\2\0\0\0\3\nCELL_TYPES 1\n\0\0\0\x09\n"s));
    EXPECT_THAT(written("a.vtk", triangulate(square)),
                ::testing::EndsWith("CELL_TYPES 2\n\0\0\0\5\0\0\0\5\n"s));
}

TEST_F(QuadFormats, InpHasShellsAndShortNumbers) {
    EXPECT_THAT(written("a.inp", square),
                ::testing::EndsWith("*NODE, NSET=NALL\n1, 0, 0, 0\n2, 1, 0, 0\n3, 1, 2, 0\n4, 0, 2, 0\n"
                                    "*ELEMENT, TYPE=S4, ELSET=EALL\n1, 1, 2, 3, 4\n"));
    EXPECT_TRUE(warnings.empty());
    for (Vec3& vertex : square.vertices) vertex += Vec3(-5e5 - 1.0 / 3, 4e6 + 1.0 / 7, -1e-100 / 3);
    const std::string text = written("a.inp", triangulate(square));
    EXPECT_THAT(text, HasSubstr("\n1, -500000.3333333, 4000000.142857, -3.333333333333e-101\n"));
    EXPECT_THAT(text, HasSubstr("TYPE=S3"));
    EXPECT_THAT(warnings, Contains(HasSubstr("too stiff")));
}

}  // namespace
}  // namespace vdbtools::test
