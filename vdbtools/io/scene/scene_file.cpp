#include "vdbtools/io/scene/scene_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/csg/implicit.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/json.h"
#include "vdbtools/io/scene/metacube_file.h"
#include "vdbtools/io/scene/tube_formats.h"
#include "vdbtools/io/solver/beam_formats.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools {
namespace {

namespace fs = std::filesystem;

constexpr int kMostCopies = static_cast<int>(Scene::kMostPrimitives);

/// A scene, and how deep its nodes go.
struct Nested {
    Scene scene;
    int depth;
};

/// What the readers of a file and of those that it includes share.
struct SceneLibrary {
    std::vector<fs::path> open;
    std::map<std::string, Nested> files;
    int depth = 0;    ///< Of the node in hand.
    int deepest = 0;  ///< Of any within it so far.
    double frame = 1;
};

Outline outlineOf(const JsonValue& polygon, double (JsonValue::*readFirst)() const) {
    std::vector<Vec2> points;
    for (const JsonValue& point : polygon.items()) {
        if (!point.isList() || point.items().size() != 2) point.fail("it must be a list of two numbers");
        points.emplace_back((point.items()[0].*readFirst)(), point.items()[1].number());
    }
    try {
        return Outline(points);
    } catch (const InvalidArgument& error) {
        polygon.fail(error.what());
    }
}

Scene readBox(const JsonValue& node) {
    const Vec3 half = node["size"].vector(&JsonValue::positive, true) / 2;
    const double radius = node.lengthOrZero("radius");
    if (radius > half.minCoeff())
        node["radius"].fail(fmt::format("it must be at most {}, half of the shortest side", half.minCoeff()));
    return Scene(RoundedBox{half.array() - radius, radius});
}

Scene readTorus(const JsonValue& node) {
    const Torus torus{node["major_radius"].positive(), node["minor_radius"].positive()};
    if (torus.minorRadius > torus.majorRadius)
        node["minor_radius"].fail("it must be at most the major radius");
    return Scene(torus);
}

Scene readCone(const JsonValue& node) {
    const double top = node.lengthOrZero("top_radius");
    return cone(top > 0 ? node["radius"].notNegative() : node["radius"].positive(), top,
                node["height"].positive());
}

Eigen::Affine3d placementOf(const JsonValue& node) {
    const Vec3 scale = node.has("scale") ? node["scale"].vector(&JsonValue::number, true) : Vec3::Ones();
    if (!(scale.cwiseAbs().minCoeff() > 1e-6 * scale.cwiseAbs().maxCoeff()))
        node["scale"].fail("no factor may be zero, or a millionth of another");
    const auto vectorOf = [&](const std::string& key) {
        return node.has(key) ? node[key].vector() : Vec3::Zero();
    };
    return placement(scale, vectorOf("rotate"), vectorOf("translate"));
}

class SceneReader {
public:
    SceneReader(const InputFile& file, SceneLibrary& library)
        : file_(file), library_(library), json_(parseJson(file, kDeepestBrackets)), top_(json_, file) {}

    Scene read(const std::map<std::string, Scene>& given = {}) {
        for (const auto& [name, part] : given) parts_.emplace(name, Nested{part, 1});
        top_.requireFirstVersion("scenes");
        Scene scene = readNode(top_, {"version", "parts"});
        // A fault in a part is one even if the part is not used.
        for (const std::string& name : partNames()) readPart(name, top_);
        return scene;
    }

private:
    struct Kind {
        std::vector<std::string> keys;
        std::function<Scene(SceneReader&, const JsonValue&)> read;
    };

    template <class Read>
    static Kind primitive(std::vector<std::string> keys, const Read& read) {
        return {std::move(keys),
                [read](SceneReader& /*reader*/, const JsonValue& node) { return Scene(read(node)); }};
    }

    static Kind combination(BooleanOp op) {
        return {{"children", "blend"}, [op](SceneReader& reader, const JsonValue& node) {
                    return Scene(
                        Combination{op, reader.readChildren(node["children"]), node.lengthOrZero("blend")});
                }};
    }

