// The rows of the two formats of grids. They are apart from the readers and writers, which need OpenVDB's
// headers.

#include "vdbtools/io/formats.h"

namespace vdbtools::detail {

Format vdbFormat() {
    return {
        .name = "VDB",
        .extensions = {".vdb"},
        .holds = "solids, points, any grids",
        .attributes = "*",
        .test = [](const Probe& probe) { return matchIf(probe.file.bytes().starts_with(kVdbMagic)); },
        .read = [](const InputFile& file, const ReadOptions&) { return Model::of(readVdb(file)); },
        .writeGrids =
            [](OutputFile& file, const GridSet& grids, const WriteOptions& options, const Context& context) {
                writeVdb(file, grids, {.compression = options.compression}, context);
            }};
}

Format nanoVdbFormat() {
    return {
        .name = "NanoVDB",
        .extensions = {".nvdb"},
        .holds = "solids, any grids but points; written as floats",
        .attributes = "*",
        .test = [](const Probe& probe) { return matchIf(probe.file.bytes().starts_with("NanoVDB")); },
        .read = [](const InputFile& file, const ReadOptions&) { return Model::of(readNanoVdb(file)); },
        .writeGrids =
            [](OutputFile& file, const GridSet& grids, const WriteOptions&, const Context& context) {
                GridSet held = grids;
                for (const GridInfo& grid : grids.size() > 1 ? grids.describe() : std::vector<GridInfo>()) {
                    if (grid.content != GridContent::Points || held.size() == 1) continue;
                    context.warn(file.path().string() + ": NanoVDB has no place for the point grid '" +
                                 grid.name + "'");
                    held = held.without(grid.name);
                }
                writeNanoVdb(file, held, context);
            }};
}

}  // namespace vdbtools::detail
