#include "vdbtools/csg/implicit.h"

#include "vdbtools/core/dither.h"
#include "vdbtools/core/error.h"
#include "vdbtools/csg/extent.h"
#include "vdbtools/expression/program.h"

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
    if (reach == 4 * size)
        throw InvalidArgument("it needs bounds, because it may be solid far from its child");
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
          voxel_(voxel) {
        constexpr int kProbes = 128;
        std::vector<double> slopes;
        for (int i = 0; i < kProbes; ++i) {
            const Vec3 share =
                (i * Vec3(detail::kEvenStrides.data())).unaryExpr([](double x) { return x - std::floor(x); });
            const double slope =
                rawSample(map * (solid_->bounds.min() + share.cwiseProduct(solid_->bounds.sizes())))
                    .gradient.norm();
            if (slope > 0 && std::isfinite(slope)) slopes.push_back(slope);
        }
        std::ranges::sort(slopes);
        usualSlope_ = slopes.empty() ? 1 / voxel : slopes[slopes.size() / 2];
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
        constexpr int kSide = kBlockSide + 2;
        Places<kSide * kSide * kSide> places;
        if (distance_) {
            distance_->surface->sampleBlock(lattice, origin, values);
            for (int i = 0; i < kBlockPoints; ++i) {
                places.set(i, toLocal_ * lattice.position(origin + blockPoint(i)));
                places.distances[i] = localDistance(values[i]);
            }
            evaluate(places, kBlockPoints);
            for (int i = 0; i < kBlockPoints; ++i) values[i] = levelled(places.values[i], usualSlope_);
            return;
        }
        for (int i = 0; i < kSide * kSide * kSide; ++i)
            places.set(
                i, toLocal_ *
                       lattice.position(
                           (origin + Coord(i / kSide / kSide, i / kSide % kSide, i % kSide)).array() - 1));
        evaluate(places, kSide * kSide * kSide);
        for (int i = 0; i < kBlockPoints; ++i) {
            const double* at =
                &places.values[(blockPoint(i).array() + 1).matrix().dot(Coord(kSide * kSide, kSide, 1))];
            const Vec3 change(at[kSide * kSide] - at[-kSide * kSide], at[kSide] - at[-kSide], at[1] - at[-1]);
            values[i] = levelled(*at, change.norm() / (2 * lattice.voxelSize));
        }
    }

    /// Only signs and zeros count here, so one slope serves all.
    void sampleBatch(const Batch& points, double* values) const override {
        if (distance_) distance_->surface->sampleBatch(points, values);
        const Vec3 origin = toLocal_ * points.origin;
        const Eigen::Matrix3d turn = toLocal_.linear();
        Places<kLeafVoxels> places;
        for (size_t first = 0; first < points.size; first += kLeafVoxels) {
            const size_t count = std::min<size_t>(kLeafVoxels, points.size - first);
            for (int k = 0; k < 3; ++k) {
                for (size_t i = 0; i < count; ++i)
                    places.at[k][i] = origin[k] + turn(k, 0) * points.x[first + i] +
                                      turn(k, 1) * points.y[first + i] + turn(k, 2) * points.z[first + i];
            }
            for (size_t i = 0; i < count && distance_; ++i)
                places.distances[i] = localDistance(values[first + i]);
            evaluate(places, count);
            const double far = 1e4 * voxel_;
            for (size_t i = 0; i < count; ++i)
                values[first + i] = places.values[i] < far * usualSlope_
                                        ? std::max(places.values[i] / usualSlope_, -far)
                                        : far;
        }
    }

    Interval range(const Bounds& box) const override {
        Interval distances{0, 0};
        if (distance_) {
            const double middle = distance_->sample(box.center()).value;
            const double radius = box.diagonal().norm() / 2 + traits().slack;
            distances = {(middle - radius) / scale_, (middle + radius) / scale_};
        }
        const Interval values =
            valuesOver(*solid_->program, grown(box, 1e-6 * voxel_).transformed(toLocal_), distances);
        return {values.low > 0 ? 1e-3 * voxel_ : -HUGE_VAL, values.high < 0 ? -1e-3 * voxel_ : HUGE_VAL};
    }

private:
    template <int Count>
    struct Places {
        std::array<std::array<double, Count>, 3> at;
        std::array<double, Count> distances;
        std::array<double, Count> values;

        void set(int i, const Vec3& point) {
            for (int k = 0; k < 3; ++k) at[k][i] = point[k];
        }
    };

    template <int Count>
    void evaluate(Places<Count>& places, size_t count) const {
        std::array<const double*, 4> inputs{};
        size_t used = 0;
        for (const detail::NameInProgram& read : solid_->program->reads) {
            for (int k = 0; k < read.type.width; ++k)
                inputs[used++] = read.type.width == 3 ? places.at[k].data() : places.distances.data();
        }
        solid_->program->tape.run(std::span(inputs).first(used), std::array{places.values.data()}, count);
    }

    /// Of the child's surface's own value.
    double localDistance(double value) const {
        return (distance_->sign * value - distance_->growth) / scale_;
    }

    /// A point and three beside it fill one vector.
    Sample rawSample(const Vec3& point) const {
        const double step = 1e-6 * voxel_ + 1e-11 * point.cwiseAbs().maxCoeff();
        const Sample child = distance_ ? distance_->sample(point) : Sample{0, Vec3::Zero()};
        const Vec3 local = toLocal_ * point;
        Places<4> places;
        for (int i = 0; i < 4; ++i) {
            places.set(i, i < 3 ? Vec3(local + step * toLocal_.linear().col(i)) : local);
            places.distances[i] = (child.value + (i < 3 ? step * child.gradient[i] : 0)) / scale_;
        }
        evaluate(places, 4);
        return {places.values[3], (Vec3(places.values.data()).array() - places.values[3]) / step};
    }

    /// Where the slope is slight or unknown, the value levels off at some voxels.
    double levelled(double value, double slope) const {
        const double far = 8 * voxel_;
        if (std::isnan(value)) return far;
        return std::clamp(value / (slope > 0 && std::isfinite(slope) ? slope : usualSlope_), -far, far);
    }

    ImplicitPtr solid_;
    Eigen::Affine3d toLocal_;
    double scale_;
    std::optional<Face> distance_;
    double voxel_;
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
