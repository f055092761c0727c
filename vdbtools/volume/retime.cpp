#include <fmt/format.h>

#include "vdbtools/core/bits.h"
#include "vdbtools/core/error.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/grid/flow.h"
#include "vdbtools/volume/carrying.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"
#include "vdbtools/volume/sampling.h"
#include "vdbtools/volume/statistics.h"
#include "vdbtools/volume/volume_advect.h"
#include "vdbtools/volume/volume_combine.h"
#include "vdbtools/volume/volume_edit.h"

namespace vdbtools {
namespace detail {
namespace {

/// How badly the flow takes each of two frames into the other, as a function of the time between them. It is
/// judged at some thousands of their active voxels.
class FrameMismatch {
public:
    FrameMismatch(const std::array<Voxels, 2>& frames, const std::array<Voxels, 2>& flows) : frames_(frames) {
        constexpr size_t kProbes = 4000;
        for (int side = 0; side < 2; ++side) {
            const Voxels& own = frames[side];
            VoxelSampler flow(flows[side]);
            const size_t stride = (own.pieces().size() * kLeafVoxels / kProbes) | 1;
            VoxelSampler values(own);
            for (size_t n = 0; n < own.pieces().size() * kLeafVoxels; n += stride) {
                const Coord voxel =
                    own.pieces()[n / kLeafVoxels].box.min() + leafOffset(static_cast<int>(n % kLeafVoxels));
                const VoxelState state = values.state(voxel);
                const Vec3 world = own.space().toWorld(voxel.cast<double>().eval());
                const Vec3 velocity =
                    flow.at(flows[side].space().toIndex(world), Interpolation::Linear).value;
                if (state.active && std::isfinite(state.value.x() + velocity.sum()))
                    probes_.push_back(
                        {world, side == 0 ? velocity : Vec3(-velocity), state.value.x(), 1 - side});
            }
        }
    }

    double at(double time) const {
        std::array samplers{VoxelSampler(frames_[0]), VoxelSampler(frames_[1])};
        double sum = 0;
        for (const Probe& probe : probes_) {
            const Vec3 index =
                frames_[probe.other].space().toIndex(Vec3(probe.world + time * probe.velocity));
            const double miss =
                samplers[probe.other].component(index, 0, Interpolation::Linear).value - probe.value;
            sum += std::isfinite(miss) ? miss * miss : 0;
        }
        return sum;
    }

    /// Zero if no motion fits better than none, and negative if the second frame is the earlier.
    double bestTime() const {
        constexpr double kLeastVoxels = 0.02;
        constexpr double kStep = 1.3;
        constexpr int kSteps = 34;  // Up to about 100 voxels.
        double squares = 0;
        for (const Probe& probe : probes_) squares += probe.velocity.squaredNorm();
        if (!(squares > 0)) return 0;
        const double least = kLeastVoxels * usualVoxelOf(frames_[0]).minCoeff() /
                             std::sqrt(squares / static_cast<double>(probes_.size()));
        std::pair best(at(0), 0.0);
        const auto attempt = [&](double time) {
            if (const double mismatch = at(time); mismatch < best.first) best = {mismatch, time};
        };
        for (int step = 0; step < kSteps; ++step) {
            for (const double sign : {1, -1}) attempt(sign * least * std::pow(kStep, step));
        }
        for (double factor = std::sqrt(kStep); factor > 1.001 && best.second != 0;
             factor = std::sqrt(factor)) {
            for (const double time : {best.second / factor, best.second * factor}) attempt(time);
        }
        return best.second;
    }

private:
    struct Probe {
        Vec3 world;
        Vec3 velocity;  ///< Toward the other frame.
        double value;
        int other;
    };

