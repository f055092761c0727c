// Lays a file out as openvdb::io::File does, with OpenVDB's own encoders for all but leaves of floats. The
// differences are that leaves are compressed in parallel and only once, and that the UUID is a hash of the
// content.

#include <fmt/format.h>
#include <openvdb/io/Archive.h>
#include <openvdb/io/DelayedLoadMetadata.h>
#include <openvdb/io/GridDescriptor.h>
#include <tbb/parallel_invoke.h>
#include <xxhash.h>

#include <sstream>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/vdb/vdb_codec.h"
#include "vdbtools/io/vdb/vdb_format.h"

namespace vdbtools {
namespace {

namespace vio = openvdb::io;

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

size_t sizeOf(const std::vector<Piece>& pieces) {
    size_t size = 0;
    for (const Piece& piece : pieces) size += piece.bytes.size();
    return size;
}

std::uint32_t flagsFor(VdbCompression compression) {
    if (compression == VdbCompression::Zip) return vio::COMPRESS_ACTIVE_MASK | vio::COMPRESS_ZIP;
    if (compression == VdbCompression::None) return vio::COMPRESS_ACTIVE_MASK;
    if (!vio::Archive::hasBloscCompression())
        throw InvalidArgument("this OpenVDB cannot compress with Blosc; choose zip");
    return vio::COMPRESS_ACTIVE_MASK | vio::COMPRESS_BLOSC;
}

/// Names that are empty or repeated get a number, and a grid that shares an earlier one's tree is its
/// instance.
std::vector<vio::GridDescriptor> descriptorsOf(const openvdb::GridCPtrVec& grids) {
    std::map<std::string, int> uses;
    for (const auto& grid : grids) ++uses[grid->getName()];
    std::map<std::string, int> numbered;
    std::map<std::pair<const openvdb::TreeBase*, bool>, std::string> owners;
    std::vector<vio::GridDescriptor> descriptors;
    for (const auto& grid : grids) {
        std::string name = grid->getName();
        if (name.empty() || uses[name] > 1) name = vio::GridDescriptor::addSuffix(name, numbered[name]++);
        descriptors.emplace_back(name, grid->type(), grid->saveFloatAsHalf());
        const auto [owner, isNew] = owners.try_emplace({&grid->baseTree(), grid->saveFloatAsHalf()}, name);
        if (!isNew) descriptors.back().setInstanceParentName(owner->second);
    }
    return descriptors;
}

class GridEncoder {
public:
    GridEncoder(const openvdb::GridBase& grid, std::uint32_t flags) : grid_(grid), flags_(flags) {
        settings_->setHalfFloat(grid.saveFloatAsHalf());
        settings_->gridMetadata() = grid;
    }

    /// Appends the grid's pieces to those of the file.
    void encode(const vio::GridDescriptor& descriptor, std::vector<Piece>& pieces, Stage& stage,
                double share) {
        openvdb::MetaMap metadata;
        const auto describeGrid = [&] { metadata = describe(); };
        const auto encodeTree = [&](const auto& typed) {
            tbb::parallel_invoke([&] { encodeTopology(); }, describeGrid,
                                 [&] { encodeLeaves(typed, stage, share); });
            metadata.insertMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD, lazyLoading_);
        };
        if (descriptor.isInstance() || !grid_.apply<ParallelGrids>(encodeTree)) {
            describeGrid();
            if (!descriptor.isInstance()) encodeSerially();
            stage.advance(share);
        }
        std::ostringstream head = newStream();
        head << bytesOf(flags_);
        metadata.writeMeta(head);
        grid_.writeTransform(head);

        std::ostringstream entry;
        descriptor.writeHeader(entry);
        const size_t start = sizeOf(pieces) + entry.view().size() + 3 * sizeof(std::int64_t);
        const size_t firstLeaf = start + head.view().size() + topology_.bytes.size();
        entry << bytesOf(start) << bytesOf(firstLeaf) << bytesOf(firstLeaf + sizeOf(buffers_)) << head.view();
        pieces.emplace_back(entry.str());
        pieces.push_back(std::move(topology_));
        std::move(buffers_.begin(), buffers_.end(), std::back_inserter(pieces));
    }

private:
    std::ostringstream newStream() const {
        std::ostringstream stream;
        vio::setDataCompression(stream, flags_);
        vio::setGridClass(stream, grid_.getGridClass());
        return stream;
    }

    void encodeTopology() {
        std::ostringstream stream = newStream();
        grid_.writeTopology(stream);
        topology_ = Piece(std::move(stream).str());
    }

    /// The topology leaves the background in the stream, and point grids keep their state there too.
    void encodeSerially() {
        std::ostringstream stream = newStream();
        vio::setStreamMetadataPtr(stream, settings_, /*transfer=*/false);
        vio::setDataCompression(stream, flags_);
        grid_.writeTopology(stream);
        topology_ = Piece(stream.str());
        stream.str("");
        grid_.writeBuffers(stream);
        buffers_.emplace_back(std::move(stream).str());
    }

    template <class GridType>
    void encodeLeaves(const GridType& grid, Stage& stage, double share) {
        const LeafFormat format = leafFormatOf(grid, flags_).value();
        const bool compressed = format.blosc || format.zip;
        const auto leaves = leavesOf(grid);
        lazyLoading_.resizeMask(leaves.size());
        if (compressed) lazyLoading_.resizeCompressedSize(leaves.size());
        buffers_.resize((leaves.size() + kLeafGrain - 1) / kLeafGrain);
        stage.forChunks(leaves.size(), kLeafGrain, share, [&](Range chunk) {
            Piece piece(packLeaves(grid, std::span(leaves).subspan(chunk.first, chunk.size()), format));
            std::string_view rest = piece.bytes;
            for (const size_t i : chunk) {
                const LeafRecord record = scanLeaf(rest, format).value();
                lazyLoading_.setMask(i, static_cast<std::int8_t>(record.mode));
                if (compressed)
                    lazyLoading_.setCompressedSize(i,
                                                   static_cast<std::int64_t>(record.size - record.valuesAt));
                rest.remove_prefix(record.size);
            }
            buffers_[chunk.first / kLeafGrain] = std::move(piece);
        });
    }

