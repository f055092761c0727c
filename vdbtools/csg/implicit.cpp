#include "vdbtools/csg/implicit.h"

#include <random>

#include "vdbtools/core/error.h"
#include "vdbtools/csg/extent.h"
#include "vdbtools/expression/program.h"
#include "vdbtools/grid/volume.h"

namespace vdbtools {
namespace {

using detail::NumberRange;

/// A NaN is outside.
Interval valuesOver(const detail::ExpressionProgram& program, const Bounds& box, Interval distances) {
    std::vector<NumberRange> inputs;
    for (const detail::NameInProgram& read : program.reads) {
        for (int k = 0; k < read.type.width; ++k)
            inputs.push_back(read.name == "P" ? NumberRange{box.min()[k], box.max()[k]}
                                              : NumberRange{distances.low, distances.high});
    }
    const NumberRange range = program.tape.range(inputs);
    return {range.low, range.mayBeNan ? HUGE_VAL : range.high};
}

/// The child's box, grown by the least distance beyond which the value is surely positive.
Bounds boundsRoundChild(const detail::ExpressionProgram& program, const Scene& child) {
    constexpr double kShrinking = 0.9;
    const Bounds box = extentOf(child).bounds;
    if (box.isEmpty() || !box.sizes().allFinite())
        throw InvalidArgument("it needs bounds, because its child has none");
    const double size = box.sizes().maxCoeff();
    double reach = 4 * size;
    while (reach > 1e-3 * size && valuesOver(program, grown(box, reach), {kShrinking * reach, reach}).low > 0)
        reach *= kShrinking;
    const bool endsThere =
        valuesOver(program, grown(box, 4 * size), {4 * kShrinking * size, 1e6 * size}).low > 0;
    if (!endsThere) throw InvalidArgument("it needs bounds, because it may be solid far from its child");
    return grown(box, reach);
}

bool mayHaveCreases(const detail::Tape& tape) {
    using enum detail::TapeOp;
    return std::ranges::any_of(tape.steps, [](const detail::TapeStep& step) {
        return step.op == Abs || step.op == Min || step.op == Max || step.op == Select || step.op == Floor ||
               step.op == Trunc || step.op == Sqrt || step.op == Pow || step.op == Atan2 || step.op == Less ||
               step.op == LessOrEqual;
    });
}

/// The value over its slope, which is about a distance near the surface.
class ImplicitSurface final : public Surface {
public:
    ImplicitSurface(ImplicitPtr solid, const Eigen::Affine3d& map, std::optional<Face> distance, double voxel)
        : Surface({.creaseAngle = mayHaveCreases(solid->program->tape) || distance ? kExactCreaseAngle : 0,
                   .slack = distance ? distance->surface->traits().slack : 0,
                   .batched = true}),
          solid_(std::move(solid)),
          toLocal_(map.inverse()),
          scale_(stretchOf(map).high),
          distance_(std::move(distance)),
          voxel_(voxel),
          inputs_(inputsOf(*solid_->program)) {
        if (toLocal_.linear().isDiagonal(0)) axisTapes_.emplace(solid_->program->tape, inputs_);
        usualSlope_ = slopeNearSurface(solid_->bounds.transformed(map)).value_or(1 / voxel);
    }

    Sample sample(const Vec3& point) const override {
        const Sample raw = rawSample(point);
        const double slope = raw.gradient.norm();
        return {levelled(raw.value, slope),
                slope > 0 && std::isfinite(slope) ? Vec3(raw.gradient / slope) : Vec3::UnitZ()};
    }

    /// Slopes are central differences, for which the block gets a halo. A child's distances come with none,
    /// so the usual slope serves there.
    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        const int halo = distance_ ? 0 : 1;
        const int side = kBlockSide + 2 * halo;
        PointBox box{.side = side, .strides = {side * side, side, 1}};
        for (int i = 0; i < side; ++i) box.planes.row(i) = lattice.position(origin.array() + i - halo);
        if (distance_) distance_->surface->sampleBlock(lattice, origin, values);
        std::array<double, kMostPoints> raw;
        evaluateBox(box, values.data(), raw.data());
        for (int i = 0; i < kBlockPoints; ++i) {
            const double* at = &raw[(blockPoint(i).array() + halo).matrix().dot(box.strides)];
            const auto change = [&](int axis) { return at[box.strides[axis]] - at[-box.strides[axis]]; };
            values[i] = levelled(
                *at, distance_ ? usualSlope_
                               : Vec3(change(0), change(1), change(2)).norm() / (2 * lattice.voxelSize));
        }
    }

