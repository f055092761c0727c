// Writes NanoVDB's file: a header, a summary of each grid, and then each grid just as it lies in memory.

#ifndef NANOVDB_USE_TBB
#define NANOVDB_USE_TBB  // Or it starts threads of its own.
#endif

#include <fmt/format.h>
#include <nanovdb/util/IO.h>
#include <nanovdb/util/OpenToNanoVDB.h>

#include <sstream>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/io/vdb/vdb_format.h"

namespace vdbtools {
namespace {

/// NanoVDB leaves its padding as it finds it, so only zeroed memory gives the same bytes every time.
class ZeroedBuffer {
public:
    static ZeroedBuffer create(std::uint64_t size, const ZeroedBuffer* /*pool*/) {
        ZeroedBuffer buffer;
        buffer.size_ = size;
        buffer.lines_.resize(size / sizeof(Line) + 1);
        return buffer;
    }

    std::uint64_t size() const { return size_; }
    std::uint8_t* data() { return reinterpret_cast<std::uint8_t*>(lines_.data()); }
    const std::uint8_t* data() const { return reinterpret_cast<const std::uint8_t*>(lines_.data()); }
    void clear() { *this = {}; }

private:
    struct alignas(NANOVDB_DATA_ALIGNMENT) Line {
        std::array<std::uint8_t, NANOVDB_DATA_ALIGNMENT> bytes;
    };

    std::vector<Line> lines_;
    std::uint64_t size_ = 0;
};

struct NanoGridBytes {
    nanovdb::io::GridMetaData summary;
    nanovdb::GridHandle<ZeroedBuffer> handle;
};

template <class NanoValue, class GridType>
NanoGridBytes toNano(const GridType& shared, size_t gridsLeft) {
    // The converter keeps its notes in the origins of the nodes that it reads.
    const auto copy =
        std::static_pointer_cast<GridType>(static_cast<const openvdb::GridBase&>(shared).deepCopyGrid());
    nanovdb::OpenToNanoVDB<typename GridType::ValueType, NanoValue, nanovdb::AbsDiff, ZeroedBuffer> convert;
    // Means and deviations would depend on the order in which threads add them up.
    auto handle = convert(*copy, nanovdb::StatsMode::MinMax, nanovdb::ChecksumMode::Disable, /*verbose=*/0);
    // Each grid is the first of those that are left. Warp goes on to the next while that count exceeds one,
    // and NanoVDB 32.4, which reads each into a buffer of its own, would search beyond that for a grid
    // numbered 0.
    reinterpret_cast<nanovdb::GridData*>(handle.data())->mGridCount = static_cast<std::uint32_t>(gridsLeft);
    nanovdb::updateChecksum(*handle.template grid<NanoValue>(), nanovdb::ChecksumMode::Partial);
    const nanovdb::io::GridMetaData summary(handle.size(), nanovdb::io::Codec::NONE,
                                            *handle.template grid<NanoValue>());
    return {summary, std::move(handle)};
}

NanoGridBytes convertToNano(const OutputFile& file, const openvdb::GridBase::ConstPtr& grid, size_t gridsLeft,
                            const Context& context) {
    const auto refusal = [&](std::string_view cause) {
        return BadInput(fmt::format("{}: grid '{}' cannot be written as NanoVDB: {}", file.path().string(),
                                    grid->getName(), cause));
    };
    const GridContent content = contentOf(*grid);
    if (content == GridContent::Points || content == GridContent::Other)
        throw refusal("it holds points, not numbers or vectors");
    if (!grid->transform().isLinear()) throw refusal("it has a frustum transform");
    const bool vectors = content == GridContent::Vectors;
    const bool converted = !grid->isType<openvdb::FloatGrid>() && !grid->isType<openvdb::Vec3SGrid>();
    context.requireMemory(kLeafBytes * grid->baseTree().leafCount() * (vectors ? 3 : 1) * (converted ? 3 : 2),
                          "writing " + file.path().string());
    if (converted)
        context.note(
            fmt::format("grid '{}' is written as floats, not as {}", grid->getName(), grid->valueType()));
    if (vectors && grid->getVectorType() != openvdb::VEC_INVARIANT)
        context.note(fmt::format("NanoVDB does not keep the vector type of grid '{}'", grid->getName()));
    try {
        return vectors ? toNano<nanovdb::Vec3f>(*asVectors(grid), gridsLeft)
                       : toNano<float>(*asFloats(grid), gridsLeft);
    } catch (const openvdb::ArithmeticError&) {
        throw refusal("its voxels are too small");
    } catch (const openvdb::Exception& error) {
        throw refusal(error.what());
    }
}

}  // namespace

void writeNanoVdb(OutputFile& file, const GridSet& grids, const Context& context) {
    Stage stage(context, "write");
    if (grids.size() == 0)
        throw EmptyResult(fmt::format("{}: there is no grid to write", file.path().string()));
    if (grids.size() > std::numeric_limits<std::uint16_t>::max())
        throw TooLarge(fmt::format("{}: NanoVDB holds 65535 grids at most", file.path().string()));
    std::vector<NanoGridBytes> all;
    nanovdb::io::Segment segment;
    for (const openvdb::GridBase::ConstPtr& grid : grids.storage().grids) {
        NanoGridBytes& nano = all.emplace_back(convertToNano(file, grid, grids.size() - all.size(), context));
        nano.summary.fileSize = nano.handle.size();
        segment.meta.push_back(nano.summary);
        stage.advance(1 / static_cast<double>(grids.size()));
    }
    segment.header.gridCount = static_cast<std::uint16_t>(all.size());
    std::ostringstream head;
    segment.write(head);
    file.write(head.view());
    for (const NanoGridBytes& nano : all)
        file.write({reinterpret_cast<const char*>(nano.handle.data()), nano.handle.size()});
}

}  // namespace vdbtools
