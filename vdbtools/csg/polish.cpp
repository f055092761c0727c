#include "vdbtools/csg/polish.h"

#include <bit>
#include <boost/container/static_vector.hpp>

namespace vdbtools {
namespace {

class PolishedDistance final : public Surface {
public:
    PolishedDistance(SurfacePtr mesh, Formula formula, double offset, const SharpScale& scale)
        : Surface(mesh->traits()),
          mesh_(std::move(mesh)),
          formula_(std::move(formula)),
          offset_(offset),
          scale_(scale) {}

    Sample sample(const Vec3& point) const override {
        Sample rough = mesh_->sample(point);
        const double distance = rough.value + offset_;
        if (std::abs(distance) < kNear * scale_.voxel) return rough;
        const Vec3 foot = point - distance * rough.gradient;
        boost::container::static_vector<const Face*, 6> near;
        for (const Face& face : formula_.faces) {
            if (near.size() < near.capacity() && std::abs(face.sample(foot).value) < kNear * scale_.voxel)
                near.push_back(&face);
        }
        // The nearest point is on one of those faces, or on a crease or a corner of them.
        std::optional<Vec3> best;
        for (unsigned subset = 1; subset < 1U << near.size(); ++subset) {
            if (std::popcount(subset) > 3) continue;
            boost::container::static_vector<const Face*, 3> faces;
            for (size_t i = 0; i < near.size(); ++i) {
                if ((subset >> i & 1) != 0) faces.push_back(near[i]);
            }
            const std::optional<Vec3> found = footOn({faces.data(), faces.size()}, point, foot);
            if (found && (!best || (*found - point).squaredNorm() < (*best - point).squaredNorm()))
                best = found;
        }
        if (!best || std::abs((point - *best).norm() - std::abs(distance)) > kNear * scale_.voxel)
            return rough;
        const double exact = std::copysign((point - *best).norm(), distance);
        return {exact - offset_, (point - *best) / exact};
    }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        mesh_->sampleBlock(lattice, origin, values);
    }

    Interval range(const Bounds& box) const override { return mesh_->range(box); }

private:
    static constexpr double kNear = 0.05;  ///< How far the mesh may be from the faces, in its voxels.

    std::optional<Vec3> footOn(std::span<const Face* const> faces, const Vec3& point,
                               const Vec3& foot) const {
        std::optional<Vec3> found;
        if (faces.size() == 1 && faces[0]->surface->traits().distance) {
            found = planeOf(*faces[0], point).point;
        } else {
            found = ontoFaces(faces, foot, scale_.voxel, scale_);
        }
        return found && isOnSolid(formula_.sample(*found), scale_) ? found : std::nullopt;
    }

    SurfacePtr mesh_;
    Formula formula_;  ///< With its growth, or faces that cancel would seem to be on the solid.
    double offset_;
    SharpScale scale_;
};

}  // namespace

SurfacePtr polishedDistance(SurfacePtr meshDistance, Formula formula, double offset,
                            const SharpScale& scale) {
    // Every face is tried at every point.
    constexpr size_t kMostFaces = 200;
    if (formula.faces.size() > kMostFaces || std::ranges::any_of(formula.faces, &Face::isSampled))
        return meshDistance;
    return std::make_shared<PolishedDistance>(std::move(meshDistance), std::move(formula), offset, scale);
}

}  // namespace vdbtools
