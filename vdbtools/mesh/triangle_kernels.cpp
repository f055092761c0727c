#include <numbers>
#include <numeric>

#include "vdbtools/mesh/triangle_nodes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/mesh/triangle_kernels.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

HWY_INLINE Vectors loadProbes(const Probes& probes, size_t first) {
    return load(probes.at[0].data(), probes.at[1].data(), probes.at[2].data(), first);
}

HWY_INLINE Vectors inFrame(const Facet& facet, const Vectors& point) {
    const Vectors offset = point - splat(facet.origin);
    return {dot(offset, splat(facet.axes[0])), dot(offset, splat(facet.axes[1])),
            dot(offset, splat(facet.axes[2]))};
}

/// Of the distance to a segment, from a point that is `along` and `aside` of its start.
HWY_INLINE Floats segmentSquare(Floats along, Floats aside, float length) {
    const Floats beyond = along - hn::Min(hn::Max(along, splat(0)), splat(length));
    return hn::MulAdd(beyond, beyond, aside * aside);
}

HWY_INLINE Floats facetSquare(const Facet& facet, const Vectors& point) {
    const Vectors p = inFrame(facet, point);
    const Floats back = p.x - splat(facet.base);
    const Floats left = hn::MulSub(p.x, splat(facet.rise.y()), p.y * splat(facet.rise.x()));
    const Floats right = hn::MulSub(p.y, splat(facet.backRise.x()), back * splat(facet.backRise.y()));
    const Floats upLeft = hn::MulAdd(p.x, splat(facet.rise.x()), p.y * splat(facet.rise.y()));
    const Floats upRight = hn::MulAdd(back, splat(facet.backRise.x()), p.y * splat(facet.backRise.y()));
    const Floats toSides = hn::Min(segmentSquare(p.x, p.y, facet.base),
                                   hn::Min(segmentSquare(upLeft, left, facet.riseLength),
                                           segmentSquare(upRight, right, facet.backRiseLength)));
    return hn::MulAdd(p.z, p.z, hn::IfThenZeroElse(hn::Min(p.y, hn::Min(left, right)) > splat(0), toSides));
}

HWY_INLINE Floats nodeSquare(const TreeNode& node, const Vectors& point) {
    Floats sum = splat(0);
    for (int i = 0; i < 3; ++i) {
        const Vec3f& axis = node.axes[i];
        const Floats along =
            hn::MulAdd(point.x, splat(axis.x()),
                       hn::MulAdd(point.y, splat(axis.y()),
                                  hn::MulSub(point.z, splat(axis.z()), splat(node.middle[i]))));
        const Floats beyond = hn::Max(hn::Abs(along) - splat(node.half[i]), splat(0));
        sum = hn::MulAdd(beyond, beyond, sum);
    }
    return sum;
}

/// Takes a list of packets down the tree, and keeps at each node those that it could still improve. The
/// loops over the list have no branches, which is what a descent of single packets spends its time on.
template <bool WithFacets>
class NearestStream {
public:
    NearestStream(const TreeData& tree, const Probes& probes, float* squares, std::int32_t* facets)
        : tree_(tree), probes_(probes), squares_(squares), facets_(facets) {}

    void run() {
        List all;
        Eigen::AlignedBox3f box;
        float worst = 0;
        size_t count = 0;
        for (size_t first = 0; first < probes_.size; first += kLanes) {
            const float square = maxOfLanes(load(squares_ + first));
            worst = std::max(worst, square);
            if (square > 0) all[count++] = static_cast<std::uint16_t>(first);
        }
        if (count == 0) return;
        for (int axis = 0; axis < 3; ++axis) {
            const Eigen::Map<const Eigen::ArrayXf> values(probes_.at[axis].data(),
                                                          Eigen::Index(probes_.size));
            box.min()[axis] = values.minCoeff();
            box.max()[axis] = values.maxCoeff();
        }
        centre_ = box.center();
        radius_ = box.diagonal().norm() / 2;
        reach_ = std::pow(std::sqrt(worst) + 1.001F * radius_, 2.0F);
        visit(tree_.nodes[0], all.data(), count);
    }

private:
    using List = std::array<std::uint16_t, Probes::kMost / kLanes>;

