// Walks through a file as openvdb::io::Stream does, with OpenVDB's own decoders for all but the leaves of the
// common grids. Those are measured and checked first, and then unpacked in parallel.

#include <fmt/format.h>
#include <openvdb/io/Archive.h>
#include <openvdb/io/GridDescriptor.h>

#include <boost/iostreams/device/array.hpp>
#include <boost/iostreams/stream.hpp>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/vdb_codec.h"
#include "vdbtools/io/vdb_format.h"

namespace vdbtools {
namespace {

class ByteStream : public boost::iostreams::stream<boost::iostreams::array_source> {
public:
    explicit ByteStream(std::string_view bytes) : stream(bytes.data(), bytes.size()) {
        // OpenVDB never looks at the stream's state, and would go on with whatever a failed read left.
        exceptions(std::ios::failbit | std::ios::badbit);
    }
};

class VdbReader : openvdb::io::Archive {
public:
    explicit VdbReader(const InputFile& file) : file_(file), stream_(file.bytes()) {}

    GridSet read() {
        try {
            return readGrids();
        } catch (const Error&) {
            throw;
        } catch (const std::ios::failure&) {
            failShort();
        } catch (const openvdb::LookupError& error) {
            file_.fail(fmt::format("it is damaged, or holds a type that OpenVDB {} lacks ({})",
                                   openvdb::getLibraryVersionString(), excerpt(error.what())));
        } catch (const std::exception& error) {
            stream_.exceptions(std::ios::goodbit);
            stream_.clear();
            failDamaged(position(), excerpt(error.what()));
        }
    }

private:
    GridSet readGrids() {
        readHeader(stream_);
        auto settings = std::make_shared<openvdb::io::StreamMetadata>();
        openvdb::io::setStreamMetadataPtr(stream_, settings, /*transfer=*/false);
        openvdb::io::setVersion(stream_, libraryVersion(), fileVersion());
        openvdb::io::setDataCompression(stream_, compression());
        openvdb::MetaMap metadata;
        metadata.readMeta(stream_);

        openvdb::GridCPtrVec grids;
        std::vector<openvdb::io::GridDescriptor> descriptors;
        NamedGridMap byName;
        for (int left = readGridCount(stream_); left > 0; --left) {
            file_.context().checkCancelled();
            openvdb::io::GridDescriptor& descriptor = descriptors.emplace_back();
            const openvdb::GridBase::Ptr grid = descriptor.read(stream_);
            const bool modern = fileVersion() >= openvdb::OPENVDB_FILE_VERSION_NODE_MASK_COMPRESSION;
            if (!modern || descriptor.isInstance() ||
                !grid->apply<ParallelGrids>([&](auto& typed) { readInParallel(typed); })) {
                // Leaves take about four times as much room unpacked.
                const size_t end = inputHasGridOffsets() ? descriptor.getEndPos() : file_.bytes().size();
                requireRoom(
                    4 * static_cast<double>(std::clamp(end, position(), file_.bytes().size()) - position()));
                readGrid(grid, descriptor, stream_);
            }
            grid->removeMeta(openvdb::GridBase::META_FILE_DELAYED_LOAD);
            grids.push_back(grid);
            byName[descriptor.uniqueName()] = grid;
        }
        for (const openvdb::io::GridDescriptor& descriptor : descriptors) connectInstance(descriptor, byName);
        return setOf(std::move(grids), metadata);
    }

    template <class GridType>
    void readInParallel(GridType& grid) {
        openvdb::GridBase& base = grid;
        readGridCompression(stream_);
        base.readMeta(stream_);
        base.readTransform(stream_);
        base.readTopology(stream_);
        const std::uint32_t flags = openvdb::io::getDataCompression(stream_);
        const LeafFormat format = leafFormatOf(grid, flags);
        const auto leaves = leavesOf(grid);
        const std::vector<size_t> starts = locateLeaves(leaves.size(), format, grid.getName());
        requireRoom(static_cast<double>(leaves.size() * format.valueBytes * kLeafVoxels));

        forChunks(leaves.size(), 128, [&](Range chunk) {
            file_.context().checkCancelled();
            ByteStream stream(file_.bytes().substr(starts[chunk.first]));
            openvdb::io::setVersion(stream, libraryVersion(), fileVersion());
            openvdb::io::setDataCompression(stream, flags);
            openvdb::io::setGridBackgroundValuePtr(stream, &grid.background());
            for (const size_t i : chunk) {
                const std::string_view record = file_.bytes().substr(starts[i], starts[i + 1] - starts[i]);
                if (!unpackLeaf(*leaves[i], grid, format, record, stream))
                    failDamaged(starts[i], fmt::format("a leaf of grid '{}' cannot be unpacked",
                                                       excerpt(grid.getName())));
            }
        });
        stream_.seekg(static_cast<std::streamoff>(starts.back()));
    }

    /// Where each leaf's record starts, and where the last one ends.
    std::vector<size_t> locateLeaves(size_t count, const LeafFormat& format, const std::string& gridName) {
        std::vector<size_t> starts{position()};
        while (starts.size() <= count) {
            const std::string_view rest = file_.bytes().substr(starts.back());
            const std::optional<LeafRecord> record = scanLeaf(rest, format);
            if (!record)
                failDamaged(starts.back(),
                            fmt::format("a leaf of grid '{}' has impossible sizes", excerpt(gridName)));
            if (record->size > rest.size()) failShort();
            starts.push_back(starts.back() + record->size);
        }
        return starts;
    }

    template <class Leaf, class GridType>
    static bool unpackLeaf(Leaf& leaf, const GridType& grid, const LeafFormat& format,
                           std::string_view record, std::istream& stream) {
        leaf.allocate();
        if constexpr (std::is_same_v<GridType, openvdb::FloatGrid>) {
            if (format.isPlainFloat()) {
                LeafMask active;
                const bool sound =
                    decodeLeaf(record, format, grid.background(), active, leaf.buffer().data());
                for (size_t word = 0; word < active.size(); ++word)
                    leaf.getValueMask().template getWord<std::uint64_t>(word) = active[word];
                return sound;
            }
        }
        try {
            leaf.getValueMask().load(stream);
            openvdb::io::readCompressedValues(stream, leaf.buffer().data(), kLeafVoxels, leaf.getValueMask(),
                                              grid.saveFloatAsHalf());
            return true;
        } catch (const openvdb::Exception&) {
            return false;
        }
    }

    size_t position() { return static_cast<size_t>(std::streamoff(stream_.tellg())); }

    void requireRoom(double bytes) const {
        file_.context().requireMemory(bytes, "reading " + file_.path().string());
    }

    [[noreturn]] void failShort() const {
        file_.fail(fmt::format("the file is cut short or damaged: its grids go on past its {} bytes",
                               file_.bytes().size()));
    }

    [[noreturn]] void failDamaged(size_t place, std::string_view cause) const {
        file_.fail(fmt::format("the file is damaged near byte {} ({})", place, cause));
    }

    const InputFile& file_;
    ByteStream stream_;
};

}  // namespace

GridSet readVdb(const InputFile& file) {
    openvdb::initialize();
    return VdbReader(file).read();
}

}  // namespace vdbtools
