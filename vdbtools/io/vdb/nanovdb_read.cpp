// NanoVDB's own reader trusts every offset in a file. This one walks the layout of its major version 32, and
// checks each.

#include <blosc.h>
#include <fmt/format.h>

#include "vdbtools/core/bits.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/vdb/nanovdb_layout.h"
#include "vdbtools/io/vdb/vdb_blosc.h"
#include "vdbtools/io/vdb/vdb_format.h"
#include "vdbtools/volume/remake.h"

namespace vdbtools {
namespace {

using detail::VoxelType;

constexpr size_t kNanoGridHeader = sizeof(detail::nano::GridHeader);

/// Bytes of the file, or of a grid that was unpacked from it.
struct NanoBytes {
    const InputFile& file;
    std::string_view all;

    std::string_view part(size_t start, size_t size) const {
        if (start > all.size() || size > all.size() - start) file.fail("it is damaged, or cut short");
        return all.substr(start, size);
    }

    template <class Number>
    Number at(size_t place) const {
        return loadAs<Number>(part(place, sizeof(Number)).data());
    }
};

struct NanoValueType {
    VoxelType type;
    Scalar number;
    int width = 1;
    size_t statisticBytes = 4;
    int codeBits = 0;  ///< Of a quantised leaf's values; -1 if each leaf says.

    size_t bytes() const { return number.size * width; }
};

/// By NanoVDB's GridType.
std::optional<NanoValueType> nanoValueType(std::uint32_t code) {
    using enum VoxelType;
    static const std::map<std::uint32_t, NanoValueType> types{{1, {Float, {'F', 4}}},
                                                              {2, {Double, {'F', 8}, 1, 8}},
                                                              {3, {Int32, {'I', 2}}},
                                                              {4, {Int32, {'I', 4}}},
                                                              {5, {Int64, {'I', 8}, 1, 8}},
                                                              {6, {Float, {'F', 4}, 3}},
                                                              {7, {Double, {'F', 8}, 3, 8}},
                                                              {8, {Mask, {'U', 1}, 1, 1}},
                                                              {10, {Int64, {'U', 4}}},
                                                              {11, {Bool, {'U', 1}, 1, 1}},
                                                              {13, {Float, {'F', 4}, 1, 4, 4}},
                                                              {14, {Float, {'F', 4}, 1, 4, 8}},
                                                              {15, {Float, {'F', 4}, 1, 4, 16}},
                                                              {16, {Float, {'F', 4}, 1, 4, -1}}};
    return types.contains(code) ? std::optional(types.at(code)) : std::nullopt;
}

constexpr size_t alignedUp(size_t place, size_t alignment) {
    return (place + alignment - 1) / alignment * alignment;
}

class NanoTreeReader {
public:
    NanoTreeReader(const NanoBytes& grid, const NanoValueType& type) : grid_(grid), type_(type) {}

    GridSet read(const std::string& name) {
        const size_t root = kNanoGridHeader + grid_.at<std::uint64_t>(kNanoGridHeader + 24);
        const size_t background = alignedUp(28, type_.number.size);
        const auto gridClass = grid_.at<std::uint32_t>(632);
        const detail::VoxelLayout layout{
            name,
            detail::VoxelSpace(indexToWorld()),
            type_.type,
            type_.width,
            valueAt(root + background),
            gridClass <= 3 ? static_cast<GridClass>(gridClass) : GridClass::Unknown};
        detail::VoxelBuilder builder(layout);
        const size_t valuePlace = alignedUp(20, type_.number.size);
        const size_t tileBytes = alignedUp(valuePlace + type_.bytes(), 32);
        const size_t table = root + afterStatistics(background + type_.bytes());
        for (size_t i = 0; i < grid_.at<std::uint32_t>(root + 24); ++i) {
            const size_t tile = table + i * tileBytes;
            const auto key = grid_.at<std::uint64_t>(tile);
            const auto along = [&](int shift) {
                return static_cast<int>(static_cast<std::uint32_t>(key >> shift << 12));
            };
            const Coord origin(along(42), along(21), along(0));
            const auto child = grid_.at<std::uint64_t>(tile + 8);
            child != 0 ? readNode(root + child, origin, 32, builder)
                       : builder.addTile(cubeAt(origin, 4096), {valueAt(tile + valuePlace),
                                                                grid_.at<std::uint32_t>(tile + 16) != 0});
        }
        grid_.file.context().requireMemory(
            static_cast<double>(leaves_.size()) * leafBytesOf(layout) + nodeBytes_,
            "reading " + grid_.file.path().string());
        forChunks(leaves_.size(), 64, [&](Range chunk) {
            detail::VoxelLeaf leaf;
            for (const size_t i : chunk) {
                readLeaf(leaves_[i].first, leaf);
                builder.addLeaf(leaves_[i].second, leaf);
            }
        });
        return builder.finish(grid_.file.context()).alone();
    }

private:
    Eigen::Affine3d indexToWorld() const {
        constexpr size_t kMatrix = 384;
        Eigen::Affine3d map = Eigen::Affine3d::Identity();
        for (int i = 0; i < 9; ++i) map(i / 3, i % 3) = grid_.at<double>(kMatrix + 8 * i);
        for (int i = 0; i < 3; ++i) map(i, 3) = grid_.at<double>(kMatrix + 8 * (18 + i));
        return map;
    }

