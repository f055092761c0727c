// Triangles are sorted along a Morton curve and split where its leading bit changes. Boxes are then fitted
// from the leaves up.

#include <fmt/format.h>

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/core/morton.h"
#include "vdbtools/mesh/triangle_tree.h"

namespace vdbtools {
namespace {

using AxisFrame = std::array<Vec3f, 3>;

Facet facetOf(std::array<Vec3, 3> corners) {
    const auto side = [&](int i) { return (corners[(i + 1) % 3] - corners[i]).squaredNorm(); };
    const std::array squares{side(0), side(1), side(2)};
    const auto longest = std::max_element(squares.begin(), squares.end()) - squares.begin();
    std::rotate(corners.begin(), corners.begin() + longest, corners.end());
    const double base = std::sqrt(squares[longest]);
    const Vec3 u = base > 0 ? Vec3((corners[1] - corners[0]) / base) : Vec3::UnitX();
    const double x = u.dot(corners[2] - corners[0]);
    const Vec3 up = corners[2] - corners[0] - x * u;
    const double y = up.norm() > 1e-9 * base ? up.norm() : 0;
    const Vec3 v = y > 0 ? Vec3(up / y) : u.unitOrthogonal();
    const Eigen::Vector2d rise(x, y);
    const Eigen::Vector2d backRise(x - base, y);
    return {corners[0].cast<float>(),
            {u.cast<float>(), v.cast<float>(), u.cross(v).cast<float>()},
            static_cast<float>(base),
            y > 0 ? Eigen::Vector2f(rise.normalized().cast<float>()) : Eigen::Vector2f(1, 0),
            static_cast<float>(rise.norm()),
            y > 0 ? Eigen::Vector2f(backRise.normalized().cast<float>()) : Eigen::Vector2f(-1, 0),
            static_cast<float>(backRise.norm())};
}

/// The third axis is along `normal`, and the first as close to `hint` as it can be.
AxisFrame frameAround(const Vec3f& normal, const Vec3f& hint) {
    const float length = normal.norm();
    const Vec3f n = length > 1e-16F ? Vec3f(normal / length) : hint.unitOrthogonal();
    const Vec3f flat = hint - hint.dot(n) * n;
    const Vec3f u = flat.squaredNorm() > 0.1F ? flat.normalized() : n.unitOrthogonal();
    return {u, n.cross(u), n};
}

/// Morton cells are cut along the world's axes, so a frame that follows one of those fits them best.
AxisFrame cellFrame(const Vec3f& normal) {
    int axis = 0;
    normal.cwiseAbs().minCoeff(&axis);
    return frameAround(normal, Vec3f::Unit(axis));
}

class TreeBuilder {
public:
    TreeBuilder(TreeData& tree, const Buffer<std::uint64_t>& keys) : tree_(tree), keys_(keys) {}

    void run() {
        links_ = linksUnder({0, keys_.size()});
        tree_.nodes.resize(links_.size());
        tree_.dipoles.resize(links_.size());
        fit(0, links_.size());
    }

private:
    size_t middleOf(Range range) const {
        const std::uint64_t bit = std::bit_floor(keys_[range.first] ^ keys_[range.last - 1]);
        if (bit == 0) return range.first + range.size() / 2;
        const std::uint64_t* keys = keys_.data();
        return std::partition_point(keys + range.first, keys + range.last,
                                    [&](std::uint64_t key) { return (key & bit) == 0; }) -
               keys;
    }

    void split(size_t node, Range range, Indices& links) const {
        if (range.size() <= TreeNode::kLeafFacets) {
            links[node] = TreeNode::kLeafBit | (range.first * TreeNode::kLeafFacets + range.size() - 1);
            return;
        }
        const size_t middle = middleOf(range);
        const size_t children = links[node] = links.size();
        links.resize(children + 2);
        split(children, {range.first, middle}, links);
        split(children + 1, {middle, range.last}, links);
    }

