// Walks through a file as openvdb::io::Stream does. A VdbScanner goes over each part first, and then
// OpenVDB's own decoders, for all but the leaves of the common grids. Those are unpacked in parallel.

#include <fmt/format.h>
#include <openvdb/io/Archive.h>
#include <openvdb/io/GridDescriptor.h>
#include <openvdb/points/AttributeArray.h>

#include <boost/iostreams/device/array.hpp>
#include <boost/iostreams/stream.hpp>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/vdb/vdb_codec.h"
#include "vdbtools/io/vdb/vdb_format.h"
#include "vdbtools/io/vdb/vdb_half.h"
#include "vdbtools/io/vdb/vdb_point_scanner.h"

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
        } catch (const std::bad_alloc&) {
            throw;
        } catch (const std::ios::failure&) {
            VdbScanner(file_, 0).failShort();
        } catch (const std::runtime_error&) {
            throw;  // Ours, or the system's.
        } catch (const openvdb::LookupError& error) {
            file_.fail(fmt::format("it is damaged, or holds a type that OpenVDB {} lacks ({})",
                                   openvdb::getLibraryVersionString(), excerpt(error.what())));
        } catch (const std::exception& error) {
            stream_.exceptions(std::ios::goodbit);
            stream_.clear();
            scanner().fail(excerpt(error.what()));
        }
    }

