#include "vdbtools/volume/preview.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/attributes.h"
#include "vdbtools/core/error.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/render/camera.h"
#include "vdbtools/render/legend.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/preview_parts.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"
#include "vdbtools/volume/statistics.h"

namespace vdbtools {
namespace detail {
namespace {

std::optional<Voxels> volumeNamed(const GridSet& grids, const std::string& name) {
    return !name.empty() && grids.contains(name) ? Voxels::of(grids.only(name)) : std::nullopt;
}

/// The lowest is the one to show.
int rankForShowing(const VoxelLayout& layout) {
    if (layout.width == 3) return 5;
    if (matchesPattern("flame,temperature", layout.name)) return 3;
    if (matchesPattern("shadow,fuel,react,heat,divergence,pressure", layout.name)) return 4;
    return layout.name == "density" ? 0 : layout.isLevelSet() ? 1 : 2;
}

PreviewGrids gridsToShow(const GridSet& grids, const PreviewOptions& options) {
    PreviewGrids found{volumeNamed(grids, options.grid)};
    for (const std::string& name : options.grid.empty() ? grids.names() : std::vector<std::string>()) {
        const std::optional<Voxels> one = volumeNamed(grids, name);
        if (one && (!found.shown || rankForShowing(one->layout()) < rankForShowing(found.shown->layout())))
            found.shown = one;
    }
    const auto ofWidth = [&](const std::string& name, int width) {
        const std::optional<Voxels> one = volumeNamed(grids, name);
        return one && one->layout().width == width ? one : std::nullopt;
    };
    const bool vectors = found.shown && found.shown->layout().width == 3;
    found.vectors = options.vectors.empty() && vectors ? found.shown : ofWidth(options.vectors, 3);
    if (options.picture.cutAxis) return found;
    const bool solid = found.shown && isSolid(*found.shown);
    if (options.emission.empty() && options.grid.empty() && !solid) {
        found.flame = ofWidth("flame", 1);
        found.heat = grids.contains("temperature") ? ofWidth("temperature", 1) : found.flame;
        if (found.heat && found.shown && rankForShowing(found.shown->layout()) > 2) found.shown.reset();
    } else {
        found.heat = ofWidth(options.emission, 1);
        if (options.emission == "flame") found.flame = found.heat;
    }
    if (!solid) found.colours = ofWidth("Cd", 3);
    return found;
}

VolumeStatistics figuresOf(const Voxels& voxels, const std::vector<double>& shares = {}) {
    return statisticsOf(voxels.alone(), voxels.alone().names()[0], shares);
}

/// About the integral along a ray through a grid's middle: its usual value, times the side of a cube that
/// would hold it all at that value.
double usualColumnOf(const VolumeStatistics& figures) {
    return figures.sizeIntegral > 0 ? std::cbrt(std::pow(figures.squareIntegral, 2) / figures.sizeIntegral)
                                    : 0;
}

/// What the frames of a sequence need, all together.
struct PreviewSurvey {
    void add(const PreviewGrids& grids, bool plane) {
        if (grids.shown) {
            const VolumeStatistics own = figuresOf(*grids.shown);
            box.extend(own.bounds);
            // A solid is opaque within a voxel.
            smoke = std::max(
                smoke, isSolid(*grids.shown) ? usualVoxelOf(*grids.shown).minCoeff() : usualColumnOf(own));
            if (plane && own.finite > 0)
                range = {std::min(range.low, own.least), std::max(range.high, own.greatest)};
        }
        if (grids.heat) {
            const VolumeStatistics own = figuresOf(*grids.heat, {0.999});
            const VolumeStatistics flame = grids.flame ? figuresOf(*grids.flame) : own;
            box.extend(flame.bounds);
            glow = std::max(glow, usualColumnOf(flame));
            byHeat = !grids.flame;
            if (own.finite > 0)
                range = {std::min(range.low, own.least), std::max(range.high, own.percentiles[0])};
        }
        for (const double usual :
             grids.vectors ? figuresOf(*grids.vectors, {0.99}).percentiles : std::vector<double>())
            speed = std::max(speed, usual);
    }

