#include "ops/recipe/sequence.h"

#include <fmt/format.h>

#include "ops/framework/runner.h"
#include "ops/recipe/frames.h"
#include "ops/recipe/ledger.h"
#include "ops/recipe/stages.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::ops {
namespace {

using Names = std::vector<std::filesystem::path>;

/// Each sequence among them gives a name for each frame.
Names namesOfAllFrames(const Names& names, const std::vector<int>& frames) {
    Names all;
    for (const std::filesystem::path& name : names) {
        for (const int frame : namesSequence(name) ? frames : std::vector{0})
            all.emplace_back(nameAtFrame(name, frame));
    }
    return all;
}

bool canRead(const std::filesystem::path& path) {
    return !detail::accessFault(path, /*writing=*/false);
}

class SequencePlanner {
public:
    SequencePlanner(const Operator& op, const Names& inputs, const Names& outputs, bool keepGoing)
        : op_(op),
          parameters_(op.allParameters()),
          inputs_(inputs),
          outputs_(outputs),
          keepGoing_(keepGoing) {}

    PlannedItem itemFor(const FrameJob& job, OptionTexts given) const {
        PlannedStep step{op_.name, itemOfFrame(job.frame), &op_};
        std::string making = op_.name + " " VDBTOOLS_VERSION;
        const auto supply = [&](const std::string& name, int frame) {
            Supply file{.path = nameAtFrame(name, frame)};
            if (const std::error_code fault = detail::accessFault(file.path, /*writing=*/false);
                fault && !keepGoing_)
                throw IoError(fmt::format("{}: cannot be read: {}; --keep-going would pass over it",
                                          file.path.string(), fault.message()));
            making += "\ninput " + signatureOfFile(file, step);
            return file;
        };
        for (const std::filesystem::path& input : inputs_) {
            for (const int frame : job.inputFrames) step.inputs.push_back(supply(input, frame));
        }
        for (const auto& [name, text] : job.options) given[name] = text;
        for (auto& [name, text] : given) {
            const auto parameter = std::ranges::find(parameters_, name, &Parameter::name);
            if (parameter != parameters_.end() && parameter->namesFile()) {
                const std::string names = std::exchange(text, {});
                for (std::string_view rest = names; !rest.empty(); text += rest.empty() ? "" : "\n")
                    text += supply(std::string(takeLine(rest)), job.frame).path;
            }
            making += fmt::format("\n{} {}", name, text);
        }
        step.given = std::move(given);
        for (const std::filesystem::path& output : outputs_)
            step.outputs.emplace_back(nameAtFrame(output, job.frame));
        step.signature = digestOf(making + giveFrame(step, job.frame));
        return {step.place, {step}, ""};
    }

private:
    const Operator& op_;
    std::vector<Parameter> parameters_;
    const Names& inputs_;
    const Names& outputs_;
    bool keepGoing_;
};

/// Options that are fitted to all frames, so that each gets the same.
OptionTexts settledOptions(const Operator& op, Names inputs, const Arguments& arguments, bool keepGoing,
                           const Context& context) {
    if (keepGoing) std::erase_if(inputs, std::not_fn(canRead));
    Call call{std::vector<Model>(inputs.size()), arguments, context};
    call.readLater = [&](size_t i) {
        try {
            return readInput(op, inputs[i], arguments, context.silenced());
        } catch (const BadInput&) {
            return Model::of(GridSet());  // Its own frame will say so.
        }
    };
    return op.settle(call);
}

}  // namespace

std::vector<Parameter> sequenceParameters() {
    return {textOption("frames", "RANGE",
                       "Run for each of these, such as 1-100, 1-100x5 or 1,5,10-12. In the files' names, "
                       "#### or $F4 stands for "
                       "the frame's number."),
            flagOption("keep-going", "Go on after a frame fails, and list those that did at the end."),
            flagOption("force", "Make finished frames again.")};
}

Report runSequence(const Operator& op, const Names& inputs, const Names& outputs, const OptionTexts& given,
                   const std::string& frames, RecipeOptions options, const Context& context) {
    const std::vector<int> numbers = parseFrames(frames);
    if (const std::string fault = faultOfFrames(frames, numbers.size()); !fault.empty())
        throw InvalidArgument("--" + fault);
    if (std::ranges::count(inputs, "-") + std::ranges::count(outputs, "-") > 0)
        throw InvalidArgument("a sequence takes named files, and no pipes");
    const Arguments arguments(op.allParameters(), given);
    const auto isSequence = [](const std::filesystem::path& name) { return namesSequence(name); };
    if (op.readsInTurn && std::ranges::none_of(outputs, isSequence))
        return runOperator(op, namesOfAllFrames(inputs, numbers), outputs, arguments, context,
                           options.keepGoing);

    OptionTexts common = given;
    std::vector<FrameJob> jobs =
        op.schedule != nullptr ? op.schedule(inputs, numbers, common, arguments) : std::vector<FrameJob>();
    if (!jobs.empty() && (inputs.size() != 1 || !isSequence(inputs[0])))
        throw InvalidArgument("that takes one input, with #### or $F4 in its name");
    for (const int frame : jobs.empty() ? numbers : std::vector<int>()) jobs.push_back({frame, {frame}});
    requireOutputs(op, outputs);
    const StagesOverTime stages(outputs, options.share.size() < jobs.size() || options.leads);
    const Names& ofFrames = stages.outputsOfFrames();
    if (const auto fixed = std::ranges::find_if_not(ofFrames, isSequence);
        fixed != ofFrames.end() && jobs.size() > 1)
        throw InvalidArgument(
            fmt::format("every frame would be written to {}; put #### or $F4 in its name", fixed->string()));
    const SequencePlanner planner(op, inputs, ofFrames, options.keepGoing);
    checkStep(planner.itemFor(jobs[0], common).steps[0], /*passedOn=*/false, context.silenced());

    OptionTexts settled = options.settled;
    if (op.settle != nullptr && settled.empty())
        settled =
            settledOptions(op, namesOfAllFrames(inputs, numbers), arguments, options.keepGoing, context);
    for (const auto& [name, text] : settled) common[name] = text;
    std::vector<PlannedItem> items;
    items.reserve(jobs.size());
    for (const FrameJob& job : jobs) items.push_back(planner.itemFor(job, common));
    checkFiles(items);
    options.alone = true;
    Report report = runPlan(items, options, context);
    if (!options.checkOnly) stages.write(jobs, report, context);
    if (!settled.empty()) report["settled"] = settled;
    return report;
}

}  // namespace vdbtools::ops