private:
    GridSet readGrids() {
        readKnownHeader();
        openvdb::io::setStreamMetadataPtr(stream_, settings_, /*transfer=*/false);
        openvdb::io::setVersion(stream_, libraryVersion(), fileVersion());
        openvdb::MetaMap metadata;
        readMetadata(metadata);

        openvdb::GridCPtrVec grids;
        std::vector<openvdb::io::GridDescriptor> descriptors;
        NamedGridMap byName;
        std::vector<std::string> skipped;
        for (int left = readGridCount(stream_); left > 0; --left) {
            file_.context().checkCancelled();
            const size_t start = scanner().position();
            VdbScanner ahead = scanner();
            const std::string name(ahead.text());
            ahead.text();  // Its type.
            const std::string parent(ahead.text());
            ahead.take(2 * sizeof(std::int64_t));
            const auto end = ahead.number<std::uint64_t>();
            try {
                if (std::ranges::count(skipped, parent) > 0)
                    throw openvdb::LookupError("it shares the tree of " + parent);
                openvdb::io::GridDescriptor descriptor;
                grids.push_back(byName[name] = readGrid(descriptor));
                descriptors.push_back(descriptor);
            } catch (const openvdb::LookupError& error) {
                // A stream does not say where each grid ends.
                const bool canSkip = inputHasGridOffsets() && end > start && end <= file_.bytes().size();
                if (!canSkip || (grids.empty() && left == 1)) throw;
                file_.warn(fmt::format("left out the grid '{}', of a type that OpenVDB {} lacks ({})",
                                       excerpt(openvdb::io::GridDescriptor::nameAsString(name)),
                                       openvdb::getLibraryVersionString(), excerpt(error.what())));
                skipped.push_back(name);
                moveTo(end);
            }
        }
        for (const openvdb::io::GridDescriptor& descriptor : descriptors) connectInstance(descriptor, byName);
        return setOf(std::move(grids), metadata);
    }

    /// OpenVDB 13's grids of halves become floats that are saved as halves.
    openvdb::GridBase::Ptr readGrid(openvdb::io::GridDescriptor& descriptor) {
        VdbScanner ahead = scanner();
        const std::string_view name = ahead.text();
        const bool halves = ahead.text().starts_with("Tree_half_5_4_3");
        openvdb::GridBase::Ptr grid;
        if (halves) {
            const auto stored = [](std::string_view text) {
                return bytesOf(static_cast<std::uint32_t>(text.size())).append(text);
            };
            std::string renamed =
                stored(name) + stored(openvdb::FloatGrid::gridType()) + stored(ahead.text());
            ByteStream stream(renamed.append(ahead.take(3 * sizeof(std::int64_t))));
            openvdb::io::setVersion(stream, libraryVersion(), fileVersion());
            grid = descriptor.read(stream);
            moveTo(ahead.position());
        } else {
            grid = descriptor.read(stream_);
        }
        readGridCompression(stream_);
        readMetadata(*grid);
        scanner().transform();
        grid->readTransform(stream_);
        if (halves) grid->setSaveFloatAsHalf(true);
        if (!descriptor.isInstance()) halves ? readHalves(*grid) : readTree(*grid);
        return grid;
    }

    void readHalves(openvdb::GridBase& grid) {
        LeafFormat format = leafFormatOf(grid, openvdb::io::getDataCompression(stream_)).value();
        format.valueBytes = format.storedBytes;
        VdbScanner ahead = scanner();
        detail::readHalfTree(file_, ahead, format, static_cast<openvdb::FloatGrid&>(grid));
        moveTo(ahead.position());
    }

    /// OpenVDB would print a warning of a later format on standard output, so it is shown the latest that it
    /// knows.
    void readKnownHeader() {
        constexpr std::uint32_t kLatestFormat = 225;
        constexpr size_t kLongestHeader = 128;
        const auto version = VdbScanner(file_, kVdbMagic.size()).number<std::uint32_t>();
        requireKnownVersion(version);
        if (version > kLatestFormat)
            file_.warn(
                fmt::format("its format {} is later than {}, and is read as that", version, kLatestFormat));
        std::string header(file_.bytes().substr(0, kLongestHeader));
        header.replace(kVdbMagic.size(), sizeof version,
                       bytesOf(std::min(version, openvdb::OPENVDB_FILE_VERSION)));
        ByteStream stream(header);
        readHeader(stream);
        moveTo(std::streamoff(stream.tellg()));
    }

    void requireKnownVersion(std::uint32_t version) const {
        if (version >= openvdb::OPENVDB_FILE_VERSION_NODE_MASK_COMPRESSION) return;
        file_.fail(
            fmt::format("it is damaged, or its format {} is from before OpenVDB 1.1; save it again with "
                        "a later OpenVDB",
                        version));
    }

    void readMetadata(openvdb::MetaMap& metadata) {
        VdbScanner ahead = scanner();
        const std::string entries = ahead.metadata();
        ByteStream stream(entries);
        metadata.readMeta(stream);
        moveTo(ahead.position());
    }

    void readTree(openvdb::GridBase& grid) {
        const std::uint32_t flags = openvdb::io::getDataCompression(stream_);
        const std::optional<LeafFormat> format = leafFormatOf(grid, flags);
        if (!format) throw openvdb::LookupError(grid.type());
        VdbScanner ahead = scanner();
        const TreeOutline outline = ahead.topology(*format);
        std::vector<size_t> starts;
        const double leafBytes = scanLeaves(ahead, grid, *format, outline.leafOrigins, starts);
        file_.context().requireMemory(outline.nodeBytes + leafBytes, "reading " + file_.path().string());

        grid.readTopology(stream_);
        if (grid.valueType() == "ptidx32") {
            // Without a box, OpenVDB reads less of such a leaf than it wrote.
            grid.readBuffers(stream_, openvdb::CoordBBox::inf());
        } else if (!grid.apply<ParallelGrids>(
                       [&](auto& typed) { unpackLeaves(typed, *format, flags, starts); })) {
            grid.readBuffers(stream_);
        }
        moveTo(ahead.position());
    }

    /// Returns what the leaves take in memory. For numbers and vectors, `starts` gets the place of each
    /// record, and the end of the last.
    double scanLeaves(VdbScanner& ahead, const openvdb::GridBase& grid, const LeafFormat& format,
                      const std::vector<Coord>& origins, std::vector<size_t>& starts) const {
        if (grid.valueType() == "ptdataidx32") {
            if (fileVersion() < openvdb::OPENVDB_FILE_VERSION_MULTIPASS_IO)
                ahead.fail("its format is too old to hold points");
            return scanPointLeaves(
                ahead, origins.size(), [](const std::string& type, const std::string& codec) {
                    return openvdb::points::AttributeArray::create({type, codec}, 1)->storageTypeSize();
                });
        }
        const bool indices = grid.valueType() == "ptidx32";
        const int masks = grid.isType<openvdb::MaskGrid>() ? 1 : 2;
        starts.push_back(ahead.position());
        for (const Coord& origin : origins) {
            if (format.isBoolean()) {
                ahead.bitLeaf(origin, masks);
            } else {
                indices ? ahead.pointIndexLeaf(format) : ahead.leaf(format);
            }
            starts.push_back(ahead.position());
        }
        return static_cast<double>(origins.size() * format.valueBytes * kLeafVoxels);
    }

    template <class GridType>
    void unpackLeaves(GridType& grid, const LeafFormat& format, std::uint32_t flags,
                      const std::vector<size_t>& starts) {
        const auto leaves = leavesOf(grid);
        forChunks(leaves.size(), 128, [&](Range chunk) {
            file_.context().checkCancelled();
            ByteStream stream(file_.bytes().substr(starts[chunk.first]));
            openvdb::io::setVersion(stream, libraryVersion(), fileVersion());
            openvdb::io::setDataCompression(stream, flags);
            openvdb::io::setGridBackgroundValuePtr(stream, &grid.background());
            for (const size_t i : chunk) {
                const std::string_view record = file_.bytes().substr(starts[i], starts[i + 1] - starts[i]);
                if (!unpackLeaf(*leaves[i], grid, format, record, stream))
                    VdbScanner(file_, starts[i])
                        .fail(fmt::format("a leaf of grid '{}' cannot be unpacked", excerpt(grid.getName())));
            }
        });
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

    VdbScanner scanner() { return {file_, static_cast<size_t>(std::streamoff(stream_.tellg()))}; }
    void moveTo(size_t position) { stream_.seekg(static_cast<std::streamoff>(position)); }

    const InputFile& file_;
    ByteStream stream_;
    openvdb::io::StreamMetadata::Ptr settings_ = std::make_shared<openvdb::io::StreamMetadata>();
};

}  // namespace

GridSet readVdb(const InputFile& file) {
    openvdb::initialize();
    // Blender saves its particles' flags so, but OpenVDB does not register the type.
    [[maybe_unused]] static const bool registered = [] {
        using ShortIntegers =
            openvdb::points::TypedAttributeArray<std::int32_t, openvdb::points::TruncateCodec>;
        if (!ShortIntegers::isRegistered()) ShortIntegers::registerType();
        return true;
    }();
    return VdbReader(file).read();
}

}  // namespace vdbtools
