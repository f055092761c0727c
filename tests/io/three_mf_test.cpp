#include <fmt/format.h>
#include <zlib.h>

#include "tests/support/support.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

using ZipMembers = std::vector<std::pair<std::string, std::string>>;

/// As a streaming writer makes it: stored, with data descriptors and zip64 records.
std::string streamedZip(const ZipMembers& members) {
    const auto u16 = [](size_t n) { return bytesOf(static_cast<std::uint16_t>(n)); };
    const auto u32 = [](size_t n) { return bytesOf(static_cast<std::uint32_t>(n)); };
    const auto u64 = [](size_t n) { return bytesOf(std::uint64_t{n}); };
    const auto zeros = [](size_t n) { return std::string(n, '\0'); };
    std::string body;
    std::string directory;
    for (const auto& [name, content] : members) {
        const std::string crc =
            u32(crc32_z(0, reinterpret_cast<const Bytef*>(content.data()), content.size()));
        const std::string sizes = u64(content.size()) + u64(content.size());
        directory += fmt::format("PK\1\2{}{}{}{}{}", u16(45) + u16(45) + u16(8) + zeros(6), crc,
                                 u64(-1) + u16(name.size()) + u16(28) + zeros(10) + u32(-1), name,
                                 u16(1) + u16(24) + sizes + u64(body.size()));
        body +=
            fmt::format("PK\3\4{}{}{}PK\7\10{}{}", u16(45) + u16(8) + zeros(18) + u16(name.size()) + u16(0),
                        name, content, crc, sizes);
    }
    return body + directory + "PK\6\6" + u64(44) + u16(45) + u16(45) + zeros(8) + u64(members.size()) +
           u64(members.size()) + u64(directory.size()) + u64(body.size()) + "PK\6\7" + zeros(4) +
           u64(body.size() + directory.size()) + u32(1) + "PK\5\6" + zeros(4) + std::string(12, '\xFF') +
           zeros(2);
}

/// The corner of the unit cube, of volume 1/6.
std::string cornerObject(std::string_view attributes, std::string_view more = "") {
    return fmt::format(R"(<object {}><mesh><vertices><vertex x="0" y="0" z="0"/><vertex z="0" y="0" x="1e0"/>
        <vertex x="0" y="1" z="0"/><vertex x="0" y="0" z="1"/></vertices><triangles><triangle v1="0" v2="2" v3="1"/>
        <triangle v1="0" v2="1" v3="3"/><triangle v1="1" v2="2" v3="3"/><triangle v1="0" v2="3" v3="2"/>
        </triangles>{}</mesh></object>)",
                       attributes, more);
}

std::string modelXml(std::string_view objects, std::string_view items = R"(<item objectid="1"/>)",
                     std::string_view attributes = "") {
    return fmt::format("<model {}><resources>{}</resources><build>{}</build></model>", attributes, objects,
                       items);
}

std::string replacedOnce(std::string text, std::string_view from, std::string_view to) {
    return text.replace(text.find(from), from.size(), to);
}

class ThreeMf : public FileTest {
protected:
    Mesh load(std::string_view bytes) {
        std::filesystem::remove(folder / "a.3mf");  // Overwriting waits for the disk.
        const Geometry geometry = read3mf(InputFile(write("a.3mf", bytes), context));
        return {geometry.points.positions, geometry.triangles};
    }

    Mesh loadModel(const std::string& xml) { return load(streamedZip({{"3D/3dmodel.model", xml}})); }

    void expectRefusal(const std::string& xml, const std::string& cause) {
        EXPECT_THAT([&] { loadModel(xml); },
                    ThrowsMessage<BadInput>(::testing::AllOf(HasSubstr("a.3mf"), HasSubstr(cause))));
    }

    std::string save(const Mesh& mesh) {
        OutputFile file(folder / "out.3mf");
        write3mf(file, mesh, context);
        file.commit();
        return contentOf(file.path());
    }
};

TEST_F(ThreeMf, UnitsApplyToTranslationsToo) {
    for (const auto& [unit, length] : {std::pair{"inch", 25.4}, {"micron", 1e-3}, {"meter", 1e3}}) {
        const Mesh mesh = loadModel(modelXml(cornerObject(R"(id="1")"),
                                             R"(<item objectid="1" transform="1 0 0 0 1 0 0 0 1 2 3 4"/>)",
                                             fmt::format(R"(unit="{}")", unit)));
        EXPECT_TRUE(boundsOf(mesh.vertices).isApprox(Bounds(length * Vec3(2, 3, 4), length * Vec3(3, 4, 5))));
    }
}

TEST_F(ThreeMf, ComponentsAreMovedFirstAndMirrorsKeepTheOutsideOut) {
    const std::string group =
        R"(<object id="2"><components><component objectid="1" transform="-2 0 0 0 1 0 0 0 1 10 0 0"/>
        </components></object>)";
    const Mesh mesh = loadModel(
        modelXml(group + cornerObject(R"(id="1")") + cornerObject(R"(id="9")"),
                 R"(<item objectid="2" transform="0 1 0 -1 0 0 0 0 1 0 0 5"/><item objectid="1"/>)"));
    ASSERT_EQ(mesh.vertices.size(), 8);
    EXPECT_EQ(mesh.vertices[1], Vec3(0, 8, 5));
    EXPECT_NEAR(signedVolume(mesh), 3.0 / 6, 1e-12);
}

