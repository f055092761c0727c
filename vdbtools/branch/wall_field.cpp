#include "vdbtools/branch/wall_field.h"

#include <boost/container/small_vector.hpp>
#include <map>

#include "vdbtools/branch/fillet.h"

namespace vdbtools {
namespace {

Eigen::Map<const Eigen::ArrayXf> column(const float* values, const Batch& points) {
    return {values, static_cast<Eigen::Index>(points.size)};
}

struct WallModel {
    std::shared_ptr<const TubeNetwork> network;
    std::vector<std::array<Fillet, 2>> fillets;  ///< Of each junction, unless there is no blend.
    Bounds bounds;
    double thickest = 0;
};

/// The pieces of one side that matter in a box.
struct SidePieces {
    std::vector<std::uint32_t> segments;
    std::vector<Fillet> fillets;
};

/// The union of a side's pieces.
struct SideUnion {
    Eigen::ArrayXf whole;
    Eigen::ArrayXf cutByMouths;  ///< Empty if no piece has one.

    const Eigen::ArrayXf& cut() const { return cutByMouths.size() > 0 ? cutByMouths : whole; }
};

/// Positive where the mouth cuts material away.
Eigen::ArrayXf beyond(const Mouth& mouth, const Batch& points) {
    const Vec3f shift = (points.origin - mouth.centre).cast<float>();
    const Eigen::ArrayXf x = column(points.x, points) + shift.x();
    const Eigen::ArrayXf y = column(points.y, points) + shift.y();
    const Eigen::ArrayXf z = column(points.z, points) + shift.z();
    const Vec3f out = mouth.outward.cast<float>();
    return (x * out.x() + y * out.y() + z * out.z())
        .min(static_cast<float>(mouth.reach) - (x * x + y * y + z * z).sqrt());
}

class NearWalls final : public WallField {
public:
    /// With no `sides`, it is the whole.
    NearWalls(std::shared_ptr<const WallModel> model, std::optional<std::array<SidePieces, 2>> sides,
              std::optional<WallBand> band)
        : model_(std::move(model)), network_(*model_->network), sides_(std::move(sides)), band_(band) {}

    Bounds bounds() const override { return model_->bounds; }

    WallFieldPtr banded(const WallBand& band) const override {
        return std::make_shared<NearWalls>(model_, sides_, band);
    }

    Interval range(const Bounds& box) const override {
        const double middle = at(std::array<Vec3, 1>{box.center()})[0];
        const double radius = 1.01 * box.diagonal().norm() / 2;
        return {middle - radius, middle + radius};
    }

    WallFieldPtr within(const Bounds& box, double band) const override {
        // A level within the wall needs the distances to both sides, and a crotch is many walls thick.
        if (band_) band += 8 * model_->thickest;
        const Sphere place{box.center(), box.diagonal().norm() / 2};
        std::vector<std::uint32_t> found;
        std::vector<std::uint32_t> junctions;
        if (!sides_) {
            network_.tree.forTouching(
                {place.centre, place.radius + band + network_.blend}, [&](std::uint32_t i) {
                    found.push_back(i);
                    if (!model_->fillets.empty())
                        std::ranges::copy(network_.segments[i].junctions, std::back_inserter(junctions));
                });
            std::ranges::sort(junctions);
            junctions.erase(std::unique(junctions.begin(), junctions.end()), junctions.end());
        }
        std::array<SidePieces, 2> near;
        for (const WallSide side : {kOutside, kLumen}) {
            near[side].segments =
                segmentsWithin(sides_ ? (*sides_)[side].segments : found, side, place, band);
            const auto keep = [&](const Fillet& fillet) {
                if (std::optional<Fillet> part = fillet.within(place, band))
                    near[side].fillets.push_back(std::move(*part));
            };
            if (sides_) std::ranges::for_each((*sides_)[side].fillets, keep);
            for (const std::uint32_t junction : junctions) keep(model_->fillets[junction][side]);
        }
        return std::make_shared<NearWalls>(model_, std::move(near), band_);
    }

    void sample(const Batch& points, float* values, Levels* levels) const override {
        if (!sides_) {
            Bounds box;
            for (size_t i = 0; i < points.size; ++i)
                box.extend(points.origin + Vec3(points.x[i], points.y[i], points.z[i]));
            return within(box, std::numeric_limits<double>::infinity())->sample(points, values, levels);
        }
        // A mouth's tube loses its own lumen whole. Were both cut by the plane, a film would be left there.
        std::map<std::uint32_t, Eigen::ArrayXf> ownLumens;
        const SideUnion lumen = unite(kLumen, points, [&](std::uint32_t mouth, const Eigen::ArrayXf& whole) {
            Eigen::ArrayXf& own = ownLumens.try_emplace(mouth, whole).first->second;
            own = own.min(whole);
            return beyond(network_.mouths[mouth], points);
        });
        const SideUnion outside = unite(kOutside, points, [&](std::uint32_t mouth, const Eigen::ArrayXf&) {
            Eigen::ArrayXf cut = beyond(network_.mouths[mouth], points);
            if (const auto own = ownLumens.find(mouth); own != ownLumens.end()) cut = cut.max(-own->second);
            return cut;
        });
        auto all = Eigen::ArrayXf::Map(values, static_cast<Eigen::Index>(points.size));
        all = outside.cut().max(-lumen.cut());
        if (!band_ && levels == nullptr) return;
        const auto from = [&](const WallLevel& level) -> Eigen::ArrayXf {
            const auto share = static_cast<float>(level.share);
            return (1 - share) * lumen.whole + share * outside.whole - static_cast<float>(level.offset);
        };
        Levels own{from(band_.value_or(WallBand()).inner), from(band_.value_or(WallBand()).outer)};
        if (band_) all = all.max(-own.inner).max(own.outer);
        if (levels != nullptr) *levels = std::move(own);
    }

private:
    std::vector<std::uint32_t> segmentsWithin(const std::vector<std::uint32_t>& all, WallSide side,
                                              const Sphere& place, double band) const {
        std::vector<std::uint32_t> kept;
        kept.reserve(all.size());
        boost::container::small_vector<double, 64> distances(all.size(),
                                                             std::numeric_limits<double>::quiet_NaN());
        double reach = band + place.radius;
        for (size_t i = 0; i < all.size(); ++i) {
            const TubeSegment& segment = network_.segments[all[i]];
            if (side == kLumen && segment.wall == 0) continue;
            distances[i] = segment.surface(side).distance(place.centre);
            if (segment.mouths.empty()) reach = std::min(reach, distances[i] + 2.001 * place.radius);
        }
        for (size_t i = 0; i < all.size(); ++i) {
            if (distances[i] <= reach) kept.push_back(all[i]);
        }
        return kept;
    }

