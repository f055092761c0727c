#include <numeric>

#include "vdbtools/field/descent.h"
#include "vdbtools/grid/volume.h"
#include "vdbtools/metacube/metacubes.h"

namespace vdbtools {
namespace {

/// Those items of a placed set that matter in some region.
class Selection {
public:
    explicit Selection(const PlacedMetacubes& metacubes)
        : placed_(metacubes), toLocal_(metacubes.map.inverse()), items_(metacubes.set->items().size()) {
        std::iota(items_.begin(), items_.end(), 0);
    }

    const PlacedMetacubes& placed() const { return placed_; }
    const MetacubeSet& set() const { return *placed_.set; }
    bool isEmpty() const { return items_.empty(); }

    Selection within(const Bounds& box) const {
        return {*this, set().touching(box.transformed(toLocal_), items_)};
    }

    /// Of the threshold less the density, with room for a kernel's rounding.
    Interval range(const Bounds& box) const {
        const Interval density = set().densityRange(box.transformed(toLocal_), items_);
        const double slack = 1e-5 * std::max(std::abs(density.low), set().threshold());
        return {set().threshold() - density.high - slack, set().threshold() - density.low + slack};
    }

    Sample density(const Vec3& point) const {
        constexpr size_t kFew = 200;
        const Sample own =
            items_.size() > kFew ? set().density(toLocal_ * point) : set().density(toLocal_ * point, items_);
        return {own.value, toLocal_.linear().transpose() * own.gradient};
    }

    void densities(const Batch& points, float* values) const {
        Batch local = points;
        local.origin = toLocal_ * points.origin;
        Eigen::Matrix<float, Eigen::Dynamic, 3> turned;
        if (!toLocal_.linear().isIdentity(0)) {
            turned.resize(static_cast<Eigen::Index>(points.size), 3);
            const Eigen::Matrix3f linear = toLocal_.linear().cast<float>();
            for (int i = 0; i < turned.rows(); ++i)
                turned.row(i) = linear * Vec3f(points.x[i], points.y[i], points.z[i]);
            local = {local.origin, &turned(0, 0), &turned(0, 1), &turned(0, 2), points.size};
        }
        set().densities(local, items_, values);
    }

private:
    Selection(const Selection& wider, std::vector<std::uint32_t> items)
        : placed_(wider.placed_), toLocal_(wider.toLocal_), items_(std::move(items)) {}

    PlacedMetacubes placed_;
    Eigen::Affine3d toLocal_;
    std::vector<std::uint32_t> items_;
};

class MetacubeField final : public Field {
public:
    explicit MetacubeField(Selection items) : items_(std::move(items)) {}

    Bounds bounds() const override { return items_.placed().bounds(); }
    bool isDistance() const override { return false; }
    Interval range(const Bounds& box) const override { return items_.range(box); }
    FieldPtr narrow(const Bounds& box, double /*band*/) const override {
        return std::make_shared<MetacubeField>(items_.within(box));
    }

    void evaluate(const Batch& points, float* values) const override {
        items_.densities(points, values);
        const auto threshold = static_cast<float>(items_.set().threshold());
        for (float& value : std::span(values, points.size)) value = threshold - value;
    }

private:
    Selection items_;
};

class MetacubeSurface final : public Surface {
public:
    /// Values level off at `reach`.
    MetacubeSurface(Selection items, const SurfaceTraits& traits, double reach)
        : Surface(traits), items_(std::move(items)), reach_(reach) {}

    Sample sample(const Vec3& point) const override {
        const Sample density = items_.density(point);
        const double lack = items_.set().threshold() - density.value;
        const double slope = std::sqrt(density.gradient.squaredNorm() + lack * lack / (reach_ * reach_));
        return {slope > 0 ? lack / slope : 0,
                density.gradient.isZero(0) ? Vec3::UnitZ() : Vec3(-density.gradient.normalized())};
    }

    Interval range(const Bounds& box) const override {
        const Interval lack = items_.range(box);
        return {lack.low > 0 ? 1e-3 * reach_ : -reach_, lack.high < 0 ? -1e-3 * reach_ : reach_};
    }

    SurfacePtr narrow(const Bounds& box) const override {
        return std::make_shared<MetacubeSurface>(items_.within(box), traits(), reach_);
    }

private:
    Selection items_;
    double reach_;
};

}  // namespace

FieldPtr metacubeField(const PlacedMetacubes& metacubes) {
    return std::make_shared<MetacubeField>(Selection(metacubes));
}

SurfacePtr metacubeSurface(const PlacedMetacubes& metacubes, double voxel) {
    // A field that is steeper than the lattice can follow is widened, and its cube shrunk to keep its faces.
    const double scale = std::cbrt(std::abs(metacubes.map.linear().determinant()));
    const double least = voxel / scale;
    PlacedMetacubes softened = metacubes;
    if (metacubes.set->leastFieldRadius() < least) {
        std::vector<Metacube> items = metacubes.set->items();
        for (Metacube& item : items) {
            if (item.fieldRadius >= least || item.cubeRadius < least) continue;
            const double threshold = metacubes.set->threshold();
            item.cubeRadius -=
                (least - item.fieldRadius) *
                detail::reachOfDensity(item.weight > threshold ? threshold / item.weight : 0.5);
            item.fieldRadius = least;
        }
        softened.set = std::make_shared<MetacubeSet>(std::move(items), metacubes.set->threshold());
    }
    const bool tight = scale * softened.set->leastFieldRadius() < 3 * voxel;
    return std::make_shared<MetacubeSurface>(
        Selection(softened), SurfaceTraits{.creaseAngle = tight ? kExactCreaseAngle : 0}, 2 * voxel);
}

GridSet densitySet(const PlacedMetacubes& metacubes, const Lattice& lattice, const Context& context) {
    const Stage stage(context, "density");
    Bounds reach;
    double volume = 0;
    for (const Metacube& item : metacubes.set->items()) {
        reach.extend(item.support().transformed(metacubes.map));
        volume += grown(item.support().transformed(metacubes.map), 4 * lattice.voxelSize).volume();
    }
    context.requireMemory(
        std::min(volume, reach.volume()) / std::pow(kLeafSize * lattice.voxelSize, 3) * kLeafBytes,
        "the fog volume", "choose larger voxels");
    const detail::LeafOffsets offsets(lattice.voxelSize);
    VolumeBuilder<float> builder(
        Eigen::Affine3d(Eigen::Translation3d(lattice.origin) * Eigen::Scaling(lattice.voxelSize)));
    const CoordBox voxels = lattice.leavesTouching(reach);
    const auto enter = [&](const Selection& wider, const Coord& origin,
                           int size) -> std::optional<Selection> {
        Selection items =
            wider.within({lattice.position(origin), lattice.position(origin.array() + size - 1)});
        if (items.isEmpty()) return std::nullopt;
        if (size > kLeafSize) return items;
        context.checkCancelled();
        LeafValues values;
        items.densities(offsets.from(lattice.position(origin)), values.data());
        LeafMask active{};
        for (int i = 0; i < kLeafVoxels; ++i) setBit(active, i, values[i] != 0);
        builder.addLeaf(origin, values, active);
        return std::nullopt;
    };
    detail::descend(Selection(metacubes), voxels.min(),
                    static_cast<int>(std::bit_ceil(unsigned(voxels.sizes().maxCoeff() + 1))), {}, enter);
    return builder.finish("density", GridClass::Fog);
}

}  // namespace vdbtools