    /// Only signs and zeros count here, so one slope serves all.
    void sampleBatch(const Batch& points, double* values) const override {
        if (points.size != kLeafVoxels || (points.leafStep == 0 && !points.inRows))
            return Surface::sampleBatch(points, values);
        PointBox box{.side = kLeafSize, .strides = points.inRows ? Coord(1, 8, 64) : Coord(64, 8, 1)};
        for (int i = 0; i < kLeafSize; ++i)
            box.planes.row(i) =
                points.origin + Vec3(points.x[i * box.strides.x()], points.y[i * box.strides.y()],
                                     points.z[i * box.strides.z()]);
        if (distance_) distance_->surface->sampleBatch(points, values);
        LeafOf<double> raw;
        evaluateBox(box, values, raw.data());
        const double far = 1e4 * voxel_;
        const double scale = 1 / usualSlope_;
        for (int i = 0; i < kLeafVoxels; ++i)
            values[i] = std::isnan(raw[i]) ? voxel_ : std::max(-far, std::min(far, scale * raw[i]));
    }

    /// Only the signs of its ends count.
    Interval range(const Bounds& box) const override {
        Interval distances{0, 0};
        if (distance_) {
            const double middle = distance_->sample(box.center()).value;
            const double radius = box.diagonal().norm() / 2 + traits().slack;
            distances = {(middle - radius) / scale_, (middle + radius) / scale_};
        }
        const Interval values =
            valuesOver(*solid_->program, grown(box, 1e-6 * voxel_).transformed(toLocal_), distances);
        return {values.low > 0 ? voxel_ : -HUGE_VAL, values.high < 0 ? -voxel_ : HUGE_VAL};
    }

private:
    static constexpr int kLongestSide = kBlockSide + 2;
    static constexpr int kMostPoints = kLongestSide * kLongestSide * kLongestSide;

    /// A cube of points in the world.
    struct PointBox {
        int side;
        Coord strides;
        Eigen::Matrix<double, kLongestSide, 3> planes{};
    };

    /// The median in a few boxes that the surface may pass through. Far from it, slopes may be any size.
    std::optional<double> slopeNearSurface(const Bounds& bounds) const {
        constexpr size_t kFollowed = 24;
        std::mt19937 random(1);
        std::vector<Bounds> boxes{bounds};
        while (boxes[0].sizes().maxCoeff() > voxel_) {
            std::vector<Bounds> next;
            for (size_t i = 0; i < 8 * boxes.size(); ++i) {
                const Bounds half =
                    Bounds(boxes[i / 8].center()).extend(boxes[i / 8].corner(Bounds::CornerType(i % 8)));
                if (const Interval values = range(half); values.low < 0 && values.high > 0)
                    next.push_back(half);
            }
            if (next.empty()) break;
            std::ranges::shuffle(next, random);
            next.resize(std::min(next.size(), kFollowed));
            boxes = std::move(next);
        }
        std::vector<double> slopes;
        for (const Bounds& box : boxes) {
            if (const double slope = rawSample(box.center()).gradient.norm();
                slope > 0 && std::isfinite(slope))
                slopes.push_back(slope);
        }
        std::ranges::sort(slopes);
        return slopes.empty() ? std::nullopt : std::optional(slopes[slopes.size() / 2]);
    }

    /// Of x, y, z and the child's distance, the tape's input for each, or -1.
    static std::array<int, 4> inputsOf(const detail::ExpressionProgram& program) {
        std::array places{-1, -1, -1, -1};
        int next = 0;
        for (const detail::NameInProgram& read : program.reads) {
            for (int k = 0; k < read.type.width; ++k) places[read.type.width == 3 ? k : 3] = next++;
        }
        return places;
    }

