// The lattice is all that is within half a thickness of its skeleton. So the thickness for a density is a
// quantile of the distances from points in the room to the skeleton, and needs no search.

#include "vdbtools/lattice/infill.h"

#include <fmt/format.h>
#include <tbb/parallel_sort.h>

#include <numbers>
#include <random>

#include "vdbtools/core/error.h"
#include "vdbtools/core/morton.h"

namespace vdbtools {
namespace {

void validateInfill(const InfillOptions& options) {
    const auto positive = [](double number) { return number > 0 && std::isfinite(number); };
    if (options.tile.struts.empty() == !options.tile.surface)
        throw InvalidArgument("a tile is struts or a surface");
    if (!std::ranges::all_of(options.cellSize, positive))
        throw InvalidArgument("the cell size must be positive");
    if (options.network && !options.tile.surface)
        throw InvalidArgument("only a minimal surface can be a network, and this tile is of struts");
    if (options.thickness.has_value() == options.density.has_value())
        throw InvalidArgument("a lattice needs a thickness or a density, and not both");
    if (options.axis < 0 || options.axis > 2 || options.around.value_or(1) < 1)
        throw InvalidArgument("curved cells need an axis from 0 to 2, and at least one cell around it");
    const double low = options.thickness ? *options.thickness : options.density.value_or(0);
    const double high = options.grading ? options.grading->to.value_or(low) : low;
    if (!positive(low) || !positive(high) || (options.grading && !positive(options.grading->ratio)))
        throw InvalidArgument("a lattice's thickness, density and ratio must be positive");
    if (options.density && std::max(low, high) >= 1) throw InvalidArgument("a density must be less than 1");
}

void requireLikeUnits(double partLength, double cell) {
    if (partLength > 1e4 * cell) {
        throw TooLarge(
            fmt::format("the part is {:.6g} long, which is over ten thousand cells of {:.6g}; are the two "
                        "in the same units?",
                        partLength, cell));
    }
    if (partLength < cell / 2) {
        throw BadInput(
            fmt::format("the part is only {:.6g} long, which is less than half a cell of {:.6g}; are the "
                        "two in the same units?",
                        partLength, cell));
    }
}

struct RoomSamples {
    std::vector<Vec3> points;
    double volume = 0;
};

/// One random point in each box of about `stratum` voxels a side, kept by the grey there.
RoomSamples sampleFrame(Body& room, const Frame& frame, double stratum, Stage& stage) {
    RoomSamples samples;
    std::mt19937 random(1);
    const auto unit = [&] { return static_cast<double>(random()) / 0x1p32; };
    const Eigen::Array3d size = frame.size.cast<double>();
    const Eigen::Array3d slabSize(size.x(), size.y(), kSlabLayers);
    Eigen::Array3d strata = (slabSize / stratum).round().max(1.0);
    strata.head<2>() =
        (slabSize.head<2>() * std::sqrt(kSlabLayers / strata.z() / std::pow(stratum, 3))).ceil();
    forSlabs(room, frame, stage, 0.4, [&](int first, const Slab& slab) {
        for (const Layer& layer : slab) samples.volume += layer.material() * frame.pitch.prod();
        const Coord counts = strata.cast<int>();
        for (int i = 0; i < counts.prod(); ++i) {
            const Coord box(i % counts.x(), i / counts.x() % counts.y(), i / counts.x() / counts.y());
            const Vec3 at = (box.cast<double>() + Vec3{unit(), unit(), unit()}).array() / strata * slabSize;
            const Coord voxel = at.cast<int>();
            const int grey = slab[voxel.z()].at(voxel.x(), voxel.y());
            if (grey == kFull || (grey > 0 && unit() * kFull < grey))
                samples.points.emplace_back(frame.corner +
                                            (at + first * Vec3::UnitZ()).cwiseProduct(frame.pitch));
        }
    });
    return samples;
}

/// Points spread evenly through the room, along a Morton curve.
RoomSamples sampleRoom(Body& room, double cell, const Context& context) {
    constexpr double kVoxels = 1.6e7;
    constexpr double kCandidates = 3e5;
    constexpr double kWanted = 1.2e5;
    Stage stage(context, "density");
    const Bounds& box = room.bounds();
    double pitch = std::min(cell / 24, std::cbrt(box.volume()) / 64);
    while (((box.sizes() / pitch).array() + 1).prod() > kVoxels) pitch *= 1.1;
    const Frame frame = Frame::over(box, box.sizes().array() / (box.sizes() / pitch).array().ceil());
    const double stratum = std::cbrt(frame.size.cast<double>().prod() / kCandidates);
    RoomSamples samples = sampleFrame(room, frame, stratum, stage);
    const auto found = static_cast<double>(samples.points.size());
    if (samples.volume > 0 && found < kWanted / 3)
        samples = sampleFrame(room, frame, stratum * std::cbrt(std::max(found / kWanted, 0.01)), stage);
    Buffer<std::uint64_t> keys(samples.points.size());
    forEach(keys.size(), kLightGrain,
            [&](size_t i) { keys[i] = mortonKey(((samples.points[i] - box.min()) / pitch).cast<int>()); });
    samples.points = pick(samples.points, sortedOrder(keys));
    return samples;
}

/// In batches of points that are near each other, which the Morton curve's jumps would spoil.
void evaluateNear(const Field& field, std::span<const Vec3> points, double cell, float* values) {
    constexpr size_t kMost = 256;
    const Bounds box = boundsOf(points);
    if (points.size() > kMost || (points.size() > 1 && box.sizes().maxCoeff() > 1.5 * cell)) {
        const size_t half = points.size() / 2;
        const auto part = [&](size_t i) {
            evaluateNear(field, i == 0 ? points.first(half) : points.subspan(half), cell, values + i * half);
        };
        if (points.size() > 8 * kMost) return forEach(2, 1, part);
        part(0);
        return part(1);
    }
    Eigen::Array<float, kMost, 4> columns = Eigen::Array<float, kMost, 4>::Zero();
    for (int i = 0; i < std::ssize(points); ++i)
        columns.row(i).head<3>() = (points[i] - points[0]).cast<float>();
    const size_t padded = (points.size() + kBatchPadding - 1) / kBatchPadding * kBatchPadding;
    field.evaluate({points[0], &columns(0, 0), &columns(0, 1), &columns(0, 2), padded}, &columns(0, 3));
    std::copy_n(&columns(0, 3), points.size(), values);
}

}  // namespace

Infill::Infill(InfillOptions options, const Bounds& part, Body& room, const Context& context)
    : options_(std::move(options)), part_(part) {
    validateInfill(options_);
    const double cell = options_.cellSize.minCoeff();
    requireLikeUnits(part.sizes().maxCoeff(), cell);
    const RoomSamples inside = sampleRoom(room, cell, context);
    if (inside.points.empty()) throw EmptyResult("there is no room for a lattice");
    roomVolume_ = inside.volume;
    placeCells(inside.points);
    if (const std::optional<MinimalSurface>& surface = options_.tile.surface) {
        table_ = std::make_shared<SurfaceTable>(*surface, cells_, grown(part, cell / 2), context);
        if (options_.network) {
            neckRadius_ = cells_.isCurved() ? SurfaceTable(*surface, {.size = cells_.size}, part).neckRadius()
                                            : table_->neckRadius();
        }
    }
    const Stage stage(context, "density");
    if (options_.grading)
        grade_ = std::make_shared<GradeTable>(*options_.grading, part, cell / 8, inside.points);
    solve(inside.points);
}

void Infill::placeCells(std::span<const Vec3> inside) {
    cells_ = {options_.shape, options_.cellSize, part_.min(), options_.axis};
    if (cells_.isCurved()) cells_.origin = part_.center();
    if (cells_.shape == CellShape::Cylinder) cells_.origin[cells_.axis] = part_.min()[cells_.axis];
    cells_.origin = options_.origin.value_or(cells_.origin);
    if ((cells_.origin - part_.center()).norm() > (cells_.isCurved() ? 1e4 : 1e8) * cells_.size.minCoeff())
        throw InvalidArgument("the cells' origin is too far from the part");
    if (!cells_.isCurved()) return;
    const double sum = sumOver(inside.size(), 0.0, [&](size_t i) { return cells_.toCells(inside[i]).x(); });
    const double halfTurn = std::numbers::pi * cells_.size.x() * sum / static_cast<double>(inside.size());
    cells_.around =
        options_.around.value_or(std::max(3, static_cast<int>(std::lround(2 * halfTurn / cells_.size.y()))));
    cells_.size.y() = 2 * halfTurn / cells_.around;
    if (cells_.shape == CellShape::Cylinder) return;
    cells_.down = std::max(2, static_cast<int>(std::lround(halfTurn / cells_.size.z())));
    cells_.size.z() = halfTurn / cells_.down;
}

void Infill::solve(std::span<const Vec3> inside) {
    std::vector<float> even(inside.size());
    evaluateNear(*field(0), inside, cells_.size.minCoeff(), even.data());
    for (float& distance : even) distance *= 2;
    covering_ = even;
    tbb::parallel_sort(covering_);
    const auto thicknessOf = [&](double asked) { return options_.density ? thicknessFor(asked) : asked; };
    const double asked = options_.thickness ? *options_.thickness : options_.density.value_or(0);
    thickness_ = thicknessOf(asked);
    if (const std::optional<Grading>& grading = options_.grading) {
        ratio_ = grading->to ? thicknessOf(*grading->to) / thickness_ : grading->ratio;
        const auto weight = [&](size_t i) { return std::lerp(1.0, ratio_, grade_->share(inside[i])); };
        forEach(even.size(), 4096, [&](size_t i) { covering_[i] = even[i] / static_cast<float>(weight(i)); });
        meanWeight_ = sumOver(even.size(), 0.0, weight) / static_cast<double>(even.size());
        tbb::parallel_sort(covering_);
        if (!grading->to) thickness_ = thicknessOf(asked);
    }
}

double Infill::thicknessFor(double density) const {
    const auto last = static_cast<double>(covering_.size() - 1);
    const double thickness = covering_[static_cast<size_t>(std::clamp(density, 0.0, 1.0) * last)];
    if (thickness > 0) return thickness;
    throw BadInput(fmt::format("a density of {:.3g} is too low for this tile, which falls apart below {:.3g}",
                               density, std::ceil(1000 * densityAt(0) + 5) / 1000));
}

std::optional<double> Infill::correction(double thickness, double measured) const {
    constexpr double kCloseEnough = 0.003;
    if (!options_.density || (options_.grading && options_.grading->to)) return std::nullopt;
    const double miss = *options_.density - measured;
    if (std::abs(miss) < kCloseEnough) return std::nullopt;
    const double predicted = densityAt(thickness);
    // Where much has been lost, a little more thickness wins much back.
    return thicknessFor(
        std::clamp(predicted + miss, (predicted + densityAt(0)) / 2, 1.3 * predicted + 0.002));
}

double Infill::densityAt(double thickness) const {
    return static_cast<double>(std::ranges::upper_bound(covering_, thickness) - covering_.begin()) /
           static_cast<double>(covering_.size());
}

double Infill::areaAt(double thickness) const {
    return (densityAt(1.2 * thickness) - densityAt(0.8 * thickness)) * roomVolume_ /
           (0.2 * thickness * meanWeight_);
}

FieldPtr Infill::field(double thickness) const {
    const Bounds bounds = grown(part_, part_.sizes().maxCoeff() / 16);
    if (table_)
        return surfacePattern(table_, neckRadius_, {thickness / 2, ratio_ * thickness / 2, grade_}, bounds);
    return strutsField(std::make_shared<CellStruts>(struts(thickness)), bounds, cells_.size.minCoeff() / 2);
}

CellStruts Infill::struts(double thickness) const {
    if (table_) throw InvalidArgument("a minimal surface has no struts");
    return {options_.tile, cells_, {thickness / 2, ratio_ * thickness / 2, grade_}};
}

}  // namespace vdbtools