TEST_F(ThreeMf, FollowsRelationshipsAndProductionPaths) {
    const std::string root = R"(<c:model xmlns:c="core" requiredextensions="q" unit="centimeter"
        xmlns:q="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"><c:resources><c:object id="1">
        <c:components><c:component q:path="/3D/Objects/my%20part.model" objectid="1"/>
        <c:component q:path="/3D/Objects/my%20part.model" objectid="2"/></c:components></c:object></c:resources>
        <c:build><c:item objectid="1"/></c:build></c:model>)";
    const Mesh mesh =
        load(streamedZip({{"_rels/.rels", R"(<Relationships><Relationship Target="/a.png" Type="x/thumbnail"/>
                            <Relationship Target="/Other/ROOT.model" Type="x/3dmodel"/></Relationships>)"},
                          {"other/root.model", "\xEF\xBB\xBF" + root},
                          {"3D/Objects/my part.model",
                           modelXml(cornerObject(R"(id="1")") + cornerObject(R"(id="2" type="support")"), "",
                                    R"(unit="centimeter")")}}));
    EXPECT_NEAR(signedVolume(mesh), 1000.0 / 6, 1e-9);
    EXPECT_THAT(warnings, Contains(HasSubstr("left out 1 piece")));
}

TEST_F(ThreeMf, PrusaSlicersModifiersAreNoMaterial) {
    const std::string config = R"(<config><object id="1"><volume firstid="0" lastid="1">
        <metadata key="volume_type" value="ModelPart"/></volume><volume firstid="2" lastid="3">
        <metadata key="volume_type" value="ParameterModifier"/></volume></object></config>)";
    const Mesh mesh = load(streamedZip({{"3D/3dmodel.model", modelXml(cornerObject(R"(id="1")"))},
                                        {"Metadata/Slic3r_PE_model.config", config}}));
    EXPECT_EQ(mesh.triangles, (std::vector<Triangle>{{0, 2, 1}, {0, 1, 3}}));
}

TEST_F(ThreeMf, FaultsAreNamed) {
    const std::string good = modelXml(cornerObject(R"(id="1")"));
    expectRefusal(replacedOnce(good, R"(v3="3")", R"(v3="4")"), "triangle 1 of object 1 uses vertex 4");
    expectRefusal(replacedOnce(good, R"(y="1")", R"(y="one")"), "vertex 2 of object 1 has no number for y");
    expectRefusal(replacedOnce(good, R"(objectid="1")", R"(objectid="7")"),
                  "object 7 is used, but does not exist");
    expectRefusal(replacedOnce(good, "<item", R"(<item transform="1 0 0")"), "twelve numbers");
    expectRefusal(replacedOnce(good, "<item", R"(<item p:path="/b.model")"), "'b.model' is missing");
    expectRefusal(replacedOnce(good, "<model", R"(<model unit="ell")"), "'ell' is no unit");
    expectRefusal(replacedOnce(good, "<model", R"(<model requiredextensions="d" xmlns:d="x/displacement/")"),
                  "displacement");
    expectRefusal(good.substr(0, 100), "XML is broken");
    expectRefusal(modelXml(cornerObject(R"(id="1")"), ""), "builds no object");
    expectRefusal(modelXml(R"(<object id="1"><components><component objectid="1"/></components></object>)"),
                  "contains itself");
    expectRefusal(
        modelXml(cornerObject(R"(id="1")", "<b:beamlattice><b:beams><b:beam/></b:beams></b:beamlattice>")),
        "beam lattice");
    EXPECT_THAT(
        [&] {
            load(streamedZip({{"a.stl", "solid"}}));
        },
        ThrowsMessage<BadInput>(HasSubstr("no 3MF model")));
}

TEST_F(ThreeMf, ComponentsThatDoubleAtEveryLevelAreRefusedAtOnce) {
    std::string objects = cornerObject(R"(id="60")");
    for (int id = 1; id < 60; ++id) {
        objects +=
            fmt::format(R"(<object id="{0}"><components><component objectid="{1}"/><component objectid="{1}"/>
            </components></object>)",
                        id, id + 1);
    }
    EXPECT_THROW(loadModel(modelXml(objects)), TooLarge);
}

TEST_F(ThreeMf, WritesTheSameBytesAtAnyThreadCountAndKeepsSurveyCoordinates) {
    Mesh mesh = meshGrid(gridOf(torus(8, 3), 12, 0.25));
    for (Vec3& vertex : mesh.vertices) vertex += Vec3(500000, 4000000, 100);
    const std::string bytes = save(mesh);
    EXPECT_TRUE(isZip(bytes));
    const Mesh back = load(bytes);
    EXPECT_TRUE(back.vertices == mesh.vertices && back.triangles == mesh.triangles);
    const ThreadLimit one(1);
    EXPECT_TRUE(save(mesh) == bytes);
}

TEST_F(ThreeMf, DamageGivesAnErrorOrTheSameMesh) {
    const Mesh mesh = loadModel(modelXml(cornerObject(R"(id="1")")));
    const std::string bytes = save(mesh);
    for (size_t i = 1; i < bytes.size(); ++i) {
        EXPECT_THROW(load(bytes.substr(0, i)), BadInput) << i;
        std::string changed = bytes;
        changed[i] ^= 0x55;
        try {
            EXPECT_EQ(load(changed).vertices, mesh.vertices) << i;
        } catch (const BadInput& error) {
            EXPECT_THAT(error.what(), HasSubstr("a.3mf"));
        }
    }
}

}  // namespace
}  // namespace vdbtools::test