    Vec3 valueAt(size_t place) const {
        const char* bytes = grid_.part(place, type_.bytes()).data();
        Vec3 value = Vec3::Zero();
        for (int k = 0; k < type_.width; ++k) value[k] = type_.number.load(bytes + k * type_.number.size);
        return value;
    }

    /// Each node has its least and greatest value, their mean and their deviation, before its table.
    size_t afterStatistics(size_t place) const {
        return alignedUp(
            alignedUp(place + 2 * type_.bytes(), type_.statisticBytes) + 2 * type_.statisticBytes, 32);
    }

    /// No node has two parents, so all of them together fit in the grid.
    void count(size_t bytes) {
        counted_ += bytes;
        grid_.part(0, counted_);
    }

    void readNode(size_t place, const Coord& origin, int side, detail::VoxelBuilder& builder) {
        const int slots = side * side * side;
        const int step = side == 32 ? 128 : kLeafSize;
        const size_t slotBytes = alignedUp(type_.bytes(), 8);
        const std::string_view masks = grid_.part(place + 32, slots / 4);
        const size_t table = place + afterStatistics(32 + masks.size());
        count(slots * slotBytes);
        nodeBytes_ += slots * 24.0;
        for (int slot = 0; slot < slots; ++slot) {
            const auto bit = [&](int index) { return (masks[index / 8] >> index % 8 & 1) != 0; };
            const Coord corner = origin + step * Coord(slot / side / side, slot / side % side, slot % side);
            if (!bit(slots + slot)) {
                builder.addTile(
                    cubeAt(corner, step),
                    {type_.type == VoxelType::Mask ? Vec3::Ones() : valueAt(table + slot * slotBytes),
                     bit(slot)});
                continue;
            }
            const size_t child = place + grid_.at<std::uint64_t>(table + slot * slotBytes);
            if (side == 32) {
                readNode(child, corner, 16, builder);
            } else {
                count(kLeafHead);
                leaves_.emplace_back(child, corner);
            }
        }
    }

    void readLeaf(size_t place, detail::VoxelLeaf& leaf) const {
        leaf.active = grid_.at<LeafMask>(place + 16);
        if (type_.type >= VoxelType::Bool) {
            const LeafMask values =
                type_.type == VoxelType::Mask ? leaf.active : grid_.at<LeafMask>(place + kLeafHead);
            for (int i = 0; i < kLeafVoxels; ++i) leaf.values[0][i] = detail::hasBit(values, i) ? 1 : 0;
        } else if (type_.codeBits != 0) {
            const int bits = type_.codeBits > 0 ? type_.codeBits
                                                : 1 << std::min(grid_.at<std::uint8_t>(place + 15) >> 5, 4);
            const auto [least, quantum] = grid_.at<std::array<float, 2>>(place + kLeafHead);
            const char* codes = grid_.part(place + kLeafHead + 16, kLeafVoxels / 8 * bits).data();
            for (int i = 0; i < kLeafVoxels; ++i) {
                const int code =
                    loadAs<std::uint16_t>(codes + i * bits / 16 * 2) >> i * bits % 16 & ((1 << bits) - 1);
                leaf.values[0][i] = static_cast<float>(code) * quantum + least;
            }
        } else {
            const char* values =
                grid_.part(place + afterStatistics(kLeafHead), kLeafVoxels * type_.bytes()).data();
            for (int i = 0; i < kLeafVoxels; ++i) {
                for (int k = 0; k < type_.width; ++k)
                    leaf.values[k][i] = type_.number.load(values + i * type_.bytes() + k * type_.number.size);
            }
        }
    }

    static constexpr size_t kLeafHead = 80;

    const NanoBytes& grid_;
    NanoValueType type_;
    size_t counted_ = 0;
    double nodeBytes_ = 0;
    std::vector<std::pair<size_t, Coord>> leaves_;
};

class NanoFileReader {
public:
    explicit NanoFileReader(const InputFile& file) : bytes_{file, file.bytes()} {}

