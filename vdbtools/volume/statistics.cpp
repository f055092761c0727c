#include "vdbtools/volume/statistics.h"

#include "vdbtools/core/bits.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"

namespace vdbtools {
namespace {

using detail::VoxelPiece;
using detail::Voxels;

/// Calls `visit(value, size, index of the middle, count)` for each active voxel or tile among some pieces.
template <class Visit>
void forActiveValues(const Voxels& voxels, Range pieces, const Visit& visit) {
    const int width = voxels.layout().width;
    const auto sizeOf = [&](const Vec3& value) { return width == 1 ? value.x() : value.norm(); };
    detail::VoxelLeaf leaf;
    for (const size_t n : pieces) {
        const VoxelPiece& piece = voxels.pieces()[n];
        if (piece.tile) {
            const Vec3& value = piece.tile->value;
            if (piece.tile->active)
                visit(value, sizeOf(value), Vec3(detail::centresOf(piece.box).center()),
                      detail::voxelsIn(piece.box));
            continue;
        }
        voxels.read(piece.box.min(), leaf);
        detail::forSetBits(leaf.active, [&](int i) {
            const Vec3 value = leaf.at(i, width).value;
            visit(value, sizeOf(value), Vec3((piece.box.min() + leafOffset(i)).cast<double>()), 1.0);
        });
    }
}

struct VolumeSums {
    Vec3 values = Vec3::Zero();
    Vec3 integral = Vec3::Zero();
    Vec3 moment = Vec3::Zero();
    double mass = 0;
    double squares = 0;
    Vec3 counts = Vec3::Zero();  ///< Of finite values, NaNs and infinities.
    double least = HUGE_VAL;
    double greatest = -HUGE_VAL;
};

VolumeSums sumsOf(const Voxels& voxels, Range pieces) {
    const detail::VoxelSpace& space = voxels.space();
    const double usual = std::abs(space.stepsAt(Vec3::Zero()).determinant());
    VolumeSums sums;
    forActiveValues(voxels, pieces, [&](const Vec3& value, double size, const Vec3& index, double count) {
        sums.counts[std::isfinite(size) ? 0 : std::isnan(size) ? 1 : 2] += count;
        if (!std::isfinite(size)) return;
        double volume = count * usual;
        if (!space.isLinear()) {
            // A frustum's voxels grow with the square of their depth, for which Simpson's rule is exact.
            const Vec3 half = (std::cbrt(count) / 2) * Vec3::UnitZ();
            const auto volumeAt = [&](const Vec3& place) {
                return std::abs(space.stepsAt(place).determinant());
            };
            volume = count * (volumeAt(index - half) + 4 * volumeAt(index) + volumeAt(index + half)) / 6;
        }
        sums.values += count * value;
        sums.integral += volume * value;
        sums.mass += volume * std::abs(size);
        sums.squares += volume * size * size;
        sums.moment += volume * std::abs(size) * (space.isLinear() ? index : space.toWorld(index));
        sums.least = std::min(sums.least, size);
        sums.greatest = std::max(sums.greatest, size);
    });
    return sums;
}

/// Rises with the number.
std::uint32_t rankOfFloat(double value) {
    const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(value));
    return bits >> 31 != 0 ? ~bits : bits | 1U << 31;
}

/// Finds the upper half of each percentile's bits in one histogram, and then the lower half in another.
std::vector<double> percentilesOf(const Voxels& voxels, const std::vector<double>& shares, double count) {
    constexpr size_t kBins = 1 << 16;
    constexpr size_t kMostHistograms = 8;
    const size_t pieces = voxels.pieces().size();
    std::vector<std::uint32_t> ranks(shares.size());
    std::vector<double> wanted(shares.size());
    std::ranges::transform(shares, wanted.begin(),
                           [&](double share) { return std::clamp(std::ceil(share * count), 1.0, count); });
    for (const bool upper : {true, false}) {
        const auto parts = mapChunks<std::vector<double>>(
            pieces, std::max<size_t>(2048, pieces / kMostHistograms), [&](Range chunk) {
                std::vector<double> bins(upper ? kBins : kBins * shares.size());
                forActiveValues(voxels, chunk, [&](const Vec3&, double size, const Vec3&, double voxelCount) {
                    if (!std::isfinite(size)) return;
                    const std::uint32_t rank = rankOfFloat(size);
                    if (upper) return void(bins[rank / kBins] += voxelCount);
                    for (size_t i = 0; i < ranks.size(); ++i) {
                        if (rank / kBins == ranks[i]) bins[i * kBins + rank % kBins] += voxelCount;
                    }
                });
                return bins;
            });
        for (size_t i = 0; i < shares.size(); ++i) {
            std::uint32_t bin = 0;
            for (; bin + 1 < kBins; ++bin) {
                double within = 0;
                for (const std::vector<double>& bins : parts) within += bins[(upper ? 0 : i * kBins) + bin];
                if (within >= wanted[i]) break;
                wanted[i] -= within;
            }
            ranks[i] = ranks[i] * kBins + bin;
        }
    }
    std::vector<double> values(ranks.size());
    std::ranges::transform(ranks, values.begin(), [](std::uint32_t rank) {
        return std::bit_cast<float>(rank >> 31 != 0 ? rank ^ 1U << 31 : ~rank);
    });
    return values;
}

}  // namespace

double detail::greatestComponentOf(const Voxels& voxels) {
    const std::vector<double> parts = mapChunks<double>(voxels.pieces().size(), 256, [&](Range chunk) {
        double greatest = 0;
        VoxelLeaf leaf;
        for (const size_t i : chunk) {
            voxels.read(voxels.pieces()[i].box.min(), leaf);
            for (const LeafOf<double>& values : std::span(leaf.values.data(), voxels.layout().width)) {
                for (const double value : values) {
                    if (std::abs(value) > greatest && std::isfinite(value)) greatest = std::abs(value);
                }
            }
        }
        return greatest;
    });
    return parts.empty() ? 0 : std::ranges::max(parts);
}

VolumeStatistics statisticsOf(const GridSet& grids, const std::string& name,
                              const std::vector<double>& shares) {
    const Voxels voxels = detail::voxelsOf(grids.only(name));
    VolumeSums all;
    for (const VolumeSums& part : mapChunks<VolumeSums>(voxels.pieces().size(), 64,
                                                        [&](Range chunk) { return sumsOf(voxels, chunk); })) {
        all = {all.values + part.values,        all.integral + part.integral,
               all.moment + part.moment,        all.mass + part.mass,
               all.squares + part.squares,      all.counts + part.counts,
               std::min(all.least, part.least), std::max(all.greatest, part.greatest)};
    }
    VolumeStatistics found;
    found.bounds = worldBoundsOf(voxels);
    found.width = voxels.layout().width;
    found.finite = static_cast<size_t>(all.counts[0]);
    found.nans = static_cast<size_t>(all.counts[1]);
    found.infinities = static_cast<size_t>(all.counts[2]);
    found.memoryBytes = voxels.memoryBytes();
    if (found.finite == 0) return found;
    found.integral = all.integral;
    found.mean = all.values / all.counts[0];
    found.sizeIntegral = all.mass;
    found.squareIntegral = all.squares;
    found.least = all.least;
    found.greatest = all.greatest;
    if (const Vec3 centre = all.moment / all.mass; all.mass > 0)
        found.centre = voxels.space().isLinear() ? voxels.space().toWorld(centre) : centre;
    if (!shares.empty()) found.percentiles = percentilesOf(voxels, shares, all.counts[0]);
    return found;
}

}  // namespace vdbtools
