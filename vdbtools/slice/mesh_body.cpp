// A layer of a closed mesh is the mean coverage of its sections at a few heights.

#include <tbb/enumerable_thread_specific.h>

#include "vdbtools/slice/body.h"
#include "vdbtools/slice/coverage.h"

namespace vdbtools {
namespace {

using Corners = std::array<Vec3, 3>;  ///< In voxels of the frame.

std::pair<double, double> heightsOf(const Corners& corners) {
    return std::minmax({corners[0].z(), corners[1].z(), corners[2].z()});
}

/// Divides a layer into thirds, and at its largest level faces, so that those count exactly.
std::vector<double> divisionsOf(const std::vector<Corners>& triangles, int layer) {
    constexpr int kBins = 64;
    constexpr int kMostFaces = 4;
    std::array<std::pair<double, double>, kBins> faces{};  // Area, and area times height.
    for (const Corners& corners : triangles) {
        const auto [low, high] = heightsOf(corners);
        const double height = (low + high) / 2 - layer;
        if (high - low > 1.0 / kBins || height <= 0 || height >= 1) continue;
        const double area = std::abs((corners[1] - corners[0]).cross(corners[2] - corners[0]).z());
        auto& face = faces[static_cast<size_t>(height * kBins)];
        face = {face.first + area, face.second + area * height};
    }
    std::ranges::partial_sort(faces, faces.begin() + kMostFaces, std::greater());
    std::vector<double> divisions{0, 1.0 / 3, 2.0 / 3, 1};
    for (const auto& [area, moment] : std::span(faces).first(kMostFaces)) {
        if (area > 16) divisions.push_back(moment / area);
    }
    std::ranges::sort(divisions);
    return divisions;
}

void addSection(const Corners& corners, double z, double weight, detail::Coverage& coverage) {
    std::array<Eigen::Vector2d, 2> ends{Eigen::Vector2d::Zero(), Eigen::Vector2d::Zero()};
    for (int i = 0; i < 3; ++i) {
        const Vec3& a = corners[i];
        const Vec3& b = corners[(i + 1) % 3];
        const bool rises = b.z() > z;
        if ((a.z() > z) == rises) continue;
        // From the lower end, so that both triangles of an edge get the same point.
        const Vec3& low = rises ? a : b;
        const Vec3& high = rises ? b : a;
        ends[rises] = (low + (z - low.z()) / (high.z() - low.z()) * (high - low)).head<2>();
    }
    coverage.addEdge(ends[0], ends[1], weight);
}

class ClosedMeshBody final : public RunBody {
public:
    ClosedMeshBody(std::shared_ptr<const Mesh> mesh, const Bounds& bounds)
        : RunBody(bounds), mesh_(std::move(mesh)) {
        setEnvelope([own = mesh_](const Context&) { return Envelope{own}; });
    }

    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        advanceTo(request);
        forEach(slab.size(), 1, [&](size_t i) {
            const int layer = request.first + static_cast<int>(i);
            detail::Coverage& coverage = coverage_.local();
            coverage.fit(request.frame);
            const std::vector<double> divisions = divisionsOf(active_, layer);
            for (const Corners& corners : active_) {
                const auto [low, high] = heightsOf(corners);
                if (high <= layer || low >= layer + 1) continue;
                for (size_t k = 1; k < divisions.size(); ++k) {
                    const double z = layer + (divisions[k - 1] + divisions[k]) / 2;
                    if (low <= z && z < high)
                        addSection(corners, z, divisions[k] - divisions[k - 1], coverage);
                }
            }
            slab[i] = coverage.resolve();
        });
    }

private:
    /// Orders the triangles by the slab in which they begin.
    void sortFor(const Frame& frame) {
        frame_ = frame;
        fromSolid_ = frame.toSolid.inverse();
        std::vector<std::uint32_t> slabs(mesh_->vertices.size());
        forEach(slabs.size(), kLightGrain, [&](size_t i) {
            const double layer = inVoxels(mesh_->vertices[i], frame).z();
            slabs[i] = static_cast<std::uint32_t>(std::clamp(layer / kSlabLayers, 0.0, 1.0 * frame.size.z()));
        });
        firstSlabs_.resize(mesh_->triangles.size());
        forEach(firstSlabs_.size(), kLightGrain, [&](size_t i) {
            const Triangle& t = mesh_->triangles[i];
            firstSlabs_[i] = std::min({slabs[t[0]], slabs[t[1]], slabs[t[2]]});
        });
        rising_ = sortedOrder(firstSlabs_);
    }

    Vec3 inVoxels(const Vec3& vertex, const Frame& frame) const {
        return (fromSolid_ * vertex - frame.corner).cwiseQuotient(frame.pitch);
    }

    /// Keeps the triangles that reach into the slab.
    void advanceTo(const SlabRequest& request) {
        const Frame& frame = request.frame;
        if (frame_ != frame || request.first < last_) {
            active_.clear();
            next_ = 0;
        }
        if (frame_ != frame) sortFor(frame);
        last_ = request.first;
        const size_t first = next_;
        while (next_ < rising_.size() &&
               std::cmp_less_equal(firstSlabs_[rising_[next_]], last_ / kSlabLayers))
            ++next_;
        const size_t kept = active_.size();
        active_.resize(kept + next_ - first);
        forEach(next_ - first, 2048, [&](size_t i) {
            const Triangle& t = mesh_->triangles[rising_[first + i]];
            for (int k = 0; k < 3; ++k) active_[kept + i][k] = inVoxels(mesh_->vertices[t[k]], frame);
        });
        std::erase_if(active_,
                      [&](const Corners& corners) { return heightsOf(corners).second < request.first; });
    }

    std::shared_ptr<const Mesh> mesh_;
    std::optional<Frame> frame_;  ///< Of the last slab. The corners in `active_` are in its voxels.
    Eigen::Isometry3d fromSolid_;
    Buffer<std::uint64_t> firstSlabs_;
    Indices rising_;
    size_t next_ = 0;
    int last_ = 0;  ///< The lowest layer of the last slab.
    std::vector<Corners> active_;
    tbb::enumerable_thread_specific<detail::Coverage> coverage_;
};

}  // namespace

BodyPtr detail::closedMeshBody(std::shared_ptr<const Mesh> mesh) {
    const Bounds bounds = boundsOf(mesh->vertices);
    return std::make_shared<ClosedMeshBody>(std::move(mesh), bounds);
}

BodyPtr meshBody(MeshSolidPtr solid) {
    const std::shared_ptr<const Mesh> mesh(solid, &solid->mesh);
    if (solid->triangles && !solid->border && !solid->sheets)
        return std::make_shared<ClosedMeshBody>(mesh, solid->bounds());
    const bool whole = !solid->sheets;
    const Bounds bounds = solid->bounds();
    BodyPtr body =
        rasterisedBody([own = std::move(solid)](double voxel) { return own->field(voxel); }, bounds);
    if (whole) body->setEnvelope([mesh](const Context&) { return Envelope{mesh}; });
    return body;
}

}  // namespace vdbtools
