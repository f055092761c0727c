#include <fmt/format.h>

#include "tests/support/scenes.h"

namespace vdbtools::test {
namespace {

class SceneFile : public FileTest {
protected:
    Measures measured(const std::string& text) const {
        const Scene scene = std::get<Scene>(readContents(write("scene.json", text), {}, context));
        return measure(soundMesh(scene, boundsOf(scene).sizes().maxCoeff() / 48));
    }
};

TEST_F(SceneFile, TransformsGoScaleThenRotateThenTranslate) {
    const Measures box = measured(
        R"({"translate": [10, 0, 0], "rotate": [90, 0, 90], "scale": [1, 2, 3], "type": "box", "size": 1})");
    EXPECT_LT((box.bounds.sizes() - Vec3(3, 1, 2)).norm(), 1e-6);
    EXPECT_LT((box.bounds.center() - Vec3(10, 0, 0)).norm(), 1e-6);
}

TEST_F(SceneFile, PartsAreRepeatedAndMirrored) {
    const auto copies = [&](const std::string& keys) {
        return measured(
            R"({"version": 1, "parts": {"cube": {"type": "box", "size": 1, "translate": [2, 0, 0]}},
                            "child": {"type": "part", "name": "cube"}, )" +
            keys + "}");
    };
    EXPECT_NEAR(copies(R"("type": "repeat", "count": 3, "step": [0.5, 0, 0])").volume, 2, 1e-6);
    EXPECT_EQ(copies(R"("type": "repeat", "count": [2, 3, 2], "step": [2, 2, 2])").components, 12);
    EXPECT_EQ(copies(R"("type": "circular_repeat", "count": 5)").components, 5);
    EXPECT_NEAR(
        copies(R"("type": "circular_repeat", "count": 2, "angle": 90, "axis": [0, 1, 0])").bounds.min().z(),
        -2.5, 1e-6);
    EXPECT_NEAR(copies(R"("type": "mirror", "normal": [3, 0, 0], "offset": 1)").bounds.min().x(), -0.5, 1e-6);
}

TEST_F(SceneFile, FilesAreFoundBesideTheScene) {
    write("corner.off", "OFF 4 4 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n");
    write("inner.json", R"({"type": "file", "path": "corner.off", "scale": 3}  // A comment.)");
    const Measures cut =
        measured(R"({"type": "difference", "children": [{"type": "file", "path": "inner.json"},
                                      {"type": "box", "size": 1}]})");
    EXPECT_NEAR(cut.volume, 4.5 - 0.125, 1e-3);
    EXPECT_EQ(cut.components, 1);
}

TEST_F(SceneFile, AFaultIsNamedWithItsPlace) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {R"({"type": "sphere", "radius": -1})", "children[1].radius: "},
        {R"({"type": "sphere", "radius": "1"})", "children[1].radius: "},
        {R"({"type": "sphere"})", "radius"},
        {R"({"type": "sphere", "radus": 1})", "did you mean 'radius'"},
        {R"({"type": "sphre", "radius": 1})", "did you mean 'sphere'"},
        {R"({"type": "sphere", "radius": 1, "radius": 2})", "radius"},
        {R"({"type": "sphere", "radius": 1,})", "line 1"},
        {R"({"type": "box", "size": [1, 0, 1]})", "children[1].size[1]: "},
        {R"({"type": "box", "size": 1, "scale": 0})", "children[1].scale: "},
        {R"({"type": "union", "children": []})", "children[1].children: "},
        {R"({"type": "extrude", "height": 1, "polygon": [[0, 0], [2, 2], [2, 0], [0, 1]]})",
         "children[1].polygon: the polygon crosses"},
        {R"({"type": "half_space"})", "children[1]: the scene is unbounded"},
        {R"({"type": "part", "name": "bolt"})", "children[1].name: "},
        {R"({"type": "file", "path": "none.stl"})", "children[1].path: "},
        {R"({"type": "file", "path": "bad.json"})", "includes itself"},
        {R"({"type": "repeat", "count": [1000, 1000, 1000], "step": [1, 1, 1], "child": {"type": "box", "size": 1}})",
         "may have 1000000 primitives"}};
    for (const auto& [node, message] : cases)
        EXPECT_THAT(refusal("bad.json",
                            R"({"type": "union", "children": [{"type": "box", "size": 1}, )" + node + "]}"),
                    HasSubstr(message));
    EXPECT_THAT(refusal("bad.json", R"({"version": 2, "type": "box", "size": 1})"), HasSubstr("version"));
}

TEST_F(SceneFile, EndlessNestingIsRefusedAtOnce) {
    EXPECT_THAT(
        refusal("a.json", R"({"parts": {"a": {"type": "part", "name": "a"}}, "type": "box", "size": 1})"),
        HasSubstr("contains itself"));
    for (const int depth : {300, 100000}) {
        std::string text;
        for (int i = 0; i < depth; ++i) text += R"({"type": "offset", "distance": 0, "child": )";
        EXPECT_THAT(refusal("a.json", text + R"({"type": "box", "size": 1})" + std::string(depth, '}')),
                    HasSubstr("nested"));
    }
    // Each part uses the one before twice.
    std::string parts = R"("0": {"type": "box", "size": 1})";
    for (int i = 0; i < 60; ++i)
        parts += fmt::format(R"(, "{}": {{"type": "mirror", "child": {{"type": "part", "name": "{}"}}}})",
                             i + 1, i);
    EXPECT_THAT(refusal("a.json", R"({"type": "part", "name": "60", "parts": {)" + parts + "}}"),
                HasSubstr("primitives"));
}

}  // namespace
}  // namespace vdbtools::test