    /// `cutBy(mouth, piece)` is what a mouth takes from a piece.
    template <class CutBy>
    SideUnion unite(WallSide side, const Batch& points, const CutBy& cutBy) const {
        const auto nothing = Eigen::ArrayXf::Constant(static_cast<Eigen::Index>(points.size), kNothingNear);
        const auto& [segments, fillets] = sides_.value()[side];
        const auto lowerTo = [&](std::uint32_t segment, Eigen::ArrayXf& values) {
            const LocalStrut strut = localStrut(network_.segments[segment].surface(side), points.origin);
            lowerToStruts({&strut, 1}, Vec3f::Zero(), points, values.data());
        };
        SideUnion all{nothing, {}};
        for (const std::uint32_t i : segments) {
            if (network_.segments[i].mouths.empty()) lowerTo(i, all.whole);
        }
        for (const Fillet& fillet : fillets) {
            if (fillet.mouths.empty()) fillet.lower(points, all.whole.data());
        }
        const auto addCut = [&](const Eigen::ArrayXf& whole, const std::vector<std::uint32_t>& mouths) {
            Eigen::ArrayXf cut = whole;
            for (const std::uint32_t mouth : mouths) cut = cut.max(cutBy(mouth, whole));
            all.cutByMouths = all.cut().min(cut).eval();
            all.whole = all.whole.min(whole);
        };
        for (const std::uint32_t i : segments) {
            if (network_.segments[i].mouths.empty()) continue;
            Eigen::ArrayXf whole = nothing;
            lowerTo(i, whole);
            addCut(whole, network_.segments[i].mouths);
        }
        for (const Fillet& fillet : fillets) {
            if (!fillet.mouths.empty()) addCut(fillet.values(points), fillet.mouths);
        }
        return all;
    }

    std::shared_ptr<const WallModel> model_;
    const TubeNetwork& network_;
    std::optional<std::array<SidePieces, 2>> sides_;
    std::optional<WallBand> band_;
};

}  // namespace

Eigen::ArrayXf WallField::at(std::span<const Vec3> points, Levels* levels) const {
    if (points.empty()) return {};
    const size_t padded = (points.size() + kBatchPadding - 1) / kBatchPadding * kBatchPadding;
    Eigen::ArrayX3f offsets = Eigen::ArrayX3f::Zero(static_cast<Eigen::Index>(padded), 3);
    for (Eigen::Index i = 0; i < std::ssize(points); ++i)
        offsets.row(i) = (points[i] - points[0]).cast<float>();
    Eigen::ArrayXf values(padded);
    sample({points[0], &offsets(0, 0), &offsets(0, 1), &offsets(0, 2), padded}, values.data(), levels);
    return values.head(points.size());
}

std::vector<float> WallField::atAll(std::span<const Vec3> points, double band) const {
    std::vector<float> values(points.size());
    forChunks(points.size(), 256, [&](Range chunk) {
        const std::span<const Vec3> some = points.subspan(chunk.first, chunk.size());
        Bounds box;
        for (const Vec3& point : some) box.extend(point);
        Eigen::ArrayXf::Map(&values[chunk.first], std::ssize(some)) = within(box, band)->at(some);
    });
    return values;
}

WallFieldPtr wallField(std::shared_ptr<const TubeNetwork> network, double tolerance, const Context& context) {
    Stage stage(context, "blend");
    auto model = std::make_shared<WallModel>();
    // A closing stays within the convex hull.
    model->bounds = Tubes{network->tubes}.bounds();
    for (const Tube& tube : network->tubes) model->thickest = std::max(model->thickest, tube.wall);
    model->fillets.resize(network->blend > 0 ? network->junctions.size() : 0);
    stage.forChunks(2 * model->fillets.size(), 1, 1, [&](Range one) {
        const auto side = static_cast<WallSide>(one.first % 2);
        model->fillets[one.first / 2][side] =
            filletOf(*network, network->junctions[one.first / 2], side, tolerance);
    });
    model->network = std::move(network);
    return std::make_shared<NearWalls>(std::move(model), std::nullopt, std::nullopt);
}

}  // namespace vdbtools
