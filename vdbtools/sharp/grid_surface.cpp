#include <boost/container/small_vector.hpp>

#include "vdbtools/field/grid_field.h"
#include "vdbtools/sharp/projection.h"
#include "vdbtools/sharp/sampled.h"

namespace vdbtools {
namespace {

/// The voxels round a point, with all lengths in voxels from the first of them.
template <int Width>
class VoxelWindow {
public:
    VoxelWindow(const Grid& grid, const Vec3& index) {
        const Coord first = index.array().floor().cast<int>() - (Width / 2 - 1);
        grid.copyBox(cubeAt(first, Width), values_.data());
        values_ /= static_cast<float>(grid.voxelSize());
        point_ = index - first.cast<double>();
    }

    const Vec3& point() const { return point_; }
    float operator[](const Coord& voxel) const {
        return values_[(voxel.x() * Width + voxel.y()) * Width + voxel.z()];
    }

    struct Differences {
        Vec3f slope;
        Vec3f bend;
        float farthest;  ///< Of the values that they come from.
    };

    Differences differencesAt(const Coord& voxel) const {
        Differences found{{}, {}, 0};
        for (int axis = 0; axis < 3; ++axis) {
            const float ahead = (*this)[voxel + Coord::Unit(axis)];
            const float behind = (*this)[voxel - Coord::Unit(axis)];
            found.slope[axis] = (ahead - behind) / 2;
            found.bend[axis] = ahead + behind - 2 * (*this)[voxel];
            found.farthest = std::max({found.farthest, std::abs(ahead), std::abs(behind)});
        }
        return found;
    }

    /// The trilinear interpolant, corrected for curvature. `bend` gets the greatest second difference.
    Sample interpolate(float& bend) const {
        const Coord cell = Coord::Constant(Width / 2 - 1);
        const Vec3f t = (point_ - cell.cast<double>()).template cast<float>();
        const Vec3f bow = t.cwiseProduct(Vec3f::Ones() - t) / 2;
        float value = 0;
        Vec3f slope = Vec3f::Zero();
        bend = 0;
        for (int corner = 0; corner < 8; ++corner) {
            const Coord voxel = cell + cubeCorner(corner);
            const float weight = (Vec3f::Ones() - cubeCorner(corner).cast<float>() - t).cwiseAbs().prod();
            const Differences found = differencesAt(voxel);
            value += weight * ((*this)[voxel] - bow.dot(found.bend));
            slope += weight * found.slope;
            bend = std::max(bend, found.bend.cwiseAbs().maxCoeff());
        }
        return {value, slope.cast<double>()};
    }

    /// Calls `visit(voxel)` for all that have both neighbours on each axis.
    template <class Visit>
    void forInner(const Visit& visit) const {
        for (int x = 1; x < Width - 1; ++x) {
            for (int y = 1; y < Width - 1; ++y) {
                for (int z = 1; z < Width - 1; ++z) visit(Coord(x, y, z));
            }
        }
    }

private:
    Eigen::Array<float, Width * Width * Width, 1> values_;
    Vec3 point_;
};

constexpr float kSmoothBend = 0.12F;  ///< As on a ball with a radius of eight voxels.
constexpr double kGridCreaseAngle = 0.35;

/// Near a crease the interpolant is rounded off, but voxels a little farther away still see one flat side
/// each. The surface is the nearest of those planes that does not cut into any voxel's empty ball.
class CreaseReader {
public:
    CreaseReader(const Grid& grid, const Vec3& index) : window_(grid, index) {}

    std::optional<Sample> read() const {
        constexpr double kMostIntrusion = 0.3;
        std::optional<Sample> best;
        double least = std::numeric_limits<double>::infinity();
        for (const TangentPlane& plane : sides()) {
            const double height = plane.height(window_.point());
            if (std::abs(height) >= least) continue;
            const double intrusion = intrusionOf(window_.point() - height * plane.normal);
            if (intrusion > kMostIntrusion || std::abs(height) + 3 * intrusion >= least) continue;
            least = std::abs(height) + 3 * intrusion;
            best = {height, plane.normal};
        }
        return best;
    }

private:
    /// For each direction, the plane that is known nearest to the point.
    boost::container::small_vector<TangentPlane, 8> sides() const {
        boost::container::small_vector<TangentPlane, 8> planes;
        boost::container::small_vector<double, 8> doubts;
        window_.forInner([&](const Coord& voxel) {
            if (std::abs(window_[voxel]) > 2.3F) return;
            const auto [slope, bend, farthest] = window_.differencesAt(voxel);
            const float greatest = bend.cwiseAbs().maxCoeff();
            if (farthest > 2.99F || greatest > kSmoothBend || std::abs(slope.norm() - 1) > 0.05F) return;
            const TangentPlane plane =
                TangentPlane::of({window_[voxel], slope.cast<double>()}, voxel.cast<double>());
            const double doubt = (plane.point - window_.point()).norm() + 20 * greatest;
            const auto known = static_cast<size_t>(
                std::ranges::find_if(planes,
                                     [&](const TangentPlane& other) {
                                         return (other.normal - plane.normal).norm() < kGridCreaseAngle &&
                                                std::abs(other.height(plane.point)) < 0.5;
                                     }) -
                planes.begin());
            if (known == planes.size()) {
                planes.push_back(plane);
                doubts.push_back(doubt);
            } else if (doubt < doubts[known]) {
                planes[known] = plane;
                doubts[known] = doubt;
            }
        });
        return planes;
    }

