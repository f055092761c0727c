// Triangulate, refine and fair, after Liepa, "Filling holes in meshes", 2003.

#include "vdbtools/repair/cap.h"

#include <numeric>
#include <unordered_map>

#include "vdbtools/mesh/polygon.h"
#include "vdbtools/repair/fairing.h"

namespace vdbtools::mend {
namespace {

/// By dynamic programming, in cubic time.
std::vector<Triangle> leastAreaTriangles(const std::vector<Vec3>& rim) {
    const auto count = static_cast<int>(rim.size());
    Eigen::MatrixXd costs = Eigen::MatrixXd::Zero(count, count);
    Eigen::MatrixXi apexes(count, count);
    for (int span = 2; span < count; ++span) {
        for (int first = 0, last = span; last < count; ++first, ++last) {
            const Vec3 chord = rim[last] - rim[first];
            double& best = costs(first, last) = std::numeric_limits<double>::infinity();
            apexes(first, last) = first + 1;
            for (int apex = first + 1; apex < last; ++apex) {
                const double cost =
                    costs(first, apex) + costs(apex, last) + chord.cross(rim[apex] - rim[first]).norm();
                if (cost >= best) continue;
                best = cost;
                apexes(first, last) = apex;
            }
            // Among equal areas, short chords win.
            best += 1e-4 * chord.squaredNorm();
        }
    }
    std::vector<Triangle> triangles;
    for (std::vector<std::pair<int, int>> chords{{0, count - 1}}; !chords.empty();) {
        const auto [first, last] = chords.back();
        chords.pop_back();
        if (last - first < 2) continue;
        triangles.emplace_back(first, apexes(first, last), last);
        chords.insert(chords.end(), {{first, apexes(first, last)}, {apexes(first, last), last}});
    }
    return triangles;
}

class CapRefiner {
public:
    explicit CapRefiner(Mesh& cap) : cap_(cap) {
        for (size_t i = 0; i < cap.triangles.size(); ++i) set(i, cap.triangles[i]);
    }

    /// Splits triangles at their centres until none is larger than `area`.
    void run(double area) {
        for (size_t count = 0; count < cap_.triangles.size();) {
            flipAll();
            count = cap_.triangles.size();
            for (size_t i = 0; i < count; ++i) {
                const Triangle t = cap_.triangles[i];
                if (cap_.areaNormal(t).norm() <= 2 * area) continue;
                const auto centre = static_cast<std::uint32_t>(cap_.vertices.size());
                cap_.vertices.emplace_back(Vec3((at(t[0]) + at(t[1]) + at(t[2])) / 3));
                set(i, {t[0], t[1], centre});
                set(cap_.triangles.size(), {t[1], t[2], centre});
                set(cap_.triangles.size(), {t[2], t[0], centre});
            }
        }
    }

private:
    static std::uint64_t keyOf(std::uint32_t tail, std::uint32_t head) {
        return std::uint64_t{tail} << 32 | head;
    }
    const Vec3& at(std::uint32_t vertex) const { return cap_.vertices[vertex]; }

    void set(size_t index, Triangle t) {
        if (index == cap_.triangles.size()) cap_.triangles.emplace_back();
        cap_.triangles[index] = t;
        for (int k = 0; k < 3; ++k) {
            owners_[keyOf(t[k], t[(k + 1) % 3])] = {index, t[(k + 2) % 3]};
            unchecked_.emplace_back(t[k], t[(k + 1) % 3]);
        }
    }

    /// Toward Delaunay's triangles. Off a plane that need not come to an end, hence the budget.
    void flipAll() {
        for (size_t budget = 2000 * cap_.triangles.size(); budget > 0 && !unchecked_.empty(); --budget) {
            const auto [a, b] = unchecked_.back();
            unchecked_.pop_back();
            const auto left = owners_.find(keyOf(a, b));
            const auto right = owners_.find(keyOf(b, a));
            if (left == owners_.end() || right == owners_.end()) continue;
            const auto [first, c] = left->second;
            const auto [second, d] = right->second;
            if (c == d || owners_.contains(keyOf(c, d)) || owners_.contains(keyOf(d, c))) continue;
            const double cosines = (at(a) - at(c)).normalized().dot((at(b) - at(c)).normalized()) +
                                   (at(a) - at(d)).normalized().dot((at(b) - at(d)).normalized());
            if (cosines > -1e-6) continue;
            owners_.erase(left);
            owners_.erase(right);
            set(first, {a, d, c});
            set(second, {b, c, d});
        }
        unchecked_.clear();
    }

    Mesh& cap_;
    std::unordered_map<std::uint64_t, std::pair<size_t, std::uint32_t>>
        owners_;  ///< A side's triangle and apex.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> unchecked_;
};

}  // namespace

Mesh capHole(const Points& rim) {
    constexpr size_t kMostForLeastArea = 200;
    constexpr size_t kMostForFlat = 8;
    constexpr double kMostTriangles = 2000;
    const size_t count = rim.positions.size();
    Mesh cap{rim.positions, {}};
    if (count <= kMostForLeastArea) {
        cap.triangles = leastAreaTriangles(cap.vertices);
    } else {
        std::vector<std::uint32_t> corners(count);
        std::iota(corners.begin(), corners.end(), 0);
        triangulatePolygon(cap.vertices, corners, cap.triangles);
    }
    if (count <= kMostForFlat) return cap;

    double area = 0;
    double length = 0;
    for (const Triangle& triangle : cap.triangles) area += cap.areaNormal(triangle).norm() / 2;
    for (size_t i = 0; i < count; ++i) length += (cap.vertices[(i + 1) % count] - cap.vertices[i]).norm();
    CapRefiner(cap).run(
        std::max(0.4 * std::pow(length / static_cast<double>(count), 2), area / kMostTriangles));
    if (cap.vertices.size() > count) fair(cap, rim.normals);
    return cap;
}

}  // namespace vdbtools::mend
