#include "ops/framework/runner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/framework/guard.h"
#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/plates.h"
#include "ops/framework/volumes.h"
#include "vdbtools/core/anatomy.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/solid/labels.h"

namespace vdbtools::ops {
namespace {

const Input& declarationOf(const Operator& op, size_t input) {
    return op.inputs[std::min(input, op.inputs.size() - 1)];
}

/// A solid is refused only when the operator converts it, since some take a mesh as it is.
Model admitted(Model model, Takes takes, const Call& call) {
    if (takes == Takes::Points)
        model = withParticlesRead(std::move(model), call.arguments.text("grid"), call.context);
    if (takes == Takes::Anything && !asksForGrids(call.arguments))
        model = withPointGridsRead(std::move(model), call.arguments.text("grid"), call.context);
    if (takes == Takes::Points && !model.points && !model.mesh) {
        throw BadInput(model.grids && model.grids->size() > 1
                           ? "it holds no points; if it has a point grid among others, name that with --grid"
                           : "it is a solid already and holds no points; 'vdbtools mesh' takes those");
    }
    if (takes == Takes::Scene && !model.scene)
        throw BadInput("it is no scene; 'vdbtools mesh --style sharp' takes any solid");
    if (model.kind == ModelKind::Image && call.arguments.has("label"))
        model.image = maskOfLabel(*model.image, call.arguments.text("label"));
    return model;
}

/// Images and grids that say what their coordinates mean are put into the first one's terms. Meshes say
/// nothing.
void alignFrames(std::vector<Model>& inputs, const Context& context) {
    const auto speaks = [](const Model& model) {
        return model.kind == ModelKind::Image || model.frame.unit != 1 ||
               model.frame.space != AnatomicalSpace::None;
    };
    const auto first = std::ranges::find_if(inputs, speaks);
    for (Model& model : std::span(first, inputs.end())) {
        const bool placed =
            model.frame.space != AnatomicalSpace::None && first->frame.space != AnatomicalSpace::None;
        const Vec3 signs = placed ? signsToRas(model.frame.space).cwiseProduct(signsToRas(first->frame.space))
                                  : Vec3::Ones().eval();
        const Vec3 scale = signs * (model.frame.unit / first->frame.unit);
        if (!speaks(model) || scale == Vec3::Ones()) continue;
        if (!model.image) {
            context.warn(fmt::format(
                "{}: its unit or its anatomical space is not that of {}, so it is off by the scale {}",
                model.name, first->name, fmt::join(scale, ",")));
            continue;
        }
        context.note(
            fmt::format("{}: converted to the unit and the anatomical space of {}", model.name, first->name));
        ImageVolume image = std::move(model.image).take();
        image.indexToWorld.prescale(scale);
        image.unit = model.frame.unit = first->frame.unit;
        if (placed) image.space = model.frame.space = first->frame.space;
        model.image = std::move(image);
    }
}

/// Adds what a later input hands on beside its attributes.
void addGrids(Inheritance& all, const Inheritance& later, const std::string& name, const Context& context) {
    for (const std::string& grid : later.otherGrids.names()) {
        if (all.otherGrids.contains(grid)) {
            context.warn(fmt::format(
                "{}: its grid '{}' is left out, because an earlier input has one of that name", name, grid));
        } else {
            all.otherGrids = detail::appended(all.otherGrids, later.otherGrids.only(grid));
        }
    }
    std::ranges::copy(later.derivedGrids, std::back_inserter(all.derivedGrids));
}

}  // namespace

Invocation::Invocation(const Operator& called, const std::function<Operands()>& read, Arguments given,
                       Context used, const OutputNeeds& needs)
    : op(called),
      context(warningOnce(std::move(used))),
      arguments(std::move(given)),
      call{{}, arguments, context, needs} {
    if (op.check != nullptr) op.check(call);
    Operands operands = read();
    checkInputCount(op, operands.inputs.size());
    if (operands.inputs.size() == 1 && op.inputs[0].takes != Takes::Name) subject_ = operands.inputs[0].name;
    for (Model& input : operands.inputs) {
        const Takes takes = declarationOf(op, call.inputs.size()).takes;
        call.inputs.push_back(withNameInErrors(std::string(input.name),
                                               [&] { return admitted(std::move(input), takes, call); }));
    }
    if (!operands.readLater && std::ranges::count(call.inputs, ModelKind::Image, &Model::kind) == 0) {
        for (const char* option : {"label", "smooth-mask"}) {
            if (arguments.accepts(option) && arguments.has(option))
                context.warn(fmt::format("no input is an image volume, so --{} changed nothing", option));
        }
    }
    alignFrames(call.inputs, context);
    call.files = std::move(operands.files);
    call.readLater = std::move(operands.readLater);
}

Invocation::Invocation(const Operator& called, const Operands& operands, const OptionTexts& given,
                       Context used, const OutputNeeds& needs)
    : Invocation(
          called, [&] { return operands; }, Arguments(called.allParameters(), given), std::move(used),
          needs) {}

void Invocation::run() {
    result = named([&] { return op.run(call); });
    guarded_ = warnOfLosses(op, call, result, result.report);
}

const Model& Invocation::model(const Arguments& picking) {
    // An operator that declares the option has obeyed it already, unless a later saving gives another.
    const bool thinned = std::ranges::count(op.parameters, "max-error", &Parameter::name) > 0 &&
                         picking.number("max-error") == arguments.number("max-error");
    const double maxError = thinned ? 0 : picking.number("max-error").value_or(0);
    const std::pair key(picking.text("attributes"), maxError);
    if (!carried_.contains(key)) {
        const auto make = [&] {
            return carried(maxError > 0 ? withFewerTriangles(result.model, maxError, call) : result.model,
                           key.first);
        };
        carried_.emplace(key, named(make));
    }
    return carried_.at(key);
}

Model Invocation::carried(const Model& made, const std::string& pattern) {
    if (result.complete) return made;
    warnOfUnknownNames(pattern, call);
    std::optional<Inheritance> all;
    std::vector<AttributeFieldPtr> attributes;
    std::vector<AttributeFieldPtr> volumes;
    for (size_t i = 0; i < call.inputs.size(); ++i) {
        const std::optional<PointValues> gives = declarationOf(op, i).gives;
        if (!gives) continue;
        CarryOptions options = carryOptionsOf(call, i, pattern);
        options.points = *gives;
        if (gives == PointValues::Averaged) options.grain = result.model.requireSolid().voxelSize();
        const Inheritance own = inheritanceOf(call.inputs[i], options, context);
        attributes.push_back(own.attributes);
        volumes.push_back(own.attributesAndVolumes);
        all ? addGrids(*all, own, call.inputs[i].name, context) : void(all = own);
    }
    if (!all) return pattern == arguments.text("attributes") ? made : withAttributes(made, pattern);
    const auto followed = [&](const std::vector<AttributeFieldPtr>& fields) {
        const bool any = std::ranges::count(fields, nullptr) < std::ssize(fields);
        return result.follow && any ? result.follow(fields) : nearestOf(fields, /*fillGaps=*/true);
    };
    all->attributes = followed(attributes);
    all->attributesAndVolumes = volumes == attributes ? all->attributes : followed(volumes);
    if (result.keepsGrids) all->otherGrids = {};
    if (result.moved && all->otherGrids.size() > 0 && call.needs.grids)
        context.warn(fmt::format("the other grids stay where they were: {}",
                                 fmt::join(all->otherGrids.names(), ", ")));
    return inheriting(withAttributes(made, pattern), *all, context);
}

Report Invocation::write(Outputs& outputs) {
    const Model& made = model(outputs.arguments());
    Report report = named([&] { return outputs.write(made, result.report); });
    // A print is measured only as it is drawn, with its supports and its holes.
    if (!guarded_ && !asksForPlate(outputs.arguments())) guarded_ = warnOfLosses(op, call, result, report);
    return report;
}

Model readInput(const Operator& op, const std::filesystem::path& path, const Arguments& arguments,
                const Context& context) {
    if (op.inputs[0].takes == Takes::Name) return {.name = path};
    ReadOptions reading = readOptionsOf(arguments);
    reading.tubes = op.inputs[0].takes == Takes::Tubes;
    return readModel(path, reading, context);
}

void requireOutputs(const Operator& op, const std::vector<std::filesystem::path>& outputs) {
    if (op.writes != outputs.empty()) return;
    throw InvalidArgument(fmt::format("{0} {1}; as in: vdbtools {0} {2}", op.name,
                                      op.writes ? "needs an output" : "writes no output", op.example));
}

Report runOperator(const Operator& op, const std::vector<std::filesystem::path>& inputs,
                   const std::vector<std::filesystem::path>& outputs, const Arguments& arguments,
                   const Context& context, bool keepGoing, bool measured) {
    checkInputCount(op, inputs.size());
    requireOutputs(op, outputs);
    if (std::ranges::count(inputs, "-") > 1) throw InvalidArgument("only one input can be standard input");
    std::optional<Outputs> files;
    if (op.writes) files.emplace(outputs, arguments, context);
    std::map<size_t, std::string> failures;
    const auto readLater = [&](size_t i) {
        try {
            return readInput(op, inputs[i], arguments, context);
        } catch (const Cancelled&) {
            throw;
        } catch (const Error& error) {
            if (!keepGoing) throw;
            failures[i] = error.what();
            return Model::of(GridSet());
        }
    };
    const auto read = [&] {
        Operands operands;
        if (op.readsInTurn && inputs.size() > 1 && std::ranges::count(inputs, "-") == 0)
            operands.readLater = readLater;
        for (const std::filesystem::path& input : inputs)
            operands.inputs.push_back(operands.readLater ? Model{.name = input}
                                                         : readInput(op, input, arguments, context));
        return operands;
    };
    OutputNeeds needs = files ? needsOf(outputs, arguments) : OutputNeeds();
    needs.report = measured || !files;
    Invocation invocation(op, read, arguments, context, needs);
    invocation.run();
    Report report = files ? invocation.write(*files) : invocation.result.report;
    report.emplace("outputs", outputs);
    for (const auto& [input, cause] : failures)
        report["failed"].push_back({{"item", inputs[input]}, {"error", cause}});
    return report;
}

}  // namespace vdbtools::ops
