#include <fmt/format.h>
#include <openvdb/io/Stream.h>

#include <boost/iostreams/device/array.hpp>
#include <boost/iostreams/stream.hpp>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/convert.h"
#include "vdbtools/io/vdb_format.h"

namespace vdbtools {
namespace {

openvdb::GridPtrVec readAllGrids(const InputFile& file) {
    openvdb::initialize();
    // Leaves of a level set take about four times as much room unpacked.
    file.context().requireMemory(4 * static_cast<double>(file.bytes().size()),
                                 "reading " + file.path().string());
    boost::iostreams::stream<boost::iostreams::array_source> stream(file.bytes().data(), file.bytes().size());
    // OpenVDB never looks at the stream's state, and would go on with whatever a failed read left.
    stream.exceptions(std::ios::failbit | std::ios::badbit);
    try {
        return *openvdb::io::Stream(stream, false).getGrids();
    } catch (const std::ios::failure&) {
        file.fail(fmt::format("the file is cut short or damaged: its grids go on past its {} bytes",
                              file.bytes().size()));
    } catch (const std::exception& error) {
        stream.exceptions(std::ios::goodbit);
        stream.clear();
        file.fail(fmt::format("the file is damaged near byte {} ({})", std::streamoff(stream.tellg()),
                              excerpt(error.what())));
    }
}

std::string namesOf(const openvdb::GridPtrVec& grids) {
    std::vector<std::string> names;
    for (const auto& grid : grids)
        names.push_back(fmt::format("'{}' ({})", excerpt(grid->getName()), grid->valueType()));
    return fmt::format("{}", fmt::join(names, ", "));
}

/// The only grid that can be a solid, or else the only level set, or else the one named "surface".
openvdb::GridBase::Ptr chooseGrid(const InputFile& file, const openvdb::GridPtrVec& all,
                                  const std::string& name) {
    if (all.empty()) file.fail("it holds no grids");
    openvdb::GridPtrVec candidates = all;
    const auto keep = [&](const auto& test) {
        openvdb::GridPtrVec kept = candidates;
        std::erase_if(kept, [&](const auto& grid) { return !test(*grid); });
        if (!kept.empty()) candidates = kept;
        return !kept.empty();
    };
    if (!name.empty() && !keep([&](const auto& grid) { return grid.getName() == name; })) {
        file.fail(fmt::format("it has no grid named '{}', only {}", name, namesOf(all)));
    }
    if (!keep(holdsScalars))
        file.fail(fmt::format("a solid needs a grid of single numbers, not {}", namesOf(candidates)));
    keep([](const auto& grid) { return grid.getGridClass() == openvdb::GRID_LEVEL_SET; });
    if (candidates.size() > 1 && keep([](const auto& grid) { return grid.getName() == "surface"; }) &&
        candidates.size() == 1) {
        file.warn(fmt::format("used the grid 'surface' of {}; --grid chooses another", namesOf(all)));
    }
    if (candidates.size() > 1 && name.empty()) {
        file.fail(fmt::format("it has several grids: {}; choose one with --grid NAME", namesOf(all)));
    }
    if (candidates.size() > 1) file.warn(fmt::format("several grids are named '{}'; used the first", name));
    return candidates[0];
}

}  // namespace

Grid readVdb(const InputFile& file, const ReadOptions& options) {
    const openvdb::GridBase::Ptr grid = chooseGrid(file, readAllGrids(file), options.grid);
    try {
        return solidOf(grid, options.isovalue, file.context());
    } catch (const BadInput& error) {
        file.fail(error.what());
    }
}

}  // namespace vdbtools
