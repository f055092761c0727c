#include "vdbtools/io/vdb/vdb_scanner.h"

#include <fmt/format.h>

#include <map>

#include "vdbtools/core/text.h"

namespace vdbtools {
namespace {

/// Voxels beyond this would overflow the sums of coordinates.
constexpr int kFarthestVoxel = 1 << 30;
constexpr int kUpperNodeSide = 4096;

/// OpenVDB reads these by their type, whatever size the file gives.
std::optional<size_t> metadataSize(std::string_view type) {
    static const std::map<std::string_view, size_t> sizes{
        {"bool", 1},    {"int32", 4},       {"int64", 8},       {"float", 4},   {"double", 8},
        {"vec2i", 8},   {"vec2s", 8},       {"vec2d", 16},      {"vec3i", 12},  {"vec3s", 12},
        {"vec3d", 24},  {"vec4i", 16},      {"vec4s", 16},      {"vec4d", 32},  {"mat4s", 64},
        {"mat4d", 128}, {"ptdataidx32", 4}, {"ptdataidx64", 8}, {"ptidx32", 4}, {"ptidx64", 8}};
    const auto found = sizes.find(type);
    return found == sizes.end() ? std::nullopt : std::optional(found->second);
}

bool isBoolean(char byte) {
    return byte == 0 || byte == 1;
}

}  // namespace

std::string_view VdbScanner::take(size_t count) {
    if (count > rest().size()) failShort();
    return file_.bytes().substr(std::exchange(position_, position_ + count), count);
}

std::string VdbScanner::metadata() {
    std::string entries;
    std::uint32_t kept = 0;
    for (auto left = number<std::uint32_t>(); left > 0; --left) {
        const size_t start = position_;
        const std::string_view name = text();
        const std::string_view type = text();
        const std::string_view value = text();
        if (value.size() != metadataSize(type).value_or(value.size()) ||
            (type == "bool" && !isBoolean(value[0])))
            fail(fmt::format("the metadata '{}' is no {}", excerpt(name), type));
        if (type == "__delayedload") continue;
        entries += file_.bytes().substr(start, position_ - start);
        ++kept;
    }
    return bytesOf(kept) + entries;
}

std::vector<double> VdbScanner::finiteNumbers(size_t count) {
    std::vector<double> numbers(count);
    for (double& value : numbers) {
        value = number<double>();
        if (!std::isfinite(value)) fail("a transform is not finite");
    }
    return numbers;
}

void VdbScanner::linearMap(std::string_view type) {
    const bool scales = type == "ScaleMap" || type == "UniformScaleMap";
    const bool both = type == "ScaleTranslateMap" || type == "UniformScaleTranslateMap";
    if (type == "AffineMap" || type == "UnitaryMap") {
        finiteNumbers(16);
    } else if (both || type == "TranslationMap") {
        finiteNumbers(3);
    } else if (!scales) {
        fail(fmt::format("'{}' is no kind of transform", excerpt(type)));
    }
    if (!scales && !both) return;
    // The scale, the voxel size, and three inverses.
    const std::vector<double> numbers = finiteNumbers(15);
    for (int axis = 0; axis < 3; ++axis) {
        const double inverse = numbers[6 + axis];
        if (!(std::abs(numbers[axis] * inverse - 1) < 1e-5) ||
            !(std::abs(numbers[3 + axis] * std::abs(inverse) - 1) < 1e-5))
            fail("a transform contradicts itself");
    }
}

void VdbScanner::transform() {
    const std::string_view type = text();
    if (type != "NonlinearFrustumMap") return linearMap(type);
    finiteNumbers(8);  // A box, the taper and the depth.
    linearMap(text());
}

Coord VdbScanner::rootKey() {
    Coord origin;
    for (int& coordinate : origin) {
        coordinate = number<std::int32_t>();
        if (coordinate % kUpperNodeSide != 0 || coordinate <= -kFarthestVoxel || coordinate >= kFarthestVoxel)
            fail("a node lies in an impossible place");
    }
    return origin;
}

TreeOutline VdbScanner::topology(const LeafFormat& format) {
    if (number<std::int32_t>() != 1) fail("a tree must have one buffer");
    const auto value = [&] {
        const std::string_view bytes = take(format.valueBytes);
        if (format.isBoolean() && !isBoolean(bytes[0])) fail("a boolean is neither true nor false");
    };
    value();
    const auto tiles = number<std::uint32_t>();
    const auto children = number<std::uint32_t>();
    for (std::uint32_t i = 0; i < tiles; ++i) {
        rootKey();
        value();
        if (!isBoolean(number<char>())) fail("a tile is neither active nor inactive");
    }
    TreeOutline outline;
    Coord last = Coord::Constant(-kFarthestVoxel);
    for (std::uint32_t i = 0; i < children; ++i) {
        const Coord origin = rootKey();
        // The leaves' values follow in this order.
        if (!std::ranges::lexicographical_compare(last, origin)) fail("a tree's nodes are out of order");
        internalNode(origin, 2, format, outline);
        last = origin;
    }
    return outline;
}

void VdbScanner::internalNode(const Coord& origin, int level, const LeafFormat& format,
                              TreeOutline& outline) {
    const int side = level == 2 ? 32 : 16;
    const size_t slots = size_t{1} * side * side * side;
    outline.nodeBytes += static_cast<double>(slots * std::max(sizeof(void*), format.valueBytes));
    const std::string_view children = take(slots / 8);
    const std::string_view active = rest().substr(0, slots / 8);
    values(slots, format);
    for (size_t word = 0; word < slots / 64; ++word) {
        auto bits = loadAs<std::uint64_t>(&children[8 * word]);
        if ((bits & loadAs<std::uint64_t>(&active[8 * word])) != 0) fail("a node is a tile too");
        for (; bits != 0; bits &= bits - 1) {
            const int slot = static_cast<int>(64 * word) + std::countr_zero(bits);
            const Coord place(slot / side / side, slot / side % side, slot % side);
            if (level == 2) {
                internalNode(origin + place * (kUpperNodeSide / side), 1, format, outline);
            } else {
                take(sizeof(LeafMask));
                outline.leafOrigins.emplace_back(origin + place * kLeafSize);
            }
        }
    }
}

void VdbScanner::values(size_t count, const LeafFormat& format) {
    const std::optional<LeafRecord> record = scanValues(rest(), count, format);
    if (!record) fail("a node has impossible sizes");
    take(record->size);
}

void VdbScanner::leaf(const LeafFormat& format) {
    values(kLeafVoxels, format);
}

void VdbScanner::bitLeaf(const Coord& origin, int masks) {
    take(sizeof(LeafMask));
    for (const int coordinate : origin) {
        if (number<std::int32_t>() != coordinate) fail("a leaf is not where its tree has it");
    }
    take((masks - 1) * sizeof(LeafMask));
}

void VdbScanner::pointIndexLeaf(const LeafFormat& format) {
    leaf(format);
    const auto indices = number<std::uint64_t>();
    if (indices > rest().size()) failShort();
    take(indices * sizeof(std::uint32_t));
    take(number<std::uint64_t>());
}

void VdbScanner::fail(std::string_view cause) const {
    file_.fail(fmt::format("the file is damaged near byte {} ({})", position_, cause));
}

void VdbScanner::failShort() const {
    file_.fail(fmt::format("the file is cut short or damaged: its grids go on past its {} bytes",
                           file_.bytes().size()));
}

}  // namespace vdbtools
