// All that a glTF scene shows, as one mesh in the scene's coordinates.

#include <fmt/format.h>

#include "vdbtools/core/colour.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/mesh/materials.h"
#include "vdbtools/io/stage/gltf_pose.h"

namespace vdbtools::detail {
namespace {

/// Our name for one of a primitive's attributes, or nothing if it is none of ours.
std::string nameOfGltfAttribute(const std::string& name, const GltfPaint& paint) {
    if (name == "NORMAL") return "N";
    if (name == "COLOR_0") return "Cd";
    if (name == fmt::format("TEXCOORD_{}", paint.coordinates)) return "uv";
    if (name.starts_with("TEXCOORD_") || name.starts_with("COLOR_")) return lowerCase(name);
    if (!name.starts_with('_')) return "";
    const bool capitals = std::ranges::none_of(name, [](char c) { return c >= 'a' && c <= 'z'; });
    const std::string own = capitals && name.size() > 2 ? lowerCase(name.substr(1)) : name.substr(1);
    return own == "velocity" ? "v" : own;
}

class GltfGatherer {
public:
    explicit GltfGatherer(const GltfFile& gltf) : gltf_(gltf), pose_(gltf) {
        const auto eachPrimitive = [&](const auto& visit) {
            for (const int node : pose_.shown()) {
                for (const GltfPrimitive& primitive :
                     gltf.item(gltf.model.meshes, gltf.model.nodes[node].mesh, "mesh").primitives) {
                    if (primitive.attributes.contains("POSITION")) visit(node, primitive);
                }
            }
        };
        bool surfaces = false;
        eachPrimitive([&](int, const GltfPrimitive& one) { surfaces = surfaces || isSurface(one); });
        size_t skipped = 0;
        eachPrimitive([&](int node, const GltfPrimitive& one) {
            (surfaces ? isSurface(one) : one.mode == GltfMode::Points) ? add(node, one) : void(++skipped);
        });
        if (skipped > 0)
            gltf.file.warn(fmt::format("left out {} of lines or points", counted(skipped, "primitive")));
    }

    Geometry finish() && {
        const size_t count = geometry_.points.positions.size();
        if (count == 0)
            throw EmptyInput(gltf_.file.path().string() +
                             ": its glTF scene holds no triangles and no points");
        if (!ownColours_) columns_.erase("Cd");
        for (auto& [name, column] : columns_) {
            column.numbers.resize(count * column.width);
            Attribute values(name, NumberType::Float, column.width, count);
            std::ranges::copy(column.numbers, values.numbers<float>());
            geometry_.attributes.push_back(values.convertedTo(column.type));
        }
        std::vector<SurfaceMaterial> materials;
        std::vector<Texture> textures;
        for (const GltfPaint& paint : paints_) {
            materials.push_back({"", paint.factor
                                         ? std::optional<Vec3f>(paint.factor->unaryExpr(&srgbOfLinear))
                                         : std::nullopt});
            textures.push_back(
                paint.texture < 0 ? Texture() : tinted(gltf_.pictureOf(paint.texture), paint.factor.value()));
        }
        if (!geometry_.triangles.empty())
            paintWithMaterials(geometry_, materials, paintOfTriangle_, std::move(textures));
        return std::move(geometry_);
    }

private:
    /// A primitive that lacks one has zeros there.
    struct GltfColumn {
        int width;
        NumberType type;
        std::vector<float> numbers{};
    };

    static GltfColumn columnFor(const Attribute& rows) {
        const std::optional<NumberType> type = numberTypeNamed(rows.name.substr(0, rows.name.find(' ')));
        for (int width = 1; type && width <= rows.width(); ++width) {
            if (rows.name == gltfLabelOf(*type, width)) return {width, *type};
        }
        return {rows.width(), NumberType::Float};
    }

    static bool isSurface(const GltfPrimitive& primitive) { return primitive.mode >= GltfMode::Triangles; }