    void visit(const TreeNode& node, const std::uint16_t* packets, size_t count) {
        List kept;
        const bool many = count > 8;
        if (many && node.squaredDistance(centre_) > reach_) return;
        // A node that is far larger than the probes' spread seldom parts them.
        if (!many || node.isLeaf() || node.half.maxCoeff() < 2 * radius_) {
            count = filter(node, packets, count, kept);
            packets = kept.data();
            if (count == 0) return;
        }
        if (node.isLeaf()) {
            for (const size_t facet : node.facets()) lower(facet, packets, count);
            return;
        }
        const TreeNode* children = &tree_.nodes[node.link];
        const Vec3f typical = probes_[packets[count / 2]];
        const int nearer =
            children[1].squaredDistance(typical) < children[0].squaredDistance(typical) ? 1 : 0;
        visit(children[nearer], packets, count);
        visit(children[1 - nearer], packets, count);
    }

    HWY_INLINE size_t filter(const TreeNode& node, const std::uint16_t* packets, size_t count,
                             List& kept) const {
        size_t passed = 0;
        for (size_t i = 0; i < count; ++i) {
            const std::uint16_t first = kept[passed] = packets[i];
            const auto closer = nodeSquare(node, loadProbes(probes_, first)) < load(squares_ + first);
            passed += size_t{!hn::AllFalse(kFloats, closer)};
        }
        return passed;
    }

    HWY_INLINE void lower(size_t index, const std::uint16_t* packets, size_t count) {
        const Facet& facet = tree_.facets[index];
        for (size_t i = 0; i < count; ++i) {
            const size_t first = packets[i];
            const Floats square = facetSquare(facet, loadProbes(probes_, first));
            const Floats best = load(squares_ + first);
            store(hn::Min(square, best), squares_ + first);
            if constexpr (WithFacets) {
                hn::StoreU(hn::IfThenElse(hn::RebindMask(kInts, square < best),
                                          hn::Set(kInts, static_cast<std::int32_t>(index)),
                                          hn::LoadU(kInts, facets_ + first)),
                           kInts, facets_ + first);
            }
        }
    }

    const TreeData& tree_;
    const Probes& probes_;
    float* squares_;
    std::int32_t* facets_;
    Vec3f centre_;
    float radius_ = 0;
    float reach_ = 0;  ///< Squared; no facet farther than this from the centre matters.
};

void lowerToTree(const TreeData& tree, const Probes& probes, float* squares, std::int32_t* facets) {
    if (facets != nullptr) return NearestStream<true>(tree, probes, squares, facets).run();
    NearestStream<false>(tree, probes, squares, facets).run();
}

void lowerToFacet(const Facet& facet, const Probes& probes, Range range, float* squares) {
    for (size_t i = range.first; i < range.last; i += kLanes)
        store(hn::Min(load(squares + i), facetSquare(facet, loadProbes(probes, i))), squares + i);
}

/// atan2, to 1e-5, by Abramowitz and Stegun's polynomial 4.4.47.
HWY_INLINE Floats angleOf(Floats y, Floats x) {
    constexpr float kHalfTurn = std::numbers::pi_v<float>;
    const Floats t =
        hn::Min(hn::Abs(x), hn::Abs(y)) / hn::Max(hn::Max(hn::Abs(x), hn::Abs(y)), splat(1e-36F));
    Floats angle = splat(0.0208351F);
    for (const float term : {-0.0851330F, 0.1801410F, -0.3302995F, 0.9998660F})
        angle = hn::MulAdd(angle, t * t, splat(term));
    angle *= t;
    angle = hn::IfThenElse(hn::Abs(y) > hn::Abs(x), splat(kHalfTurn / 2) - angle, angle);
    return hn::CopySignToAbs(hn::IfThenElse(x < splat(0), splat(kHalfTurn) - angle, angle), y);
}