    static const std::map<std::string, Kind>& kinds() {
        using Node = const JsonValue&;
        static const std::map<std::string, Kind> kinds{
            {"sphere",
             primitive({"radius"}, [](Node n) { return Ellipsoid{Vec3::Constant(n["radius"].positive())}; })},
            {"ellipsoid",
             primitive({"radii"}, [](Node n) { return Ellipsoid{n["radii"].vector(&JsonValue::positive)}; })},
            {"box", primitive({"size", "radius"}, readBox)},
            {"cylinder", primitive({"radius", "height"},
                                   [](Node n) {
                                       return cone(n["radius"].positive(), n["radius"].positive(),
                                                   n["height"].positive());
                                   })},
            {"cone", primitive({"radius", "top_radius", "height"}, readCone)},
            {"torus", primitive({"major_radius", "minor_radius"}, readTorus)},
            {"capsule",
             primitive({"radius", "height"},
                       [](Node n) {
                           return RoundedBox{{0, 0, n["height"].notNegative() / 2}, n["radius"].positive()};
                       })},
            {"metacubes", primitive({"threshold", "items"}, readMetacubes)},
            {"half_space", {{"normal", "offset"}, &SceneReader::readHalfSpace}},
            {"extrude",
             primitive(
                 {"polygon", "height"},
                 [](Node n) {
                     return Extrusion{outlineOf(n["polygon"], &JsonValue::number), n["height"].positive()};
                 })},
            {"revolve",
             primitive({"polygon"},
                       [](Node n) { return Revolution{outlineOf(n["polygon"], &JsonValue::notNegative)}; })},
            {"expression", {{"expr", "bounds", "child", "children"}, &SceneReader::readExpression}},
            {"file", {{"path", "grid", "isovalue"}, &SceneReader::readFile}},
            {"part",
             {{"name"},
              [](SceneReader& reader, Node n) { return reader.readPart(n["name"].text(), n["name"]); }}},
            {"union", combination(BooleanOp::Union)},
            {"intersection", combination(BooleanOp::Intersection)},
            {"difference", combination(BooleanOp::Difference)},
            {"offset",
             {{"distance", "child", "children"},
              [](SceneReader& reader, Node n) {
                  return Scene(Offset{reader.readChild(n), n["distance"].number()});
              }}},
            {"shell",
             {{"thickness", "child", "children"},
              [](SceneReader& reader, Node n) {
                  return shellOf(reader.readChild(n), n["thickness"].positive());
              }}},
            {"mirror", {{"normal", "offset", "blend", "child", "children"}, &SceneReader::readMirror}},
            {"repeat", {{"count", "step", "blend", "child", "children"}, &SceneReader::readRepeat}},
            {"circular_repeat",
             {{"count", "axis", "angle", "blend", "child", "children"}, &SceneReader::readCircularRepeat}}};
        return kinds;
    }

    static const Kind& kindOf(const JsonValue& node) {
        if (!node.has("type")) {
            for (const std::string& key : node.keys()) {
                if (!suggestion(key, {"type"}).empty())
                    node[key].fail("there is no such key; did you mean 'type'?");
            }
        }
        const std::string type = node["type"].text();
        const bool isHalfSpace = type == "half-space" || type == "halfspace";
        if (const auto kind = kinds().find(isHalfSpace ? "half_space" : type); kind != kinds().end())
            return kind->second;
        std::vector<std::string> names;
        for (const auto& [name, kind] : kinds()) names.push_back(name);
        const std::string hint = type == "cube" ? "; did you mean 'box'?" : suggestion(type, names);
        node["type"].fail(
            fmt::format("there is no type '{}'{}", excerpt(type),
                        hint.empty() ? fmt::format(", only {}", fmt::join(names, ", ")) : hint));
    }

    void noteDepth(int depth, const JsonValue& place) {
        if (depth > kDeepestNesting)
            place.fail(fmt::format("nodes are nested more than {} deep", kDeepestNesting));
        library_.deepest = std::max(library_.deepest, depth);
    }

    Scene readNode(const JsonValue& node, const std::vector<std::string>& moreKeys = {}) {
        file_.context().checkCancelled();
        const Kind& kind = kindOf(node);
        std::vector<std::string> keys = kind.keys;
        keys.insert(keys.end(), {"type", "scale", "rotate", "translate"});
        keys.insert(keys.end(), moreKeys.begin(), moreKeys.end());
        node.allowOnly(keys);
        noteDepth(++library_.depth, node);
        try {
            Scene scene = placed(kind.read(*this, node), placementOf(node));
            --library_.depth;
            return scene;
        } catch (const InvalidArgument& error) {
            node.fail(error.what());
        } catch (const TooLarge& error) {
            node.fail(error.what());
        }
    }

    std::vector<Scene> readChildren(const JsonValue& list) {
        std::vector<Scene> children;
        for (const JsonValue& child : list.items()) children.push_back(readNode(child));
        if (children.empty()) list.fail("it must have at least one node");
        return children;
    }

