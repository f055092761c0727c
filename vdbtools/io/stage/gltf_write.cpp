#include <fmt/format.h>

#include <boost/beast/core/detail/base64.hpp>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/image/png.h"
#include "vdbtools/io/stage/gltf_file.h"
#include "vdbtools/io/stage/stage_shapes.h"
#include "vdbtools/mesh/corner_attributes.h"

namespace vdbtools::detail {
namespace {

/// A copy as floats, with `change` applied to the numbers of each row.
template <class Change>
Attribute changedFloats(const Attribute& attribute, const Change& change) {
    Attribute floats(attribute.name, NumberType::Float, attribute.width(), attribute.rows());
    forEach(floats.rows(), kLightGrain, [&](size_t i) {
        for (int k = 0; k < floats.width(); ++k)
            floats.numbers<float>(i)[k] = static_cast<float>(attribute.number(i, k));
        change(floats.numbers<float>(i));
    });
    return floats;
}

class GltfBuilder {
public:
    GltfBuilder(const OutputFile& file, UpAxis up, bool normals, const Context& context)
        : name_(file.path()), normals_(normals), context_(context) {
        top_["asset"] = {{"version", "2.0"}, {"generator", "vdbtools"}};
        top_["scene"] = append("scenes", {{"name", "World"}});
        if (up != UpAxis::Z) return;
        upright_ = gltfUpright();
        top_["asset"]["extras"][kGltfTurnedKey] = true;
    }

    void writeText(OutputFile& file) {
        namespace base64 = boost::beast::detail::base64;
        std::string digits(base64::encoded_size(buffer_.size()), '\0');
        base64::encode(digits.data(), buffer_.data(), buffer_.size());
        if (!digits.empty()) top_["buffers"][0]["uri"] = "data:application/octet-stream;base64," + digits;
        file.write(text() + '\n');
    }

    void writeBinary(OutputFile& file) const {
        constexpr size_t kHeaders = 28;
        std::string json = text();
        json.resize((json.size() + 3) / 4 * 4, ' ');
        const auto word = [](size_t number) { return bytesOf(static_cast<std::uint32_t>(number)); };
        file.write("glTF" + word(2) + word(kHeaders + json.size() + buffer_.size()) + word(json.size()) +
                   "JSON" + json + word(buffer_.size()) + "BIN" + '\0');
        file.write(buffer_);
    }

    void add(StageShape shape) {
        // With no normals, glTF is shaded flat, which suits a mesh with sharp edges.
        if (shape.smooth || normals_) shape.addNormals();
        const Stage stage(context_, "write");
        const Attribute* colours = findAttribute(shape.attributes, "Cd");
        const std::shared_ptr<const Texturing> texturing = colours != nullptr ? colours->texturing : nullptr;
        if (texturing) placeInTextures(shape.attributes, *texturing);
        if (std::ranges::any_of(shape.attributes, &Attribute::onCorners)) {
            SplitMesh split = splitAtSeams(*shape.mesh, shape.attributes);
            shape.mesh = std::move(split.mesh);
            shape.attributes = std::move(split.attributes);
        }
        GltfAttributes attributes{{"POSITION", addPositions(shape)}};
        Attributes custom;
        for (const Attribute& one : shape.attributes) {
            if (!addStandard(one, attributes)) custom.push_back(one);
        }
        addCustom(custom, attributes);

        const Json common{{"attributes", attributes},
                          {"mode", shape.mesh ? GltfMode::Triangles : GltfMode::Points}};
        const Json primitives =
            shape.mesh ? primitivesOf(*shape.mesh, texturing.get(), common) : Json::array({common});
        Json node{{"name", shape.name},
                  {"mesh", append("meshes", {{"name", shape.name}, {"primitives", primitives}})}};
        if (const Vec3 offset = upright_ * shape.offset(); !offset.isZero(0))
            node["translation"] = listOf(offset);
        const int index = append("nodes", node);
        top_["scenes"][0]["nodes"].push_back(index);
    }

private:
    using Json = nlohmann::json;

    static Json listOf(const Vec3& numbers) { return {numbers.x(), numbers.y(), numbers.z()}; }