    Bounds box;
    Interval range{HUGE_VAL, -HUGE_VAL};
    double smoke = 0;
    double glow = 0;
    bool byHeat = false;
    double speed = 0;
};

}  // namespace

PreviewCamera::PreviewCamera(const Bounds& box, const RenderOptions& options, double margin)
    : axes(chooseCamera({}, box, options)) {
    const Vec3 seen = axes.cwiseAbs() * box.sizes();
    pixel = seen.head<2>().maxCoeff() / (1 - margin) / options.size;
    const auto pixels = [&](double extent) {
        return std::clamp(static_cast<int>(std::lround(extent / pixel + margin * options.size)),
                          options.size / 2, options.size);
    };
    width = pixels(seen.x());
    height = pixels(seen.y());
    corner = box.center() - pixel / 2 * (width * axes.row(0) + height * axes.row(1)).transpose();
}

}  // namespace detail

PreviewOptions fittedPreview(PreviewOptions options, size_t frames,
                             const std::function<GridSet(size_t)>& frame, const Context& context) {
    using namespace detail;
    constexpr double kSmokeDepth = 4;  // The optical depth of a usual ray.
    constexpr double kFlameLight = 7;
    constexpr double kHeatLight = 10;  // Its fourth power leaves most of it dark.
    PreviewSurvey survey;
    std::vector<std::string> names;
    for (size_t i = 0; i < frames; ++i) {
        context.checkCancelled();
        const GridSet grids = frame(i);
        for (const std::string& name : grids.names()) {
            if (holdsVolume(grids.only(name)) && std::ranges::count(names, name) == 0) names.push_back(name);
        }
        // Houdini's y is up, and its files say where they come from.
        if (options.picture.up == UpAxis::Auto && grids.metadata()["creator"].starts_with("Houdini"))
            options.picture.up = UpAxis::Y;
        const PreviewGrids shown = gridsToShow(grids, options);
        if (grids.contains(options.vectors) && !options.vectors.empty() && !shown.vectors)
            throw BadInput(fmt::format("grid '{}' holds no vectors to draw as arrows", options.vectors));
        if (grids.contains(options.emission) && !options.emission.empty() && !shown.heat &&
            !options.picture.cutAxis)
            throw BadInput(fmt::format("grid '{}' holds no single numbers to glow by", options.emission));
        survey.add(shown, options.picture.cutAxis.has_value());
    }
    for (const std::string& name : {options.grid, options.emission, options.vectors}) {
        if (!name.empty() && name != "none" && !names.empty() && std::ranges::count(names, name) == 0)
            throw BadInput(
                fmt::format("there is no volume named '{}' to show, only {}", name, fmt::join(names, ", ")));
    }
    if (options.picture.up == UpAxis::Auto) options.picture.up = UpAxis::Z;
    if (survey.box.isEmpty()) context.warn("no voxel is active, so the picture is empty");
    if (!(survey.range.low < survey.range.high)) {
        const double only = std::isfinite(survey.range.low) ? survey.range.low : 0;
        survey.range = {std::min(only, 0.0), only == 0 ? 1 : std::max(only, 0.0)};
    }
    const auto over = [](double wanted, double found) { return found > 0 ? wanted / found : 1; };
    options.box =
        options.box.value_or(survey.box.isEmpty() ? Bounds(Vec3::Zero(), Vec3::Ones()) : survey.box);
    options.range = options.range.value_or(survey.range);
    options.densityScale = options.densityScale.value_or(over(kSmokeDepth, survey.smoke));
    options.emissionScale = options.emissionScale.value_or(
        over(survey.byHeat ? kHeatLight * survey.range.high : kFlameLight, survey.glow));
    options.topSpeed = options.topSpeed.value_or(survey.speed > 0 ? survey.speed : 1);
    return options;
}

Image preview(const GridSet& grids, const PreviewOptions& options, const Context& context) {
    using namespace detail;
    const bool fitted = options.box && options.densityScale && options.emissionScale && options.range &&
                        options.topSpeed && options.picture.up != UpAxis::Auto;
    if (!fitted)
        return preview(grids,
                       fittedPreview(
                           options, 1, [&](size_t) { return grids; }, context),
                       context);
    checkPictureSize(options.picture.size, 20.0 * options.picture.size * options.picture.size, context);
    if (!(options.box->sizes().minCoeff() > 0) || !(options.range->low < options.range->high))
        throw InvalidArgument("a preview's box must have a volume, and its range must rise");
    PreviewGrids shown = gridsToShow(grids, options);
    if (options.picture.cutAxis) return drawPlane(shown, options, context);
    if (shown.shown && isSolid(*shown.shown))
        shown.shown = shown.shown->pieces().empty()
                          ? std::nullopt
                          : Voxels::of(fogSet(solidIn(shown.shown->alone(), {}, {}, context).solid));
    return marchRays(shown, options, context);
}

int sheetColumns(size_t pictures) {
    constexpr double kWiderThanHigh = 1.5;
    return static_cast<int>(std::min(static_cast<double>(pictures),
                                     std::ceil(std::sqrt(kWiderThanHigh * static_cast<double>(pictures)))));
}

Image contactSheet(const std::vector<Image>& pictures, const std::vector<int>& numbers) {
    const int columns = sheetColumns(pictures.size());
    const int rows = (static_cast<int>(pictures.size()) + columns - 1) / columns;
    const int width = pictures.at(0).width;
    const int height = pictures[0].height;
    Image sheet{columns * width, rows * height,
                std::vector<std::uint8_t>(size_t{3} * columns * width * rows * height)};
    for (int i = 0; i < std::ssize(pictures); ++i) {
        if (pictures[i].width != width || pictures[i].height != height)
            throw InvalidArgument("a sheet's pictures must have one size");
        const int left = i % columns * width;
        const int top = i / columns * height;
        for (int y = 0; y < height; ++y)
            std::copy_n(&pictures[i].rgb[size_t{3} * y * width], 3 * width,
                        &sheet.rgb[3 * (static_cast<size_t>(top + y) * sheet.width + left)]);
        detail::drawLabel(sheet, numbers.at(i), left, top, std::max(1, width / 120));
    }
    return sheet;
}

}  // namespace vdbtools
