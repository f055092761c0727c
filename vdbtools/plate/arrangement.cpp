#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/plate/plate_steps.h"

namespace vdbtools::detail {
namespace {

using Rectangle = Eigen::AlignedBox2d;

/// Rectangles in a corner of the plate. Each goes against the sides of earlier ones, where `costOf` their
/// extent, as shares of the plate's sides, is least.
class RectanglePacking {
public:
    RectanglePacking(const Eigen::Vector2d& plate, double (*costOf)(const Eigen::Array2d&))
        : plate_(plate), costOf_(costOf) {}

    const Eigen::Vector2d& extent() const { return extent_; }

    std::optional<PlateSpot> add(const Eigen::Vector2d& size) {
        std::optional<PlateSpot> best;
        Rectangle chosen;
        double least = HUGE_VAL;
        for (const bool turned : {false, true}) {
            for (size_t i = 0; i < edges_.size() * edges_.size(); ++i) {
                const Eigen::Vector2d corner(edges_[i % edges_.size()].x(), edges_[i / edges_.size()].y());
                const Rectangle box(corner, corner + (turned ? size.reverse().eval() : size));
                const Eigen::Array2d shares = extent_.cwiseMax(box.max()).cwiseQuotient(plate_);
                // Of equal places, the nearest to the corner leaves the most room.
                const double cost =
                    costOf_(shares) + 1e-4 * corner.cwiseQuotient(plate_).sum() + (turned ? 1e-3 : 0);
                if (shares.maxCoeff() > 1 || cost >= least || overlaps(box)) continue;
                least = cost;
                chosen = box;
                best = {box.center(), turned};
            }
        }
        if (!best) return best;
        boxes_.push_back(chosen);
        edges_.push_back(chosen.max());
        extent_ = extent_.cwiseMax(chosen.max());
        return best;
    }

private:
    bool overlaps(const Rectangle& box) const {
        return std::ranges::any_of(
            boxes_, [&](const Rectangle& other) { return box.intersection(other).sizes().minCoeff() > 0; });
    }

    Eigen::Vector2d plate_;
    double (*costOf_)(const Eigen::Array2d&);
    std::vector<Rectangle> boxes_;
    std::vector<Eigen::Vector2d> edges_{Eigen::Vector2d::Zero()};
    Eigen::Vector2d extent_ = Eigen::Vector2d::Zero();
};

double compactCost(const Eigen::Array2d& shares) {
    return shares.maxCoeff() + shares.sum() / 8;
}

template <int kAxis>
double rowsCost(const Eigen::Array2d& shares) {
    return shares[kAxis];
}

}  // namespace

// The largest goes first. A compact block is best, but a crowded plate may fill only in rows.
std::vector<PlateSpot> arrangeOnPlate(std::span<const Eigen::Vector2d> sizes, const std::optional<Vec3>& room,
                                      double gap) {
    std::vector<size_t> order(sizes.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](size_t i) { return sizes[i].prod(); });
    double lengths = 0;
    for (const Eigen::Vector2d& size : sizes) lengths += size.maxCoeff() + gap;
    const Eigen::Vector2d plate = room.value_or(Vec3::Constant(lengths)).head<2>().array() + gap;
    size_t most = 0;
    size_t left = 0;
    for (const auto costOf : {compactCost, rowsCost<1>, rowsCost<0>}) {
        RectanglePacking packing(plate, costOf);
        std::vector<PlateSpot> spots(sizes.size());
        size_t placed = 0;
        for (const size_t i : order) {
            const std::optional<PlateSpot> spot = packing.add(sizes[i].array() + gap);
            spot ? void(spots[i] = *spot) : void(left = i);
            placed += size_t{spot.has_value()};
        }
        for (PlateSpot& spot : spots) spot.middle -= packing.extent() / 2;
        if (placed == sizes.size()) return spots;
        most = std::max(most, placed);
    }
    throw TooLarge(fmt::format(
        "only {} of the {} fit on the plate of {:.5g} mm, {:.3g} mm apart; solid {} needs {:.4g} mm", most,
        counted(sizes.size(), "part"), fmt::join((plate.array() - gap).eval(), " x "), gap, left + 1,
        fmt::join(sizes[left], " x ")));
}

}  // namespace vdbtools::detail