    /// Several stand for their union.
    Scene readChild(const JsonValue& node) {
        if (!node.has("children")) return readNode(node["child"]);
        if (node.has("child")) node["child"].fail("give either this or children");
        return Scene(Combination{BooleanOp::Union, readChildren(node["children"])});
    }

    Scene readHalfSpace(const JsonValue& node) {
        const std::string file =
            library_.open.size() > 1 ? file_.path().string() + (node.place().empty() ? "" : ": ") : "";
        return Scene(HalfSpace{node.has("normal") ? node["normal"].direction() : Vec3::UnitZ(),
                               node.has("offset") ? node["offset"].number() : 0, file + node.place()});
    }

    Scene readExpression(const JsonValue& node) {
        ImplicitOptions options{.frame = library_.frame};
        if (node.has("bounds")) {
            const std::vector<JsonValue> corners = node["bounds"].items();
            if (corners.size() != 2)
                node["bounds"].fail("it must be a list of two corners, such as [[-1, -1, -1], [1, 1, 1]]");
            options.bounds.emplace(corners[0].vector(), corners[1].vector());
        }
        if (node.has("child") || node.has("children")) options.child = readChild(node);
        try {
            return expressionScene(Expression(node["expr"].text()), options);
        } catch (const InvalidArgument& error) {
            (std::string_view(error.what()).find("column ") != std::string::npos ? node["expr"] : node)
                .fail(error.what());
        }
    }

    Scene copiesOf(const JsonValue& node, double count, const std::function<Eigen::Affine3d(int)>& mapOf) {
        const Scene child = readChild(node);
        if (const double all = count * static_cast<double>(child.primitives()); all > Scene::kMostPrimitives)
            node.fail(fmt::format("a scene may have {:.0f} primitives, and this has {:.0f}",
                                  Scene::kMostPrimitives, all));
        Combination copies{BooleanOp::Union, {}, node.lengthOrZero("blend")};
        for (int i = 0; i < count; ++i) copies.children.push_back(placed(child, mapOf(i)));
        return Scene(std::move(copies));
    }

    Scene readMirror(const JsonValue& node) {
        const Vec3 normal = node.has("normal") ? node["normal"].direction() : Vec3::UnitX();
        Eigen::Affine3d image(Eigen::Matrix3d::Identity() - 2 * normal * normal.transpose());
        image.translation() = 2 * (node.has("offset") ? node["offset"].number() : 0) * normal;
        return copiesOf(node, 2, [&](int i) { return i == 0 ? Eigen::Affine3d::Identity() : image; });
    }

    Scene readRepeat(const JsonValue& node) {
        const Vec3 step = node["step"].vector();
        if (!node["count"].isList()) {
            return copiesOf(node, node["count"].count(kMostCopies),
                            [&](int i) { return Eigen::Affine3d(Eigen::Translation3d(i * step)); });
        }
        const Vec3 counts = node["count"].vector();
        for (const JsonValue& count : node["count"].items()) count.count(kMostCopies);
        return copiesOf(node, counts.prod(), [&](int i) {
            const Eigen::Vector3i n = counts.cast<int>();
            const Eigen::Vector3i place(i % n.x(), i / n.x() % n.y(), i / n.x() / n.y());
            return Eigen::Affine3d(Eigen::Translation3d(place.cast<double>().cwiseProduct(step)));
        });
    }

    Scene readCircularRepeat(const JsonValue& node) {
        const int count = node["count"].count(kMostCopies);
        const Vec3 axis = node.has("axis") ? node["axis"].direction() : Vec3::UnitZ();
        const double angle = node.has("angle") ? node["angle"].number() : 360;
        const double step =
            angle / (std::abs(angle) == 360 ? count : std::max(count - 1, 1)) * std::numbers::pi / 180;
        return copiesOf(node, count,
                        [&](int i) { return Eigen::Affine3d(Eigen::AngleAxisd(i * step, axis)); });
    }

    /// Reads what may be used again once, and counts its depth wherever it is used.
    Scene remembered(std::map<std::string, Nested>& known, const std::string& key, const JsonValue& use,
                     const std::function<Scene()>& read) {
        if (!known.contains(key)) {
            const int deepest = std::exchange(library_.deepest, library_.depth);
            Scene scene = read();
            known.emplace(
                key, Nested{std::move(scene), std::exchange(library_.deepest, deepest) - library_.depth});
        }
        noteDepth(library_.depth + known.at(key).depth, use);
        return known.at(key).scene;
    }

    std::vector<std::string> partNames() const {
        return top_.has("parts") ? top_["parts"].keys() : std::vector<std::string>();
    }

