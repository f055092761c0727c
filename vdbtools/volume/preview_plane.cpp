#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/render/legend.h"
#include "vdbtools/volume/preview_parts.h"
#include "vdbtools/volume/sampling.h"

namespace vdbtools::detail {
namespace {

using Pixel = Eigen::Vector2d;

/// The view that faces a plane.
View viewAcross(int axis, UpAxis up) {
    return axis == 0 ? View::Right : (axis == 1) == (up == UpAxis::Y) ? View::Top : View::Front;
}

/// In black, with soft edges.
void drawStroke(Image& image, const Pixel& from, const Pixel& to, double radius) {
    const Eigen::Array2i low = (from.cwiseMin(to).array() - radius - 1).cast<int>().max(0);
    const Eigen::Array2i high = (from.cwiseMax(to).array() + radius + 1)
                                    .cast<int>()
                                    .min(Eigen::Array2i(image.width - 1, image.height - 1));
    for (int y = low.y(); y <= high.y(); ++y) {
        for (int x = low.x(); x <= high.x(); ++x) {
            const Pixel offset = Pixel(x, y) - from;
            const double along = std::clamp(offset.dot(to - from) / (to - from).squaredNorm(), 0.0, 1.0);
            const double clear = std::clamp((offset - along * (to - from)).norm() - radius + 0.5, 0.0, 1.0);
            for (std::uint8_t& channel :
                 std::span(&image.rgb[3 * (static_cast<size_t>(y) * image.width + x)], 3))
                channel = static_cast<std::uint8_t>(channel * clear);
        }
    }
}

void drawArrows(Image& image, const Voxels& vectors, const PreviewCamera& camera, double topSpeed) {
    constexpr double kArrowsAcross = 32;
    constexpr double kLongest = 1.3;  // Times the gap between them.
    const double gap = std::max(12.0, std::max(image.width, image.height) / kArrowsAcross);
    VoxelSampler sampler(vectors);
    for (int row = 0; row < image.height / gap; ++row) {
        for (int column = 0; column < image.width / gap; ++column) {
            const Pixel middle = gap * Pixel(column + 0.5, row + 0.5);
            const Vec3 vector = sampler
                                    .at(vectors.space().toIndex(camera.placeOf(middle.x(), middle.y())),
                                        Interpolation::Linear)
                                    .value;
            const Pixel arrow =
                kLongest * gap * (camera.axes * vector).head<2>() / std::max(topSpeed, vector.norm());
            if (!(arrow.norm() > 2)) continue;
            const Pixel tip = middle + arrow / 2;
            drawStroke(image, tip - arrow, tip, gap / 36);
            for (const double side : {-0.15, 0.15})
                drawStroke(image, tip - 0.3 * arrow + side * Pixel(arrow.y(), -arrow.x()), tip, gap / 36);
        }
    }
}

}  // namespace

Image drawPlane(const PreviewGrids& grids, const PreviewOptions& options, const Context& context) {
    const Vec3f inactive = Vec3f::Constant(0.85F);
    const Vec3f notANumber(1, 0, 1);
    const int axis = options.picture.cutAxis.value();
    if (axis < 0 || axis > 2) throw InvalidArgument("a cut's axis must be 0, 1 or 2");
    const Bounds& box = options.box.value();
    const double at = options.picture.cutAt.value_or(box.center()[axis]);
    if (!(at >= box.min()[axis] && at <= box.max()[axis]))
        throw EmptyResult(fmt::format("the cut at {:.6g} misses the grid, which runs from {:.6g} to {:.6g}",
                                      at, box.min()[axis], box.max()[axis]));
    PreviewCamera camera(box,
                         {.size = options.picture.size,
                          .view = viewAcross(axis, options.picture.up),
                          .up = options.picture.up},
                         0.04);
    camera.corner[axis] = at;
    const Interval range = options.range.value();
    Image image = camera.blankImage();
    Stage(context, "render").forChunks(image.height, 8, 1, [&](Range rows) {
        std::optional<VoxelSampler> sampler;
        if (grids.shown) sampler.emplace(*grids.shown);
        for (size_t i = rows.first * image.width; i < rows.last * image.width; ++i) {
            Vec3f colour = inactive;
            if (sampler) {
                const size_t y = i / image.width;
                const Vec3 place =
                    camera.placeOf(static_cast<double>(i % image.width), static_cast<double>(y));
                const VoxelState state =
                    sampler->at(grids.shown->space().toIndex(place), Interpolation::Linear);
                const double value = grids.shown->layout().width == 1 ? state.value.x() : state.value.norm();
                if (state.active || state.value != grids.shown->layout().background)
                    colour = std::isnan(value) ? notANumber
                                               : rampColour((value - range.low) / (range.high - range.low));
            }
            for (int k = 0; k < 3; ++k) image.rgb[3 * i + k] = toSrgb(colour[k]);
        }
    });
    if (grids.vectors) drawArrows(image, *grids.vectors, camera, options.topSpeed.value());
    addLegend(image, range.low, range.high);
    return image;
}

}  // namespace vdbtools::detail
