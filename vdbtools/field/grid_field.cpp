#include "vdbtools/field/grid_field.h"

#include "vdbtools/core/error.h"
#include "vdbtools/core/parallel.h"
#include "vdbtools/field/table.h"

namespace vdbtools {
namespace {

class GridField final : public Field {
public:
    GridField(Grid grid, const Lattice& lattice, const Bounds& bounds, std::vector<Coord> leaves)
        : grid_(std::move(grid)), lattice_(lattice), bounds_(bounds), leaves_(std::move(leaves)) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }

    FieldPtr narrow(const Bounds& box, double /*band*/) const override {
        if (leaves_.empty()) return nullptr;
        const CoordBox origins = originsUnder(box);
        std::vector<Coord> kept;
        std::copy_if(leaves_.begin(), leaves_.end(), std::back_inserter(kept),
                     [&](const Coord& origin) { return origins.contains(origin); });
        return std::make_shared<GridField>(grid_, lattice_, bounds_, std::move(kept));
    }

    /// A level set changes its sign only in leaves. Its background stands for any distance beyond the band.
    Interval range(const Bounds& box) const override {
        constexpr double kFar = std::numeric_limits<double>::infinity();
        const CoordBox origins = originsUnder(box);
        const double beyond = 1.0001 * grid_.background();
        if (std::ranges::any_of(leaves_, [&](const Coord& origin) { return origins.contains(origin); })) {
            const CoordBox voxels = voxelsUnder(box);
            if (voxels.sizes().maxCoeff() >= kLeafSize - 1) return {-kFar, kFar};
            LeafValues near;
            grid_.copyBox(voxels, near.data());
            const auto values = Eigen::ArrayXf::Map(near.data(), (voxels.sizes().array() + 1).prod());
            const double low = values.minCoeff();
            const double high = values.maxCoeff();
            return {low > -grid_.background() ? low : -kFar, high < grid_.background() ? high : kFar};
        }
        return grid_.sample(box.center()) > 0 ? Interval{beyond, kFar} : Interval{-kFar, -beyond};
    }

    void evaluate(const Batch& points, float* values) const override {
        const Vec3 index = (points.origin - lattice_.origin) / lattice_.voxelSize;
        const Vec3 leaf = (index / kLeafSize).array().round() * kLeafSize;
        if (std::abs(points.leafStep / lattice_.voxelSize - 1) < kSlack && (index - leaf).norm() < kSlack &&
            leaf.norm() < kFarthest) {
            const LeafValues own = grid_.leafValues(leaf.cast<int>());
            std::copy(own.begin(), own.end(), values);
            return;
        }
        if ((points.inRows || points.leafStep > 0) && evaluateBox(points, values)) return;
        for (size_t i = 0; i < points.size; ++i)
            values[i] =
                static_cast<float>(grid_.sample(points.origin + Vec3(points.x[i], points.y[i], points.z[i])));
    }

private:
    static constexpr double kSlack = 1e-4;  ///< In voxels.
    static constexpr double kFarthest = 1e9;

    /// Returns false if the points are so far apart that copying the voxels between them would not pay.
    bool evaluateBox(const Batch& points, float* values) const {
        constexpr int kWidest = 24;
        const auto point = [&](size_t i) -> Vec3 {
            return points.origin + Vec3(points.x[i], points.y[i], points.z[i]);
        };
        CoordBox voxels = voxelsUnder({point(0), point(kLeafVoxels - 1)});
        voxels.extend(Coord(voxels.min().array() + 1));
        const Coord size = voxels.sizes().array() + 1;
        if (size.maxCoeff() > kWidest) return false;
        std::array<float, kWidest * kWidest * kWidest> near;
        grid_.copyBox(voxels, near.data());
        const Eigen::Affine3d worldToIndex =
            Eigen::Scaling(1 / lattice_.voxelSize) * Eigen::Translation3d(-lattice_.position(voxels.min()));
        sampleTable({near.data(), size, {size.y() * size.z(), size.z(), 1}}, worldToIndex, points, values);
        return true;
    }

    /// Those that values in the box depend on.
    CoordBox voxelsUnder(const Bounds& box) const {
        const auto indexOf = [&](const Vec3& point) -> Eigen::Array3d {
            return ((point - lattice_.origin) / lattice_.voxelSize).array().max(-kFarthest).min(kFarthest);
        };
        const Coord first = (indexOf(box.min()) + kSlack).floor().cast<int>();
        return {first, first.cwiseMax(Coord((indexOf(box.max()) - kSlack).ceil().cast<int>()))};
    }

    /// Where the origins of their leaves are.
    CoordBox originsUnder(const Bounds& box) const {
        const CoordBox voxels = voxelsUnder(box);
        return {alignDown(voxels.min(), kLeafSize), voxels.max()};
    }

    Grid grid_;
    Lattice lattice_;
    Bounds bounds_;
    std::vector<Coord> leaves_;
};

}  // namespace

FieldPtr gridField(const Grid& solid) {
    const std::optional<Lattice> lattice = solid.lattice();
    if (!lattice) throw InvalidArgument("the grid is turned, or its voxels are not cubes; conform it first");
    return std::make_shared<GridField>(solid, *lattice, solid.leafBounds(), solid.leafOrigins());
}

}  // namespace vdbtools
