#pragma once

// The parts of a glTF file's JSON that give shapes and their colours. Parts refer to each other by indices,
// which are not checked here, and are negative for none.

#include <map>

#include "vdbtools/io/json.h"

namespace vdbtools::detail {

/// In the asset's extras. It marks a file whose shapes were turned from z up to glTF's y up, as Blender's
/// exporter does: custom attributes keep their own axes.
inline constexpr const char* kGltfTurnedKey = "vdbtools_from_z_up";

enum class GltfMode { Points = 0, Triangles = 4, TriangleStrip, TriangleFan };
enum class GltfComponent { Int8 = 5120, UInt8, Int16, UInt16, UInt32 = 5125, Float };

/// Accessors, by the name of their attribute.
using GltfAttributes = std::map<std::string, int>;

struct GltfView {
    int buffer;
    size_t offset;
    size_t length;
    size_t stride;
};

/// Where a table of numbers begins.
struct GltfTable {
    int view = -1;
    size_t offset = 0;
    GltfComponent component{};
};

struct GltfAccessor {
    std::string name;
    GltfTable table;
    int width;  ///< Zero if its type is unknown.
    size_t count;
    bool normalized;
    size_t sparseCount = 0;
    GltfTable sparseIndices{};
    GltfTable sparseValues{};
};

struct GltfPrimitive {
    GltfAttributes attributes;
    std::vector<GltfAttributes> targets;
    int indices;
    int material;
    GltfMode mode;
};

struct GltfMesh {
    std::vector<GltfPrimitive> primitives;
    std::vector<double> weights;
};

struct GltfNode {
    int mesh;
    int skin;
    std::vector<int> children;
    std::vector<double> matrix;
    std::vector<double> translation;
    std::vector<double> rotation;
    std::vector<double> scale;
    std::vector<double> weights;
    GltfAttributes instances;
};

struct GltfSkin {
    std::vector<int> joints;
    int inverseBindMatrices;
};

/// What a material gives of its base colour.
struct GltfPaint {
    std::optional<Vec3f> factor{};  ///< In linear light.
    int texture = -1;
    int coordinates = 0;
    Eigen::Affine2f placement = Eigen::Affine2f::Identity();

    bool looksLike(const GltfPaint& other) const {
        return factor == other.factor && texture == other.texture;
    }
};

/// Of a buffer or an image.
struct GltfSource {
    std::string uri;
    int view;
};

struct GltfDocument {
    bool turned = false;
    bool animated = false;
    int defaultScene = 0;
    std::vector<std::vector<int>> scenes;
    std::vector<GltfNode> nodes;
    std::vector<GltfMesh> meshes;
    std::vector<GltfSkin> skins;
    std::vector<GltfPaint> materials;
    std::vector<int> textures;  ///< Each one's image.
    std::vector<GltfSource> images;
    std::vector<GltfSource> buffers;
    std::vector<GltfView> views;
    std::vector<GltfAccessor> accessors;
};

/// @throws BadInput, also if it is of another version or needs an extension that is not read.
GltfDocument parseGltf(const InputFile& text);

}  // namespace vdbtools::detail
