// Attributes on a level set's band. A search for each voxel would cost more than the level set did, so the
// field is asked only for the layer of voxels at the surface, and the rest of the band takes its values from
// that.

#include <fmt/format.h>

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/attribute/stencil.h"
#include "vdbtools/core/bits.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/interpolate.h"

namespace vdbtools {
namespace {

/// Finds the foot of each voxel of a leaf: the nearest place on the surface, in voxels from the leaf's
/// origin.
class FootFinder {
public:
    FootFinder(const Grid& solid, const Coord& origin) : background_(solid.background()) {
        solid.copyBox({origin - Coord::Ones(), origin + Coord::Constant(kLeafSize)}, values_.data());
        const Eigen::Matrix3f toIndex =
            (solid.indexToWorld().linear() / solid.voxelSize()).inverse().cast<float>();
        metric_ = toIndex * toIndex.transpose();
        perVoxel_ = static_cast<float>(1 / solid.voxelSize());
    }

    Vec3f operator()(const Coord& voxel) const {
        const float* at = &values_[(voxel + Coord::Ones()).dot(Coord(kSide * kSide, kSide, 1))];
        // Values level off beyond the band, so there the difference is one-sided.
        const auto slope = [&](int step) {
            const bool before = std::abs(at[-step]) < background_;
            const bool after = std::abs(at[step]) < background_;
            return before == after ? (at[step] - at[-step]) / 2 : after ? at[step] - *at : *at - at[-step];
        };
        const Vec3f gradient(slope(kSide * kSide), slope(kSide), slope(1));
        const Vec3f way = metric_ * gradient;
        const float steps = *at * perVoxel_ / std::sqrt(way.dot(gradient));
        return voxel.cast<float>() - (std::isfinite(steps) ? Vec3f(steps * way) : Vec3f::Zero());
    }

private:
    static constexpr int kSide = kLeafSize + 2;

    std::array<float, kSide * kSide * kSide> values_;
    Eigen::Matrix3f metric_;
    float perVoxel_;
    float background_;
};

/// A solid's band. The field is asked at the feet of its seeds, the voxels at the surface, and any other
/// voxel copies the seed at its own foot.
class SeededBand {
public:
    SeededBand(const Grid& solid, bool allAreSeeds, const Context& context)
        : solid_(solid),
          leaves_(solid.leafOrigins()),
          active_(leaves_.size()),
          seeds_(leaves_.size()),
          rows_(leaves_.size()),
          all_(allAreSeeds) {
        const size_t seeds = findSeeds();
        context.requireMemory(
            static_cast<double>(seeds * sizeof(Vec3) + size() * kLeafVoxels * sizeof(std::uint32_t)),
            "the attributes");
        places_.resize(seeds);
        std::vector<std::vector<Vec3>> strays(size());
        forEach(size(), 16, [&](size_t leaf) { strays[leaf] = findRows(leaf); });
        for (size_t leaf = 0; leaf < size(); ++leaf) {
            for (size_t i = 0, next = places_.size(); i < rows_[leaf].size() && !strays[leaf].empty(); ++i) {
                if (rows_[leaf][i] == kStray) rows_[leaf][i] = next++;
            }
            places_.insert(places_.end(), strays[leaf].begin(), strays[leaf].end());
        }
    }

    size_t size() const { return leaves_.size(); }
    const Coord& origin(size_t leaf) const { return leaves_[leaf]; }
    const LeafMask& active(size_t leaf) const { return active_[leaf]; }

    /// Where to ask the field. If all voxels are seeds, those are their own places.
    std::span<const Vec3> places() const { return places_; }

    /// Among those, the place of each active voxel.
    const Indices& rows(size_t leaf) const { return rows_[leaf]; }

private:
    static constexpr std::uint32_t kStray = -1;

