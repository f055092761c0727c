#include "ops/recipe/runner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "ops/framework/outputs.h"
#include "ops/framework/step.h"
#include "ops/recipe/ledger.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/builder.h"

namespace vdbtools::ops {
namespace {

namespace fs = std::filesystem;
using Paths = std::vector<fs::path>;

/// Whether a step can do with the drawings of its inputs.
bool onlyDraws(const PlannedStep& step) {
    return step.op->makes == ResultKind::Print && step.files.empty() && !step.given.contains("mix-grid") &&
           !step.given.contains("levels") && !step.given.contains("full-color") &&
           !needsOf(step.outputs, Arguments(step.op->allParameters(), step.given)).others;
}

void makeFolderFor(const fs::path& output) {
    const fs::path folder = realPathOf(output).parent_path();
    std::error_code error;
    fs::create_directories(folder, error);
    if (!error) error = detail::accessFault(folder, /*writing=*/true);
    if (error) throw IoError(fmt::format("{}: cannot be written: {}", output.string(), error.message()));
}

/// What every kind of output can take of nothing, if it can be empty at all.
Model emptyFrame(double voxelSize) {
    Model model =
        Model::of(GridSet().with("surface", GridBuilder(Lattice{Vec3::Zero(), voxelSize}, 3).finish()));
    model.mesh = Mesh();
    model.picture = [](const RenderOptions& options, const std::string&, const Context&) {
        return Image{options.size, options.size,
                     std::vector<std::uint8_t>(size_t{3} * options.size * options.size, 255)};
    };
    return model;
}

class RecipeRun {
public:
    RecipeRun(const std::vector<PlannedItem>& items, RecipeOptions options, const Context& context)
        : items_(items), options_(std::move(options)), context_(context) {}

    Report run() {
        const size_t end = options_.checkOnly ? 0 : std::min(options_.share.last, items_.size());
        size_t next = options_.share.first;
        for (size_t i = 0; i < items_.size(); ++i) findUnfinished(items_[i], options_.force && i >= next);
        while (next < end && !(options_.leads && steps_.size() > empty_.size())) attemptItem(next++);
        Report report{{"items", items_.size()}, {"finished_before", finished_}};
        if (options_.checkOnly) report["to_write"] = toWrite_;
        report.update({{"steps", steps_}, {"reports", reports_}, {"outputs", written_}});
        if (options_.leads) report["tried"] = next;
        if (!empty_.empty()) report["empty"] = empty_;
        if (!failed_.empty()) report["failed"] = failed_;
        return report;
    }

private:
    void findUnfinished(const PlannedItem& item, bool force) {
        std::vector<Paths>& unfinished = unfinished_.emplace_back();
        for (const PlannedStep& step : item.steps) {
            Paths& own = unfinished.emplace_back();
            // A stage may refer to the step's .vdb, so it is not written alone.
            const bool together = std::ranges::any_of(step.outputs, [&](const fs::path& output) {
                return isUsd(output) && !ledger_.isFinished(output, step.signature);
            });
            for (const fs::path& output : step.outputs) {
                if (!seen_.insert(realPathOf(output)).second) continue;
                if (!force && !together && ledger_.isFinished(output, step.signature)) {
                    ++finished_;
                    if (item.sequence && !voxelSizeFor(item, step))
                        voxelSizeFor(item, step) = ledger_.voxelSizeOf(output);
                    continue;
                }
                if (!options_.checkOnly) atStep(step, [&] { makeFolderFor(output); });
                toWrite_.push_back(own.emplace_back(output));
            }
        }
    }

    std::optional<double>& voxelSizeFor(const PlannedItem& item, const PlannedStep& step) {
        return voxelSizes_[{item.sequence.value_or(""), step.name}];
    }

    void attemptItem(size_t index) {
        try {
            runItem(index);
        } catch (const Cancelled&) {
            throw;
        } catch (const Error& error) {
            if (!options_.keepGoing) throw;
            failed_.push_back({{"item", items_[index].name}, {"error", error.what()}});
        }
    }

    /// An item whose outputs are all finished makes no reports either.
    void runItem(size_t index) {
        const std::vector<PlannedStep>& steps = items_[index].steps;
        const std::vector<Paths>& unfinished = unfinished_[index];
        if (std::ranges::all_of(unfinished, &Paths::empty) &&
            !std::ranges::all_of(steps, &Paths::empty, &PlannedStep::outputs))
            return;
        std::vector<bool> runs(steps.size());
        std::map<std::string, size_t> uses;
        for (size_t i = steps.size(); i-- > 0;) {
            runs[i] = !unfinished[i].empty() || !steps[i].op->writes ||
                      (uses.contains(keyOf(steps[i])) && !results_.contains(keyOf(steps[i])));
            for (const size_t source : runs[i] ? steps[i].sources() : std::vector<size_t>())
                ++uses[keyOf(steps[source])];
        }
        // What the next item has in common with this one is kept for it.
        std::set<std::string> common;
        if (index + 1 < items_.size())
            std::ranges::transform(items_[index + 1].steps, std::inserter(common, common.end()), keyOf);
        for (size_t i = 0; i < steps.size(); ++i) {
            std::erase_if(results_, [&](const auto& result) {
                return uses[result.first] == 0 && !common.contains(result.first);
            });
            if (!runs[i]) continue;
            atStep(steps[i], [&] { runStep(items_[index], i, unfinished[i], uses[keyOf(steps[i])] > 0); });
            for (const size_t source : steps[i].sources()) --uses[keyOf(steps[source])];
        }
    }

    static std::string keyOf(const PlannedStep& step) { return step.signature + step.name; }