    /// The links of a subtree, whose root is first. Large halves are split in parallel, and then renumbered.
    Indices linksUnder(Range range, int depth = 0) const {
        Indices links(1);
        if (range.size() < kLightGrain || depth == 5) {
            split(0, range, links);
            return links;
        }
        const size_t middle = middleOf(range);
        const auto halves = mapChunks<Indices>(2, 1, [&](Range half) {
            return linksUnder(half.first == 0 ? Range{range.first, middle} : Range{middle, range.last},
                              depth + 1);
        });
        links.resize(halves[0].size() + halves[1].size() + 1);
        links[0] = 1;
        for (size_t half = 0; half < 2; ++half) {
            const auto shift = static_cast<std::uint32_t>(half == 0 ? 2 : halves[0].size() + 1);
            const auto moved = [&](std::uint32_t link) {
                return (link & TreeNode::kLeafBit) != 0 ? link : link + shift;
            };
            links[1 + half] = moved(halves[half][0]);
            std::transform(halves[half].begin() + 1, halves[half].end(), links.begin() + shift + 1, moved);
        }
        return links;
    }

    /// The node's descendants end at `end`. Returns the box along the world's axes.
    Eigen::AlignedBox3f fit(size_t index, size_t end) {
        TreeNode& node = tree_.nodes[index];
        node.link = links_[index];
        if (node.isLeaf()) return fitLeaf(node, tree_.dipoles[index]);
        const std::uint32_t second = links_[node.link + 1];
        const std::array<size_t, 2> ends{(second & TreeNode::kLeafBit) != 0 ? end : second, end};
        std::array<Eigen::AlignedBox3f, 2> boxes;
        const auto fitChild = [&](size_t i) { boxes[i] = fit(node.link + i, ends[i]); };
        if (end - node.link > 1024) {
            forEach(2, 1, fitChild);
        } else {
            fitChild(0);
            fitChild(1);
        }
        const Eigen::AlignedBox3f box = boxes[0].merged(boxes[1]);
        fitParent(node, tree_.dipoles[index], box);
        return box;
    }

    Eigen::AlignedBox3f fitLeaf(TreeNode& node, Dipole& dipole) const {
        std::array<Vec3f, size_t{3} * TreeNode::kLeafFacets> storage;
        const std::span<Vec3f> corners(storage.data(), 3 * node.facets().size());
        const Facet* longest = &tree_.facets[node.facets().first];
        dipole = {Vec3f::Zero(), 0, Vec3f::Zero(), 0};
        for (const size_t i : node.facets()) {
            const Facet& facet = tree_.facets[i];
            const auto [a, b, c] = facet.corners();
            Vec3f* slot = &corners[3 * (i - node.facets().first)];
            slot[0] = a;
            slot[1] = b;
            slot[2] = c;
            const float area = facet.base * facet.riseLength * facet.rise.y() / 2 + 1e-24F;
            dipole.centre += area / 3 * (a + b + c);
            dipole.moment += area * facet.axes[2];
            dipole.area += area;
            if (facet.base > longest->base) longest = &facet;
        }
        dipole.centre /= dipole.area;
        Eigen::AlignedBox3f box;
        for (const Vec3f& corner : corners) {
            box.extend(corner);
            dipole.radius = std::max(dipole.radius, (corner - dipole.centre).squaredNorm());
        }
        dipole.radius = std::sqrt(dipole.radius);
        chooseBox(node, box, dipole.moment, longest->axes[0], [&](const TreeNode& turned) {
            Eigen::AlignedBox3f extent;
            for (const Vec3f& corner : corners) extent.extend(turned.along(corner));
            return extent;
        });
        return box;
    }

