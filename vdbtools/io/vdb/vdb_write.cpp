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

/// OpenVDB 13 would say 225, which only adds grids of halves, and of which earlier versions warn.
constexpr std::uint32_t kWrittenFormat = 224;

/// The stretches of a file, some of which are known only once those after them are. They go to the file as
/// they come, but wait in memory for a pipe.
class Stretches {
public:
    struct Place {
        size_t index;
        size_t offset;
    };

    explicit Stretches(OutputFile& file) : file_(file), start_(file.bytesWritten()) {}

    bool areHeld() const { return file_.path() == "-"; }
    size_t size() const { return areHeld() ? heldBytes_ : file_.bytesWritten() - start_; }

    Place add(std::string bytes) {
        const Place place{hashes_.size(), size()};
        hashes_.push_back(hashOf(bytes));
        heldBytes_ += bytes.size();
        areHeld() ? held_.push_back(std::move(bytes)) : file_.write(bytes);
        return place;
    }

    /// `encode` runs in parallel.
    void addChunks(size_t count, size_t grain, const Context& context,
                   const std::function<std::string(Range)>& encode) {
        if (areHeld()) {
            for (std::string& bytes : mapChunks<std::string>(count, grain, encode)) add(std::move(bytes));
            return;
        }
        const size_t first = hashes_.size();
        hashes_.resize(first + (count + grain - 1) / grain);
        file_.writeChunks(count, grain, context, [&](Range chunk, std::string& bytes) {
            bytes = encode(chunk);
            hashes_[first + chunk.first / grain] = hashOf(bytes);
        });
    }

    /// By as many bytes.
    void replace(const Place& place, std::string bytes) {
        hashes_[place.index] = hashOf(bytes);
        areHeld() ? void(held_[place.index] = std::move(bytes)) : file_.rewrite(start_ + place.offset, bytes);
    }

    /// Of all so far. It is of version 8, which RFC 9562 leaves to the application.
    std::string uuid() const {
        const auto [low, high] = XXH3_128bits(hashes_.data(), hashes_.size() * sizeof(XXH128_hash_t));
        return fmt::format("{:08x}-{:04x}-8{:03x}-{:04x}-{:012x}", high >> 32, high >> 16 & 0xFFFF,
                           high & 0xFFF, 0x8000 | low >> 50, low & 0xFFFF'FFFF'FFFF);
    }

    void finish() {
        for (const std::string& bytes : held_) file_.write(bytes);
    }

private:
    static XXH128_hash_t hashOf(std::string_view bytes) { return XXH3_128bits(bytes.data(), bytes.size()); }

    OutputFile& file_;
    size_t start_;
    std::vector<XXH128_hash_t> hashes_;
    std::vector<std::string> held_;
    size_t heldBytes_ = 0;
};

/// OpenVDB's DelayedLoadMetadata, which lets a reader skip a leaf without looking into it. It comes before
/// the leaves.
class LeafDirectory {
public:
    explicit LeafDirectory(size_t leaves) : modes_(leaves), sizes_(leaves) {}

    void set(size_t leaf, const LeafRecord& record) {
        modes_[leaf] = record.mode;
        sizes_[leaf] = static_cast<std::int64_t>(record.size - record.valuesAt);
    }

    /// As OpenVDB has it for leaves that are not compressed, and so need no sizes.
    openvdb::Metadata::Ptr packedModes() const {
        auto made = std::make_shared<vio::DelayedLoadMetadata>();
        made->resizeMask(modes_.size());
        for (size_t i = 0; i < modes_.size(); ++i) made->setMask(i, static_cast<std::int8_t>(modes_[i]));
        return made;
    }

    /// Of a size that is known beforehand: the count, then each array after a zero for "not compressed".
    openvdb::Metadata::Ptr plainModesAndSizes() const {
        auto made = std::make_shared<openvdb::UnknownMetadata>(vio::DelayedLoadMetadata::staticTypeName());
        if (modes_.empty()) return made;
        openvdb::UnknownMetadata::ByteVec bytes;
        const auto append = [&](const auto& numbers) {
            const auto* first = reinterpret_cast<const std::uint8_t*>(numbers.data());
            bytes.insert(bytes.end(), first, first + std::span(numbers).size_bytes());
        };
        append(std::array{static_cast<std::uint32_t>(modes_.size()), 0U});
        append(modes_);
        append(std::array{0U});
        append(sizes_);
        made->setValue(bytes);
        return made;
    }

private:
    std::vector<std::uint8_t> modes_;
    std::vector<std::int64_t> sizes_;
};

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

    void encode(const vio::GridDescriptor& descriptor, Stretches& file, Stage& stage, double share) {
        const auto encodeTyped = [&](const auto& typed) {
            encodeTree(typed, descriptor, file, stage, share);
        };
        if (!descriptor.isInstance() && grid_.apply<ParallelGrids>(encodeTyped)) return;
        std::string buffers = descriptor.isInstance() ? "" : encodeSerially();
        file.add(headOf(descriptor, describe(), file.size(), buffers.size()));
        file.add(std::move(topology_));
        file.add(std::move(buffers));
        stage.advance(share);
    }

