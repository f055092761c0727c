#include "vdbtools/model/picture.h"
#include "vdbtools/core/colour.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/metacube/tracer.h"
#include "vdbtools/midsurface/shell_picture.h"
#include "vdbtools/render/legend.h"

namespace vdbtools {
namespace {

Attribute attributeToShow(const Model& model, const std::string& name, const Context& context) {
    Attributes all = model.ownAttributes();
    if (model.points) std::ranges::move(normalsAndRadiiOf(*model.points), std::back_inserter(all));
    if (const Attribute* own = findAttribute(all, name)) return *own;
    std::vector<std::string> known = namesOf(all);
    for (const auto& more : {model.otherGrids.names(), model.derivedGrids,
                             model.grids ? model.grids->names() : std::vector<std::string>()})
        known.insert(known.end(), more.begin(), more.end());
    if (std::ranges::count(known, name) == 0) {
        throw BadInput(fmt::format("there is no attribute or grid '{}' to colour the picture by{}", name,
                                   known.empty() ? "" : fmt::format(", only {}", fmt::join(known, ", "))));
    }
    const std::vector<Vec3>& places = model.points ? model.points->positions : model.requireMesh().vertices;
    return gridAttributeField(gridsOf(model, {}, context), {name})->at(places, context).values[0];
}

/// One number for each row.
Attribute magnitudesOf(const Attribute& attribute) {
    if (attribute.width() == 1) return attribute;
    Attribute lengths(attribute.name, NumberType::Double, 1, attribute.rows());
    lengths.onCorners = attribute.onCorners;
    forEach(lengths.rows(), kLightGrain, [&](size_t i) {
        double squares = 0;
        for (int k = 0; k < attribute.width(); ++k) squares += std::pow(attribute.number(i, k), 2);
        lengths.setNumber(i, 0, std::sqrt(squares));
    });
    return lengths;
}

/// Files hold colours in sRGB.
Vec3f linearLightOf(const Vec3f& colour) {
    constexpr int kSteps = 1020;
    static const std::array<float, kSteps + 1> table = [] {
        std::array<float, kSteps + 1> light;
        for (int i = 0; i <= kSteps; ++i) light[i] = detail::linearOfSrgb(static_cast<float>(i) / kSteps);
        return light;
    }();
    return colour.unaryExpr(
        [](float x) { return table[x > 0 ? static_cast<size_t>(std::min(x, 1.0F) * kSteps) : 0]; });
}

}  // namespace

Image pictureOf(const Model& model, RenderOptions options, const std::string& colourBy,
                const Context& context) {
    if (model.picture) return model.picture(options, colourBy, context);
    const bool coloured = std::ranges::count(model.attributeNames(), "Cd") > 0;
    const std::string name = !colourBy.empty() ? colourBy
                             : model.shell     ? "thickness"
                             : coloured        ? "Cd"
                                               : "none";
    if (name == "none" && model.metacubes && !options.cutAxis)
        return renderTraced(*metacubeTracer(*model.metacubes), options, context);
    if (name == "thickness" && model.shell) return detail::pictureOfShell(*model.shell, options, context);
    // Colours need markers that nearly touch.
    const Mesh markers = model.points ? detail::markersOf(*model.points, name == "none" ? 1 : 2.5) : Mesh();
    const Mesh& mesh = model.points ? markers : model.requireMesh();
    if (name == "none" || options.values) return render(mesh, options, context);

    const Attribute given = attributeToShow(model, name, context);
    const bool colours = name == "Cd" && given.width() >= 3;
    const Attribute shown = colours ? given.convertedTo(NumberType::Float) : magnitudesOf(given);
    const auto range = (colours ? std::nullopt : shown.range()).value_or(std::pair(0.0, 1.0));
    const Indices marked = model.points ? detail::markedPoints(*model.points) : Indices();
    options.colours = [&](size_t triangle, const Vec3f& weights) {
        const auto rowAt = [&](int corner) {
            return marked.empty() ? shown.rowAt(mesh, triangle, corner) : marked[triangle / 8];
        };
        if (!colours) {
            int nearest = 0;
            weights.maxCoeff(&nearest);
            double value = 0;
            for (int k = 0; k < 3; ++k)
                value += weights[k] * shown.number(rowAt(shown.isWhole() ? nearest : k));
            return rampColour(
                range.first < range.second ? (value - range.first) / (range.second - range.first) : 0.5);
        }
        Vec3f colour = Vec3f::Zero();
        for (int k = 0; k < 3; ++k) colour += weights[k] * Vec3f::Map(shown.numbers<float>(rowAt(k)));
        return linearLightOf(given.texturing ? given.texturing->at(triangle, weights).value_or(colour)
                                             : colour);
    };
    Image image = render(mesh, options, context);
    if (!colours) addLegend(image, range.first, range.second);
    return image;
}

}  // namespace vdbtools
