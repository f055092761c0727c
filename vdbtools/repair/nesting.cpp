#include "vdbtools/repair/nesting.h"

#include <map>

#include "vdbtools/mesh/triangle_tree.h"

namespace vdbtools::mend {
namespace {

/// Tells what lies in what by lines through a shell's triangles. It needs no shell to be wound right.
class Containment {
public:
    Containment(const Mesh& mesh, const Patches& shells, size_t given, const Context& context)
        : mesh_(mesh), shells_(shells), tree_(mesh, context), members_(shells.count) {
        for (size_t i = 0; i < given; ++i) members_[shells.ofTriangle[i]].push_back(i);
    }

    /// Whether nearly all of a shell lies within others that `counts`.
    template <class Counts>
    bool isWithin(size_t shell, const Counts& counts) const {
        constexpr size_t kLines = 24;
        constexpr size_t kMostBare = 2;
        size_t bare = members_[shell].empty() ? kLines : 0;
        for (size_t i = 0; i < kLines && bare <= kMostBare; ++i) {
            const Triangle& t = mesh_.triangles[members_[shell][i * members_[shell].size() / kLines]];
            const Vec3 start = mesh_.centre(t);
            const auto k = static_cast<double>(i + 1);
            const Vec3 direction =
                Vec3(std::sin(2.4 * k), std::cos(2.4 * k), std::sin(1.3 * k + 0.5)).normalized();
            const std::map<std::uint32_t, int> ahead = exits(start, direction);
            std::map<std::uint32_t, int> behind = exits(start, -direction);
            const auto surrounds = [&](const auto& entry) {
                return entry.first != shell && counts(entry.first) && entry.second * behind[entry.first] > 0;
            };
            bare += size_t{std::ranges::none_of(ahead, surrounds)};
        }
        return bare <= kMostBare;
    }

private:
    /// How much more often a ray leaves each shell than it enters it.
    std::map<std::uint32_t, int> exits(const Vec3& start, const Vec3& direction) const {
        constexpr double kEndless = std::numeric_limits<double>::infinity();
        std::map<std::uint32_t, int> sums;
        tree_.forHits(start, direction, kEndless, [&](const TriangleTree::Hit& hit) {
            sums[shells_.ofTriangle[hit.triangle]] += hit.leaving ? 1 : -1;
            return kEndless;
        });
        return sums;
    }

    const Mesh& mesh_;
    const Patches& shells_;
    TriangleTree tree_;
    std::vector<std::vector<std::uint32_t>> members_;
};

}  // namespace

std::vector<PatchShape> shapesOf(const Mesh& mesh, const Patches& patches) {
    const Vec3 origin = mesh.vertices[mesh.triangles[0][0]];
    std::vector<PatchShape> shapes(patches.count);
    std::vector<Vec3> moments(patches.count, Vec3::Zero());
    for (size_t i = 0; i < mesh.triangles.size(); ++i) {
        const Triangle& t = mesh.triangles[i];
        const Vec3 normal = mesh.areaNormal(t) / 2;
        const Vec3 middle = mesh.centre(t) - origin;
        PatchShape& shape = shapes[patches.ofTriangle[i]];
        shape.area += normal.norm();
        shape.volume += normal.dot(middle) / 3;
        shape.opening += normal;
        moments[patches.ofTriangle[i]] += normal.norm() * middle;
    }
    for (size_t i = 0; i < shapes.size(); ++i) {
        if (shapes[i].area > 0) shapes[i].volume -= shapes[i].opening.dot(moments[i]) / shapes[i].area / 3;
    }
    return shapes;
}

size_t turnOutermostShells(Mesh& mesh, const Patches& shells, size_t given, const Context& context) {
    std::vector<std::uint8_t> turned;
    for (const PatchShape& shape : shapesOf(mesh, shells))
        turned.push_back(std::uint8_t{shape.volume < -1e-9 * std::pow(shape.area, 1.5)});
    if (std::ranges::count(turned, 1) == 0) return 0;
    if (shells.count > 1) {
        const Containment containment(mesh, shells, given, context);
        forEach(shells.count, 8, [&](size_t i) {
            context.checkCancelled();
            if (turned[i] != 0 && containment.isWithin(i, [](size_t) { return true; })) turned[i] = 0;
        });
        if (std::ranges::count(turned, 1) == 0) return 0;
        const std::vector<std::uint8_t> outermost = turned;
        forEach(shells.count, 8, [&](size_t i) {
            context.checkCancelled();
            if (turned[i] == 0 &&
                containment.isWithin(i, [&](size_t other) { return outermost[other] != 0; }))
                turned[i] = 1;
        });
    }
    forEach(mesh.triangles.size(), kLightGrain, [&](size_t i) {
        if (turned[shells.ofTriangle[i]] != 0) std::swap(mesh.triangles[i][1], mesh.triangles[i][2]);
    });
    return std::ranges::count(turned, 1);
}

}  // namespace vdbtools::mend
