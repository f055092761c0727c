#include "ops/framework/guard.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "vdbtools/core/text.h"
#include "vdbtools/mesh/measure_grid.h"

namespace vdbtools::ops {
namespace {

constexpr double kNotableChange = 0.025;

struct Stock {
    double volume = 0;
    std::optional<size_t> pieces{};
};

/// A quick look at two grids on the same voxels, since measuring the first would slow a filter by a tenth.
/// The surface must have moved nowhere by much of a voxel, and the voxels' shares of material must add up
/// alike.
bool isClearlyKept(const Grid& before, const Grid& after) {
    if (!before.indexToWorld().isApprox(after.indexToWorld())) return false;
    using Values = Eigen::Array<float, kLeafVoxels, 1>;
    const auto voxel = static_cast<float>(before.voxelSize());
    const auto filled = [&](const Values& values) { return (0.5F - values / voxel).max(0.0F).min(1.0F); };
    const std::vector<Coord> origins = before.leafOrigins();
    const Vec3 sums = sumOver<Vec3>(origins.size(), Vec3::Zero(), [&](size_t i) {
        const Values was = Values::Map(before.leafValues(origins[i]).data());
        const Values is = Values::Map(after.leafValues(origins[i]).data());
        const bool moved =
            (was.max(-voxel).min(voxel) - is.max(-voxel).min(voxel)).abs().maxCoeff() > 0.75F * voxel;
        return Vec3(filled(was).sum(), (filled(is) - filled(was)).sum(), moved ? 1 : 0);
    });
    double tiles = 0;
    for (const CoordBox& tile : before.insideTiles()) tiles += std::pow(tile.sizes().x() + 1.0, 3);
    return sums[2] == 0 && std::abs(sums[1]) < kNotableChange / 2 * (sums[0] + tiles);
}

/// Nothing for a scene, for a mesh with open cracks, and for a grid that has come through as it was.
std::optional<Stock> stockOf(const Solid& solid, const Model& made, const Context& context) {
    if (solid.isGrid()) {
        const Grid grid = solid.gridAsStored();
        const bool madeGrid = made.solid && made.solid.isMade();
        if (madeGrid && (&made.solid->storage() == &grid.storage() || isClearlyKept(grid, *made.solid)))
            return std::nullopt;
        const Measures measures = measure(grid, context);
        return Stock{measures.volume, measures.components};
    }
    const MeshSolidPtr& mesh = solid.mesh();
    if (!mesh || !mesh->triangles || mesh->sheets || (mesh->border && !mesh->tight)) return std::nullopt;
    if (!mesh->isExact()) return Stock{estimateVolume(*mesh)};
    const Measures measures = measure(mesh->mesh);
    return Stock{measures.volume,
                 mesh->faults.edges.nonManifold == 0 ? std::optional(measures.components) : std::nullopt};
}

}  // namespace

bool warnOfLosses(const Operator& op, const Call& call, const Result& result, const Report& report) {
    if (!report.contains("volume") || !report.contains("components")) return false;
    if (!op.conserves || !call.converted.contains(0)) return true;
    std::optional<Stock> given;
    try {
        given = stockOf(call.converted.at(0), result.model, call.context);
    } catch (const TooLarge&) {
        call.context.note("there is no room to compare the result with the input");
    }
    if (!given || !(given->volume > 0)) return true;
    const double meant = given->volume * result.volumeScale;
    const auto volume = report["volume"].get<double>();
    const auto pieces = report["components"].get<size_t>();
    std::vector<std::string> changes;
    if (std::abs(volume / meant - 1) > kNotableChange) {
        changes.push_back(fmt::format("{} {} volume than the input ({:.4g} of {:.4g})",
                                      percent(std::abs(volume / meant - 1)), volume < meant ? "less" : "more",
                                      volume, meant));
    }
    if (given->pieces.value_or(pieces) != pieces)
        changes.push_back(
            fmt::format("{} where the input had {}", counted(pieces, "piece"), given->pieces.value_or(0)));
    if (!changes.empty()) call.context.warn(fmt::format("the result has {}", fmt::join(changes, ", and ")));
    return true;
}

Context warningOnce(Context context) {
    struct Said {
        std::mutex mutex;
        std::set<std::string> messages;
    };
    for (auto* tell : {&context.onNote, &context.onWarning}) {
        if (!*tell) continue;
        *tell = [passOn = *tell, said = std::make_shared<Said>()](const std::string& message) {
            std::unique_lock lock(said->mutex);
            if (!said->messages.insert(message).second) return;
            lock.unlock();
            passOn(message);
        };
    }
    return context;
}

}  // namespace vdbtools::ops