    std::array<Voxels, 2> frames_;
    std::vector<Probe> probes_;
};

/// The grid that shows the motion: the smoke, or else the first of real numbers that both frames have.
std::optional<std::array<Voxels, 2>> tracersIn(const GridSet& first, const GridSet& second) {
    std::vector<std::string> names = first.names();
    std::stable_partition(names.begin(), names.end(),
                          [](const std::string& name) { return name == "density" || name == "surface"; });
    for (const std::string& name : names) {
        const std::optional<Voxels> own = Voxels::of(first.only(name));
        const std::optional<Voxels> other =
            second.contains(name) ? Voxels::of(second.only(name)) : std::nullopt;
        if (own && other && own->layout().width + other->layout().width == 2 &&
            !own->layout().holdsLabels() && !own->pieces().empty())
            return std::array{*own, *other};
    }
    return std::nullopt;
}

double timeBetween(const GridSet& first, const GridSet& second, const std::array<Voxels, 2>& flows,
                   std::optional<double> given, const Context& context) {
    const std::optional<std::array<Voxels, 2>> tracers = tracersIn(first, second);
    if (!tracers) return given.value_or(0);
    const FrameMismatch mismatch(*tracers, flows);
    const double best = mismatch.bestTime();
    if (!given)
        context.note(
            fmt::format("the flow fits the frames best if they are {:.4g} apart; --time sets another", best));
    if (given && best != 0 && mismatch.at(*given) > mismatch.at(0) &&
        mismatch.at(*given) > 2 * mismatch.at(best)) {
        context.warn(
            fmt::format("over a time of {:.4g} the flow fits the frames worse than no motion, so its unit "
                        "may be another; "
                        "{:.4g} fits best",
                        *given, best));
    }
    return given.value_or(best);
}

/// A cache often has velocities only where its smoke is, so they are first extended to where that goes.
GridSet carriedFrame(const GridSet& frame, const Voxels& flow, double time, const Context& context) {
    constexpr double kMostSteps = 64;
    if (time == 0) return frame;
    const std::vector<double> speeds =
        statisticsOf(flow.alone(), flow.alone().names()[0], {0.99}).percentiles;
    // A step across faces goes less far along a diagonal.
    const double steps =
        speeds.empty() ? 0 : std::sqrt(3.0) * speeds[0] * std::abs(time) / usualVoxelOf(flow).minCoeff() + 2;
    const Voxels extended =
        withRegionGrown(flow, static_cast<int>(std::min(steps, kMostSteps)), /*extend=*/true, context);
    Context quiet = context;
    quiet.onWarning = nullptr;
    return carriedAlong(frame, "*", extended, time, quiet);
}

}  // namespace
}  // namespace detail

Retimed retime(const GridSet& first, const GridSet& second, const RetimeOptions& options,
               const Context& context) {
    using namespace detail;
    const double amount = options.amount;
    if (!(amount >= 0 && amount <= 1) || !std::isfinite(options.time.value_or(0)))
        throw InvalidArgument("the amount must be from 0 to 1, and the time a finite number");
    if (amount == 0 || amount == 1) return {amount == 0 ? first : second, std::nullopt};
    const auto flowOf = [&](const GridSet& own, const GridSet& other) {
        const bool elsewhere =
            own.size() == 0 || (!own.contains(options.velocityGrid) && other.contains(options.velocityGrid));
        return elsewhere ? std::nullopt : velocitiesIn(own, options.velocityGrid, context);
    };
    const std::optional<Voxels> early = flowOf(first, second);
    const std::optional<Voxels> late = flowOf(second, first);
    std::array<GridSet, 2> frames{first, second};
    std::optional<double> time;
    if (const std::optional<Voxels>& either = early ? early : late) {
        const std::array flows{*either, late.value_or(*either)};
        time = timeBetween(first, second, flows, options.time, context);
        frames = {carriedFrame(first, flows[0], amount * *time, context),
                  carriedFrame(second, flows[1], (amount - 1) * *time, context)};
    } else if (first.size() + second.size() > 0) {
        context.warn("there is no grid of velocities, so the frames only fade into each other");
    }

    SplitGrids split(frames[0]);
    for (const std::string& name : frames[1].names()) {
        if (frames[0].contains(name)) continue;
        split.names.push_back(name);
        split.each.push_back(frames[1].only(name));
    }
    for (size_t i = 0; i < split.names.size(); ++i) {
        const std::string& name = split.names[i];
        if (!holdsVolume(split.each[i])) {
            context.warn(fmt::format("grid '{}' holds points, and is that of the nearer frame", name));
            if (amount > 0.5 && second.contains(name)) split.each[i] = second.only(name);
            continue;
        }
        // A grid that one frame lacks is empty there.
        const Voxels own = voxelsOf(split.each[i]);
        const auto in = [&](const GridSet& frame) {
            return frame.contains(name) ? voxelsOf(frame.only(name))
                                        : VoxelBuilder(own.layout()).finish(context);
        };
        split.each[i] = combinedVolume(in(frames[0]), in(frames[1]), CombineOp::Mix, amount, context).alone();
    }
    return {split.joined(), time};
}

}  // namespace vdbtools
