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

using detail::Stencil;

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

/// Some voxels of a leaf, numbered on from `first`.
struct NumberedVoxels {
    LeafMask mask{};
    std::array<std::uint16_t, kLeafSize> before{};  ///< How many are in the earlier words.
    size_t first = 0;

    size_t count() const { return before.back() + std::popcount(mask.back()); }
    bool has(int voxel) const { return (mask[voxel >> 6] >> (voxel & 63) & 1) != 0; }

    size_t numberOf(int voxel) const {
        return first + before[voxel >> 6] +
               std::popcount(mask[voxel >> 6] & ((std::uint64_t{1} << (voxel & 63)) - 1));
    }
};

/// Returns the count of all.
size_t numberVoxels(std::vector<NumberedVoxels>& leaves) {
    size_t count = 0;
    for (NumberedVoxels& leaf : leaves) {
        for (size_t word = 1; word < leaf.mask.size(); ++word)
            leaf.before[word] = leaf.before[word - 1] + std::popcount(leaf.mask[word - 1]);
        leaf.first = std::exchange(count, count + leaf.count());
    }
    return count;
}

/// A solid's band, and its seeds: the voxels for which the field is asked.
class SeededBand {
public:
    SeededBand(const Grid& solid, bool allAreSeeds)
        : solid_(solid),
          leaves_(solid.leafOrigins()),
          active_(leaves_.size()),
          seeds_(leaves_.size()),
          all_(allAreSeeds) {
        // Any cell that the surface crosses has a corner within half a step. A few more steady the mean.
        constexpr double kSeedSteps = 0.6;
        const double step = solid.indexToWorld().linear().colwise().norm().maxCoeff();
        const float limit = all_ ? HUGE_VALF : static_cast<float>(kSeedSteps * step);
        const Volume<float> band(GridSet().with("", solid), "", "attributes");
        forEach(size(), 64, [&](size_t leaf) {
            const VolumeBlock<float> block = band.block(leaves_[leaf]);
            active_[leaf] = block.active;
            for (size_t word = 0; word < block.active.size(); ++word) {
                seeds_[leaf].mask[word] = block.active[word] & bitsWhere([&](int bit) {
                                              return std::abs(block.values[64 * word + bit]) <= limit;
                                          });
            }
        });
        seedCount_ = numberVoxels(seeds_);
    }

    size_t size() const { return leaves_.size(); }
    const Coord& origin(size_t leaf) const { return leaves_[leaf]; }
    const LeafMask& active(size_t leaf) const { return active_[leaf]; }

    /// Their feet, or if all voxels are seeds, their own places.
    std::vector<Vec3> placesOfSeeds(const Context& context) const {
        context.requireMemory(static_cast<double>(seedCount_ * sizeof(Vec3)), "the attributes");
        std::vector<Vec3> places(seedCount_);
        forEach(size(), 16, [&](size_t leaf) {
            if (seeds_[leaf].count() == 0) return;
            const FootFinder footOf(solid_, leaves_[leaf]);
            size_t next = seeds_[leaf].first;
            detail::forSetBits(seeds_[leaf].mask, [&](int voxel) {
                places[next++] =
                    inWorld(leaf, all_ ? leafOffset(voxel).cast<float>() : footOf(leafOffset(voxel)));
            });
        });
        return places;
    }

    /// Makes a stencil over the seeds for each active voxel of a leaf. Where no seed is near a voxel's foot,
    /// its stencil is empty, and the foot is among those that are returned.
    std::vector<Vec3> findStencils(size_t leaf, std::vector<Stencil>& stencils) const {
        std::array<const NumberedVoxels*, 27> around{};
        leaves_.forNeighbours(leaves_[leaf], [&](size_t other) {
            const Coord step = (leaves_[other] - leaves_[leaf]) / kLeafSize;
            around[step.dot(Coord(9, 3, 1)) + 13] = &seeds_[other];
        });
        const FootFinder footOf(solid_, leaves_[leaf]);
        std::vector<Vec3> strays;
        stencils.clear();
        detail::forSetBits(active_[leaf], [&](int voxel) {
            if (seeds_[leaf].has(voxel)) return stencils.push_back(Stencil::of(seeds_[leaf].numberOf(voxel)));
            const Vec3f foot = footOf(leafOffset(voxel));
            if (stencils.emplace_back(stencilAt(foot, around)).count == 0)
                strays.push_back(inWorld(leaf, foot));
        });
        return strays;
    }

private:
    Vec3 inWorld(size_t leaf, const Vec3f& offset) const {
        return solid_.indexToWorld() * (leaves_[leaf].cast<double>() + offset.cast<double>());
    }

