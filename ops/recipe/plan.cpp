#include "ops/recipe/plan.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>
#include <set>

#include "ops/framework/outputs.h"
#include "ops/framework/step.h"
#include "ops/recipe/ledger.h"
#include "ops/recipe/variables.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::ops {
namespace {

namespace fs = std::filesystem;
using YamlType = YamlNode::Type;

/// By name, in the file's order.
using StepNodes = std::vector<std::pair<std::string, const YamlNode*>>;

void checkTop(const Document& recipe) {
    const YamlNode& top = recipe.top();
    const std::vector<std::string> known{"version", "variables", "frames", "files", "steps"};
    if (top.type != YamlType::Map) recipe.fail(top, "a recipe is a map that has steps");
    if (const YamlNode* version = top.find("version"); version != nullptr && version->text != "1")
        recipe.fail(*version, "this vdbtools reads recipes of version 1");
    for (const YamlNode& entry : top.items) {
        if (std::ranges::count(known, entry.key) > 0) continue;
        const std::string hint = suggestion(entry.key, known);
        recipe.fail(entry,
                    fmt::format("there is no key '{}'{}", excerpt(entry.key),
                                hint.empty() ? fmt::format(", only {}", fmt::join(known, ", ")) : hint));
    }
}

StepNodes stepNodesOf(const Document& recipe) {
    constexpr size_t kMostSteps = 1000;
    const YamlNode* steps = recipe.top().find("steps");
    if (steps == nullptr || steps->items.empty() || steps->items.size() > kMostSteps)
        recipe.fail(steps != nullptr ? *steps : recipe.top(),
                    fmt::format("a recipe needs from 1 to {} steps", kMostSteps));
    StepNodes nodes;
    for (const YamlNode& step : steps->items) {
        const YamlNode* own = step.find("name");
        const std::string name = steps->type == YamlType::Map || own == nullptr ? step.key : own->text;
        if (name.empty() || step.find("operator") == nullptr)
            recipe.fail(step,
                        "a step needs a name and an operator, as in 'grown: {operator: offset, input: "
                        "part.stl, distance: 1}'");
        if (std::ranges::count(nodes, name, &StepNodes::value_type::first) > 0)
            recipe.fail(step, fmt::format("two steps are named '{}'", excerpt(name)));
        nodes.emplace_back(name, &step);
    }
    return nodes;
}

Report jsonOfWord(std::string_view word) {
    if (word == "true" || word == "false") return word == "true";
    Report numbers = Report::array();
    for (size_t start = 0; start <= word.size();) {
        const size_t end = std::min(word.find(',', start), word.size());
        const std::optional<double> number = parseNumber(trim(word.substr(start, end - start)));
        if (!number || !std::isfinite(*number)) return word;
        numbers.push_back(*number);
        start = end + 1;
    }
    return numbers.size() == 1 ? numbers[0] : numbers;
}

/// Plans the steps for one item of the batch.
class ItemPlanner {
public:
    ItemPlanner(const Document& recipe, const StepNodes& nodes, const Variables& variables, bool keepGoing)
        : recipe_(recipe), nodes_(nodes), variables_(variables), keepGoing_(keepGoing) {}

    PlannedItem run() {
        for (const auto& [name, node] : nodes_) planned(name, *node);
        return {variables_.item(), std::move(steps_),
                variables_.frame() ? std::optional(variables_.file()) : std::nullopt};
    }

private:
    size_t planned(const std::string& name, const YamlNode& node) {
        if (const auto done = std::ranges::find(steps_, name, &PlannedStep::name); done != steps_.end())
            return done - steps_.begin();
        if (const auto first = std::ranges::find(open_, name); first != open_.end())
            recipe_.fail(node, fmt::format("the steps go round in a circle: {} needs {}",
                                           fmt::join(first, open_.end(), " needs "), name));
        open_.push_back(name);
        PlannedStep step{name, fmt::format("{}: step '{}'{}", recipe_.placeOf(node), name,
                                           variables_.item().empty() ? "" : " (" + variables_.item() + ")")};
        const std::string op = variables_.expand(*node.find("operator")).text;
        atStep(step, [&] { step.op = &findOperator(op); });
        if (step.op->inputs[0].takes == Takes::Name) recipe_.fail(node, "a recipe cannot run another");
        std::string making = op + " " VDBTOOLS_VERSION;
        for (const YamlNode& entry : node.items) take(entry, step, making);
        if (const std::optional<int> frame = variables_.frame()) making += giveFrame(step, *frame);
        step.signature = digestOf(making);
        open_.pop_back();
        steps_.push_back(std::move(step));
        return steps_.size() - 1;
    }

