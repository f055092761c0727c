#include "vdbtools/io/stage/gltf_document.h"

#include <fmt/format.h>

#include "vdbtools/core/attributes.h"
#include "vdbtools/core/text.h"

namespace vdbtools::detail {
namespace {

/// An object in which any key may be missing, as may the object itself.
class GltfObject {
public:
    GltfObject() = default;
    GltfObject(const JsonValue& value) : value_(value) {}  // NOLINT(google-explicit-constructor)

    bool exists() const { return value_.has_value(); }

    GltfObject operator[](const std::string& key) const {
        return value_ && value_->has(key) ? GltfObject((*value_)[key]) : GltfObject();
    }

    std::string text() const { return value_ ? value_->text() : ""; }
    bool flag() const { return value_ && value_->flag(); }
    double number() const { return value_ ? value_->number() : 0; }

    int indexOr(int otherwise) const {
        return value_ ? value_->whole(-1, std::numeric_limits<int>::max()) : otherwise;
    }
    int index() const { return indexOr(-1); }

    size_t size() const {
        constexpr double kBeyondAnyFile = 1e15;
        return value_ ? static_cast<size_t>(std::min(value_->notNegative(), kBeyondAnyFile)) : 0;
    }

    template <class Read>
    auto list(const Read& read) const {
        std::vector<std::invoke_result_t<Read, GltfObject>> all;
        if (value_) std::ranges::transform(value_->items(), std::back_inserter(all), read, of);
        return all;
    }

    std::vector<int> indices() const { return list(&GltfObject::index); }
    std::vector<double> numbers() const { return list(&GltfObject::number); }

    /// The first few of a list.
    template <class Vector>
    Vector vectorOr(Vector otherwise) const {
        const std::vector<double> all = numbers();
        if (std::ssize(all) >= otherwise.size())
            otherwise = Eigen::VectorXd::Map(all.data(), otherwise.size()).template cast<float>();
        return otherwise;
    }

    GltfAttributes attributes() const {
        GltfAttributes all;
        if (!value_) return all;
        for (const std::string& key : value_->keys()) all[key] = (*this)[key].index();
        return all;
    }

private:
    static GltfObject of(const JsonValue& value) { return value; }

    std::optional<JsonValue> value_;
};

GltfView gltfViewOf(const GltfObject& view) {
    return {view["buffer"].index(), view["byteOffset"].size(), view["byteLength"].size(),
            static_cast<size_t>(std::max(view["byteStride"].index(), 0))};
}

GltfTable gltfTableOf(const GltfObject& table) {
    return {table["bufferView"].index(), table["byteOffset"].size(),
            static_cast<GltfComponent>(table["componentType"].index())};
}

GltfAccessor gltfAccessorOf(const GltfObject& accessor) {
    static const std::map<std::string, int> widths{{"SCALAR", 1}, {"VEC2", 2}, {"VEC3", 3}, {"VEC4", 4},
                                                   {"MAT2", 4},   {"MAT3", 9}, {"MAT4", 16}};
    const auto width = widths.find(accessor["type"].text());
    const GltfObject sparse = accessor["sparse"];
    return {accessor["name"].text(),
            gltfTableOf(accessor),
            width == widths.end() ? 0 : width->second,
            accessor["count"].size(),
            accessor["normalized"].flag(),
            sparse["count"].size(),
            gltfTableOf(sparse["indices"]),
            gltfTableOf(sparse["values"])};
}

GltfPrimitive gltfPrimitiveOf(const GltfObject& primitive) {
    return {primitive["attributes"].attributes(), primitive["targets"].list(&GltfObject::attributes),
            primitive["indices"].index(), primitive["material"].index(),
            static_cast<GltfMode>(primitive["mode"].indexOr(static_cast<int>(GltfMode::Triangles)))};
}

GltfMesh gltfMeshOf(const GltfObject& mesh) {
    return {mesh["primitives"].list(gltfPrimitiveOf), mesh["weights"].numbers()};
}

GltfNode gltfNodeOf(const GltfObject& node) {
    return {node["mesh"].index(),
            node["skin"].index(),
            node["children"].indices(),
            node["matrix"].numbers(),
            node["translation"].numbers(),
            node["rotation"].numbers(),
            node["scale"].numbers(),
            node["weights"].numbers(),
            node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"].attributes()};
}

GltfSkin gltfSkinOf(const GltfObject& skin) {
    return {skin["joints"].indices(), skin["inverseBindMatrices"].index()};
}

GltfPaint gltfPaintOf(const GltfObject& material) {
    const GltfObject usual = material["pbrMetallicRoughness"];
    const GltfObject old = material["extensions"]["KHR_materials_pbrSpecularGlossiness"];
    const GltfObject texture =
        old["diffuseTexture"].exists() ? old["diffuseTexture"] : usual["baseColorTexture"];
    const GltfObject moved = texture["extensions"]["KHR_texture_transform"];
    GltfPaint paint{(old.exists() ? old["diffuseFactor"] : usual["baseColorFactor"]).vectorOr(Vec3f(1, 1, 1)),
                    texture["index"].index(), moved["texCoord"].indexOr(texture["texCoord"].indexOr(0))};
    paint.placement.translate(moved["offset"].vectorOr(Eigen::Vector2f(0, 0)))
        .rotate(-static_cast<float>(moved["rotation"].number()))
        .scale(moved["scale"].vectorOr(Eigen::Vector2f(1, 1)));
    return paint;
}

GltfSource gltfSourceOf(const GltfObject& source) {
    return {source["uri"].text(), source["bufferView"].index()};
}

}  // namespace

GltfDocument parseGltf(const InputFile& text) {
    constexpr int kDeepest = 100;
    const nlohmann::json json = parseJson(text, kDeepest);
    const JsonValue whole(json, text);
    if (!whole["asset"].has("version") || !json["asset"]["version"].dump().starts_with("\"2"))
        text.fail("it is no glTF of version 2; export it again, with Blender");
    const GltfObject top(whole);
    for (const std::string& needed : top["extensionsRequired"].list(&GltfObject::text)) {
        if (!matchesPattern("KHR_materials_*,*_texture_*,KHR_mesh_quantization,KHR_lights_*,KHR_technique*,"
                            "EXT_mesh_gpu_instancing",
                            needed))
            text.fail(
                fmt::format("this glTF needs the extension {}, which vdbtools does not read; export it "
                            "without compression, with Blender",
                            excerpt(needed)));
    }
    return {
        .turned = top["asset"]["extras"][kGltfTurnedKey].exists(),
        .animated = !top["animations"].list(&GltfObject::exists).empty(),
        .defaultScene = std::max(top["scene"].index(), 0),
        .scenes = top["scenes"].list([](const GltfObject& scene) { return scene["nodes"].indices(); }),
        .nodes = top["nodes"].list(gltfNodeOf),
        .meshes = top["meshes"].list(gltfMeshOf),
        .skins = top["skins"].list(gltfSkinOf),
        .materials = top["materials"].list(gltfPaintOf),
        .textures = top["textures"].list([](const GltfObject& texture) { return texture["source"].index(); }),
        .images = top["images"].list(gltfSourceOf),
        .buffers = top["buffers"].list(gltfSourceOf),
        .views = top["bufferViews"].list(gltfViewOf),
        .accessors = top["accessors"].list(gltfAccessorOf)};
}

}  // namespace vdbtools::detail
