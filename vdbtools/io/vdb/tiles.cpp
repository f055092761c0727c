#include "vdbtools/io/vdb/tiles.h"

#include "vdbtools/brick/window.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/json.h"
#include "vdbtools/io/scene/scene_file.h"
#include "vdbtools/io/vdb/vdb_format.h"

namespace vdbtools {

bool isTileIndex(const InputFile& file) {
    return isSceneFile(file) && file.text().find(R"("brick_size")") != std::string::npos &&
           file.text().find(R"("type")") == std::string::npos;
}

Grid readTiles(const InputFile& index) {
    const nlohmann::json json = parseJson(index, 8);
    const JsonValue top(json, index);
    top.allowOnly({"version", "voxel_size", "origin", "brick_size", "tiles"});
    top.requireFirstVersion("tile indices");
    const Lattice lattice{top["origin"].vector(), top["voxel_size"].positive()};
    const int side = top["brick_size"].count(4096);
    if (side % kLeafSize != 0) top["brick_size"].fail("it must be a multiple of 8");
    const std::vector<JsonValue> tiles = top["tiles"].items();
    if (tiles.empty()) top["tiles"].fail("it must have at least one tile");
    double leaves = 0;
    for (const JsonValue& tile : tiles) {
        tile.allowOnly({"file", "first_voxel", "leaves", "active_voxels"});
        leaves += tile["leaves"].notNegative();
    }
    index.context().requireMemory(leaves * kLeafBytes, index.path().string() + ": merging the tiles");

    GridBuilder builder(lattice, 3);
    for (const JsonValue& tile : tiles) {
        index.context().checkCancelled();
        const Vec3 place = tile["first_voxel"].vector();
        const Vec3 bricks = place / side;
        if (!(place.norm() < 2e9) || bricks != bricks.array().round().matrix())
            tile["first_voxel"].fail("it must be a multiple of the brick size");
        const InputFile file(index.path().parent_path() / tile["file"].text(), index.context());
        const Grid part = solidIn(readVdb(file)).solid;
        const std::optional<Lattice> own = part.lattice();
        const CoordBox voxels = cubeAt(place.cast<int>(), side);
        const std::vector<Coord> origins = part.leafOrigins();
        if (!own || own->origin != lattice.origin || own->voxelSize != lattice.voxelSize ||
            static_cast<double>(origins.size()) != tile["leaves"].number() ||
            !std::ranges::all_of(origins, [&](const Coord& origin) { return voxels.contains(origin); }))
            file.fail("it is not the tile that the index describes");
        addPart(part, voxels, builder);
    }
    return builder.finish();
}

namespace detail {

Format tileIndexFormat() {
    return {.name = "tiles.json",
            .holds = "a level set in tiles",
            .test = [](const Probe& probe) { return matchIf(isTileIndex(probe.file)); },
            .read = [](const InputFile& file,
                       const ReadOptions&) { return Model::of(GridSet().with("surface", readTiles(file))); }};
}

}  // namespace detail

}  // namespace vdbtools
