// Lays a file out as openvdb::io::File does, with OpenVDB's own encoders for every part. The differences
// are that leaves are compressed in parallel and only once, and that the UUID is a hash of the content.

#include <fmt/format.h>
#include <openvdb/io/Archive.h>
#include <openvdb/io/DelayedLoadMetadata.h>
#include <openvdb/io/GridDescriptor.h>
#include <tbb/parallel_invoke.h>
#include <xxhash.h>

#include <sstream>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/convert.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/vdb_format.h"
#include "vdbtools/io/write.h"

namespace vdbtools {
namespace {

namespace vio = openvdb::io;
using Leaf = openvdb::FloatTree::LeafNodeType;

constexpr size_t kLeafGrain = 128;
constexpr size_t kUuidBytes = 36;

/// A stretch of the file.
struct Piece {
    Piece() = default;
    explicit Piece(std::string content)
        : bytes(std::move(content)), hash(XXH3_128bits(bytes.data(), bytes.size())) {}

    std::string bytes;
    XXH128_hash_t hash{};
};

std::uint32_t flagsFor(VdbCompression compression, const openvdb::FloatGrid& grid) {
    if (compression == VdbCompression::Zip) return vio::COMPRESS_ACTIVE_MASK | vio::COMPRESS_ZIP;
    if (compression == VdbCompression::None) return vio::COMPRESS_ACTIVE_MASK;
    if (!vio::Archive::hasBloscCompression()) {
        throw InvalidArgument(
            fmt::format("this OpenVDB cannot compress '{}' with Blosc; choose zip", grid.getName()));
    }
    return vio::COMPRESS_ACTIVE_MASK | vio::COMPRESS_BLOSC;
}

/// Bytes between a leaf's mode byte and its compressed values: inactive values, and a mask to pick them.
size_t inactiveBytes(int mode) {
    const bool masked = mode >= vio::MASK_AND_NO_INACTIVE_VALS && mode <= vio::MASK_AND_TWO_INACTIVE_VALS;
    const bool oneValue = mode == vio::NO_MASK_AND_ONE_INACTIVE_VAL || mode == vio::MASK_AND_ONE_INACTIVE_VAL;
    const size_t values = mode == vio::MASK_AND_TWO_INACTIVE_VALS ? 2 : size_t{oneValue};
    return values * sizeof(float) + (masked ? kLeafVoxels / 8 : 0);
}

class GridEncoder {
public:
    GridEncoder(const openvdb::FloatGrid& grid, std::string name, std::uint32_t flags)
        : grid_(grid), name_(std::move(name)), flags_(flags) {
        grid.tree().getNodes(leaves_);
        lazyLoading_.resizeMask(leaves_.size());
        if (compressed()) lazyLoading_.resizeCompressedSize(leaves_.size());
    }

    /// Appends the grid's pieces to those of the file.
    void encode(std::vector<Piece>& pieces, Stage& stage, double share) {
        std::vector<Piece> buffers((leaves_.size() + kLeafGrain - 1) / kLeafGrain);
        Piece topology;
        openvdb::MetaMap metadata;
        tbb::parallel_invoke([&] { topology = encodeTopology(); }, [&] { metadata = describe(); },
                             [&] {
                                 stage.forChunks(leaves_.size(), kLeafGrain, share, [&](Range chunk) {
                                     buffers[chunk.first / kLeafGrain] = encodeLeaves(chunk);
                                 });
                             });
        metadata.insertMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD, lazyLoading_);
        std::ostringstream head = newStream();
        head << bytesOf(flags_);
        metadata.writeMeta(head);
        grid_.writeTransform(head);

        const vio::GridDescriptor descriptor(name_, grid_.type(), false);
        std::ostringstream entry;
        descriptor.writeHeader(entry);
        const size_t start = sizeOf(pieces) + entry.view().size() + 3 * sizeof(std::int64_t);
        const size_t firstLeaf = start + head.view().size() + topology.bytes.size();
        entry << bytesOf(start) << bytesOf(firstLeaf) << bytesOf(firstLeaf + sizeOf(buffers)) << head.view();
        pieces.emplace_back(entry.str());
        pieces.push_back(std::move(topology));
        std::move(buffers.begin(), buffers.end(), std::back_inserter(pieces));
    }

private:
    static size_t sizeOf(const std::vector<Piece>& pieces) {
        size_t size = 0;
        for (const Piece& piece : pieces) size += piece.bytes.size();
        return size;
    }