    void fitParent(TreeNode& node, Dipole& dipole, const Eigen::AlignedBox3f& box) const {
        const std::span<const TreeNode> children(&tree_.nodes[node.link], 2);
        const Dipole& a = tree_.dipoles[node.link];
        const Dipole& b = tree_.dipoles[node.link + 1];
        dipole.area = a.area + b.area;
        dipole.moment = a.moment + b.moment;
        dipole.centre = (a.area * a.centre + b.area * b.centre) / dipole.area;
        const TreeNode& longer = children[children[1].half.x() > children[0].half.x() ? 1 : 0];
        chooseBox(node, box, dipole.moment, longer.axes[0], [&](const TreeNode& turned) {
            Eigen::AlignedBox3f extent;
            for (const TreeNode& child : children) {
                Vec3f middle = Vec3f::Zero();
                Vec3f half = Vec3f::Zero();
                for (int axis = 0; axis < 3; ++axis) {
                    const Vec3f step = turned.along(child.axes[axis]);
                    middle += child.middle[axis] * step;
                    half += child.half[axis] * step.cwiseAbs();
                }
                extent.extend(Eigen::AlignedBox3f(middle - half, middle + half));
            }
            return extent;
        });
        dipole.radius = std::min(std::max((a.centre - dipole.centre).norm() + a.radius,
                                          (b.centre - dipole.centre).norm() + b.radius),
                                 ((box.center() - dipole.centre).cwiseAbs() + box.sizes() / 2).norm());
    }

    /// The best of the upright box and two that lie along the surface. `extentIn` measures in a node's axes.
    template <class Extent>
    static void chooseBox(TreeNode& node, const Eigen::AlignedBox3f& upright, const Vec3f& normal,
                          const Vec3f& lengthwise, const Extent& extentIn) {
        constexpr float kRounding = 2e-7F;
        // Thickness counts most, since far queries depend on it.
        const auto bulk = [](const Vec3f& s) {
            return s.x() * s.y() + s.y() * s.z() + s.z() * s.x() + s.minCoeff() * s.sum();
        };
        Eigen::AlignedBox3f best = upright;
        node.axes = {Vec3f::UnitX(), Vec3f::UnitY(), Vec3f::UnitZ()};
        TreeNode turned;
        for (const AxisFrame& frame : {cellFrame(normal), frameAround(normal, lengthwise)}) {
            turned.axes = frame;
            const Eigen::AlignedBox3f extent = extentIn(turned);
            if (bulk(extent.sizes()) >= bulk(best.sizes())) continue;
            best = extent;
            node.axes = frame;
        }
        node.middle = best.center();
        node.half = best.sizes().array() / 2 + kRounding;
    }

    TreeData& tree_;
    const Buffer<std::uint64_t>& keys_;
    Indices links_;
};

}  // namespace

TriangleTree::TriangleTree(const Mesh& mesh, const Context& context)
    : bounds_(boundsOf(mesh.vertices)), centre_(bounds_.center()) {
    const size_t count = mesh.triangles.size();
    if (count == 0) throw InvalidArgument("the mesh has no triangles");
    const std::string job = fmt::format("searching {} triangles", count);
    if (count >= TreeNode::kLeafBit / TreeNode::kLeafFacets)
        throw TooLarge(job + " is more than can be indexed");
    context.requireMemory(170 * static_cast<double>(count), job, "choose larger voxels");
    if (const double size = bounds_.sizes().maxCoeff(); size > 0)
        scale_ = std::ldexp(1.0, -std::ilogb(size) - 1);

    const auto cornersOf = [&](size_t i) {
        std::array<Vec3, 3> corners;
        for (int k = 0; k < 3; ++k) corners[k] = (mesh.vertices[mesh.triangles[i][k]] - centre_) * scale_;
        return corners;
    };
    Buffer<std::uint64_t> keys(count);
    forEach(count, kLightGrain, [&](size_t i) {
        const auto [a, b, c] = cornersOf(i);
        const Vec3 middle = (a.cwiseMin(b).cwiseMin(c) + a.cwiseMax(b).cwiseMax(c)) / 2;
        keys[i] = mortonKey(((middle.array() + 0.5) * kMortonCells).min(kMortonCells - 1).cast<int>());
    });
    triangles_ = sortedOrder(keys);
    keys = pick(keys, triangles_);
    data_.facets.resize(count);
    forEach(count, kLightGrain / 4, [&](size_t i) { data_.facets[i] = facetOf(cornersOf(triangles_[i])); });
    TreeBuilder(data_, keys).run();
}

}  // namespace vdbtools
