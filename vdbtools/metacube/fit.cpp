#include "vdbtools/metacube/fit.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/metacube/greedy.h"
#include "vdbtools/metacube/objective.h"

namespace vdbtools::modelling {
namespace {

/// The greedy pass gives this share of the items; the rest go where the error is.
constexpr double kGreedyShare = 0.3;
constexpr double kStartWeight = 4 * kThreshold;
constexpr int kExchanges = 6;
constexpr size_t kFew = 32;
/// Of the refinement: after each change to the items, and at the end.
constexpr int kSteps = 6;
constexpr int kLastSteps = 15;
/// The measure is no finer than this, so no item is added for more.
constexpr double kPerfect = 0.998;

/// Where a lone item's surface lies, as a share of its field radius.
double surfaceShareOf(const Metacube& item) {
    return detail::reachOfDensity(kThreshold / item.weight);
}

class Modeller {
public:
    Modeller(const Target& target, const MetacubeFitOptions& options, const Context& context)
        : target_(target),
          greedy_(target, options.balls),
          balls_(options.balls),
          context_(context),
          most_(options.count.value_or(kMostFittedMetacubes)),
          goal_(std::min(options.iou.value_or(1), kPerfect)),
          fixedCount_(!options.iou) {}

    /// The first so many items of the greedy pass, or all that it has.
    Items greedyItems(size_t count) {
        while (picked_.size() < count) {
            context_.checkCancelled();
            const std::optional<Metacube> item = greedy_.next();
            if (!item) break;
            picked_.push_back(*item);
        }
        if (picked_.empty()) throw EmptyResult("no voxel is inside the solid; choose a higher resolution");
        return {picked_.begin(),
                picked_.begin() + static_cast<std::ptrdiff_t>(std::min(count, picked_.size()))};
    }

    Items greedyAlone() {
        if (fixedCount_) return greedyItems(most_);
        for (size_t count = 1;; count = std::min(most_, count + 1 + count / 20)) {
            Items items = greedyItems(count);
            if (items.size() < count || count == most_ || target_.compare(items).iou >= goal_) return items;
        }
    }

    Items refined() {
        Stage stage(context_, "refine");
        // One item may do, as for a cube or a ball.
        if (start(1, 2 * kLastSteps) || most_ == 1) return items_;
        const size_t first =
            fixedCount_ ? std::max<size_t>(1, most_ * kGreedyShare) : std::min<size_t>(most_, 4);
        start(first, kSteps);
        const bool onlyBalls = balls_;
        if (!onlyBalls && most_ > kFew && fixedCount_) tryBallsFirst(first);
        for (int idle = 0; iou_ < goal_ && items_.size() < most_ && idle < 3;) {
            const size_t before = items_.size();
            const double was = iou_;
            add(std::min(most_ - before, 1 + before / 5));
            idle = items_.size() == before || (!fixedCount_ && iou_ < was + 1e-5) ? idle + 1 : 0;
            stage.advance(0.5 * static_cast<double>(items_.size() - std::min(before, items_.size())) /
                          static_cast<double>(most_));
        }
        balls_ = onlyBalls;
        if (fixedCount_ && iou_ < goal_ && most_ <= kFew) tryAllGreedy();
        for (int round = 0; round < kExchanges && iou_ < goal_; ++round) {
            exchange();
            stage.advance(0.5 / kExchanges);
        }
        improve(kLastSteps);
        dropSpare();
        return items_;
    }

private:
    /// Undoes a change, unless that returns true. It is given the intersection over union from before.
    bool keptIf(const std::function<bool(double was)>& change) {
        std::pair before(items_, iou_);
        if (change(before.second)) return true;
        std::tie(items_, iou_) = std::move(before);
        return false;
    }

    bool start(size_t count, int steps) {
        items_ = greedyItems(count);
        iou_ = 0;
        // The same surfaces with gentler fields, which blend and can be moved farther.
        for (Metacube& item : items_) {
            const double own = item.fieldRadius * surfaceShareOf(item);
            const double rounding =
                balls_ ? own + item.cubeRadius : std::max(own, 0.3 * (own + item.cubeRadius));
            item.cubeRadius = balls_ ? 0 : item.cubeRadius - (rounding - own);
            item.weight = kStartWeight;
            item.fieldRadius = rounding / surfaceShareOf(item);
        }
        improve(steps);
        return iou_ >= goal_;
    }

    /// On a solid that is not blocky, early cubes are a trap. It is better to place balls, and let them grow
    /// cubes at the end.
    void tryBallsFirst(size_t count) {
        balls_ = true;
        balls_ = keptIf([&](double was) {
            start(count, kSteps);
            return 1 - iou_ < 1.05 * (1 - was);
        });
    }

    /// A blocky solid may be better served by the greedy pass's own cubes.
    void tryAllGreedy() {
        keptIf([&](double was) { return start(most_, 2 * kSteps) || iou_ > was; });
    }

    /// Points are added as the items grow in number, so that none can fit them without fitting the surface.
    Objective& objective() {
        const size_t wanted = 50 * items_.size() + 2500;
        if (!objective_ || wanted > points_ + points_ / 4) objective_.emplace(target_, points_ = wanted);
        return *objective_;
    }