    double intrusionOf(const Vec3& point) const {
        const Vec3f at = point.cast<float>();
        float deepest = 0;
        window_.forInner([&](const Coord& voxel) {
            const float radius = std::abs(window_[voxel]) - deepest;
            const float square = (voxel.cast<float>() - at).squaredNorm();
            if (radius > 0 && square < radius * radius) deepest += radius - std::sqrt(square);
        });
        return deepest;
    }

    VoxelWindow<8> window_;
};

class GridSurface final : public Surface {
public:
    GridSurface(Grid grid, FieldPtr field, SurfacePtr exact)
        : Surface(exact ? exact->traits()
                        : SurfaceTraits{.creaseAngle = kGridCreaseAngle,
                                        .slack = 0.15 * grid.voxelSize(),
                                        .sampled = true}),
          grid_(std::move(grid)),
          lattice_(grid_.lattice().value()),
          field_(std::move(field)),
          exact_(std::move(exact)) {}

    Sample sample(const Vec3& point) const override {
        if (exact_) return exact_->sample(point);
        const Vec3 index = (point - lattice_.origin) / lattice_.voxelSize;
        float bend = 0;
        Sample found = VoxelWindow<4>(grid_, index).interpolate(bend);
        if (bend > kSmoothBend) {
            const std::optional<Sample> sharp = CreaseReader(grid_, index).read();
            if (sharp && std::abs(sharp->value - found.value) < 0.8) found = *sharp;
        }
        return {found.value * lattice_.voxelSize, found.gradient};
    }

    void sampleBlock(const Lattice& /*lattice*/, const Coord& origin, BlockValues& values) const override {
        std::array<float, kBlockPoints> own;
        grid_.copyBox(cubeAt(origin, kBlockSide), own.data());
        std::ranges::copy(own, values.begin());
    }

    /// There the distances have a ridge.
    BlockFlags nearThinParts(const Lattice& /*lattice*/, const Coord& origin) const override {
        constexpr int kSide = kBlockSide + 2;
        const auto indexOf = [](const Coord& point) {
            return (point.x() * kSide + point.y()) * kSide + point.z();
        };
        std::array<float, size_t{kSide} * kSide * kSide> values;
        grid_.copyBox(cubeAt(origin - Coord::Ones(), kSide), values.data());
        BlockFlags near;
        for (int i = 0; i < kBlockPoints; ++i) {
            const float* value = &values[indexOf(blockPoint(i) + Coord::Ones())];
            if (std::abs(*value) > kThinReach * lattice_.voxelSize) continue;
            for (int corner = 1; corner < 8; ++corner) {
                const int step = indexOf(cubeCorner(corner));
                if (std::abs(value[step] + value[-step] - 2 * *value) > 0.5 * lattice_.voxelSize) near.set(i);
            }
        }
        return near;
    }

    Interval range(const Bounds& box) const override { return field_->range(box); }

    SurfacePtr narrow(const Bounds& box) const override {
        FieldPtr near = field_->narrow(box, 0);
        return near ? std::make_shared<GridSurface>(grid_, std::move(near), exact_) : nullptr;
    }

private:
    Grid grid_;
    Lattice lattice_;
    FieldPtr field_;
    SurfacePtr exact_;
};

}  // namespace

SurfacePtr gridSurface(const Grid& solid) {
    return sampledSurface(solid, nullptr);
}

SurfacePtr sampledSurface(const Grid& solid, SurfacePtr exact) {
    return std::make_shared<GridSurface>(solid, gridField(solid), std::move(exact));
}

}  // namespace vdbtools
