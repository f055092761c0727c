// The queries. triangle_tree_build.cpp makes the tree.

#include "vdbtools/mesh/triangle_tree.h"

#include "vdbtools/core/morton.h"

namespace vdbtools {
namespace {

constexpr float kNoLimit = std::numeric_limits<float>::infinity();

/// Visits the facets of the nodes whose `cost` is within `reach`, the cheaper child first. The visitor may
/// lower `reach`.
template <class Cost, class Visit>
void descendTree(const TreeData& tree, const TreeNode& node, const float& reach, const Cost& cost,
                 const Visit& visit) {
    if (node.isLeaf()) {
        for (const size_t facet : node.facets()) visit(facet);
        return;
    }
    const TreeNode* children = &tree.nodes[node.link];
    const std::array costs{cost(children[0]), cost(children[1])};
    const int cheaper = costs[1] < costs[0] ? 1 : 0;
    for (const int child : {cheaper, 1 - cheaper}) {
        if (costs[child] < reach) descendTree(tree, children[child], reach, cost, visit);
    }
}

/// How far along the ray it enters the box; infinite if it never does.
float rayEntry(const TreeNode& node, const Vec3f& start, const Vec3f& direction) {
    const Vec3f offset = node.middle - node.along(start);
    const Vec3f step = node.along(direction);
    float enter = 0;
    float leave = kNoLimit;
    for (int axis = 0; axis < 3; ++axis) {
        const float inverse = 1 / (std::abs(step[axis]) < 1e-20F ? 1e-20F : step[axis]);
        const float spread = node.half[axis] * std::abs(inverse);
        enter = std::max(enter, offset[axis] * inverse - spread);
        leave = std::min(leave, offset[axis] * inverse + spread);
    }
    return enter <= leave ? enter : kNoLimit;
}

/// How far a point in the facet's plane is within all of its sides; negative outside.
float depthWithin(const Facet& facet, const Eigen::Vector2f& p) {
    return std::min({p.y(), p.x() * facet.rise.y() - p.y() * facet.rise.x(),
                     p.y() * facet.backRise.x() - (p.x() - facet.base) * facet.backRise.y(), p.x(),
                     facet.base - p.x()});
}

/// Calls `use(indices, probes)` for packets of points that are close together.
template <class Use>
void forProbes(const TriangleTree& tree, std::span<const Vec3> points, const Use& use) {
    const auto run = [&](std::span<const std::uint32_t> order) {
        Probes probes;
        for (size_t first = 0; first < order.size(); first += Probes::kPacket) {
            const auto packet = order.subspan(first, std::min(order.size() - first, Probes::kPacket));
            probes.size = 0;
            for (const size_t i : packet) probes.add(tree.toLocal(points[i]));
            probes.pad();
            use(packet, probes);
        }
    };
    if (points.size() <= Probes::kPacket) {
        constexpr std::array<std::uint32_t, Probes::kPacket> kInOrder{0, 1, 2, 3, 4, 5, 6, 7};
        return run(std::span(kInOrder).first(points.size()));
    }
    const Bounds box = boundsOf(points);
    const double scale = (kMortonCells - 1) / (box.sizes().maxCoeff() + tree.precision() + 1e-300);
    Buffer<std::uint64_t> keys(points.size());
    forEach(keys.size(), kLightGrain, [&](size_t i) {
        keys[i] = points[i].allFinite() ? mortonKey(((points[i] - box.min()) * scale).cast<int>()) : 0;
    });
    const Indices order = sortedOrder(keys);
    forChunks(order.size(), 256, [&](Range chunk) { run({&order[chunk.first], chunk.size()}); });
}

}  // namespace

Vec3f Facet::closestTo(const Vec3f& point) const {
    using Vec2f = Eigen::Vector2f;
    const Vec2f p = local(point).head<2>();
    if (depthWithin(*this, p) > 0) return inPlane(p);
    const auto onSide = [&](const Vec2f& start, const Vec2f& direction, float length) -> Vec2f {
        return start + std::clamp((p - start).dot(direction), 0.0F, length) * direction;
    };
    return inPlane(std::min(
        {onSide({0, 0}, {1, 0}, base), onSide({0, 0}, rise, riseLength),
         onSide({base, 0}, backRise, backRiseLength)},
        [&](const Vec2f& a, const Vec2f& b) { return (a - p).squaredNorm() < (b - p).squaredNorm(); }));
}

TriangleTree::Nearest TriangleTree::nearestOn(size_t facet, const Vec3& point) const {
    const Vec3 closest = centre_ + data_.facets[facet].closestTo(toLocal(point)).cast<double>() / scale_;
    return {(closest - point).norm(), closest, triangles_[facet]};
}

std::vector<TriangleTree::Nearest> TriangleTree::nearest(std::span<const Vec3> points) const {
    std::vector<Nearest> found(points.size());
    forProbes(*this, points, [&](std::span<const std::uint32_t> indices, const Probes& probes) {
        std::array<float, Probes::kPacket> squares;
        std::array<std::int32_t, Probes::kPacket> facets{};
        squares.fill(kNoLimit);
        lowerToTree(data_, probes, squares.data(), facets.data());
        for (size_t i = 0; i < indices.size(); ++i)
            found[indices[i]] = nearestOn(facets[i], points[indices[i]]);
    });
    return found;
}

double TriangleTree::distance(const Vec3& point, double limit) const {
    Probes probes;
    probes.add(toLocal(point));
    probes.pad();
    const auto start = static_cast<float>(std::pow(limit * scale_, 2));
    std::array<float, Probes::kPacket> squares{start};
    lowerToTree(data_, probes, squares.data(), nullptr);
    return squares[0] < start ? std::sqrt(squares[0]) / scale_ : limit;
}

std::vector<float> TriangleTree::winding(std::span<const Vec3> points) const {
    std::vector<float> windings(points.size());
    forProbes(*this, points, [&](std::span<const std::uint32_t> indices, const Probes& probes) {
        std::array<float, Probes::kPacket> packet;
        detail::sumSureWinding(data_, probes, packet.data());
        for (size_t i = 0; i < indices.size(); ++i) windings[indices[i]] = packet[i];
    });
    return windings;
}

void TriangleTree::forNear(const Vec3& point, double reach, const NearVisitor& visit) const {
    const Vec3f local = toLocal(point);
    auto square = static_cast<float>(std::pow(reach * scale_, 2));
    descendTree(
        data_, data_.nodes[0], square, [&](const TreeNode& node) { return node.squaredDistance(local); },
        [&](size_t facet) {
            const Nearest near = nearestOn(facet, point);
            if (near.distance >= reach) return;
            reach = visit(near);
            square = static_cast<float>(std::pow(reach * scale_, 2));
        });
}

void TriangleTree::forHits(const Vec3& start, const Vec3& direction, double reach,
                           const HitVisitor& visit) const {
    // Facets overlap by this much, so that no ray slips between two.
    constexpr float kOverlap = 2e-7F;
    const Vec3f from = toLocal(start);
    const Vec3f toward = direction.cast<float>();
    auto limit = static_cast<float>(reach * scale_);
    descendTree(
        data_, data_.nodes[0], limit, [&](const TreeNode& node) { return rayEntry(node, from, toward); },
        [&](size_t index) {
            const Facet& facet = data_.facets[index];
            const float approach = facet.axes[2].dot(toward);
            const float t = facet.axes[2].dot(facet.origin - from) / approach;
            if (!(t > 0 && t < limit)) return;
            if (depthWithin(facet, facet.local(from + t * toward).head<2>()) < -kOverlap) return;
            limit = static_cast<float>(visit({t / scale_, triangles_[index], approach > 0}) * scale_);
        });
}

std::optional<double> TriangleTree::exit(const Vec3& start, const Vec3& direction, double reach) const {
    std::optional<double> first;
    forHits(start, direction, reach, [&](const Hit& hit) {
        if (hit.leaving) first = hit.distance;
        return first.value_or(reach);
    });
    return first;
}

void detail::sumSureWinding(const TreeData& tree, const Probes& probes, float* windings) {
    constexpr float kCarefulRadii = 6;
    constexpr float kGreatestError = 0.85F;
    const auto isDoubtful = [](float winding) {
        return winding > 1 - kGreatestError && winding < kGreatestError;
    };
    sumWinding(tree, probes, kSignRadii, windings);
    if (std::none_of(windings, windings + probes.size, isDoubtful)) return;
    Probes again;
    for (size_t i = 0; i < probes.size; ++i) {
        if (isDoubtful(windings[i])) again.add(probes[i]);
    }
    again.pad();
    std::array<float, Probes::kMost> careful;
    sumWinding(tree, again, kCarefulRadii, careful.data());
    for (size_t i = 0, next = 0; i < probes.size; ++i) {
        if (isDoubtful(windings[i])) windings[i] = careful[next++];
    }
}

}  // namespace vdbtools