    /// A step that the guards let through, and that does harm, is taken again with more of them. If
    /// every try does harm, the best stands, or none.
    void improve(int steps) {
        constexpr int kAttempts = 3;
        const Items before = items_;
        const double was = std::exchange(iou_, -1);
        for (int attempt = 0; attempt < kAttempts; ++attempt) {
            Items tried = before;
            refine(tried, objective(), steps, balls_, context_);
            const Target::Comparison comparison = target_.compare(tried);
            objective().guard(comparison.misses);
            if (comparison.iou > iou_) {
                items_ = std::move(tried);
                iou_ = comparison.iou;
            }
            if (1 - iou_ < 1.05 * (1 - was) + 0.002) return;
        }
        if (const double untouched = target_.compare(before).iou; untouched > iou_) {
            items_ = before;
            iou_ = untouched;
        }
    }

    void add(size_t count) {
        std::ranges::copy(objective().additions(items_, count, balls_), std::back_inserter(items_));
        improve(kSteps);
    }

    void dropLeastWorth(size_t count) {
        // An item's worth depends on its neighbours, so it is found anew after every few.
        for (const size_t left = items_.size() - count; items_.size() > left;) {
            std::vector<double> worths = objective().worths(items_);
            for (size_t few = std::min(items_.size() - left, 1 + count / 16); few > 0; --few) {
                const auto least = std::ranges::min_element(worths) - worths.begin();
                items_.erase(items_.begin() + least);
                worths.erase(worths.begin() + least);
            }
        }
    }

    /// Puts the items that pay least where they may pay more, if that turns out better.
    void exchange() {
        keptIf([&](double was) {
            add(1 + items_.size() / 8);
            dropLeastWorth(items_.size() - std::min(items_.size(), most_));
            improve(kSteps);
            return iou_ >= was;
        });
    }

    /// Those that the goal does not need, or that add nothing.
    void dropSpare() {
        const double floor = std::min(goal_, iou_ - 1e-5);
        const auto drop = [&](double /*was*/) {
            dropLeastWorth(1 + items_.size() / 100);
            improve(iou_ >= goal_ ? kSteps : 1);
            return iou_ >= floor;
        };
        for (bool kept = true; kept && items_.size() > 1;) kept = keptIf(drop);
    }

    const Target& target_;
    Greedy greedy_;
    bool balls_;
    const Context& context_;
    size_t most_;
    double goal_;
    bool fixedCount_;
    Items picked_;
    Items items_;
    double iou_ = 0;
    std::optional<Objective> objective_;
    size_t points_ = 0;
};

/// Rounded to about a ten-thousandth of a voxel, which keeps the file short.
Items inWorld(Items items, const Lattice& lattice) {
    const double unit = std::pow(10.0, -std::floor(std::log10(lattice.voxelSize)) + 4);
    const auto rounded = [&](double length) { return std::round(length * unit) / unit; };
    for (Metacube& item : items) {
        item = {(lattice.origin + lattice.voxelSize * item.centre).unaryExpr(rounded),
                rounded(lattice.voxelSize * item.cubeRadius), rounded(lattice.voxelSize * item.fieldRadius),
                std::round(item.weight * 1e6) / 1e6};
    }
    return items;
}

}  // namespace
}  // namespace vdbtools::modelling

namespace vdbtools {

MetacubeFit fitMetacubes(const MeshSolid& solid, const MetacubeFitOptions& options, const Context& context) {
    using namespace modelling;
    checkVoxelSize(options.voxelSize);
    if (!options.count && !options.iou)
        throw InvalidArgument("a count or an intersection over union is needed");
    if (options.count && (*options.count < 1 || *options.count > kMostFittedMetacubes))
        throw InvalidArgument(fmt::format("the count must be from 1 to {}", kMostFittedMetacubes));
    if (options.iou && !(*options.iou > 0 && *options.iou <= 1))
        throw InvalidArgument("the intersection over union must be above 0, and at most 1");
    solid.requireMaterial();

    const Target target(solid, options.voxelSize, context);
    std::optional<Stage> stage(std::in_place, context, "greedy");
    Modeller modeller(target, options, context);
    if (options.refine) stage.reset();
    Items items = options.refine ? modeller.refined() : modeller.greedyAlone();
    if (options.refine) stage.emplace(context, "greedy");
    const Items greedy = modeller.greedyItems(items.size());
    const double greedyIou = target.compare(greedy).iou;
    const double iou = options.refine ? target.compare(items).iou : greedyIou;
    if (greedyIou > iou) items = greedy;
    MetacubeFit fit{std::make_shared<MetacubeSet>(inWorld(std::move(items), target.lattice()), kThreshold),
                    greedyIou, std::max(iou, greedyIou)};
    if (options.iou && fit.iou < *options.iou) {
        context.warn(fmt::format("the intersection over union stops at {:.4f} with {} metacubes, short of {}",
                                 fit.iou, fit.metacubes->items().size(), *options.iou));
    } else if (!options.iou && fit.iou < 0.5) {
        context.warn(
            fmt::format("the fit is poor, with an intersection over union of {:.2f}; a thin or branching "
                        "solid needs more metacubes, and walls of a few voxels",
                        fit.iou));
    }
    return fit;
}

}  // namespace vdbtools