    /// Returns its index in the list.
    int append(const char* list, Json item) {
        top_[list].push_back(std::move(item));
        return static_cast<int>(top_[list].size() - 1);
    }

    std::string text() const { return top_.dump(-1, ' ', false, Json::error_handler_t::replace); }

    /// A texture multiplies the vertices' colours, so those are white where there is one.
    static void placeInTextures(Attributes& attributes, const Texturing& texturing) {
        const Attribute old = *findAttribute(attributes, "Cd");
        Attribute colours("Cd", NumberType::Float, 3, old.rows());
        Attribute places("uv", NumberType::Float, 2, old.rows());
        colours.onCorners = places.onCorners = true;
        bool bare = false;
        for (size_t i = 0; i < old.rows(); ++i) {
            const bool textured =
                !(*texturing.textures)[static_cast<size_t>(texturing.places.number(i, 2))].rgb.empty();
            bare = bare || !textured;
            for (int k = 0; k < 3; ++k) colours.setNumber(i, k, textured ? 1 : old.number(i, k));
            std::copy_n(texturing.places.numbers<float>(i), 2, places.numbers<float>(i));
        }
        std::erase_if(attributes, [](const Attribute& one) { return one.name == "Cd" || one.name == "uv"; });
        attributes.push_back(places);
        if (bare) attributes.push_back(colours);
    }

    int addView(std::string_view bytes) {
        constexpr size_t kMostBytes = 2'000'000'000;  // Many readers count them in an int.
        const size_t offset = buffer_.size();
        if (offset + bytes.size() > kMostBytes) throw TooLarge(name_ + ": a glTF file holds at most 2 GB");
        context_.requireMemory(static_cast<double>(3 * (offset + bytes.size())), "the glTF file");
        buffer_.append(bytes).resize((offset + bytes.size() + 3) / 4 * 4);
        top_["buffers"][0]["byteLength"] = buffer_.size();
        return append("bufferViews", {{"buffer", 0}, {"byteOffset", offset}, {"byteLength", bytes.size()}});
    }

    /// Of floats, or of triangles.
    int addAccessor(const Attribute& rows) {
        constexpr std::array kTypes{"SCALAR", "VEC2", "VEC3", "VEC4"};
        constexpr int kForVertices = 34962;
        constexpr int kForIndices = 34963;
        const bool indices = rows.isWhole();
        const int view = addView({rows.row(0), rows.rows() * rows.rowBytes()});
        top_["bufferViews"][view]["target"] = indices ? kForIndices : kForVertices;
        return append("accessors", {{"bufferView", view},
                                    {"componentType", indices ? GltfComponent::UInt32 : GltfComponent::Float},
                                    {"type", kTypes[indices ? 0 : rows.width() - 1]},
                                    {"count", rows.rows() * (indices ? 3 : 1)}});
    }

    Attribute stoodUp(const Attribute& vectors) const {
        return changedFloats(vectors, [turn = Eigen::Matrix3f(upright_.cast<float>())](float* row) {
            Vec3f::Map(row) = turn * Vec3f(row);
        });
    }

    int addPositions(const StageShape& shape) {
        const Attribute positions = stoodUp(shape.localPositions());
        Bounds box;
        for (const Vec3f& position : std::span(positions.numbers<Vec3f>(), positions.rows())) {
            if (!position.allFinite())
                throw BadInput(name_ + ": glTF cannot hold a position that is not finite");
            box.extend(position.cast<double>());
        }
        const int index = addAccessor(positions);
        top_["accessors"][index].update({{"min", listOf(box.min())}, {"max", listOf(box.max())}});
        return index;
    }

    /// Returns false for one that glTF has no name for.
    bool addStandard(const Attribute& one, GltfAttributes& attributes) {
        const auto set = [&](const std::string& name, const Attribute& rows, const auto& change) {
            attributes[name] = addAccessor(changedFloats(rows, change));
            return true;
        };
        if (one.name == "Cd")
            return set("COLOR_0", linearColours(one),
                       [](float* row) { Vec3f::Map(row) = Vec3f(row).cwiseMax(0).cwiseMin(1); });
        if (one.name == "N" && one.width() == 3)
            return set("NORMAL", stoodUp(one), [](float* row) { Vec3f::Map(row).normalize(); });
        return one.name == "uv" && one.width() == 2 &&
               set("TEXCOORD_0", one, [](float* row) { row[1] = 1 - row[1]; });
    }