    void evaluate(const std::array<const double*, 4>& columns, double* values, size_t count) const {
        std::array<const double*, 4> inputs{};
        for (int k = 0; k < 4; ++k) {
            if (inputs_[k] >= 0) inputs[inputs_[k]] = columns[k];
        }
        solid_->program->tape.run(inputs, std::array{values}, count);
    }

    /// `distances` has the values of the child's surface, and is changed.
    void evaluateBox(const PointBox& box, double* distances, double* values) const {
        const int count = box.side * box.side * box.side;
        for (int i = 0; i < count && distance_; ++i)
            distances[i] = (distance_->sign * distances[i] - distance_->growth) / scale_;
        if (axisTapes_) {
            Eigen::Matrix<double, kLongestSide, 3> local;
            for (int i = 0; i < box.side; ++i) local.row(i) = toLocal_ * Vec3(box.planes.row(i));
            const auto along = [&](int axis) { return std::span<const double>(&local(0, axis), box.side); };
            const auto stride = [&](int axis) { return static_cast<size_t>(box.strides[axis]); };
            return axisTapes_->run({along(0), along(1), along(2)}, {stride(0), stride(1), stride(2)},
                                   distances, values);
        }
        Eigen::Matrix<double, kMostPoints, 3> local;
        for (int x = 0; x < box.side; ++x) {
            for (int y = 0; y < box.side; ++y) {
                for (int z = 0; z < box.side; ++z)
                    local.row(Coord(x, y, z).dot(box.strides)) =
                        toLocal_ * Vec3(box.planes(x, 0), box.planes(y, 1), box.planes(z, 2));
            }
        }
        evaluate({&local(0, 0), &local(0, 1), &local(0, 2), distances}, values, count);
    }

    /// A point and three beside it fill one vector.
    Sample rawSample(const Vec3& point) const {
        const double step = 1e-6 * voxel_ + 1e-11 * point.cwiseAbs().maxCoeff();
        const Sample child = distance_ ? distance_->sample(point) : Sample{0, Vec3::Zero()};
        Eigen::Matrix4d inputs;
        inputs.row(3) << (toLocal_ * point).transpose(), child.value / scale_;
        inputs.topRows<3>() << step * toLocal_.linear().transpose(), step / scale_ * child.gradient;
        inputs.topRows<3>().rowwise() += inputs.row(3);
        Eigen::Vector4d values;
        evaluate({&inputs(0, 0), &inputs(0, 1), &inputs(0, 2), &inputs(0, 3)}, values.data(), 4);
        return {values[3], (values.head<3>().array() - values[3]) / step};
    }

    /// Where the slope is slight or unknown, the value levels off at some voxels.
    double levelled(double value, double slope) const {
        const double far = 8 * voxel_;
        if (std::isnan(value)) return voxel_;
        return std::clamp(value / (slope > 0 && std::isfinite(slope) ? slope : usualSlope_), -far, far);
    }

    ImplicitPtr solid_;
    Eigen::Affine3d toLocal_;
    double scale_;
    std::optional<Face> distance_;
    double voxel_;
    std::array<int, 4> inputs_;
    std::optional<detail::AxisTapes> axisTapes_;
    double usualSlope_ = 1;
};

}  // namespace

Scene expressionScene(const Expression& expression, const ImplicitOptions& options) {
    detail::ExpressionScope scope{
        .names = {{"P", {.width = 3}}}, .frame = options.frame, .yieldsValue = true, .noun = "name"};
    if (options.child) scope.names["d"] = {};
    auto program = std::make_shared<const detail::ExpressionProgram>(compileExpression(expression, scope));
    if (!options.bounds && !options.child) throw InvalidArgument("it needs bounds, or a child");
    const Bounds bounds = options.bounds ? *options.bounds : boundsRoundChild(*program, *options.child);
    return Scene(std::make_shared<const detail::ImplicitSolid>(
        detail::ImplicitSolid{std::move(program), bounds, options.bounds.has_value(), options.child}));
}

SurfacePtr detail::implicitSurface(const ImplicitPtr& solid, const Eigen::Affine3d& map,
                                   std::optional<Face> distance, double voxel) {
    return std::make_shared<ImplicitSurface>(solid, map, std::move(distance), voxel);
}

}  // namespace vdbtools