    static Texture tinted(Texture texture, const Vec3f& factor) {
        if (factor.isOnes()) return texture;
        std::array<std::array<std::uint8_t, 256>, 3> table;
        for (int level = 0; level < 256; ++level) {
            for (int k = 0; k < 3; ++k)
                table[k][level] =
                    colourByte(srgbOfLinear(factor[k] * linearOfSrgb(static_cast<float>(level) / 255)));
        }
        for (size_t i = 0; i < texture.rgb.size(); ++i) texture.rgb[i] = table[i % 3][texture.rgb[i]];
        return texture;
    }

    /// With the morph targets at their default weights.
    std::vector<Vec3> positionsOf(int node, const GltfPrimitive& primitive) const {
        const int accessor = primitive.attributes.at("POSITION");
        const size_t count = gltf_.item(gltf_.model.accessors, accessor, "accessor").count;
        std::vector<Vec3> positions;
        const auto addScaled = [&](int source, double weight) {
            const Attribute rows = gltf_.floatsOf(source, count, 3);
            positions.resize(count, Vec3::Zero());
            for (size_t i = 0; i < count; ++i)
                positions[i] += weight * Vec3f::Map(rows.numbers<float>(i)).cast<double>();
        };
        addScaled(accessor, 1);
        const GltfNode& own = gltf_.model.nodes[node];
        const std::vector<double>& weights =
            own.weights.empty() ? gltf_.model.meshes[own.mesh].weights : own.weights;
        for (size_t k = 0; k < std::min(weights.size(), primitive.targets.size()); ++k) {
            if (weights[k] != 0 && primitive.targets[k].contains("POSITION"))
                addScaled(primitive.targets[k].at("POSITION"), weights[k]);
        }
        return positions;
    }

    std::vector<Triangle> trianglesOf(const GltfPrimitive& primitive, size_t vertices) const {
        if (!isSurface(primitive)) return {};
        const std::optional<Attribute> indices =
            primitive.indices < 0 ? std::nullopt : std::optional(gltf_.rowsOf(primitive.indices));
        const auto at = [&](size_t i) {
            const double index = indices ? indices->number(i) : static_cast<double>(i);
            if (!isIndex(index, vertices))
                gltf_.file.fail(fmt::format("accessor {} names a vertex beyond the {} of its mesh",
                                            primitive.indices, vertices));
            return static_cast<std::uint32_t>(index);
        };
        const size_t count = indices ? indices->rows() : vertices;
        const bool apart = primitive.mode == GltfMode::Triangles;
        std::vector<Triangle> triangles;
        for (size_t i = 0; i + 2 < count; i += apart ? 3 : 1) {
            const size_t odd = primitive.mode == GltfMode::TriangleStrip ? i % 2 : 0;
            triangles.emplace_back(at(primitive.mode == GltfMode::TriangleFan ? 0 : i), at(i + 1 + odd),
                                   at(i + 2 - odd));
        }
        return triangles;
    }

    /// `Cd` is always among them, since another primitive may have colours.
    Attributes attributesOf(const GltfPrimitive& primitive, const GltfPaint& paint, size_t count) {
        Attributes all;
        Attribute colours("Cd", NumberType::Float, 3, count);
        std::fill_n(colours.numbers<Vec3f>(), count,
                    paint.factor.value_or(Vec3f::Constant(linearOfSrgb(kNoColour))));
        for (const auto& [stored, accessor] : primitive.attributes) {
            const std::string name = nameOfGltfAttribute(stored, paint);
            if (name.empty()) continue;
            const int least = name == "Cd" || name == "N" ? 3 : name == "uv" ? 2 : 1;
            Attribute rows = gltf_.floatsOf(accessor, count, least);
            columns_.try_emplace(name, least > 1 ? GltfColumn{least, NumberType::Float} : columnFor(rows));
            rows.name = name;
            for (size_t i = 0; i < count && name == "uv"; ++i) {
                auto place = Eigen::Vector2f::Map(rows.numbers<float>(i));
                place = paint.placement * Eigen::Vector2f(place);
                place.y() = 1 - place.y();
            }
            for (size_t i = 0; i < count && name == "Cd"; ++i)
                *colours.numbers<Vec3f>(i) =
                    Vec3f::Map(rows.numbers<float>(i)).cwiseProduct(paint.factor.value_or(Vec3f::Ones()));
            name == "Cd" ? void(ownColours_ = true) : all.push_back(rows);
        }
        for (float& channel : std::span(colours.numbers<float>(), 3 * count)) channel = srgbOfLinear(channel);
        columns_.try_emplace("Cd", GltfColumn{3, NumberType::Float});
        all.push_back(colours);
        return all;
    }

