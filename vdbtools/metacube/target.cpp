#include "vdbtools/metacube/target.h"

#include "vdbtools/field/descent.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::modelling {
namespace {

/// No two of a voxel's points share a coordinate, so a face along the axes is placed to an eighth of a voxel.
Vec3 pointInVoxel(int index) {
    return (Vec3(index, (3 * index + 1) % 8, std::array{2, 7, 4, 0, 3, 6, 1, 5}[index]).array() - 3.5) / 8;
}

/// Far more than the rounding of a fit's numbers changes its density.
constexpr float kDoubt = 1e-3F;

}  // namespace

Target::Target(const MeshSolid& solid, double voxelSize, const Context& context) : solid_(solid) {
    constexpr int kMargin = 3;
    const Bounds bounds = solid.bounds();
    const Vec3 cells = (bounds.sizes() / voxelSize).array().ceil() + 2 * kMargin;
    context.requireMemory(16 * cells.prod(), "the dense volume", "choose a lower resolution");
    if (cells.prod() > 2e9)
        throw TooLarge("the dense volume would have over two billion voxels; choose a lower resolution");
    box_ = {Coord::Zero(), cells.cast<int>().array() - 1};
    lattice_ = {bounds.center() - voxelSize / 2 * box_.max().cast<double>(), voxelSize};
    area_ = measure(solid.mesh).area / (voxelSize * voxelSize);

    const Grid grid = voxelise(solid, lattice_, context);
    const Stage stage(context, "label");
    distances_.resize(static_cast<size_t>(cells.prod()));
    grid.copyBox(box_, distances_.data());
    masks_.resize(size());
    std::vector<size_t> cut;
    std::vector<Vec3> points;
    forCells(box_, [&](const Coord& cell) {
        const float distance = distances_[indexOf(cell)] /= static_cast<float>(voxelSize);
        masks_[indexOf(cell)] = distance < -0.7F ? 0xFF : 0;
        if (std::abs(distance) > 0.7F) return;
        cut.push_back(indexOf(cell));
        for (int i = 0; i < 8; ++i)
            points.emplace_back(lattice_.position(cell) + voxelSize * pointInVoxel(i));
    });
    const std::vector<float> windings = solid.triangles->winding(points);
    for (size_t i = 0; i < windings.size(); ++i) masks_[cut[i / 8]] |= (windings[i] > 0.5F ? 1 : 0) << i % 8;
}

Points Target::surfacePoints(size_t count) const {
    Points points = sampleSurface(solid_.mesh, count);
    for (Vec3& point : points.positions) point = (point - lattice_.origin) / lattice_.voxelSize;
    return points;
}

Target::Comparison Target::compare(const Items& items) const {
    double weight = 0;
    for (const Metacube& item : items) weight += std::max(item.weight, 0.0);
    if (weight < kThreshold) return {};
    const MetacubeSet set(items, kThreshold);
    const detail::LeafOffsets offsets(1);
    const CoordBox reach = Lattice().leavesTouching(set.bounds().merged(box_.cast<double>()));
    std::vector<Coord> leaves;
    forCells({reach.min() / kLeafSize, (reach.max().array() - kLeafSize + 1) / kLeafSize},
             [&](const Coord& leaf) { leaves.emplace_back(kLeafSize * leaf); });
    struct Tally {
        size_t both = 0;
        size_t either = 0;
        std::vector<Miss> misses;
    };
    std::vector<Tally> tallies = mapChunks<Tally>(leaves.size(), 16, [&](Range chunk) {
        Tally tally;
        for (const size_t leaf : chunk) {
            const Coord& origin = leaves[leaf];
            const Bounds bounds = grown(cubeAt(origin, kLeafSize).cast<double>(), 0.5);
            const std::vector<std::uint32_t> near = set.touching(bounds, set.itemsNear(bounds));
            const Interval range = set.densityRange(bounds, near);
            const bool empty = range.high < kThreshold - kDoubt;
            const bool full = range.low >= kThreshold + kDoubt;
            if (empty && !box_.intersects(cubeAt(origin, kLeafSize))) continue;
            std::array<std::uint8_t, kLeafVoxels> own;
            LeafValues doubts;
            for (int i = 0; i < kLeafVoxels; ++i) {
                const Coord cell = origin + leafOffset(i);
                const bool known = box_.contains(cell);
                own[i] = known ? masks_[indexOf(cell)] : 0;
                doubts[i] = known && std::abs(distance(cell)) <= 1.5F ? 0 : own[i] != 0 ? kDoubt : -kDoubt;
            }
            std::array<std::uint8_t, kLeafVoxels> model;
            model.fill(full ? 0xFF : 0);
            for (int k = 0; k < 8 && !empty && !full; ++k) {
                LeafValues values;
                set.densities(offsets.from(origin.cast<double>() + pointInVoxel(k)), near, values.data());
                for (int i = 0; i < kLeafVoxels; ++i)
                    model[i] |= (values[i] - doubts[i] >= float{kThreshold} ? 1 : 0) << k;
            }
            for (int i = 0; i < kLeafVoxels; ++i) {
                if ((own[i] | model[i]) == 0) continue;
                tally.both += std::popcount<std::uint8_t>(own[i] & model[i]);
                tally.either += std::popcount<std::uint8_t>(own[i] | model[i]);
                if (own[i] == model[i] || doubts[i] == 0) continue;
                const Vec3 point = pointInVoxel(std::countr_zero<std::uint8_t>(own[i] ^ model[i]));
                tally.misses.push_back(
                    {((origin + leafOffset(i)).cast<double>() + point).cast<float>(), own[i] != 0});
            }
        }
        return tally;
    });
    Tally all;
    for (const Tally& tally : tallies) {
        all.both += tally.both;
        all.either += tally.either;
    }
    return {static_cast<double>(all.both) / static_cast<double>(std::max<size_t>(all.either, 1)),
            concatenateMember(tallies, &Tally::misses)};
}

}  // namespace vdbtools::modelling
