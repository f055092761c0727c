#include <fmt/format.h>

#include "tests/support/support.h"
#include "vdbtools/compat/write.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

const std::string kCorners = "0 0 0\n6 0 0\n0 1 0\n0 0 1\n";
const std::string kFaces = "3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n";
const std::string kPlyStart =
    "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n";
const std::string kPlyHeader =
    kPlyStart + "element face 4\nproperty list uchar int vertex_indices\nend_header\n";

std::string facet(const char* a, const char* b, const char* c) {
    return fmt::format(
        "facet normal 0 0 0\n outer loop\n  vertex {}\n  vertex {}\n  vertex {}\n endloop\nendfacet\n", a, b,
        c);
}

class MeshFormats : public FileTest {
protected:
    void expectSolid(const std::string& name, const std::string& bytes, double volume) const {
        SCOPED_TRACE(bytes);
        const auto mesh = std::get<Mesh>(read(name, bytes));
        EXPECT_TRUE(isWatertight(mesh));
        EXPECT_NEAR(signedVolume(mesh), volume, 1e-5 * volume);
    }

    std::string written(const std::string& name, const Mesh& mesh) const {
        OutputFile file(folder / name);
        writeMesh(file, mesh, context);
        file.commit();
        return contentOf(folder / name);
    }
};

TEST_F(MeshFormats, ContentDecidesTheFormat) {
    expectSolid("a.obj", kPlyHeader + kCorners + kFaces, 1);
    expectSolid("a.ply", "# comment\nOFF\n\n4 4 6\n" + kCorners + kFaces, 1);
    expectSolid("a", "OFF4 4 0\r\n" + kCorners + "3 0 2 1 255 0 0\n3 0 1 3\n3 0 3 2 # red\n3 1 2 3", 1);
}

TEST_F(MeshFormats, PlyStrips) {
    expectSolid("a.ply",
                kPlyStart + "element tristrips 1\nproperty list int int vertex_indices\nend_header\n" +
                    kCorners + "9 0 2 1 3 -1 1 3 0 2\n",
                1);
}

TEST_F(MeshFormats, ObjWithNegativeIndicesAndAConcaveFace) {
    std::string text = "mtllib missing.mtl\nvt 0 0\nvn 0 0 1\n";
    for (const int z : {0, 1}) {
        for (const char* corner : {"2 1", "1 1", "1 2", "0 2", "0 0", "2 0"})
            text += fmt::format("v {} {}\n", corner, z);
    }
    text += "f 6/1/1 5/1/1 4//1 3/1 2 1\nf -6 -5 -4 \\\n -3 -2 -1\n";
    for (int i = 1; i <= 6; ++i) text += fmt::format("f {} {} {} {}\n", i, i % 6 + 1, i % 6 + 7, i + 6);
    expectSolid("a.obj", text, 3);
    EXPECT_DOUBLE_EQ(measure(std::get<Mesh>(read("a.obj", text))).area, 14);
}

TEST_F(MeshFormats, TextStlWithSeveralSolids) {
    const std::string first = "solid vertex one\n" + facet("0 0 0", "0 1 0", "6 0 0") +
                              facet("0 0 0", "6 0 0", "0 0 1") + "endsolid vertex one\n";
    const std::string second =
        "SOLID\n" + facet("0 0 0", "0 0 1", "0 1 0") + facet("6 0 0", "0 1 0", "-0 0 1");
    expectSolid("a.STL", first + second + "ENDSOLID", 1);
    EXPECT_THAT(refusal("a.stl", first + second), HasSubstr("cut short"));
}

TEST_F(MeshFormats, BinaryStlThatBeginsWithSolid) {
    std::string bytes = written("a.stl", std::get<Mesh>(read("a.ply", kPlyHeader + kCorners + kFaces)));
    bytes.replace(0, 12, "solid facet\n");
    expectSolid("a.stl", bytes, 1);
    EXPECT_THAT(refusal("a.stl", bytes.substr(0, 200)), HasSubstr("triangle 2 of the 4"));
    expectSolid("a.stl", bytes.replace(80, 1, 1, '\0'), 1);
    EXPECT_THAT(warnings, Contains(HasSubstr("all were read")));
}

TEST_F(MeshFormats, FaultsNameTheirPlace) {
    EXPECT_THAT(refusal("a.ply", kPlyHeader + kCorners + "3 0 2 1\n3 0 1 9\n3 0 3 2\n3 1 2 3\n"),
                HasSubstr("face 1 uses vertex 9"));
    EXPECT_THAT(refusal("a.ply", kPlyHeader + kCorners + "3 0 2 1\n3 0"), HasSubstr("face 1 of the 4"));
    EXPECT_THAT(refusal("a.inp", "*NODE\n1, 0, 0, 0\n"), HasSubstr("written but not read"));
    EXPECT_THAT(refusal("a.ply", kPlyStart), HasSubstr("end_header"));
    EXPECT_THAT(
        refusal("a.ply",
                kPlyStart + "element face 99999999999\nproperty list uchar int vertex_indices\nend_header\n" +
                    kCorners),
        HasSubstr("cut short"));
    EXPECT_THAT(refusal("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n"),
                HasSubstr("line 4: a face uses vertex 4"));
    EXPECT_THAT(refusal("a.obj", "v 0 0 0\nv 1 0"), HasSubstr("line 2"));
    EXPECT_THAT(refusal("a.off", "OFF\n4000000000 4 0\n" + kCorners), HasSubstr("cut short"));
    EXPECT_THAT(refusal("a.off", "OFF\n4 1 0\n" + kCorners + "3 0 1 -1\n"),
                HasSubstr("face 0 uses vertex -1"));
}

TEST_F(MeshFormats, WhatIsWrittenReadsBack) {
    const Mesh mesh = meshGrid(gridOf(ball(1), 1, 0.02));
    for (const std::string& extension : meshExtensions()) {
        // These are for solvers, and are not read.
        if (extension == ".vtk" || extension == ".inp") continue;
        written("a" + extension, mesh);
        const auto back = std::get<Mesh>(readShape(folder / ("a" + extension)));
        EXPECT_EQ(back.vertices.size(), mesh.vertices.size());
        EXPECT_NEAR(signedVolume(back), signedVolume(mesh), 1e-6);
    }
    EXPECT_TRUE(warnings.empty());
}

TEST_F(MeshFormats, SurveyCoordinatesKeepTheirDigits) {
    Mesh mesh = meshGrid(gridOf(ball(1), 1, 0.2));
    for (Vec3& vertex : mesh.vertices) vertex += Vec3(5e5, 4e6, 100);
    for (const char* name : {"a.ply", "a.obj", "a.off"})
        EXPECT_TRUE(std::get<Mesh>(read(name, written(name, mesh))).vertices == mesh.vertices) << name;
    EXPECT_TRUE(warnings.empty());
    written("a.stl", mesh);
    EXPECT_THAT(warnings, Contains(HasSubstr("precision")));
}

}  // namespace
}  // namespace vdbtools::test