    Scene readPart(const std::string& name, const JsonValue& use) {
        return remembered(parts_, name, use, [&] {
            if (!top_.has("parts") || !top_["parts"].has(name))
                use.fail(fmt::format("the top node's parts have none named '{}'{}", excerpt(name),
                                     suggestion(name, partNames())));
            if (std::ranges::count(openParts_, name) > 0)
                use.fail(fmt::format("the part '{}' contains itself", excerpt(name)));
            openParts_.push_back(name);
            Scene scene = readNode(top_["parts"][name]);
            openParts_.pop_back();
            return scene;
        });
    }

    Scene readFile(const JsonValue& node) {
        const JsonValue given = node["path"];
        const fs::path path = file_.path().parent_path() / given.text();
        std::error_code error;
        const fs::path real = fs::canonical(path, error);
        if (error) given.fail(fmt::format("cannot open {}: {}", path.string(), error.message()));
        if (!fs::is_regular_file(real) && !fs::is_directory(real))
            given.fail(path.string() + " is no ordinary file");
        if (std::ranges::count(library_.open, real) > 0) given.fail(path.string() + " includes itself");
        ReadOptions options{.grid = node.has("grid") ? node["grid"].text() : ""};
        if (node.has("isovalue")) options.isovalue = node["isovalue"].number();
        const std::string key =
            fmt::format("{}\n{}\n{}", real.string(), options.grid, options.isovalue.value_or(NAN));
        return remembered(library_.files, key, given, [&] {
            if (fs::is_regular_file(real) && fs::file_size(real) > 0) {
                const InputFile file(path, file_.context());
                if (isSceneFile(file)) return readIncluded(file, real);
            }
            try {
                return readSolidNode(path == "-" ? real : path, options, file_.context());
            } catch (const Cancelled&) {
                throw;
            } catch (const Error& cause) {
                given.fail(cause.what());
            }
        });
    }

    Scene readIncluded(const InputFile& file, const fs::path& real) {
        library_.open.push_back(real);
        Scene scene = SceneReader(file, library_).read();
        library_.open.pop_back();
        return scene;
    }

    const InputFile& file_;
    SceneLibrary& library_;
    nlohmann::json json_;
    JsonValue top_;
    std::map<std::string, Nested> parts_;
    std::vector<std::string> openParts_;
};

Scene readSceneAt(const InputFile& file, const std::map<std::string, Scene>& parts, double frame) {
    std::error_code ignored;
    SceneLibrary library{.open = {fs::weakly_canonical(file.path(), ignored)}, .files = {}, .frame = frame};
    return SceneReader(file, library).read(parts);
}

}  // namespace

bool isSceneFile(const InputFile& file) {
    const std::string_view head = trim(file.text().substr(0, 4096));
    // Every other format of text starts with a word, a number or a comment.
    const bool likeOthers = !head.empty() && (std::isalnum(static_cast<unsigned char>(head[0])) != 0 ||
                                              head[0] == '#' || head[0] == '-');
    const bool named = extensionOf(file.path()) == ".json" && !likeOthers;
    return (named || head.starts_with('{')) && head.substr(0, 84).find('\0') == std::string::npos;
}

Scene readScene(const InputFile& file, const std::map<std::string, Scene>& parts) {
    return readSceneAt(file, parts, ReadOptions().frame);
}

namespace detail {

Format jsonFormat() {
    return {.name = "JSON",
            .extensions = {".json"},
            .holds = "scenes, tubes, beams; metacubes and centre lines are written",
            .test = [](const Probe& probe) { return matchIf(isSceneFile(probe.file)); },
            .read =
                [](const InputFile& file, const ReadOptions& options) {
                    const bool isGraph = isGraphFile(file);
                    const bool wantsTubes =
                        options.tubes && !isGraph && file.text().find(R"("type")") == std::string::npos;
                    if (std::optional<Tubes> tubes = readTubes(file, wantsTubes))
                        return Model::of(std::move(*tubes));
                    return isGraph ? Model::of(BeamModel{readGraph(file), {}})
                                   : Model::of(readSceneAt(file, {}, options.frame));
                },
            .writeWhole =
                [](OutputFile& file, const Model& model, const WriteOptions&, const Context& context) {
                    if (model.tubes) return writeJsonLines(file, model, context);
                    if (!model.metacubes || !model.metacubes->map.matrix().isIdentity(0))
                        throw InvalidArgument(fmt::format("{}: only 'vdbtools metacubes' writes a scene",
                                                          file.path().string()));
                    noteLeftOut(file.path(), model.attributeNames(), context);
                    file.write(sceneTextOf(*model.metacubes->set));
                }};
}

}  // namespace detail

}  // namespace vdbtools
