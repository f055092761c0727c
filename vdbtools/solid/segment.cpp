#include "vdbtools/solid/segment.h"

#include <numeric>

#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/mend.h"

namespace vdbtools {

Segmentation::Segmentation(const Grid& solid, const Context& context)
    : solid_(conform(solid, latticeFor(solid), context)), mesh_(surfaceOf(solid_, context)) {
    const Stage stage(context, "segment");
    shells_ = findShells(mesh_);
    trianglesOfShell_.resize(shells_.shells.size());
    for (size_t i = 0; i < mesh_.triangles.size(); ++i)
        trianglesOfShell_[shells_.shellOfTriangle[i]].push_back(i);

    const std::vector<size_t> skins = findSkins(context);
    parts_.resize(skins.size());
    for (size_t i = 0; i < skins.size(); ++i) {
        Part& part = parts_[skins[i]];
        part.volume += shells_.shells[i].volume;
        part.shells.insert(skins[i] == i ? part.shells.begin() : part.shells.end(), i);
    }
    std::erase_if(parts_, [](const Part& part) { return part.shells.empty(); });
    std::ranges::stable_sort(parts_, std::greater(), &Part::volume);
}

std::vector<size_t> Segmentation::findSkins(const Context& context) const {
    const auto isVoid = [&](size_t shell) { return shells_.shells[shell].volume < 0; };
    std::vector<size_t> owners(shells_.shells.size());
    std::iota(owners.begin(), owners.end(), 0);
    if (std::ranges::none_of(owners, isVoid)) return owners;

    // From a void's farthest point, a ray goes through the part's material to its skin, or to another of its
    // voids, which reaches farther.
    const TriangleTree tree(mesh_, context);
    const Vec3 direction = Vec3(1, 0.0123, 0.0457).normalized();
    forEach(owners.size(), 16, [&](size_t shell) {
        if (!isVoid(shell)) return;
        Vec3 farthest = mesh_.vertices[shells_.shells[shell].firstVertex];
        for (const std::uint32_t triangle : trianglesOfShell_[shell]) {
            const Vec3& corner = mesh_.vertices[mesh_.triangles[triangle][0]];
            if (direction.dot(corner - farthest) > 0) farthest = corner;
        }
        double reach = std::numeric_limits<double>::infinity();
        tree.forHits(farthest, direction, reach, [&](const TriangleTree::Hit& hit) {
            if (!hit.leaving || shells_.shellOfTriangle[hit.triangle] == shell) return reach;
            owners[shell] = shells_.shellOfTriangle[hit.triangle];
            return reach = hit.distance;
        });
    });
    for (size_t& owner : owners) {
        for (size_t steps = 0; isVoid(owner) && steps < owners.size(); ++steps) owner = owners[owner];
    }
    return owners;
}

Mesh Segmentation::surface(std::span<const size_t> parts, bool fillVoids) const {
    Indices triangles;
    for (const size_t part : parts) {
        for (const size_t shell :
             std::span(parts_[part].shells).first(fillVoids ? 1 : parts_[part].shells.size()))
            triangles.insert(triangles.end(), trianglesOfShell_[shell].begin(),
                             trianglesOfShell_[shell].end());
    }
    return partOf(mesh_, triangles);
}

Grid Segmentation::keep(std::span<const size_t> parts, bool fillVoids, const Context& context) const {
    const Mesh kept = surface(parts, fillVoids);
    if (kept.triangles.size() == mesh_.triangles.size()) return solid_;
    const FieldPtr field = distanceField(kept, solid_.voxelSize(), 0, context);
    const Grid rebuilt =
        mendBand(rasteriseOn(*field, latticeFor(solid_), context), {.keepSpecks = true}, context);
    const auto close = static_cast<float>(solid_.voxelSize() / 2);
    const auto restore = [&](const Coord& origin, LeafValues& values) {
        const LeafValues before = solid_.leafValues(origin);
        for (int i = 0; i < kLeafVoxels; ++i) {
            // A voxel of a part that is gone must not come back.
            const bool sameSide =
                isInside(before[i]) == isInside(values[i]) || std::abs(values[i]) < close / 100;
            if (sameSide && std::abs(values[i]) < 3 * close && std::abs(before[i] - values[i]) < close)
                values[i] = before[i];
        }
    };
    Stage stage(context, "segment");
    return mapLeaves(rebuilt, BlockSet(rebuilt.leafOrigins()), restore, stage, 1);
}

}  // namespace vdbtools