    /// Returns their count.
    size_t findSeeds() {
        // The voxel that is nearest to a place on the surface is within half a diagonal of it.
        const double diagonal = solid_.indexToWorld().linear().norm();
        const float limit = all_ ? HUGE_VALF : static_cast<float>(0.51 * diagonal);
        const Volume<float> band(GridSet().with("", solid_), "", "attributes");
        forEach(size(), 64, [&](size_t leaf) {
            const VolumeBlock<float> block = band.block(leaves_[leaf]);
            active_[leaf] = block.active;
            for (size_t word = 0; word < block.active.size(); ++word)
                seeds_[leaf].mask[word] = block.active[word] & bitsWhere([&](int bit) {
                                              return std::abs(block.values[64 * word + bit]) <= limit;
                                          });
        });
        size_t count = 0;
        for (detail::NumberedVoxels& leaf : seeds_) count = leaf.numberFrom(count);
        return count;
    }

    /// Returns the feet of the voxels that have no seed there, as near a medial axis.
    std::vector<Vec3> findRows(size_t leaf) {
        std::array<const detail::NumberedVoxels*, 27> around{};
        leaves_.forNeighbours(leaves_[leaf], [&](size_t other) {
            around[((leaves_[other] - leaves_[leaf]) / kLeafSize).dot(Coord(9, 3, 1)) + 13] = &seeds_[other];
        });
        const FootFinder footOf(solid_, leaves_[leaf]);
        const Eigen::Matrix3d toWorld = solid_.indexToWorld().linear();
        const Vec3 corner = solid_.indexToWorld() * leaves_[leaf].cast<double>();
        std::vector<Vec3> strays;
        std::array<std::uint32_t, kLeafVoxels> rows;
        size_t count = 0;
        detail::forSetBits(active_[leaf], [&](int voxel) {
            const Vec3f foot = all_ ? leafOffset(voxel).cast<float>() : footOf(leafOffset(voxel));
            if (seeds_[leaf].has(voxel)) {
                places_[rows[count++] = seeds_[leaf].numberOf(voxel)] =
                    corner + toWorld * foot.cast<double>();
                return;
            }
            // From the origin of the first leaf around.
            const Coord near =
                (foot.array() + (kLeafSize + 0.5F)).max(0.0F).min(3 * kLeafSize - 1.0F).cast<int>();
            const detail::NumberedVoxels* seeds =
                around[9 * (near.x() >> 3) + 3 * (near.y() >> 3) + (near.z() >> 3)];
            const bool served = seeds != nullptr && seeds->has(leafIndex(near));
            rows[count++] = served ? seeds->numberOf(leafIndex(near)) : kStray;
            if (!served) strays.emplace_back(corner + toWorld * foot.cast<double>());
        });
        rows_[leaf].assign(rows.begin(), rows.begin() + count);
        return strays;
    }

    const Grid& solid_;
    BlockSet leaves_;
    std::vector<LeafMask> active_;
    std::vector<detail::NumberedVoxels> seeds_;
    std::vector<Indices> rows_;
    std::vector<Vec3> places_;
    bool all_;
};

}  // namespace

GridSet attributeGrids(const AttributeField& field, const Grid& solid, const Context& context) {
    Stage stage(context, "attributes");
    const SeededBand band(solid, field.keepsVoxels(), context);
    const Attributes all = field.at(band.places(), context).values;
    stage.advance(0.7);
    GridSet grids;
    for (const Attribute& one : all) {
        if (!detail::AttributeGridBuilder::canHold(one)) {
            context.note(
                fmt::format("'{}' gets no grid, since a voxel holds three numbers at most", one.name));
            continue;
        }
        detail::AttributeGridBuilder builder(one, solid, band.size());
        const Attribute values = one.convertedTo(builder.type());
        context.requireMemory(
            static_cast<double>(band.size() * values.rowBytes()) * kLeafBytes / sizeof(float),
            fmt::format("the grid '{}'", one.name));
        stage.forChunks(band.size(), 16, 0.3 / static_cast<double>(all.size()), [&](Range chunk) {
            for (const size_t leaf : chunk)
                builder.setLeaf(leaf, band.origin(leaf), band.active(leaf), values, band.rows(leaf));
        });
        grids = grids.joined(builder.finish());
    }
    return grids;
}

}  // namespace vdbtools