    void add(int node, const GltfPrimitive& primitive) {
        const GltfPaint paint = primitive.material < 0
                                    ? GltfPaint()
                                    : gltf_.item(gltf_.model.materials, primitive.material, "material");
        const auto known =
            std::ranges::find_if(paints_, [&](const GltfPaint& one) { return one.looksLike(paint); });
        const auto number = static_cast<std::uint32_t>(known - paints_.begin());
        if (known == paints_.end()) paints_.push_back(paint);
        const std::vector<Vec3> positions = positionsOf(node, primitive);
        const std::vector<Triangle> triangles = trianglesOf(primitive, positions.size());
        const Attributes attributes = attributesOf(primitive, paint, positions.size());
        const std::vector<Eigen::Affine3d> skin = pose_.skinOf(node, primitive, positions.size());
        const std::vector<Eigen::Affine3d> placements = pose_.placementsOf(node);
        std::vector<Vec3>& all = geometry_.points.positions;
        constexpr size_t kBytesEach = 100;
        gltf_.file.requireRoom(
            static_cast<double>(all.size()) + static_cast<double>(placements.size()) *
                                                  static_cast<double>(positions.size() + triangles.size()),
            kBytesEach);
        for (const Eigen::Affine3d& placement : placements) {
            const auto mapAt = [&](size_t i) -> const Eigen::Affine3d& {
                return skin.empty() ? placement : skin[i];
            };
            const auto first = static_cast<std::uint32_t>(all.size());
            for (size_t i = 0; i < positions.size(); ++i) all.emplace_back(mapAt(i) * positions[i]);
            for (Triangle triangle : triangles) {
                if (mapAt(triangle[0]).linear().determinant() < 0) std::swap(triangle[1], triangle[2]);
                geometry_.triangles.emplace_back(triangle.array() + first);
            }
            paintOfTriangle_.resize(geometry_.triangles.size(), number);
            for (const Attribute& one : attributes) append(one, first, mapAt);
        }
    }

    template <class MapAt>
    void append(const Attribute& one, size_t first, const MapAt& mapAt) {
        GltfColumn& column = columns_.at(one.name);
        column.numbers.resize((first + one.rows()) * column.width);
        const bool moves = one.width() == 3 && column.width == 3 && isVelocity(one.name);
        const Eigen::Matrix3d ownAxes = gltf_.model.turned ? gltfUpright() : Eigen::Matrix3d::Identity();
        for (size_t i = 0; i < one.rows(); ++i) {
            float* to = &column.numbers[(first + i) * column.width];
            std::copy_n(one.numbers<float>(i), std::min(one.width(), column.width), to);
            if (one.name != "N" && !moves) continue;
            const Vec3 given = Vec3f::Map(to).cast<double>();
            const Eigen::Matrix3d linear = mapAt(i).linear();
            Vec3f::Map(to) =
                (moves ? Vec3(linear * ownAxes * given) : (linear.inverse().transpose() * given).normalized())
                    .cast<float>();
        }
    }

    const GltfFile& gltf_;
    GltfPose pose_;
    Geometry geometry_;
    std::map<std::string, GltfColumn> columns_;
    bool ownColours_ = false;
    std::vector<GltfPaint> paints_;
    Indices paintOfTriangle_;
};

}  // namespace

Model readGltf(const InputFile& file, const ReadOptions& /*options*/) {
    const GltfFile gltf(file);
    Model model = modelOf(file, GltfGatherer(gltf).finish());
    model.frame.up = gltf.model.turned ? UpAxis::Z : UpAxis::Y;
    return model;
}

}  // namespace vdbtools::detail