    void runStep(const PlannedItem& item, size_t index, const Paths& outputs, bool passedOn) {
        const PlannedStep& planned = item.steps[index];
        const auto start = std::chrono::steady_clock::now();
        Context context = contextFor(
            options_.alone ? item.name : planned.name + (item.name.empty() ? "" : " (" + item.name + ")"));
        std::optional<double>& voxelSize = voxelSizeFor(item, planned);
        if (item.sequence)
            context.sequence = std::make_shared<SequenceVoxelSize>(SequenceVoxelSize{voxelSize});
        OptionTexts given = planned.given;
        if (options_.alone && voxelSize && given.erase("resolution") > 0)
            given["voxel-size"] = fmt::format("{}", *voxelSize);

        Report entry{{"step", planned.name}};
        if (!item.name.empty()) entry["item"] = item.name;
        const auto writeEmpty = [&](const Error& cause) {
            const Model nothing = emptyFrame(voxelSize.value_or(1));
            if (passedOn) results_[keyOf(planned)] = Model::of(*nothing.grids);
            const Arguments arguments(planned.op->allParameters(), given);
            if (!outputs.empty())
                entry.update(Outputs(outputs, arguments, context).write(nothing, Report::object()));
            context.warn(fmt::format("the frame is empty: {}", cause.what()));
            if (std::ranges::count(empty_, item.name) == 0) empty_.push_back(item.name);
        };
        try {
            entry.update(resultOfStep(item, index, given, outputs, passedOn, context));
        } catch (const EmptyInput& error) {
            canBeEmpty(item, planned) ? writeEmpty(error) : throw;
        } catch (const EmptyResult& error) {
            // A recipe's step that leaves nothing of something has failed.
            options_.alone&& canBeEmpty(item, planned) ? writeEmpty(error) : throw;
        }
        if (context.sequence && !voxelSize) voxelSize = context.sequence->chosen;
        if (options_.alone && !voxelSize && given.contains("resolution") && entry.contains("voxel_size"))
            voxelSize = entry["voxel_size"];

        if (!planned.op->writes) reports_.push_back(entry);
        if (planned.op->writes && !outputs.empty()) {
            const auto files = entry["outputs"].get<std::vector<std::string>>();
            for (const fs::path& output : outputs)
                ledger_.record(output, planned.signature, files, voxelSize);
            written_.insert(written_.end(), files.begin(), files.end());
            context.note(fmt::format("wrote {}", fmt::join(files, ", ")));
        }
        entry.update(
            {{"operator", planned.op->name},
             {"seconds", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()}});
        steps_.push_back(std::move(entry));
    }

    /// Images, prints and solvers' decks cannot.
    static bool canBeEmpty(const PlannedItem& item, const PlannedStep& step) {
        const auto holdsNothing = [](const fs::path& output) {
            const detail::Format* format = detail::formatNamedBy(output);
            return format != nullptr &&
                   (format->writeGrids != nullptr || format->writeSurface != nullptr || format->isStage ||
                    format->writePoints != nullptr || extensionOf(output) == ".png");
        };
        return item.sequence && std::ranges::all_of(step.outputs, holdsNothing);
    }

    /// Returns its report, if it had to run.
    Report resultOfStep(const PlannedItem& item, size_t index, const OptionTexts& given, const Paths& outputs,
                        bool passedOn, const Context& context) {
        const PlannedStep& planned = item.steps[index];
        const auto sourceOf = [&](const Supply& supply) {
            return supply.step ? results_.at(keyOf(item.steps[*supply.step]))
                               : readSupply(planned, supply, context);
        };
        Operands operands;
        std::ranges::transform(planned.inputs, std::back_inserter(operands.inputs), sourceOf);
        for (const auto& [option, supply] : planned.files) operands.files[option] = sourceOf(supply);
        Step step(*planned.op, std::move(operands), given, context);
        if (passedOn) results_[keyOf(planned)] = passOn(step, item.steps, index);
        if (planned.op->writes && !outputs.empty()) return step.write(outputs);
        return !planned.op->writes || step.hasRun() ? step.report() : Report::object();
    }

    static Model passOn(Step& step, const std::vector<PlannedStep>& steps, size_t index) {
        const auto drawing = step.drawing();
        const auto needsContents = [&](const PlannedStep& next) {
            return std::ranges::count(next.sources(), index) > 0 && !onlyDraws(next);
        };
        Model result = !drawing || std::ranges::any_of(steps, needsContents) ? step.passOn() : Model();
        result.name = steps[index].name;
        result.drawing = drawing;
        return result;
    }

    Context contextFor(const std::string& label) const {
        Context context = context_;
        context.onNote = [this, label](const std::string& message) { context_.note(label + ": " + message); };
        context.onWarning = [this, label](const std::string& message) {
            context_.warn(label + ": " + message);
        };
        return context;
    }

    const std::vector<PlannedItem>& items_;
    RecipeOptions options_;
    const Context& context_;
    Ledger ledger_;
    std::set<fs::path> seen_;
    std::vector<std::vector<Paths>> unfinished_;  ///< By item and step.
    std::map<std::string, Model> results_;
    std::map<std::pair<std::string, std::string>, std::optional<double>>
        voxelSizes_;  ///< By sequence and step.
    std::vector<std::string> empty_;
    Report failed_ = Report::array();
    size_t finished_ = 0;
    Paths toWrite_;
    std::vector<std::string> written_;
    Report steps_ = Report::array();
    Report reports_ = Report::array();
};

}  // namespace

Report runPlan(const std::vector<PlannedItem>& items, const RecipeOptions& options, const Context& context) {
    return RecipeRun(items, options, context).run();
}

}  // namespace vdbtools::ops
