#include "vdbtools/metacube/fit.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/metacube/greedy.h"
#include "vdbtools/metacube/objective.h"

namespace vdbtools::modelling {
namespace {

double E(const char* n, double v) {
    return getenv(n) ? atof(getenv(n)) : v;
}

/// The measure is no finer than this, so no item is added for more.
constexpr double kPerfect = 0.998;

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
        if (start(1, 25) || most_ == 1) return items_;
        start(fixedCount_ ? std::max<size_t>(1, most_ * E("S", 0.5)) : std::min<size_t>(most_, 4),
              E("I0", 8));
        for (int idle = 0; iou_ < goal_ && items_.size() < most_ && idle < 3;) {
            const size_t before = items_.size();
            const double was = iou_;
            add(std::min(most_ - before, 1 + before / static_cast<size_t>(E("G", 6))), E("I1", 5));
            idle = iou_ < was + 1e-5 ? idle + 1 : 0;
            stage.advance(0.5 * static_cast<double>(items_.size() - std::min(before, items_.size())) /
                          static_cast<double>(most_));
        }
        for (int round = 0; round < E("X", 6) && iou_ < goal_; ++round) {
            exchange();
            stage.advance(0.06);
        }
        improve(E("I3", 15));
        dropSpare();
        return items_;
    }

private:
    bool start(size_t count, int steps) {
        items_ = greedyItems(count);
        improve(steps);
        return iou_ >= goal_;
    }

    /// Points are added as the items grow in number, so that none can fit them without fitting the surface.
    Objective& objective() {
        const auto wanted = static_cast<size_t>(E("P", 70) * items_.size() + 2500);
        if (!objective_ || wanted > points_ + points_ / 4) objective_.emplace(target_, points_ = wanted, 0);
        return *objective_;
    }

    void improve(int steps) {
        const double loss = refine(items_, objective(), steps, balls_, context_);
        const Target::Comparison comparison = target_.compare(items_);
        iou_ = comparison.iou;
        objective().guard(comparison.misses);
        if (getenv("V"))
            fprintf(stderr, "n %zu loss %.4f iou %.4f misses %zu\n", items_.size(), loss, iou_,
                    comparison.misses.size());
    }

    void add(size_t count, int steps) {
        std::ranges::copy(objective().additions(items_, count, balls_), std::back_inserter(items_));
        improve(steps);
    }

    void dropLeastWorth(size_t count) {
        for (size_t i = 0; i < count; ++i) {
            const std::vector<double> worths = objective().worths(items_);
            items_.erase(items_.begin() + (std::ranges::min_element(worths) - worths.begin()));
        }
    }

    /// Puts the items that pay least where they may pay more, if that turns out better.
    void exchange() {
        const Items before = items_;
        const double was = iou_;
        add(1 + items_.size() / static_cast<size_t>(E("XF", 12)), E("I2", 4));
        dropLeastWorth(items_.size() - std::min(items_.size(), most_));
        improve(E("I2", 4));
        if (iou_ >= was) return;
        items_ = before;
        iou_ = was;
    }

    /// Those that the goal does not need, or that add nothing.
    void dropSpare() {
        const double floor = std::min(goal_, iou_ - 1e-5);
        while (items_.size() > 1) {
            const Items before = items_;
            dropLeastWorth(1 + items_.size() / 100);
            improve(iou_ >= goal_ ? 8 : 1);
            if (iou_ >= floor) continue;
            items_ = before;
            return;
        }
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
    if (!(options.voxelSize > 0) || !std::isfinite(options.voxelSize))
        throw InvalidArgument("the voxel size must be a positive number");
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
    const double iou = target.compare(items).iou;
    if (greedyIou > iou) items = greedy;
    MetacubeFit fit{std::make_shared<MetacubeSet>(inWorld(std::move(items), target.lattice()), kThreshold),
                    greedyIou, std::max(iou, greedyIou)};
    if (options.iou && fit.iou < *options.iou) {
        context.warn(fmt::format("the intersection over union stops at {:.4f} with {} metacubes, short of {}",
                                 fit.iou, fit.metacubes->items().size(), *options.iou));
    }
    return fit;
}

}  // namespace vdbtools