private:
    std::ostringstream newStream() const {
        std::ostringstream stream;
        vio::setDataCompression(stream, flags_);
        vio::setGridClass(stream, grid_.getGridClass());
        return stream;
    }

    /// All that comes before the topology, from `offset` in the file on.
    std::string headOf(const vio::GridDescriptor& descriptor, const openvdb::MetaMap& metadata, size_t offset,
                       size_t leafBytes) const {
        std::ostringstream head = newStream();
        head << bytesOf(flags_);
        metadata.writeMeta(head);
        grid_.writeTransform(head);

        std::ostringstream entry;
        descriptor.writeHeader(entry);
        const size_t start = offset + entry.view().size() + 3 * sizeof(std::int64_t);
        const size_t firstLeaf = start + head.view().size() + topology_.size();
        entry << bytesOf(start) << bytesOf(firstLeaf) << bytesOf(firstLeaf + leafBytes) << head.view();
        return std::move(entry).str();
    }

    void encodeTopology() {
        std::ostringstream stream = newStream();
        grid_.writeTopology(stream);
        topology_ = std::move(stream).str();
    }

    /// Returns the leaves. The topology leaves the background in the stream, and point grids keep their state
    /// there too.
    std::string encodeSerially() {
        std::ostringstream stream = newStream();
        vio::setStreamMetadataPtr(stream, settings_, /*transfer=*/false);
        vio::setDataCompression(stream, flags_);
        grid_.writeTopology(stream);
        topology_ = stream.str();
        stream.str("");
        grid_.writeBuffers(stream);
        return std::move(stream).str();
    }

    template <class GridType>
    void encodeTree(const GridType& grid, const vio::GridDescriptor& descriptor, Stretches& file,
                    Stage& stage, double share) {
        openvdb::MetaMap metadata;
        decltype(leavesOf(grid)) leaves;
        tbb::parallel_invoke([&] { encodeTopology(); }, [&] { metadata = describe(); },
                             [&] { leaves = leavesOf(grid); });
        const LeafFormat format = leafFormatOf(grid, flags_).value();
        LeafDirectory directory(leaves.size());
        const auto pack = [&](Range chunk) {
            std::string bytes =
                packLeaves(grid, std::span(leaves).subspan(chunk.first, chunk.size()), format);
            std::string_view rest = bytes;
            for (const size_t i : chunk) {
                const LeafRecord record = scanLeaf(rest, format).value();
                directory.set(i, record);
                rest.remove_prefix(record.size);
            }
            return bytes;
        };
        // Packing is quick without compression, so a first pass can find the modes.
        const bool isCompressed = format.blosc || format.zip;
        if (!isCompressed) forChunks(leaves.size(), kLeafGrain, pack);
        const auto head = [&, offset = file.size()](size_t leafBytes) {
            metadata.removeMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD);
            metadata.insertMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD,
                                *(isCompressed ? directory.plainModesAndSizes() : directory.packedModes()));
            return headOf(descriptor, metadata, offset, leafBytes);
        };
        const Stretches::Place headPlace = file.add(head(0));
        file.add(topology_);
        const size_t firstLeaf = file.size();
        file.addChunks(leaves.size(), kLeafGrain, stage.context(), [&](Range chunk) {
            stage.advance(share * static_cast<double>(chunk.size()) / static_cast<double>(leaves.size()));
            return pack(chunk);
        });
        file.replace(headPlace, head(file.size() - firstLeaf));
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
    std::string topology_;
};

}  // namespace

void writeVdb(OutputFile& file, const GridSet& grids, const VdbOptions& options, const Context& context) {
    openvdb::initialize();
    Stage stage(context, "write");
    const openvdb::GridCPtrVec& all = grids.storage().grids;
    Stretches stretches(file);
    double held = 0;
    for (const auto& grid : all) {
        if (!stretches.areHeld() && grid->apply<ParallelGrids>([](const auto& /*typed*/) {})) continue;
        held += grid->isType<openvdb::FloatGrid>() ? kLeafBytes * grid->baseTree().leafCount()
                                                   : static_cast<double>(grid->memUsage());
    }
    context.requireMemory(held / 2, "writing " + file.path().string());

    std::ostringstream header;
    header << kVdbMagic << bytesOf(kWrittenFormat) << bytesOf(openvdb::OPENVDB_LIBRARY_MAJOR_VERSION)
           << bytesOf(openvdb::OPENVDB_LIBRARY_MINOR_VERSION) << bytesOf(/*has grid offsets*/ true);
    const size_t uuidAt = header.view().size();
    header << std::string(kUuidBytes, '0');
    grids.storage().metadata.writeMeta(header);
    header << bytesOf(static_cast<std::int32_t>(all.size()));
    const Stretches::Place headerPlace = stretches.add(header.str());

    const std::uint32_t flags = flagsFor(options.compression);
    const std::vector<vio::GridDescriptor> descriptors = descriptorsOf(all);
    for (size_t i = 0; i < all.size(); ++i)
        GridEncoder(*all[i], flags)
            .encode(descriptors[i], stretches, stage, 1 / static_cast<double>(all.size()));
    stretches.replace(headerPlace, header.str().replace(uuidAt, kUuidBytes, stretches.uuid()));
    stretches.finish();
}

void writeVdb(OutputFile& file, const Grid& solid, const VdbOptions& options, const Context& context) {
    const GridSet surface = GridSet().with("surface", solid);
    if (options.fog)
        context.requireMemory(kLeafBytes * toVdb(solid).constBaseTree().leafCount(), "the fog volume");
    writeVdb(file, options.fog ? surface.joined(fogSet(solid)) : surface, options, context);
}

}  // namespace vdbtools
