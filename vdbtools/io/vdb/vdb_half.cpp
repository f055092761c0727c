#include "vdbtools/io/vdb/vdb_half.h"

#include "vdbtools/io/deflate.h"
#include "vdbtools/io/vdb/vdb_blosc.h"

namespace vdbtools {
namespace {

float halfAt(const char* bytes) {
    return static_cast<float>(loadAs<Eigen::half>(bytes));
}

bool bitIn(std::string_view mask, size_t index) {
    return (mask[index / 8] >> index % 8 & 1) != 0;
}

/// It goes over bytes that a VdbScanner has passed.
class HalfTreeReader {
public:
    HalfTreeReader(const InputFile& file, const LeafFormat& format, openvdb::FloatTree& tree)
        : file_(file), format_(format), tree_(tree) {}

    void readTopology(VdbScanner scanner) {
        scanner.take(sizeof(std::int32_t));
        tree_.root().setBackground(halfAt(scanner.take(format_.valueBytes).data()), false);
        const auto tiles = scanner.number<std::uint32_t>();
        const auto children = scanner.number<std::uint32_t>();
        for (size_t i = 0; i < size_t{tiles} + children; ++i) {
            const Coord origin(loadAs<std::array<int, 3>>(scanner.take(sizeof(Coord)).data()).data());
            if (i >= tiles) {
                readNode(scanner, origin, 2);
                continue;
            }
            const float value = halfAt(scanner.take(format_.valueBytes).data());
            tree_.addTile(3, toVdb(origin), value, scanner.number<char>() != 0);
        }
    }

    void readLeaf(size_t start, openvdb::FloatTree::LeafNodeType& leaf) const {
        VdbScanner scanner(file_, start);
        const std::string_view active = readValues(scanner, {leaf.buffer().data(), kLeafVoxels});
        for (int i = 0; i < kLeafVoxels; ++i) leaf.setActiveState(i, bitIn(active, i));
    }

private:
    void readNode(VdbScanner& scanner, const Coord& origin, int level) {
        const int side = level == 2 ? 32 : 16;
        std::vector<float> values(size_t{1} * side * side * side);
        const std::string_view children = scanner.take(values.size() / 8);
        const std::string_view active = readValues(scanner, values);
        for (int slot = 0; slot < std::ssize(values); ++slot) {
            const Coord place = origin + Coord(slot / side / side, slot / side % side, slot % side) *
                                             (level == 2 ? 128 : kLeafSize);
            if (bitIn(children, slot)) {
                level == 2 ? readNode(scanner, place, 1) : void(scanner.take(sizeof(LeafMask)));
            } else if (bitIn(active, slot) || values[slot] != tree_.background()) {
                tree_.addTile(level, toVdb(place), values[slot], bitIn(active, slot));
            }
        }
    }

    /// Returns the mask of those that are active.
    std::string_view readValues(VdbScanner& scanner, std::span<float> values) const {
        const LeafRecord layout = scanValues(file_.bytes().substr(scanner.position()), values.size(), format_)
                                      .value_or(LeafRecord());
        const std::string_view record = scanner.take(layout.size);
        const std::string_view active = record.substr(0, values.size() / 8);
        const Buffer<char> stored = unpacked(scanner, record.substr(layout.valuesAt), layout.valueCount);
        // Up to two inactive values follow the mode, and then perhaps a mask that picks the second.
        std::string_view between = record.substr(0, layout.valuesAt).substr(active.size() + 1);
        const std::string_view picking =
            between.size() >= active.size() ? between.substr(between.size() - active.size()) : "";
        between.remove_suffix(picking.size());
        std::array inactive{layout.mode == 0 ? tree_.background() : -tree_.background(), tree_.background()};
        for (size_t i = 0; i < between.size() / format_.valueBytes; ++i)
            inactive[i] = halfAt(&between[i * format_.valueBytes]);
        for (size_t i = 0, next = 0; i < values.size(); ++i) {
            values[i] = layout.valueCount == values.size() || bitIn(active, i)
                            ? halfAt(&stored[format_.valueBytes * next++])
                            : inactive[!picking.empty() && bitIn(picking, i) ? 1 : 0];
        }
        return active;
    }

    Buffer<char> unpacked(const VdbScanner& scanner, std::string_view data, size_t count) const {
        constexpr size_t kZlibHeader = 2;
        Buffer<char> plain(count * format_.valueBytes);
        if (!(format_.blosc || format_.zip) || count == 0 || loadAs<std::int64_t>(data.data()) <= 0) {
            std::ranges::copy(data.substr(data.size() - plain.size()), plain.begin());
            return plain;
        }
        data.remove_prefix(sizeof(std::int64_t));
        const bool sound = format_.blosc
                               ? detail::unpackBlosc(data.data(), plain.data(), plain.size())
                               : data.size() > kZlibHeader && inflateInto(data.substr(kZlibHeader), plain);
        if (!sound) scanner.fail("a node of halves cannot be unpacked");
        return plain;
    }

    const InputFile& file_;
    LeafFormat format_;
    openvdb::FloatTree& tree_;
};

}  // namespace

void detail::readHalfTree(const InputFile& file, VdbScanner& scanner, const LeafFormat& format,
                          openvdb::FloatGrid& grid) {
    const VdbScanner start = scanner;
    const TreeOutline outline = scanner.topology(format);
    const size_t count = outline.leafOrigins.size();
    std::vector<size_t> starts;
    while (starts.size() < count) {
        starts.push_back(scanner.position());
        scanner.leaf(format);
    }
    file.context().requireMemory(outline.nodeBytes + static_cast<double>(count) * kLeafBytes,
                                 "reading " + file.path().string());
    HalfTreeReader reader(file, format, grid.tree());
    reader.readTopology(start);
    std::vector<openvdb::FloatTree::LeafNodeType*> leaves(count);
    for (size_t i = 0; i < count; ++i) leaves[i] = grid.tree().touchLeaf(toVdb(outline.leafOrigins[i]));
    forEach(count, 128, [&](size_t i) { reader.readLeaf(starts[i], *leaves[i]); });
}

}  // namespace vdbtools
