#include "vdbtools/solid/beam_solid.h"

#include <fmt/format.h>

#include <numbers>

#include "vdbtools/field/combine.h"
#include "vdbtools/field/struts.h"

namespace vdbtools {
namespace {

/// That which a tenth of the struts fall short of.
double thinRadius(const Beams& beams) {
    std::vector<float> radii;
    for (const Eigen::Vector2f& ends : beams.radii) {
        if (ends.mean() > 0) radii.push_back(ends.mean());
    }
    if (radii.empty()) throw BadInput("the struts have no thickness");
    const auto tenth = radii.begin() + std::ssize(radii) / 10;
    std::ranges::nth_element(radii, tenth);
    return *tenth;
}

}  // namespace

Bounds boundsOf(const BeamModel& model) {
    Bounds bounds = boundsOf(model.mesh.vertices);
    for (size_t i = 0; i < model.beams.struts.size(); ++i) bounds.extend(strutOf(model.beams, i).bounds());
    return bounds;
}

double chooseVoxelSize(const BeamModel& model) {
    constexpr double kUsualSurfaceVoxels = 8e6;
    const double area = sumOver(model.beams.struts.size(), 0.0, [&](size_t i) {
        const Strut strut = strutOf(model.beams, i);
        return std::numbers::pi * (strut.fromRadius + strut.toRadius) * (strut.to - strut.from).norm();
    });
    const double radius = thinRadius(model.beams);
    const double fine = std::min(radius / 2.5, boundsOf(model).sizes().maxCoeff() / 128);
    return roundedDown(std::clamp(std::sqrt(area / kUsualSurfaceVoxels), fine, radius / 1.5));
}

Grid voxelise(const BeamModel& model, const Lattice& lattice, const Context& context) {
    FieldPtr field = strutsField(model.beams, context);
    if (!model.mesh.triangles.empty())
        field = combine(BooleanOp::Union, {field, heal(model.mesh, {}, context).field(lattice.voxelSize)});
    Grid grid = levelSetOf(*field, lattice, context);
    const double radius = thinRadius(model.beams);
    if (!holdsMaterial(grid)) throw nothingInside(lattice.voxelSize, roundedDown(radius / 1.5));
    if (radius < lattice.voxelSize) {
        context.warn(
            fmt::format("struts of radius {:.3g} will not come out whole in voxels of {:.3g}; try {:.3g}",
                        radius, lattice.voxelSize, roundedDown(radius / 1.5)));
    }
    return grid;
}

}  // namespace vdbtools