    /// Trilinear, over the corners that are seeds.
    static Stencil stencilAt(const Vec3f& foot, const std::array<const NumberedVoxels*, 27>& around) {
        constexpr float kLeastWeight = 1e-6F;
        Stencil stencil;
        if (!(foot.minCoeff() > -kLeafSize && foot.maxCoeff() < 2 * kLeafSize - 1)) return stencil;
        // From the origin of the first leaf around.
        const Vec3f place = foot.array() + kLeafSize;
        const Coord low = place.cast<int>();
        const Vec3f share = place - low.cast<float>();
        for (int corner = 0; corner < 8; ++corner) {
            const Coord step = cubeCorner(corner);
            const Coord voxel = low + step;
            const NumberedVoxels* seeds =
                around[9 * (voxel.x() >> 3) + 3 * (voxel.y() >> 3) + (voxel.z() >> 3)];
            if (seeds == nullptr || !seeds->has(leafIndex(voxel))) continue;
            const auto along = [&](int axis) { return step[axis] == 0 ? 1 - share[axis] : share[axis]; };
            stencil.add(seeds->numberOf(leafIndex(voxel)), along(0) * along(1) * along(2) + kLeastWeight);
        }
        stencil.normalise();
        return stencil;
    }

    const Grid& solid_;
    BlockSet leaves_;
    std::vector<LeafMask> active_;
    std::vector<NumberedVoxels> seeds_;
    size_t seedCount_ = 0;
    bool all_;
};

/// The grids that are being made.
class BandGrids {
public:
    BandGrids(const AttributeField& field, const Grid& solid, size_t leaves, const Context& context)
        : field_(field), context_(context) {
        for (const Attribute& one : field.layout()) {
            if (!detail::AttributeGridBuilder::canHold(one)) {
                context.note(
                    fmt::format("'{}' gets no grid, since a voxel holds three numbers at most", one.name));
                continue;
            }
            const detail::AttributeGridBuilder& builder = builders_.emplace_back(one, solid, leaves);
            layout_.push_back(one.convertedTo(builder.type()));
            context.requireMemory(
                static_cast<double>(leaves * layout_.back().rowBytes()) * kLeafBytes / sizeof(float),
                fmt::format("the grid '{}'", one.name));
        }
    }

    /// The field's values, in the types of the grids.
    Attributes valuesAt(std::span<const Vec3> places) const {
        const Attributes all = field_.at(places, context_).values;
        Attributes held;
        for (const Attribute& like : layout_)
            held.push_back(findAttribute(all, like.name)->convertedTo(like.type()));
        return held;
    }

    /// The empty stencils take the rows of `atStrays`, from `firstStray` on.
    void fillLeaf(const SeededBand& band, size_t leaf, std::span<const Stencil> stencils,
                  const Attributes& atSeeds, const Attributes& atStrays = {}, size_t firstStray = 0) {
        for (size_t k = 0; k < layout_.size(); ++k) {
            Attribute values = layout_[k].blank(stencils.size());
            for (size_t i = 0, stray = firstStray; i < stencils.size(); ++i) {
                stencils[i].count > 0 ? stencils[i].apply(atSeeds[k], values, i)
                                      : Stencil::of(stray++).apply(atStrays[k], values, i);
            }
            builders_[k].setLeaf(leaf, band.origin(leaf), band.active(leaf), values);
        }
    }

    GridSet finish() {
        GridSet grids;
        for (detail::AttributeGridBuilder& builder : builders_) grids = grids.joined(builder.finish());
        return grids;
    }

private:
    const AttributeField& field_;
    const Context& context_;
    Attributes layout_;
    std::vector<detail::AttributeGridBuilder> builders_;
};

}  // namespace

GridSet attributeGrids(const AttributeField& field, const Grid& solid, const Context& context) {
    Stage stage(context, "attributes");
    const SeededBand band(solid, field.keepsVoxels());
    BandGrids grids(field, solid, band.size(), context);
    const Attributes atSeeds = grids.valuesAt(band.placesOfSeeds(context));
    stage.advance(0.5);

    // A leaf with voxels that no seed serves, as near a medial axis, waits until the field has answered for
    // all.
    std::vector<std::vector<Vec3>> strays(band.size());
    stage.forChunks(band.size(), 16, 0.5, [&](Range chunk) {
        std::vector<Stencil> stencils;
        for (const size_t leaf : chunk) {
            strays[leaf] = band.findStencils(leaf, stencils);
            if (strays[leaf].empty()) grids.fillLeaf(band, leaf, stencils, atSeeds);
        }
    });
    const Indices waiting = indicesWhere(band.size(), [&](size_t leaf) { return !strays[leaf].empty(); });
    std::vector<size_t> firstStray{0};
    for (const size_t leaf : waiting) firstStray.push_back(firstStray.back() + strays[leaf].size());
    const Attributes atStrays = grids.valuesAt(concatenate(std::move(strays)));
    forEach(waiting.size(), 16, [&](size_t i) {
        std::vector<Stencil> stencils;
        band.findStencils(waiting[i], stencils);
        grids.fillLeaf(band, waiting[i], stencils, atSeeds, atStrays, firstStray[i]);
    });
    return grids.finish();
}

}  // namespace vdbtools