    /// `making` gathers what the result depends on.
    void take(const YamlNode& entry, PlannedStep& step, std::string& making) {
        if (entry.key == "operator" || entry.key == "name") return;
        if (entry.key == "output" || entry.key == "outputs") {
            for (const YamlNode* output : entry.each()) step.outputs.push_back(pathOf(*output, step));
            return;
        }
        if (entry.key == "input" || entry.key == "inputs") {
            for (const YamlNode* input : entry.each())
                making += "\ninput " + signatureOf(step.inputs.emplace_back(supplyOf(*input, step)), step);
            return;
        }
        std::string option = entry.key;
        std::ranges::replace(option, '_', '-');
        if (option == "grid-name") option = "name";  // That key is the step's own.
        const std::vector<Parameter> parameters = step.op->allParameters();
        const auto parameter = std::ranges::find(parameters, option, &Parameter::name);
        if (parameter == parameters.end()) {
            std::vector<std::string> names{"input", "output"};
            for (const Parameter& known : parameters) names.push_back(known.name);
            fail(entry, step,
                 fmt::format("{} has no option '{}'{}", step.op->name, excerpt(entry.key),
                             suggestion(option, names)));
        }
        std::string value = variables_.expand(entry).text;
        if (parameter->kind == Kind::Flag)
            value = lowerCase(value) == "yes"  ? "true"
                    : lowerCase(value) == "no" ? "false"
                                               : lowerCase(value);
        if (parameter->kind == Kind::Flag && value == "false") return;
        making += fmt::format("\n{} {}", option, value);
        if (parameter->namesFile() && parameter->repeats) {
            value.clear();
            size_t index = 0;
            for (const YamlNode& item :
                 entry.type == YamlType::List ? std::span(entry.items) : std::span(&entry, 1)) {
                const Supply supply = supplyOf(item, step);
                making += signatureOf(supply, step);
                if (supply.step) step.files[standInKey(option, index)] = supply;
                value += (index++ == 0 ? "" : "\n") + (supply.step ? option : supply.path.string());
            }
        } else if (parameter->namesFile() ||
                   (parameter->kind == Kind::Text && extensionOf(value) == ".json")) {
            const Supply supply = supplyOf(entry, step);
            making += signatureOf(supply, step);
            if (supply.step) step.files[option] = supply;
            if (!supply.step) value = supply.path;
        }
        if (!step.given.emplace(option, value).second)
            fail(entry, step, fmt::format("'{}' is given twice", option));
    }

    fs::path pathOf(const YamlNode& node, const PlannedStep& step) const {
        const Expansion value = variables_.expand(node);
        if (value.text.empty() || value.text == "-")
            fail(node, step, "a recipe takes named files, and no pipes");
        return variables_.pathOf(value);
    }

    Supply supplyOf(const YamlNode& node, const PlannedStep& step) {
        if (node.type == YamlType::Map) return {.path = recipe_.path(), .json = textOf(jsonOf(node))};
        const std::string name = variables_.expand(node).text;
        if (const auto source = std::ranges::find(nodes_, name, &StepNodes::value_type::first);
            source != nodes_.end()) {
            const size_t index = planned(name, *source->second);
            if (const Operator& op = *steps_[index].op;
                !op.writes || op.makes == ResultKind::Print || op.makes == ResultKind::Picture)
                fail(node, step, fmt::format("the step '{}' makes no shape to pass on", name));
            return {index};
        }
        const fs::path path = pathOf(node, step);
        const std::error_code fault = detail::accessFault(path, /*writing=*/false);
        if (!fault || (keepGoing_ && !variables_.item().empty() && path.has_extension()))
            return {.path = path};
        std::vector<std::string> names(nodes_.size());
        std::ranges::transform(nodes_, names.begin(), &StepNodes::value_type::first);
        fail(node, step,
             fmt::format("'{}' is no step, and no file that can be read: {}{}", path.string(),
                         fault.message(), suggestion(name, names)));
    }

