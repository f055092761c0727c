#include "ops/step.h"

#include "ops/inputs.h"
#include "ops/outputs.h"

namespace vdbtools::ops {
namespace {

std::unique_ptr<Invocation> invoke(const Operator& op, const Operands& operands, const Given& given,
                                   const Context& context, const Wants& wants) {
    auto made = std::make_unique<Invocation>(op, operands, given, context, wants);
    made->result = made->named([&] { return op.run(made->call); });
    return made;
}

bool serves(const Invocation& done, const Wants& wants) {
    const Wants& had = done.call.wants;
    return (had.others || !wants.others) && (had.meshes || !wants.meshes) &&
           (!had.gridsAlone || wants.gridsAlone) &&
           (had.prints || !wants.prints || !done.result.bodyOnRequest);
}

}  // namespace

Invocation::Invocation(const Operator& called, Operands operands, const Given& given, Context used,
                       const Wants& wants)
    : op(called),
      context(std::move(used)),
      arguments(op.allParameters(), given),
      call{{}, arguments, context, wants} {
    checkInputCount(op, operands.inputs.size());
    if (op.check != nullptr) op.check(call);
    call.inputs = std::move(operands.inputs);
    call.files = std::move(operands.files);
}

Wants anyOutputOf(const Operator& op) {
    return op.makes == Makes::Print ? kPrintsAlone : Wants{.beams = true};
}

Step::Step(const Operator& op, Operands operands, Given given, Context context)
    : op_(op),
      operands_(std::make_shared<Operands>(std::move(operands))),
      given_(std::move(given)),
      context_(std::move(context)),
      arguments_(op.allParameters(), given_) {
    checkInputCount(op, operands_->inputs.size());
    if (op.check != nullptr) op.check({{}, arguments_, context_, anyOutputOf(op)});
}

Invocation& Step::invocation(const Wants& wants) {
    if (last_ && serves(*last_, wants)) return *last_;
    Wants both = wants;
    both.beams = both.beams || (last_ && last_->call.wants.beams);
    last_.reset();
    last_ = invoke(op_, *operands_, given_, context_, both);
    return *last_;
}

const Report& Step::report() {
    return (last_ ? *last_ : anyInvocation()).result.report;
}

Report Step::write(const std::vector<std::filesystem::path>& outputs, const Given& more) {
    Given all = more;
    all.insert(given_.begin(), given_.end());
    const Arguments arguments(op_.allParameters(), all);
    const Wants wants = wantsOf(outputs, arguments);
    Outputs files(outputs, arguments, context_);
    // What was made for other options may have taken its form from them.
    const bool formed = last_ && (last_->result.product.grids || last_->result.product.image);
    const bool fits = more.empty() || (last_ && serves(*last_, wants) && !formed);
    const std::unique_ptr<Invocation> apart = fits ? nullptr : invoke(op_, *operands_, all, context_, wants);
    Invocation& done = fits ? invocation(wants) : *apart;
    const Report before = done.result.report;
    const auto written = done.named([&] { return files.write(done.result, context_); });
    Report report = std::exchange(done.result.report, before);
    report["outputs"] = written;
    return report;
}

bool Step::asksForVoxels() const {
    return asksForVoxelSize(arguments_) || asksForForm(arguments_);
}

std::optional<Scene> Step::field() const {
    if (op_.field == nullptr || asksForVoxels()) return std::nullopt;
    std::vector<Scene> scenes;
    for (const Source& source : operands_->inputs) {
        const auto* scene = std::get_if<Scene>(&source.contents);
        if (scene == nullptr) return std::nullopt;
        scenes.push_back(*scene);
    }
    return op_.field(scenes, {{}, arguments_, context_});
}

Passes Step::passes() {
    const Product& product = anyInvocation().result.product;
    if (product.points) return Passes::Points;
    if (asksForForm(arguments_)) return Passes::Grids;
    if (product.beams) return Passes::Beams;
    if (product.image && !product.grids) return Passes::Image;
    const bool ofScene = std::holds_alternative<Scene>(operands_->inputs[0].contents);
    const bool meshAlone = product.mesh && !product.grid && !ofScene && !product.gridOfMesh;
    return op_.makes == Makes::Mesh || meshAlone ? Passes::Mesh : Passes::Grids;
}

Contents Step::passOn() {
    if (std::optional<Scene> scene = field()) return std::move(*scene);
    const Product& product = anyInvocation().result.product;
    switch (passes()) {
        case Passes::Points:
            return product.points.value();
        case Passes::Mesh:
            return surface();
        case Passes::Beams:
            return product.beams.value();
        case Passes::Image:
            return product.image();
        case Passes::Grids:
            break;
    }
    return grids();
}

std::function<Printable(const Context&)> Step::drawing() const {
    if (op_.makes != Makes::Microstructure || asksForVoxels() || arguments_.flag("beams")) return nullptr;
    return [&op = op_, operands = operands_, given = given_](const Context& context) {
        const std::shared_ptr<Invocation> done = invoke(op, *operands, given, context, kPrintsAlone);
        Printable printable = done->result.product.printable(done->context);
        for (BodyPtr& body : printable.bodies) body = holding(body, done);
        return printable;
    };
}

GridSet Step::grids() {
    Invocation& done = anyInvocation();
    return done.named([&] { return gridsOf(done.result.product, arguments_, context_); });
}

Mesh Step::surface() {
    Invocation& done = anyInvocation();
    return done.named([&] { return done.result.product.surface(context_); });
}

}  // namespace vdbtools::ops
