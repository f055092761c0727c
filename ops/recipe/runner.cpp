#include "ops/recipe/runner.h"

#include <fmt/format.h>

#include <set>

#include "ops/framework/outputs.h"
#include "ops/framework/step.h"
#include "ops/recipe/ledger.h"

namespace vdbtools::ops {
namespace {

namespace fs = std::filesystem;
using Paths = std::vector<fs::path>;

/// Whether a step can do with the drawings of its inputs.
bool onlyDraws(const PlannedStep& step) {
    return step.op->makes == ResultKind::Print && step.files.empty() && !step.given.contains("mix-grid") &&
           !needsOf(step.outputs, Arguments(step.op->allParameters(), step.given)).others;
}

void makeFolderFor(const fs::path& output) {
    const fs::path folder = realPathOf(output).parent_path();
    std::error_code error;
    fs::create_directories(folder, error);
    if (!error) error = detail::accessFault(folder, /*writing=*/true);
    if (error) throw IoError(fmt::format("{}: cannot be written: {}", output.string(), error.message()));
}

class RecipeRun {
public:
    RecipeRun(const std::vector<PlannedItem>& items, const RecipeOptions& options, const Context& context)
        : items_(items), options_(options), context_(context) {}

    Report run() {
        for (const PlannedItem& item : items_) findUnfinished(item);
        for (size_t i = 0; i < items_.size() && !options_.checkOnly; ++i) runItem(i);
        Report report{{"items", items_.size()}, {"finished_before", finished_}};
        if (options_.checkOnly) report["to_write"] = toWrite_;
        report.update({{"steps", steps_}, {"reports", reports_}, {"outputs", written_}});
        return report;
    }

private:
    void findUnfinished(const PlannedItem& item) {
        std::vector<Paths>& unfinished = unfinished_.emplace_back();
        for (const PlannedStep& step : item.steps) {
            Paths& own = unfinished.emplace_back();
            for (const fs::path& output : step.outputs) {
                if (!seen_.insert(realPathOf(output)).second) continue;
                if (!options_.force && ledger_.isFinished(output, step.signature)) {
                    ++finished_;
                    continue;
                }
                if (!options_.checkOnly) atStep(step, [&] { makeFolderFor(output); });
                toWrite_.push_back(own.emplace_back(output));
            }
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
        const std::string label = planned.name + (item.name.empty() ? "" : " (" + item.name + ")");
        const Context context = contextFor(label);
        const auto sourceOf = [&](const Supply& supply) {
            return supply.step ? results_.at(keyOf(item.steps[*supply.step]))
                               : readSupply(planned, supply, context);
        };
        Operands operands;
        std::ranges::transform(planned.inputs, std::back_inserter(operands.inputs), sourceOf);
        for (const auto& [option, supply] : planned.files) operands.files[option] = sourceOf(supply);
        Step step(*planned.op, std::move(operands), planned.given, context);

        Report entry{{"step", planned.name}};
        if (!item.name.empty()) entry["item"] = item.name;
        if (passedOn) results_[keyOf(planned)] = passOn(step, item.steps, index);
        if (!planned.op->writes) {
            entry.update(step.report());
            reports_.push_back(entry);
        } else if (!outputs.empty()) {
            entry.update(step.write(outputs));
            const auto files = entry["outputs"].get<std::vector<std::string>>();
            for (const fs::path& output : outputs) ledger_.record(output, planned.signature, files);
            written_.insert(written_.end(), files.begin(), files.end());
            context.note(fmt::format("wrote {}", fmt::join(files, ", ")));
        } else if (step.hasRun()) {
            entry.update(step.report());
        }
        entry.update(
            {{"operator", planned.op->name},
             {"seconds", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()}});
        steps_.push_back(std::move(entry));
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