    /// A variable must be quoted within brackets, so quotes round one do not make it text.
    Report jsonOf(const YamlNode& node) const {
        if (node.type == YamlType::Nothing) return nullptr;
        if (node.type == YamlType::Text) {
            const Expansion value = variables_.expand(node);
            if (node.key == "path" && value.fromHere) return fs::absolute(value.text);
            return node.quoted && !node.text.starts_with('$') ? Report(value.text) : jsonOfWord(value.text);
        }
        Report json = node.type == YamlType::Map ? Report::object() : Report::array();
        for (const YamlNode& item : node.items)
            (node.type == YamlType::Map ? json[item.key] : json.emplace_back()) = jsonOf(item);
        return json;
    }

    std::string signatureOf(const Supply& supply, PlannedStep& step) const {
        return supply.step ? steps_[*supply.step].signature : signatureOfFile(supply, step);
    }

    [[noreturn]] void fail(const YamlNode& node, const PlannedStep& step, std::string_view cause) const {
        recipe_.fail(node, fmt::format("step '{}': {}", step.name, cause));
    }

    const Document& recipe_;
    const StepNodes& nodes_;
    const Variables& variables_;
    bool keepGoing_;
    std::vector<PlannedStep> steps_;
    std::vector<std::string> open_;
};

}  // namespace

std::string signatureOfFile(const Supply& supply, PlannedStep& step) {
    std::string signature = supply.json.empty() ? supply.path.filename().string() : supply.json;
    for (const fs::path& file : supply.json.empty() ? filesBehind(supply.path)
                                                    : filesNamedIn(supply.json, supply.path.parent_path())) {
        signature += fmt::format("\n{} {}", file.string(), stampOf(file));
        step.reads.insert(file);
    }
    return signature;
}

// Other steps stay the same from frame to frame, and so may be shared.
std::string giveFrame(PlannedStep& step, int frame) {
    std::string texts = step.given.contains("expr") ? step.given.at("expr") : "";
    for (const Supply& supply : step.inputs) texts += supply.json;
    for (const fs::path& path : step.reads) {
        if (std::ifstream file; extensionOf(path) == ".json") {
            file.open(path);
            std::copy_if(std::istreambuf_iterator<char>(file), {}, std::back_inserter(texts),
                         [](char c) { return c != '\0'; });
        }
    }
    texts = lowerCase(texts);
    const bool asked = texts.find("@frame") != std::string::npos || texts.find("$f") != std::string::npos;
    return asked && step.given.emplace("frame", std::to_string(frame)).second
               ? fmt::format("\nframe {}", frame)
               : "";
}

void checkStep(const PlannedStep& step, bool passedOn, const Context& context) {
    const Operator& op = *step.op;
    const Arguments arguments(op.allParameters(), step.given);
    checkInputCount(op, step.inputs.size());
    if (!op.writes && !step.outputs.empty())
        throw InvalidArgument(op.name + " writes no output; its report is part of the recipe's");
    OutputNeeds needs = op.writes ? needsOf(step.outputs, arguments) : OutputNeeds();
    needs.beams = needs.beams || passedOn;
    if (op.check != nullptr) op.check({{}, arguments, context, needs});
    if (op.writes) Prints(arguments, context).check(step.outputs);
    for (const Supply& supply : step.inputs) {
        if (!supply.json.empty()) readSupply(step, supply, context);
    }
}

