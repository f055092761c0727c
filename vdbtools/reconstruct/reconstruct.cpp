#include "vdbtools/reconstruct/reconstruct.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/grid/flood.h"
#include "vdbtools/grid/handles.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/reconstruct/blend.h"
#include "vdbtools/reconstruct/enclosure.h"
#include "vdbtools/reconstruct/scan_bricks.h"
#include "vdbtools/reconstruct/strays.h"

namespace vdbtools {
namespace {

using namespace recon;

void validate(const Points& points, const ReconstructOptions& options) {
    checkVoxelSize(options.voxelSize, options.resolution);
    if (options.tolerance && !(*options.tolerance > 0 && std::isfinite(*options.tolerance)))
        throw InvalidArgument("the tolerance must be a positive number");
    if (!points.normals.empty() && points.normals.size() != points.positions.size()) {
        throw InvalidArgument(fmt::format("there are {} normals for {} points", points.normals.size(),
                                          points.positions.size()));
    }
}

/// A scan's dimensions, in world units.
struct Extent {
    double longest;
    double area;
    double thickness;  ///< That of a plate with the same volume and area.
    double goodVoxel;  ///< About as fine as the data.
};

Extent measureExtent(const Scan& scan) {
    constexpr double kCoarsest = 128;
    constexpr double kFinest = 1024;
    const Cloud& cloud = scan.cloud;
    const double unit = scan.frame.unit;
    const Buffer<Box> measured = cloud.fold<Box>(
        [](std::span<const Site> bucket) {
            Box box;
            for (const Site& site : bucket) {
                if (!site.invented) box.extend(site.position);
            }
            return box;
        },
        [](const Box& a, const Box& b) { return a.merged(b); });
    const double longest = unit * measured[0].sizes().maxCoeff();
    const Enclosure enclosure = enclosureOf(cloud.sites());
    const double area = enclosure.area;
    const double thickness = unit * 2 * std::abs(enclosure.volume) / area;
    const double detail = unit * std::max(0.8F * scan.survey.spacing, 1.5F * scan.survey.noise);
    const double voxel = std::clamp(detail, longest / kFinest, longest / kCoarsest);
    // Thin walls need finer voxels, as far as the points can resolve them.
    const double forWalls =
        std::max({thickness / 3, unit * scan.survey.spacing / 8, longest / (4 * kFinest)});
    return {longest, area * unit * unit, thickness, std::min(voxel, forWalls)};
}

void requireMemoryFor(const Extent& extent, double voxelSize, const Context& context) {
    // Leaves before and after redistancing, and the mesh.
    constexpr double kBytesPerVoxelFace = 300;
    context.requireMemory(kBytesPerVoxelFace * extent.area / (voxelSize * voxelSize),
                          fmt::format("a grid of voxel size {:.3g}", voxelSize),
                          extent.goodVoxel > 1.1 * voxelSize
                              ? fmt::format("a voxel size of {:.3g} suits these points", extent.goodVoxel)
                              : "choose larger voxels");
}

FieldPtr fitField(const Scan& scan, double voxelSize, const ReconstructOptions& options,
                  ReconstructReport& report, const Context& context) {
    const double unit = scan.frame.unit;
    // Errors far below the voxel cannot be seen in the grid, nor those far below the spacing in the data.
    report.tolerance =
        options.tolerance.value_or(std::max(0.03F * voxelSize, 0.02F * unit * scan.survey.spacing));
    // In the smallest domains an RBF hardly beats a cubic that misses by a tenth of a voxel, so the chosen
    // tolerance is looser there. A given one holds everywhere.
    FitSettings settings{options.basis,
                         static_cast<float>(report.tolerance / unit),
                         static_cast<float>((options.tolerance ? 1 : 4) * report.tolerance / unit),
                         scan.survey.noise,
                         static_cast<float>(voxelSize / unit),
                         !report.normalsEstimated};
    if (settings.noise < 0.2F * settings.tolerance) settings.noise = 0;
    Domains domains = decompose(scan.cloud, settings, context);
    for (const Patch& patch : domains.patches) {
        ++(patch.basis == Basis::Quadratic ? report.quadraticDomains
           : patch.basis == Basis::Cubic   ? report.cubicDomains
                                           : report.rbfDomains);
    }
    return blendDomains(std::move(domains), scan.frame, 2 * settings.voxel);
}

Reconstruction withoutStrays(const Scan& scan, Grid grid, ReconstructReport& report, const Context& context) {
    for (bool cleaned = false;; cleaned = true) {
        Mesh mesh = meshGrid(grid, context);
        std::optional<Stage> stage(std::in_place, context, "strays");
        const Shells shells = findShells(mesh);
        const std::vector<Coord> strays =
            cleaned ? std::vector<Coord>() : findStrays(scan, grid, mesh, shells);
        if (strays.empty()) {
            const Measures measures = measure(mesh, shells);
            return {std::move(grid), std::move(mesh), measures, report};
        }
        mesh = {};
        report.straysRemoved = strays.size();
        const VoxelEdits edits = invertRegions(grid, strays, context);
        stage.reset();
        grid = withEdits(grid, edits, context);
    }
}

void warnOfRepairs(const ReconstructReport& report, const Context& context) {
    const auto mention = [&](size_t count, std::string_view verb, std::string_view noun,
                             std::string_view reason) {
        if (count > 0) context.warn(fmt::format("{} {}{}", verb, counted(count, noun), reason));
    };
    mention(report.invalidPoints, "dropped", "point", " with NaN or infinite coordinates");
    mention(report.duplicates, "dropped", "duplicate point", "");
    mention(report.outliers, "ignored", "stray point", " off the surface");
    mention(report.mendedNormals, "estimated", "normal", " given as zero or NaN");
    if (report.filledShare > 0.2) {
        context.warn(fmt::format("the scan is wide open: {} of the surface was invented to close it",
                                 percent(report.filledShare)));
    }
}

double finerVoxel(const Extent& extent, double voxelSize) {
    return std::min(extent.goodVoxel, voxelSize / 2);
}

void warnOfThinSolid(const Extent& extent, double voxelSize, const Context& context) {
    context.warn(
        fmt::format("the solid is only about {:.3g} thick, which is thinner than a voxel of {:.3g}; try "
                    "a voxel size of {:.3g}",
                    extent.thickness, voxelSize, finerVoxel(extent, voxelSize)));
}

void checkCoverage(const Scan& scan, const Extent& extent, const Reconstruction& result,
                   const Context& context) {
    const double voxelSize = result.grid.voxelSize();
    const double advised = finerVoxel(extent, voxelSize);
    if (result.mesh.triangles.empty()) {
        throw EmptyResult(
            fmt::format("nothing is left at voxel size {:.3g}, since the solid is only about {:.3g} thick; "
                        "try a voxel size of {:.3g}",
                        voxelSize, extent.thickness, advised));
    }
    const double missed = missedShare(scan, result.grid);
    if (voxelSize > extent.thickness) {
        warnOfThinSolid(extent, voxelSize, context);
    } else if (result.measures.area > 1.25 * extent.area) {
        context.warn(
            "much of the surface is far from every point, so the solid may be wrong; normals, or a denser "
            "scan, would help");
    } else if (missed > 0.01) {
        context.warn(
            fmt::format("{:.0f} % of the points are off the surface, or on parts thinner than a voxel; try a "
                        "voxel size of {:.3g}",
                        100 * missed, advised));
    }
}

struct SizedScan {
    Scan scan;
    Extent extent;
    double voxelSize;
};

SizedScan sizedScanOf(const Points& points, const ReconstructOptions& options, ReconstructReport& report,
                      const Context& context) {
    validate(points, options);
    constexpr double kBytesPerPoint = 100;
    context.requireMemory(kBytesPerPoint * static_cast<double>(points.positions.size()),
                          fmt::format("reconstructing {} points", points.positions.size()));

    Scan scan = prepareScan(points, options, report, context);
    warnOfRepairs(report, context);
    const Extent extent = measureExtent(scan);
    const double voxelSize = options.voxelSize.value_or(
        options.resolution ? extent.longest / *options.resolution : extent.goodVoxel);
    report.resolution = extent.longest / voxelSize;
    if (voxelSize > extent.longest) {
        throw EmptyResult(
            fmt::format("a voxel of {:.3g} is larger than the whole model, which is {:.3g} across; try a "
                        "voxel size of {:.3g}",
                        voxelSize, extent.longest, extent.goodVoxel));
    }
    return {std::move(scan), extent, voxelSize};
}

Points pointsOver(const Mesh& mesh, const Context& context) {
    // Enough to follow every triangle, and to tell the two sides of a wall apart.
    const Measures measures = measure(mesh);
    if (!(measures.area > 0))
        throw EmptyResult("the mesh's triangles have no area, so they enclose no solid");
    const double forWalls = std::min(2e6, std::pow(measures.area, 3) / std::pow(measures.volume, 2));
    const double count = std::max({2e5, forWalls, 2 * static_cast<double>(mesh.triangles.size())});
    context.requireMemory(count * (sizeof(Vec3) + sizeof(Vec3f)), "sampling the mesh");
    return sampleSurface(mesh, static_cast<size_t>(count));
}

}  // namespace

Reconstruction reconstruct(const Points& points, const ReconstructOptions& options, const Context& context) {
    ReconstructReport report;
    const auto [scan, extent, voxelSize] = sizedScanOf(points, options, report, context);
    requireMemoryFor(extent, voxelSize, context);

    Grid grid =
        rasterise(*fitField(scan, voxelSize, options, report, context), {.voxelSize = voxelSize}, context);
    const HandleRepair repair = removeTinyHandles(grid, context);
    report.handlesRemoved = repair.handles;
    grid = withEdits(grid, repair.edits, context);
    Reconstruction result = withoutStrays(scan, std::move(grid), report, context);
    checkCoverage(scan, extent, result, context);
    return result;
}

Reconstruction reconstruct(const Mesh& mesh, const ReconstructOptions& options, const Context& context) {
    return reconstruct(pointsOver(mesh, context), options, context);
}

BrickedPtr reconstructInBricks(const Points& points, const ReconstructOptions& options,
                               const Context& context) {
    ReconstructReport report;
    auto [scan, extent, voxelSize] = sizedScanOf(points, options, report, context);
    if (voxelSize > extent.thickness) warnOfThinSolid(extent, voxelSize, context);
    const FieldPtr field = fitField(scan, voxelSize, options, report, context);
    return scanBricks(std::move(scan), field, voxelSize);
}

BrickedPtr reconstructInBricks(const Mesh& mesh, const ReconstructOptions& options, const Context& context) {
    return reconstructInBricks(pointsOver(mesh, context), options, context);
}

}  // namespace vdbtools
