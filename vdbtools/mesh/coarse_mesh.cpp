#include "vdbtools/mesh/coarse_mesh.h"

namespace vdbtools {
namespace {

constexpr std::uint32_t kNoSide = HalfEdges::kNone;

Vec3 areaNormalOf(const std::array<Vec3, 3>& corners) {
    return (corners[1] - corners[0]).cross(corners[2] - corners[0]);
}

/// The least height, and that over the greatest length.
Eigen::Array2d slimnessOf(const std::array<Vec3, 3>& corners) {
    const double length =
        std::sqrt(std::max({(corners[1] - corners[0]).squaredNorm(), (corners[2] - corners[1]).squaredNorm(),
                            (corners[0] - corners[2]).squaredNorm()}));
    if (length == 0) return {0, 0};
    const double height = areaNormalOf(corners).norm() / length;
    return {height, height / length};
}

constexpr double kLeastTriangleQuality = 0.01;

}  // namespace

CoarseMesh::CoarseMesh(const Mesh& mesh, std::vector<Vec3> vertices, double maxError)
    : anchors(std::move(vertices)),
      fine(mesh),
      positions(anchors),
      edges(fine),
      uprights(fine.tails.size()),
      patches(mesh.triangles.size()) {
    // Leave room for a writer's rounding, where floats can hold the mesh at all.
    const double floatStep = std::min(floatSpacing(boundsOf(mesh.vertices)), maxError / 100);
    tolerance = maxError - floatStep;
    thinnest = 4 * floatStep;
    rounding = 1e-12 * boundsOf(anchors).diagonal().norm();

    std::vector<Vec3f> normals(mesh.triangles.size());
    forEach(normals.size(), kLightGrain, [&](size_t i) {
        const Triangle& t = mesh.triangles[i];
        const Vec3 normal = areaNormalOf({anchors[t[0]], anchors[t[1]], anchors[t[2]]});
        patches[i].area = normal.norm() / 2;
        normals[i] = normal.normalized().cast<float>();
    });
    forEach(uprights.size(), kLightGrain, [&](size_t side) {
        const std::uint32_t twin = fine.twins[side];
        uprights[side] = normals[side / 3] + normals[(twin == kNoSide ? side : twin) / 3];
    });
}

FanEditor::FanEditor(CoarseMesh& mesh)
    : mesh_(mesh), gauge_(mesh.anchors, mesh.fine, mesh.tolerance, mesh.rounding) {}

bool FanEditor::open(std::uint32_t vertex) {
    vertex_ = vertex;
    spokes_.clear();
    ring_.clear();
    const bool closed = mesh_.edges.forFan(vertex, [&](std::uint32_t side) {
        spokes_.push_back(side);
        ring_.push_back(mesh_.edges.head(side));
    });
    // The work grows with the square of the valence. It falls as the neighbours merge.
    constexpr size_t kMostNeighbours = 64;
    return closed && ring_.size() >= 3 && ring_.size() <= kMostNeighbours;
}

bool FanEditor::keepsTopology(size_t target) const {
    // The link condition: the two vertices share only the neighbours across their edge.
    const HalfEdges& edges = mesh_.edges;
    int shared = 0;
    int valence = 0;
    std::uint32_t last = kNoSide;
    const auto count = [&](std::uint32_t other) {
        shared += static_cast<int>(std::ranges::count(ring_, other));
    };
    const bool closed = edges.forFan(ring_[target], [&](std::uint32_t side) {
        count(edges.head(side));
        ++valence;
        last = side;
    });
    if (last == kNoSide) return false;
    if (!closed) count(edges.tails[HalfEdges::previous(last)]);
    const bool tetrahedron = closed && valence == 3 && ring_.size() == 3;
    return shared == 2 && !tetrahedron;
}

bool FanEditor::isWellShaped(const std::array<Vec3, 3>& corners) const {
    const Eigen::Array2d shape = slimnessOf(corners);
    Eigen::Array2d least(mesh_.thinnest, kLeastTriangleQuality);
    // Where the fan has worse triangles already, it need only not get worse.
    for (size_t i = 0; i < ring_.size() && !(shape >= least).all(); ++i) {
        const Eigen::Array2d old = slimnessOf({mesh_.positions[vertex_], mesh_.positions[ring_[i]],
                                               mesh_.positions[ring_[(i + 1) % ring_.size()]]});
        least = least.min(old);
    }
    return (shape >= least).all() && shape[0] > mesh_.rounding;
}

bool FanEditor::isSameArea(double area, double other) const {
    return std::abs(area - other) <= 1e-7 * other + 100 * mesh_.rounding * std::sqrt(other);
}

bool FanEditor::raiseWalls(CoarseTriangle& triangle, const std::array<std::uint32_t, 3>& vertices,
                           const std::array<Vec3f, 3>& uprights) const {
    triangle.seed = vertices[0];
    for (int i = 0; i < 3; ++i) {
        triangle.anchors[i] = mesh_.anchors[vertices[i]];
        triangle.corners[i] = mesh_.positions[vertices[i]];
    }
    const Vec3 normal = areaNormalOf(triangle.corners).normalized();
    for (int i = 0; i < 3; ++i) {
        const Vec3 side = triangle.anchors[(i + 1) % 3] - triangle.anchors[i];
        triangle.inward[i] = uprights[i].cast<double>().cross(side).normalized();
        // A triangle that leans far towards its wall would fold onto its neighbour.
        const double lean = side.cross(triangle.inward[i]).dot(normal);
        if (!(lean > 0 && lean * lean > std::pow(mesh_.leastLean, 2) * side.squaredNorm())) return false;
        if (!(triangle.inward[i].dot(triangle.anchors[(i + 2) % 3] - triangle.anchors[i]) > 0)) return false;
    }
    return isWellShaped(triangle.corners);
}

bool FanEditor::collapse(size_t target) {
    // From here on the target is the ring's first vertex. Triangle i joins it to vertices i and i + 1.
    const size_t count = ring_.size();
    const auto at = [&](size_t i) { return target + i < count ? target + i : target + i - count; };
    const auto rim = [&](size_t i) { return mesh_.uprights[HalfEdges::next(spokes_[at(i)])]; };
    const auto position = [&](size_t i) -> const Vec3& { return mesh_.positions[ring_[at(i)]]; };
    normals_.resize(count);
    uprights_.resize(count);
    triangles_.resize(count);
    patches_.resize(count);

    uprights_[1] = rim(0);
    uprights_[count - 1] = rim(count - 1);
    for (size_t i = 1; i + 1 < count; ++i) {
        normals_[i] = areaNormalOf({position(0), position(i), position(i + 1)}).normalized();
        if (i == 1) continue;
        if (normals_[i - 1].dot(normals_[i]) < -0.9) return false;
        uprights_[i] = (normals_[i - 1] + normals_[i]).cast<float>();
    }
    for (size_t i = 1; i + 1 < count; ++i) {
        if (!raiseWalls(triangles_[i], {ring_[target], ring_[at(i)], ring_[at(i + 1)]},
                        {uprights_[i], rim(i), uprights_[i + 1]}))
            return false;
    }
    if (!keepsTopology(target)) return false;

    double before = 0;
    for (const std::uint32_t spoke : spokes_) before += mesh_.patches[spoke / 3].area;
    double after = 0;
    for (size_t i = 1; i + 1 < count; ++i) {
        const std::optional<PatchMeasures> patch = gauge_.measure(triangles_[i]);
        if (!patch) return false;
        patches_[i] = *patch;
        after += patch->area;
    }
    if (!isSameArea(after, before)) return false;
    rewire(target);
    return true;
}

void FanEditor::rewire(size_t target) {
    HalfEdges& edges = mesh_.edges;
    const size_t count = ring_.size();
    const auto spoke = [&](size_t i) { return spokes_[(target + i) % count]; };
    for (size_t i = 1; i + 1 < count; ++i) {
        edges.tails[spoke(i)] = ring_[target];
        mesh_.uprights[spoke(i)] = uprights_[i];
        mesh_.uprights[HalfEdges::previous(spoke(i))] = uprights_[i + 1];
        mesh_.patches[spoke(i) / 3] = patches_[i];
    }
    // The two triangles at the edge go. A side of their neighbours takes the place of each one's rim.
    const auto replace = [&](std::uint32_t rim, std::uint32_t heir) {
        const std::uint32_t outer = edges.twins[rim];
        edges.twins[heir] = outer;
        if (outer != kNoSide) edges.twins[outer] = heir;
        if (edges.firstSides[edges.tails[rim]] == rim) edges.firstSides[edges.tails[rim]] = heir;
    };
    const auto restart = [&](std::uint32_t lost, std::uint32_t heir) {
        if (edges.firstSides[edges.tails[lost]] == lost) edges.firstSides[edges.tails[lost]] = heir;
    };
    replace(HalfEdges::next(spoke(0)), spoke(1));
    replace(HalfEdges::next(spoke(count - 1)), HalfEdges::previous(spoke(count - 2)));
    restart(HalfEdges::previous(spoke(0)), HalfEdges::next(spoke(1)));
    restart(HalfEdges::previous(spoke(count - 1)), spoke(1));
    for (const size_t i : {size_t{0}, count - 1}) edges.tails[spoke(i) / 3 * 3] = kNoSide;
    edges.firstSides[vertex_] = kNoSide;
}

bool FanEditor::measureFan() {
    patches_.resize(ring_.size());
    CoarseTriangle triangle;
    for (size_t i = 0; i < ring_.size(); ++i) {
        const std::uint32_t spoke = spokes_[i];
        const std::array<Vec3f, 3> uprights{mesh_.uprights[spoke], mesh_.uprights[HalfEdges::next(spoke)],
                                            mesh_.uprights[HalfEdges::previous(spoke)]};
        if (!raiseWalls(triangle, {vertex_, ring_[i], ring_[(i + 1) % ring_.size()]}, uprights)) return false;
        const std::optional<PatchMeasures> patch = gauge_.measure(triangle);
        if (!patch || !isSameArea(patch->area, mesh_.patches[spoke / 3].area)) return false;
        patches_[i] = *patch;
    }
    return true;
}

bool FanEditor::centre() {
    Vec3& position = mesh_.positions[vertex_];
    PatchMeasures fan;
    Vec3 normal = Vec3::Zero();
    for (size_t i = 0; i < ring_.size(); ++i) {
        fan.area += mesh_.patches[spokes_[i] / 3].area;
        fan.height += mesh_.patches[spokes_[i] / 3].height;
        normal += areaNormalOf(
            {position, mesh_.positions[ring_[i]], mesh_.positions[ring_[(i + 1) % ring_.size()]]});
    }
    // Corners and sharp edges stay where they are.
    if (!(normal.norm() > 0.95 * 2 * fan.area)) return false;
    const Vec3 before = position;
    Vec3 offset = position - mesh_.anchors[vertex_] + 1.5 * fan.height / fan.area * normal.normalized();
    offset *= std::min(1.0, 0.9 * mesh_.tolerance / offset.norm());
    position = mesh_.anchors[vertex_] + offset;
    if (!((position - before).norm() > 0.1 * mesh_.tolerance) || !measureFan()) {
        position = before;
        return false;
    }
    for (size_t i = 0; i < ring_.size(); ++i) mesh_.patches[spokes_[i] / 3] = patches_[i];
    return true;
}

}  // namespace vdbtools