/// Van Oosterom and Strackee's formula. It is positive behind the facet.
HWY_INLINE Floats solidAngle(const Facet& facet, const Vectors& point) {
    const Eigen::Vector2f apex = facet.riseLength * facet.rise;
    const Vectors a = inFrame(facet, point);
    const Vectors b{a.x - splat(facet.base), a.y, a.z};
    const Vectors c{a.x - splat(apex.x()), a.y - splat(apex.y()), a.z};
    const Floats toA = hn::Sqrt(dot(a, a));
    const Floats toB = hn::Sqrt(dot(b, b));
    const Floats toC = hn::Sqrt(dot(c, c));
    const Floats below =
        hn::MulAdd(hn::MulAdd(toA, toB, dot(a, b)), toC, hn::MulAdd(dot(b, c), toA, dot(c, a) * toB));
    return splat(2) * angleOf(a.z * splat(-facet.base * apex.y()), below);
}

/// Barill and others, "Fast winding numbers for soups and clouds", 2018. Here a node fades into its dipole
/// lane by lane, so the sum is continuous, and no probe's value depends on its neighbours. The walk is
/// breadth first: the nodes of a level do not wait for each other, and whether one is opened takes no branch.
HWY_INLINE Floats windingOf(const TreeData& tree, const Vectors& point, float farRadii) {
    struct Opened {
        std::array<float, kLanes> weights;
        std::uint32_t node;
    };
    thread_local Buffer<Opened> queue(256);
    Opened* opened = queue.data();
    size_t count = 0;
    Floats sum = splat(0);
    const auto visit = [&](std::uint32_t index, Floats weight) HWY_ATTR {
        const Dipole& dipole = tree.dipoles[index];
        const Vectors offset = splat(dipole.centre) - point;
        const Floats square = hn::Max(dot(offset, offset), splat(1e-20F));
        const Floats ratio =
            square * splat(1 / (farRadii * farRadii * dipole.radius * dipole.radius + 1e-20F));
        const Floats farShare = hn::Min(hn::Max(hn::MulSub(ratio, splat(2), splat(1)), splat(0)), splat(1));
        sum = hn::MulAdd(weight * farShare, dot(offset, splat(dipole.moment)) / (square * hn::Sqrt(square)),
                         sum);
        const Floats rest = hn::NegMulAdd(weight, farShare, weight);
        store(rest, opened[count].weights.data());
        opened[count].node = index;
        count += size_t{!hn::AllFalse(kFloats, rest > splat(0))};
    };
    visit(0, splat(1));
    for (size_t next = 0; next < count; ++next) {
        if (count + 2 > queue.size()) {
            queue.resize(2 * queue.size());
            opened = queue.data();
        }
        const TreeNode& node = tree.nodes[opened[next].node];
        const Floats weight = load(opened[next].weights.data());
        if (node.isLeaf()) {
            for (const size_t i : node.facets())
                sum = hn::MulAdd(weight, solidAngle(tree.facets[i], point), sum);
        } else {
            for (std::uint32_t child = 0; child < 2; ++child) visit(node.link + child, weight);
        }
    }
    return sum * splat(std::numbers::inv_pi_v<float> / 4);
}

void sumWinding(const TreeData& tree, const Probes& probes, float farRadii, float* windings) {
    for (size_t i = 0; i < probes.size; i += kLanes)
        store(windingOf(tree, loadProbes(probes, i), farRadii), windings + i);
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(lowerToTree);
HWY_EXPORT(lowerToFacet);
HWY_EXPORT(sumWinding);

void lowerToTree(const TreeData& tree, const Probes& probes, float* squares, std::int32_t* facets) {
    HWY_DYNAMIC_DISPATCH(lowerToTree)(tree, probes, squares, facets);
}

void lowerToFacet(const Facet& facet, const Probes& probes, Range range, float* squares) {
    HWY_DYNAMIC_DISPATCH(lowerToFacet)(facet, probes, range, squares);
}

void sumWinding(const TreeData& tree, const Probes& probes, float farRadii, float* windings) {
    HWY_DYNAMIC_DISPATCH(sumWinding)(tree, probes, farRadii, windings);
}

}  // namespace vdbtools
#endif