    GridSet read() {
        while (at_ < bytes_.all.size()) {
            if (bytes_.part(at_, 7) != "NanoVDB") bytes_.file.fail("it is damaged after its first grids");
            // A buffer of grids may be saved with no header before it.
            const bool bare = bytes_.part(at_, 8).back() == '1' ||
                              (bytes_.part(at_, 8).back() == '0' &&
                               bytes_.at<std::uint32_t>(at_ + 8) >> 21 != kMajorVersion &&
                               bytes_.at<std::uint32_t>(at_ + 16) >> 21 == kMajorVersion);
            bare ? readGrid(take(std::max<size_t>(kNanoGridHeader, bytes_.at<std::uint64_t>(at_ + 32))), {})
                 : readSegment();
        }
        if (grids_.size() == 0) bytes_.file.fail("it holds no grid of numbers or vectors");
        return grids_;
    }

private:
    static constexpr std::uint32_t kMajorVersion = 32;

    std::string_view take(size_t size) {
        const std::string_view part = bytes_.part(at_, size);
        at_ += size;
        return part;
    }

    void readSegment() {
        const NanoBytes header{bytes_.file, take(16)};
        if (const std::uint32_t version = header.at<std::uint32_t>(8) >> 21; version != kMajorVersion)
            bytes_.file.fail(
                fmt::format("it is of NanoVDB {}, and only {} is read; nanovdb_convert makes a .vdb of it",
                            version, kMajorVersion));
        std::vector<std::pair<size_t, std::string>> summaries;
        while (summaries.size() < header.at<std::uint16_t>(12)) {
            const NanoBytes summary{bytes_.file, take(sizeof(detail::nano::Summary))};
            const std::string_view name = take(summary.at<std::uint32_t>(136));
            summaries.emplace_back(summary.at<std::uint64_t>(0), name.substr(0, name.find('\0')));
        }
        const auto codec = header.at<std::uint16_t>(14);
        for (const auto& [size, name] : summaries) {
            const Buffer<char> plain = codec == 0 ? Buffer<char>() : unpacked(codec, size);
            readGrid(codec == 0 ? take(size) : std::string_view(plain.data(), plain.size()), name);
        }
    }

    /// Codec 1 is one zlib stream, and 2 is Blosc in chunks.
    Buffer<char> unpacked(int codec, size_t size) {
        constexpr size_t kZlibHeader = 2;
        if (codec > 2 || size / kMostDeflation / 100 > bytes_.all.size())
            bytes_.file.fail("it is damaged, or has an unknown compression");
        bytes_.file.context().requireMemory(static_cast<double>(size),
                                            "reading " + bytes_.file.path().string());
        Buffer<char> plain(size);
        for (size_t done = 0; done < size;) {
            const std::string_view packed = take(loadAs<std::uint64_t>(take(8).data()));
            size_t more = size;
            const bool sound =
                codec == 1
                    ? packed.size() > kZlibHeader && inflateInto(packed.substr(kZlibHeader), plain)
                    : blosc_cbuffer_validate(packed.data(), packed.size(), &more) == 0 && more > 0 &&
                          more <= size - done && detail::unpackBlosc(packed.data(), &plain[done], more);
            if (!sound) bytes_.file.fail("a grid cannot be unpacked");
            done += more;
        }
        return plain;
    }

    void readGrid(std::string_view bytes, const std::optional<std::string>& summaryName) {
        const NanoBytes grid{bytes_.file, bytes};
        const std::string_view stored = grid.part(40, 256);
        const std::string name = summaryName.value_or(std::string(stored.substr(0, stored.find('\0'))));
        const std::optional<NanoValueType> type = nanoValueType(grid.at<std::uint32_t>(636));
        const auto gridClass = grid.at<std::uint32_t>(632);
        if (!type || gridClass == 4 || gridClass == 5)
            return bytes_.file.warn(
                fmt::format("left out the grid '{}', which holds points, indices or a type that a .vdb lacks",
                            excerpt(name)));
        try {
            grids_ = detail::appended(grids_, NanoTreeReader(grid, *type).read(name));
        } catch (const BadInput& error) {
            const std::string_view cause = error.what();
            cause.starts_with(bytes_.file.path().string()) ? throw : bytes_.file.fail(cause);
        }
    }

    NanoBytes bytes_;
    size_t at_ = 0;
    GridSet grids_;
};

}  // namespace

GridSet readNanoVdb(const InputFile& file) {
    return NanoFileReader(file).read();
}

}  // namespace vdbtools
