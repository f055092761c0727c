#include "vdbtools/volume/preview.h"

#include <charconv>
#include <numeric>
#include <set>

#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"

namespace vdbtools::ops {
namespace {

PreviewOptions previewOptionsOf(const Arguments& arguments) {
    PreviewOptions options{.picture = pictureOptionsOf(arguments),
                           .grid = arguments.text(arguments.has("grid") ? "grid" : "color-by"),
                           .emission = arguments.text("emission"),
                           .vectors = arguments.text("vectors"),
                           .box = arguments.box("box"),
                           .densityScale = arguments.number("density-scale"),
                           .emissionScale = arguments.number("emission-scale"),
                           .topSpeed = arguments.number("top-speed")};
    if (const std::vector<double> ends = arguments.numbers("range"); !ends.empty())
        options.range = {ends[0], ends[1]};
    if (options.range && !(options.range->low < options.range->high))
        throw InvalidArgument("--range must rise");
    if (!options.vectors.empty() && !options.picture.cutAxis)
        throw InvalidArgument("--vectors draws on a plane; choose one, as with --cut y");
    return options;
}

GridSet gridsToPreview(const Call& call, size_t input) {
    const Model model = call.opened(input);
    return withNameInErrors(call.inputs.size() > 1 ? model.name : "", [&] { return gridSetOf(model, call); });
}

PreviewOptions fittedToAll(const Call& call) {
    return fittedPreview(
        previewOptionsOf(call.arguments), call.inputs.size(),
        [&](size_t i) { return gridsToPreview(call, i); }, call.context);
}

/// The options that give a picture the same framing and exposure.
Report describeFitted(const PreviewOptions& fitted) {
    const Bounds& box = fitted.box.value();
    return {
        {"up", fitted.picture.up == UpAxis::Y ? "y" : "z"},
        {"box", {box.min().x(), box.min().y(), box.min().z(), box.max().x(), box.max().y(), box.max().z()}},
        {"density_scale", fitted.densityScale.value()},
        {"emission_scale", fitted.emissionScale.value()},
        {"range", {fitted.range.value().low, fitted.range.value().high}},
        {"top_speed", fitted.topSpeed.value()}};
}

OptionTexts settlePreview(const Call& call) {
    OptionTexts settled;
    const Report fitted = describeFitted(fittedToAll(call));
    for (const auto& [key, value] : fitted.items()) {
        std::string name = key;
        std::ranges::replace(name, '_', '-');
        settled[name] = textOf(value);
        std::erase_if(settled[name], [](char c) { return c == '[' || c == ']' || c == '"'; });
    }
    return settled;
}

/// The last number in each file's name, if those differ, and otherwise their places.
std::vector<int> numbersOfFrames(const std::vector<Model>& inputs) {
    std::vector<int> numbers;
    for (const Model& input : inputs) {
        const std::string stem = std::filesystem::path(input.name).stem();
        const size_t end = stem.find_last_of("0123456789") + 1;
        const size_t start = end == 0 ? 0 : stem.find_last_not_of("0123456789", end - 1) + 1;
        std::from_chars(stem.data() + start, stem.data() + end, numbers.emplace_back(0));
    }
    if (std::set(numbers.begin(), numbers.end()).size() < numbers.size())
        std::iota(numbers.begin(), numbers.end(), 1);
    return numbers;
}

Image drawSheet(const Call& call, PreviewOptions options) {
    constexpr int kLeastPicture = 256;
    const size_t count = call.inputs.size();
    // The usual size would leave many frames too small to judge.
    const int share = options.picture.size / sheetColumns(count);
    options.picture.size = std::max(share, options.picture.size == RenderOptions().size ? kLeastPicture : 16);
    call.context.requireMemory(6.0 * static_cast<double>(count) * options.picture.size * options.picture.size,
                               "the sheet");
    std::vector<Image> pictures;
    while (pictures.size() < count)
        pictures.push_back(preview(gridsToPreview(call, pictures.size()), options, call.context));
    return contactSheet(pictures, numbersOfFrames(call.inputs));
}

void checkPreview(const Call& call) {
    previewOptionsOf(call.arguments);
    if (call.needs.prints || call.needs.meshSurely || call.needs.gridsAlone)
        throw InvalidArgument("preview writes a picture; name a .png");
}

Result runPreview(Call& call) {
    if (call.inputs.size() == 1) call.inputs[0].grids = gridsToPreview(call, 0);
    const PreviewOptions fitted = fittedToAll(call);
    Result result{joined({{{"frames", call.inputs.size()}}, describeFitted(fitted)})};
    result.complete = true;
    result.model.picture = [&call, fitted](const RenderOptions& picture, const std::string&,
                                           const Context& context) {
        PreviewOptions options = fitted;
        options.picture = picture;
        if (picture.up == UpAxis::Auto) options.picture.up = fitted.picture.up;
        return call.inputs.size() == 1 ? preview(*call.inputs[0].grids, options, context)
                                       : drawSheet(call, options);
    };
    return result;
}

}  // namespace

Operator declarePreview() {
    return {
        .name = "preview",
        .summary = "Draw smoke and fire, a plane of any grid, or a contact sheet of frames.",
        .details =
            "Density absorbs and scatters one shadowed light, and flame or temperature glows as a black "
            "body. Several "
            "inputs, or --frames with one output, give a contact sheet. Framing and exposure are fitted to "
            "all frames "
            "together, and the report gives them.",
        .example = "blob.vdb -o blob.png",
        .inputs = {volumeInput("IN", "Files of grids, image volumes or solids.", Count::OneOrMore)},
        .parameters =
            {textOption("grid", "NAME", "The grid to show. By default density, with the fire."),
             textOption("emission", "NAME",
                        "The grid that glows, or none. By default flame, in the colours of temperature."),
             numberOption("density-scale", "K",
                          "Extinction for each unit of length, at a density of 1. By default it is fitted.")
                 .fromZero(),
             numberOption("emission-scale", "K",
                          "Light for each unit of length, at a flame of 1. By default it is fitted.")
                 .fromZero(),
             numbersOption("box", "X0,Y0,Z0,X1,Y1,Z1", "What to frame. By default all active voxels."),
             choiceOption("cut", {"none", "x", "y", "z"},
                          "Show the grid's values on a plane across this axis, with a colour scale.")
                 .byDefault("none"),
             numberOption("cut-at", "X", "Where along that axis. By default in the middle."),
             numbersOption(
                 "range", "LOW,HIGH",
                 "Of the plane's colour scale, or of the temperatures that glow. By default the grid's."),
             textOption(
                 "vectors", "NAME",
                 "A grid to draw as arrows on the plane. By default the one shown, if it holds vectors."),
             numberOption(
                 "top-speed", "V",
                 "The length of the longest arrow's vector. By default that of the fastest hundredth.")
                 .positive()},
        .run = runPreview,
        .makes = ResultKind::Picture,
        .check = checkPreview,
        .family = Family::Volumes,
        .readsInTurn = true,
        .settle = settlePreview};
}

}  // namespace vdbtools::ops