void checkFiles(const std::vector<PlannedItem>& items) {
    std::map<fs::path, const PlannedStep*> writers;
    const auto forSteps = [&](const std::function<void(const PlannedStep&)>& check) {
        for (const PlannedItem& item : items) {
            for (const PlannedStep& step : item.steps) atStep(step, [&] { check(step); });
        }
    };
    forSteps([&](const PlannedStep& step) {
        for (const fs::path& output : step.outputs) {
            const PlannedStep& first = *writers.try_emplace(realPathOf(output), &step).first->second;
            if (first.signature == step.signature) continue;
            throw BadInput(
                first.name == step.name
                    ? fmt::format(
                          "{} is written for another item of the batch too; put $frame or $stem in its name",
                          output.string())
                    : fmt::format("{} is written by the step '{}' too", output.string(), first.name));
        }
    });
    forSteps([&](const PlannedStep& step) {
        for (const fs::path& input : step.reads) {
            if (const auto writer = writers.find(input); writer != writers.end())
                throw BadInput(
                    fmt::format("{} is an output of the step '{}'; write another file, or in a recipe, name "
                                "that step as the input",
                                input.string(), writer->second->name));
        }
    });
}

std::vector<size_t> PlannedStep::sources() const {
    std::vector<size_t> all;
    for (const Supply& supply : inputs) {
        if (supply.step) all.push_back(*supply.step);
    }
    for (const auto& [option, supply] : files) all.push_back(supply.step.value());
    return all;
}

std::vector<PlannedItem> planRecipe(const fs::path& path, const PlanOptions& options,
                                    const Context& context) {
    const Stage stage(context, "check");
    const Document recipe(path, context);
    checkTop(recipe);
    const StepNodes nodes = stepNodesOf(recipe);
    std::vector<PlannedItem> items;
    std::set<std::string> checked;
    for (const Variables& variables : Variables(recipe, options.set).batch(options.frames)) {
        context.checkCancelled();
        const std::vector<PlannedStep>& steps =
            items.emplace_back(ItemPlanner(recipe, nodes, variables, options.keepGoing).run()).steps;
        std::set<size_t> passedOn;
        for (const PlannedStep& step : steps)
            std::ranges::copy(step.sources(), std::inserter(passedOn, passedOn.end()));
        const auto leadsNowhere = [&](const PlannedStep& step) {
            return step.op->writes && step.outputs.empty();
        };
        for (size_t i = 0; i < steps.size(); ++i) {
            const PlannedStep& step = steps[i];
            if (checked.insert(step.signature + textOf(Report(step.outputs))).second)
                atStep(step, [&] { checkStep(step, passedOn.contains(i), context.silenced()); });
        }
        if (std::ranges::all_of(steps, leadsNowhere))
            recipe.fail(*nodes.back().second, "no step has an output");
        for (size_t i = 0; i < steps.size() && items.size() == 1; ++i) {
            if (leadsNowhere(steps[i]) && !passedOn.contains(i))
                context.warn(steps[i].place + " has no output and no other step takes it, so it is not run");
        }
    }
    checkFiles(items);
    return items;
}

Model readSupply(const PlannedStep& step, const Supply& supply, const Context& context) {
    const Arguments arguments(step.op->allParameters(), step.given);
    if (supply.json.empty()) return readInput(*step.op, supply.path, arguments, context);
    Model model = readModel(
        InputFile(supply.path.parent_path() / "input", supply.json, context),
        {.tubes = step.op->inputs[0].takes == Takes::Tubes, .frame = arguments.number("frame").value()});
    model.name = "its input";
    return model;
}

void atStep(const PlannedStep& step, const std::function<void()>& work) {
    try {
        withNameInErrors(step.place, work);
    } catch (const InvalidArgument& error) {
        throw BadInput(step.place + ": " + error.what());
    } catch (const IoError& error) {
        throw IoError(step.place + ": " + error.what());
    } catch (const std::bad_alloc&) {
        throw TooLarge(step.place + ": it ran out of memory");
    }
}

}  // namespace vdbtools::ops