    bool compressed() const { return (flags_ & (vio::COMPRESS_BLOSC | vio::COMPRESS_ZIP)) != 0; }

    std::ostringstream newStream() const {
        std::ostringstream stream;
        vio::setDataCompression(stream, flags_);
        vio::setGridClass(stream, grid_.getGridClass());
        vio::setGridBackgroundValuePtr(stream, &grid_.background());
        return stream;
    }

    Piece encodeTopology() const {
        std::ostringstream stream = newStream();
        grid_.tree().writeTopology(stream, false);
        return Piece(std::move(stream).str());
    }

    Piece encodeLeaves(Range chunk) {
        std::ostringstream stream = newStream();
        for (const size_t i : chunk) {
            const size_t modeAt = stream.view().size() + kLeafVoxels / 8;
            leaves_[i]->writeBuffers(stream, false);
            const auto mode = static_cast<std::int8_t>(stream.view()[modeAt]);
            lazyLoading_.setMask(i, mode);
            const size_t valueBytes = stream.view().size() - modeAt - 1 - inactiveBytes(mode);
            if (compressed()) lazyLoading_.setCompressedSize(i, static_cast<std::int64_t>(valueBytes));
        }
        return Piece(std::move(stream).str());
    }

    openvdb::MetaMap describe() const {
        const openvdb::GridBase::Ptr shallow = openvdb::ConstPtrCast<openvdb::GridBase>(grid_.copyGrid());
        shallow->setName(name_);
        if (shallow->saveFloatAsHalf()) shallow->setSaveFloatAsHalf(false);
        shallow->removeMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD);
        shallow->addStatsMetadata();
        shallow->insertMeta(openvdb::GridBase::META_FILE_COMPRESSION,
                            openvdb::StringMetadata(vio::compressionToString(flags_)));
        return *shallow->deepCopyMeta();
    }

    const openvdb::FloatGrid& grid_;
    std::string name_;
    std::uint32_t flags_;
    std::vector<const Leaf*> leaves_;
    vio::DelayedLoadMetadata lazyLoading_;  ///< Lets a reader skip a leaf without looking into it.
};

/// A UUID of version 8, which RFC 9562 leaves to the application.
std::string uuidOf(const std::vector<Piece>& pieces) {
    std::vector<XXH128_hash_t> hashes;
    hashes.reserve(pieces.size());
    for (const Piece& piece : pieces) hashes.push_back(piece.hash);
    const auto [low, high] = XXH3_128bits(hashes.data(), hashes.size() * sizeof(XXH128_hash_t));
    return fmt::format("{:08x}-{:04x}-8{:03x}-{:04x}-{:012x}", high >> 32, high >> 16 & 0xFFFF, high & 0xFFF,
                       0x8000 | low >> 50, low & 0xFFFF'FFFF'FFFF);
}

}  // namespace

void writeVdb(OutputFile& file, const Grid& solid, const VdbOptions& options, const Context& context) {
    openvdb::initialize();
    Stage stage(context, "write");
    const openvdb::FloatGrid& surface = toVdb(solid);
    // The compressed leaves wait in memory, because their sizes come before them in the file.
    context.requireMemory(
        static_cast<double>(surface.tree().leafCount()) * kLeafBytes * (options.fog ? 1.75 : 0.5),
        "writing " + file.path().string());

    std::string header = std::string(kVdbMagic) + bytesOf(openvdb::OPENVDB_FILE_VERSION) +
                         bytesOf(openvdb::OPENVDB_LIBRARY_MAJOR_VERSION) +
                         bytesOf(openvdb::OPENVDB_LIBRARY_MINOR_VERSION) + bytesOf(/*has grid offsets*/ true);
    const size_t uuidAt = header.size();
    header +=
        std::string(kUuidBytes, '0') + bytesOf(/*file metadata*/ 0) + bytesOf(/*grids*/ options.fog ? 2 : 1);
    std::vector<Piece> pieces{Piece(header)};

    const std::uint32_t flags = flagsFor(options.compression, surface);
    GridEncoder(surface, "surface", flags).encode(pieces, stage, options.fog ? 0.5 : 1);
    if (options.fog) GridEncoder(*fogOf(solid), "density", flags).encode(pieces, stage, 0.5);
    pieces[0].bytes.replace(uuidAt, kUuidBytes, uuidOf(pieces));
    for (const Piece& piece : pieces) file.write(piece.bytes);
}

}  // namespace vdbtools