    template <class GridType, class Leaves>
    std::string packLeaves(const GridType& grid, const Leaves& leaves, const LeafFormat& format) const {
        if constexpr (std::is_same_v<GridType, openvdb::FloatGrid>) {
            if (format.isPlainFloat()) {
                // The scratch space keeps its pages, so that the result is allocated once, at its size.
                thread_local std::string bytes;
                bytes.clear();
                for (const auto* leaf : leaves)
                    encodeLeaf(leaf->buffer().data(), detail::maskOf(*leaf), grid.background(), format.blosc,
                               bytes);
                return bytes;
            }
        }
        std::ostringstream stream = newStream();
        vio::setGridBackgroundValuePtr(stream, &grid.background());
        if constexpr (std::is_same_v<GridType, openvdb::Vec3SGrid>) {
            thread_local std::string bytes;
            bytes.clear();
            const auto encode = [](const auto* leaf) {
                return detail::encodeVectorLeaf(reinterpret_cast<const Vec3f*>(leaf->buffer().data()),
                                                detail::maskOf(*leaf), bytes);
            };
            if (format.blosc && !grid.saveFloatAsHalf() && grid.background().lengthSqr() == 0 &&
                std::ranges::all_of(leaves, encode))
                return bytes;
        }
        for (const auto* leaf : leaves) leaf->writeBuffers(stream, grid.saveFloatAsHalf());
        return std::move(stream).str();
    }

    openvdb::MetaMap describe() const {
        const openvdb::GridBase::Ptr shallow = shallowCopy(grid_);
        shallow->removeMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD);
        // As addStatsMetadata() does, but sooner.
        using Base = openvdb::GridBase;
        const openvdb::CoordBBox box = detail::activeBoxOf(grid_);
        for (const char* key : {Base::META_FILE_BBOX_MIN, Base::META_FILE_BBOX_MAX, Base::META_FILE_MEM_BYTES,
                                Base::META_FILE_VOXEL_COUNT})
            shallow->removeMeta(key);
        shallow->insertMeta(Base::META_FILE_BBOX_MIN, openvdb::Vec3IMetadata(box.min().asVec3i()));
        shallow->insertMeta(Base::META_FILE_BBOX_MAX, openvdb::Vec3IMetadata(box.max().asVec3i()));
        shallow->insertMeta(Base::META_FILE_MEM_BYTES,
                            openvdb::Int64Metadata(static_cast<std::int64_t>(grid_.memUsage())));
        shallow->insertMeta(Base::META_FILE_VOXEL_COUNT,
                            openvdb::Int64Metadata(static_cast<std::int64_t>(grid_.activeVoxelCount())));
        shallow->insertMeta(openvdb::GridBase::META_FILE_COMPRESSION,
                            openvdb::StringMetadata(vio::compressionToString(flags_)));
        return *shallow->deepCopyMeta();
    }

    const openvdb::GridBase& grid_;
    std::uint32_t flags_;
    vio::StreamMetadata::Ptr settings_ = std::make_shared<vio::StreamMetadata>();
    Piece topology_;
    std::vector<Piece> buffers_;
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

void writeVdb(OutputFile& file, const GridSet& grids, const VdbOptions& options, const Context& context) {
    openvdb::initialize();
    Stage stage(context, "write");
    const openvdb::GridCPtrVec& all = grids.storage().grids;
    // The compressed leaves wait in memory, because their sizes come before them in the file.
    double unpacked = 0;
    for (const auto& grid : all) {
        unpacked += grid->isType<openvdb::FloatGrid>() ? kLeafBytes * grid->baseTree().leafCount()
                                                       : static_cast<double>(grid->memUsage());
    }
    context.requireMemory(unpacked / 2, "writing " + file.path().string());

    std::ostringstream header;
    header << kVdbMagic << bytesOf(openvdb::OPENVDB_FILE_VERSION)
           << bytesOf(openvdb::OPENVDB_LIBRARY_MAJOR_VERSION)
           << bytesOf(openvdb::OPENVDB_LIBRARY_MINOR_VERSION) << bytesOf(/*has grid offsets*/ true);
    const size_t uuidAt = header.view().size();
    header << std::string(kUuidBytes, '0');
    grids.storage().metadata.writeMeta(header);
    header << bytesOf(static_cast<std::int32_t>(all.size()));
    std::vector<Piece> pieces{Piece(header.str())};

    const std::uint32_t flags = flagsFor(options.compression);
    const std::vector<vio::GridDescriptor> descriptors = descriptorsOf(all);
    for (size_t i = 0; i < all.size(); ++i)
        GridEncoder(*all[i], flags)
            .encode(descriptors[i], pieces, stage, 1 / static_cast<double>(all.size()));
    pieces[0].bytes.replace(uuidAt, kUuidBytes, uuidOf(pieces));
    for (const Piece& piece : pieces) file.write(piece.bytes);
}

void writeVdb(OutputFile& file, const Grid& solid, const VdbOptions& options, const Context& context) {
    const GridSet surface = GridSet().with("surface", solid);
    if (options.fog)
        context.requireMemory(kLeafBytes * toVdb(solid).constBaseTree().leafCount(), "the fog volume");
    writeVdb(file, options.fog ? surface.joined(fogSet(solid)) : surface, options, context);
}

}  // namespace vdbtools