    /// Blender 5.0 fails on custom attributes that differ in width, so zeros make all as wide as the widest.
    void addCustom(const Attributes& all, GltfAttributes& attributes) {
        constexpr double kGreatestWholeFloat = 1 << 24;
        int width = 1;
        for (const Attribute& one : all) width = one.width() > 3 ? width : std::max(width, one.width());
        std::vector<std::string> taken{"VELOCITY"};
        for (const Attribute& one : all) {
            if (one.width() > width) {
                noteLeftOut(name_, {one.name}, context_);
                continue;
            }
            Attribute padded("", NumberType::Float, width, one.rows());
            forEach(one.rows(), kLightGrain, [&](size_t i) {
                for (int k = 0; k < width; ++k)
                    padded.setNumber(i, k, k < one.width() ? one.number(i, k) : 0);
            });
            attributes["_" + (one.name == "v" ? "VELOCITY" : freeIdentifier(one.name, taken))] =
                addAccessor(padded);
            top_["accessors"].back()["name"] = gltfLabelOf(one.type(), one.width());
            const auto [least, greatest] = one.range().value_or(std::pair(0.0, 0.0));
            if (one.isWhole() && std::max(-least, greatest) > kGreatestWholeFloat)
                context_.warn(fmt::format("{}: glTF has floats, which round the larger numbers of '{}'",
                                          name_, one.name));
        }
    }

    /// Of no metal, which is not glTF's default. A null texture is none.
    int materialFor(const Texture* texture) {
        if (materials_.contains(texture)) return materials_[texture];
        Json material{{"name", "plain"}, {"pbrMetallicRoughness", {{"metallicFactor", 0}}}};
        if (texture != nullptr) {
            const int view = addView(
                encodePng({texture->width, texture->height, {texture->rgb.begin(), texture->rgb.end()}}));
            const int image = append("images", {{"mimeType", "image/png"}, {"bufferView", view}});
            material["name"] = fmt::format("texture_{}", image + 1);
            material["pbrMetallicRoughness"]["baseColorTexture"]["index"] =
                append("textures", {{"source", image}});
        }
        return materials_[texture] = append("materials", material);
    }

    /// One for each texture.
    Json primitivesOf(const Mesh& mesh, const Texturing* texturing, Json common) {
        std::map<int, std::vector<Triangle>> byMaterial;
        for (size_t t = 0; t < mesh.triangles.size() && texturing != nullptr; ++t) {
            const Texture& texture =
                (*texturing->textures)[static_cast<size_t>(texturing->places.number(3 * t, 2))];
            byMaterial[materialFor(texture.rgb.empty() ? nullptr : &texture)].push_back(mesh.triangles[t]);
        }
        if (texturing == nullptr) byMaterial[materialFor(nullptr)] = mesh.triangles;
        Json primitives;
        for (const auto& [material, triangles] : byMaterial) {
            common["material"] = material;
            common["indices"] = addAccessor(Attribute::of<std::uint32_t>("", triangles));
            primitives.push_back(common);
        }
        return primitives;
    }

    std::string name_;
    bool normals_;
    const Context& context_;
    Eigen::Matrix3d upright_ = Eigen::Matrix3d::Identity();
    Json top_;
    std::string buffer_;
    std::map<const Texture*, int> materials_;
};

}  // namespace

void writeGltf(OutputFile& file, const Model& model, const WriteOptions& options, const Context& context) {
    GltfBuilder builder(file, upAxisOf(model, options), options.normals, context);
    forStageShapes(model, context, [&](StageShape shape) { builder.add(std::move(shape)); });
    const Stage stage(context, "write");
    extensionOf(file.path()) == ".glb" ? builder.writeBinary(file) : builder.writeText(file);
}

}  // namespace vdbtools::detail
