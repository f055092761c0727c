#include <numbers>
#include <set>

#include "vdbtools/plate/plate_steps.h"
#include "vdbtools/slice/inspector.h"

namespace vdbtools::detail {
namespace {

// In millimetres.
constexpr double kAirSpacing = 0.2;
constexpr double kUsualLeastVent = 0.5;  ///< A radius, as is the next.
constexpr double kLeastVent = 0.3;

/// The space round a part, in some rows of some layers, with the basin that each run belongs to by then.
class AirMap {
public:
    static constexpr std::uint32_t kOpen = -1;

    explicit AirMap(const Frame& frame)
        : frame_(frame), step_((kAirSpacing / frame.pitch.array()).round().max(1.0).min(1e4).cast<int>()) {}

    const std::vector<PieceTracker::Shoot>& basins() const { return basins_.shoots(); }

    void add(int first, const RunSlab& slab) {
        std::array<Regions, kSlabLayers> dark;
        forEach(dark.size(), 1, [&](size_t i) { dark[i] = Regions(slab[i].lit().gaps()); });
        for (int i = 0; i < std::min(kSlabLayers, frame_.size.z() - first); ++i) {
            basins_.add(std::span(&dark[i], 1));
            if ((first + i) % step_.z() == 0) keep(dark[i]);
        }
    }

    /// None within material. The plate counts as the layer on it.
    std::optional<std::uint32_t> basinAt(const Vec3& place) const {
        const Coord voxel = (place - frame_.corner).cwiseQuotient(frame_.pitch).array().floor().cast<int>();
        if (voxel.head<2>().minCoeff() < 0 || (voxel.array() >= frame_.size.array()).any()) return kOpen;
        const KeptLayer& layer = layers_[std::max(voxel.z(), 0) / step_.z()];
        for (const size_t i : layer.runs.row(voxel.y() / step_.y())) {
            if (voxel.x() < layer.runs.runs[i].last)
                return voxel.x() < layer.runs.runs[i].first ? std::nullopt : std::optional(layer.basins[i]);
        }
        return std::nullopt;
    }

private:
    struct KeptLayer {
        Runs runs;
        std::vector<std::uint32_t> basins;
    };

    void keep(const Regions& dark) {
        KeptLayer& kept = layers_.emplace_back();
        for (int y = 0; y < dark.runs.height(); y += step_.y()) {
            for (const size_t i : dark.runs.row(y)) {
                const std::uint32_t basin = basins_.pieceOf(basins_.shootOf(0, dark.regionOfRun[i]));
                kept.runs.runs.push_back(dark.runs.runs[i]);
                kept.basins.push_back(basins()[basin].atEdge ? kOpen : basin);
            }
            kept.runs.rowStarts.push_back(kept.basins.size());
        }
    }

    Frame frame_;
    Coord step_;
    PieceTracker basins_;
    std::vector<KeptLayer> layers_;
};

/// Basins come from the lowest up, so that one may drain into another that has its vent already.
class VentDriller {
public:
    VentDriller(const AirMap& air, const Frame& frame)
        : air_(air), frame_(frame), directions_{-Vec3::UnitZ()} {
        constexpr int kRings = 6;
        for (int ring = 1; ring <= kRings; ++ring) {
            const double tilt = std::numbers::pi / 2 * ring / kRings;
            for (int i = 0; i < 4 * ring; ++i) {
                const Eigen::AngleAxisd turn(std::numbers::pi / 2 * i / ring, Vec3::UnitZ());
                directions_.push_back(turn * Vec3(std::sin(tilt), 0, -std::cos(tilt)));
            }
        }
    }

    std::optional<Strut> drill(std::uint32_t basin, double volume, double mostRadius) {
        const Vec3 start = frame_.centre(air_.basins()[basin].seed);
        const std::optional<Vec3> nearest = mouthFrom(start, 0);
        if (!nearest) return std::nullopt;
        // Its round end must not break through the wall all round, which could cut off a thin limb.
        const double wanted = std::max(kUsualLeastVent, std::cbrt(volume) / 8);
        const double radius =
            std::min({mostRadius, wanted, std::max(kLeastVent, 0.8 * (*nearest - start).norm())});
        const Strut hole{start, mouthFrom(start, radius).value_or(*nearest), static_cast<float>(radius),
                         static_cast<float>(radius)};
        vented_.insert(basin);
        return hole;
    }

private:
    /// The nearest place with open space ahead and under it for a hole of that radius, which is then no cup
    /// itself.
    std::optional<Vec3> mouthFrom(const Vec3& start, double radius) const {
        const double step = std::max(kAirSpacing, frame_.pitch.head<2>().maxCoeff()) / 2;
        const double longest = frame_.size.cast<double>().cwiseProduct(frame_.pitch).norm();
        for (int steps = 1; steps * step < longest; ++steps) {
            for (const Vec3& direction : directions_) {
                const Vec3 at = start + steps * step * direction;
                if (at.z() > frame_.corner.z() && isVented(at) && isVented(at + radius * direction) &&
                    isVented(at - Vec3(0, 0, radius)))
                    return at;
            }
        }
        return std::nullopt;
    }

    bool isVented(const Vec3& place) const {
        const std::optional<std::uint32_t> basin = air_.basinAt(place);
        return basin && (*basin == AirMap::kOpen || vented_.contains(*basin));
    }

    const AirMap& air_;
    const Frame& frame_;
    std::vector<Vec3> directions_;
    std::set<std::uint32_t> vented_;
};

}  // namespace

std::vector<Strut> placeVents(Body& part, const Frame& frame, double mostRadius, const Context& context) {
    Stage stage(context, "vents");
    AirMap air(frame);
    forRunSlabs(part, frame, stage, 1, [&](int first, const RunSlab& slab) { air.add(first, slab); });
    VentDriller driller(air, frame);
    std::vector<Strut> vents;
    for (std::uint32_t i = 0; i < air.basins().size(); ++i) {
        const PieceTracker::Shoot& basin = air.basins()[i];
        const double volume =
            static_cast<double>(basin.atEdge ? basin.enclosedVoxels : basin.voxels) * frame.pitch.prod();
        // Those a little smaller get one too, since supports may yet close a gap.
        const bool sealed = basin.joined == i && !basin.atEdge;
        if (volume < (sealed ? 0.08 : 0.8) * kLeastCupVolume) continue;
        context.checkCancelled();
        if (const std::optional<Strut> vent = driller.drill(i, volume, mostRadius)) vents.push_back(*vent);
    }
    return vents;
}

}  // namespace vdbtools::detail
