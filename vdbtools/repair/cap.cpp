// Triangulate, refine and fair, after Liepa, "Filling holes in meshes", 2003.

#include "vdbtools/repair/cap.h"

#include <numeric>
#include <unordered_map>

#include "vdbtools/core/parallel.h"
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
    /// A side's triangle and apex.
    std::unordered_map<std::uint64_t, std::pair<size_t, std::uint32_t>> owners_;
    std::vector<std::pair<std::uint32_t, std::uint32_t>> unchecked_;
};

Mesh refined(Mesh cap, const std::vector<Vec3f>& rimNormals, double rimLength) {
    constexpr double kMostTriangles = 2000;
    const auto count = static_cast<double>(rimNormals.size());
    double area = 0;
    for (const Triangle& triangle : cap.triangles) area += cap.areaNormal(triangle).norm() / 2;
    CapRefiner(cap).run(std::max(0.4 * std::pow(rimLength / count, 2), area / kMostTriangles));
    if (cap.vertices.size() > rimNormals.size()) fair(cap, rimNormals);
    return cap;
}

double lengthOf(const std::vector<Vec3>& rim) {
    double length = 0;
    for (size_t i = 0; i < rim.size(); ++i) length += (rim[(i + 1) % rim.size()] - rim[i]).norm();
    return length;
}

/// A rim of so few corners is a missing face, and gets a flat one.
constexpr size_t kMostForFlat = 8;

}  // namespace

Mesh capHole(const Points& rim) {
    constexpr size_t kMostForLeastArea = 200;
    const size_t count = rim.positions.size();
    Mesh cap{rim.positions, {}};
    if (count <= kMostForLeastArea) {
        cap.triangles = leastAreaTriangles(cap.vertices);
    } else {
        std::vector<std::uint32_t> corners(count);
        std::iota(corners.begin(), corners.end(), 0);
        triangulatePolygon(cap.vertices, corners, cap.triangles);
    }
    return count <= kMostForFlat ? cap : refined(cap, rim.normals, lengthOf(rim.positions));
}

Mesh capBetween(const Points& first, const Points& second) {
    Mesh band = zipBand(first.positions, second.positions);
    if (band.vertices.size() <= 2 * kMostForFlat) return band;
    return refined(band, concatenate(std::vector{first.normals, second.normals}),
                   lengthOf(first.positions) + lengthOf(second.positions));
}

Mesh zipBand(const std::vector<Vec3>& first, const std::vector<Vec3>& second) {
    constexpr double kMostLead = 0.2;  // Of a turn.
    Mesh band{concatenate(std::vector{first, second}), {}};
    const auto nearestTo = [](const std::vector<Vec3>& rim, const Vec3& point) -> size_t {
        return std::ranges::min_element(rim, {}, [&](const Vec3& v) { return (v - point).squaredNorm(); }) -
               rim.begin();
    };
    const size_t secondStart = nearestTo(second, first[0]);
    const size_t firstStart = nearestTo(first, second[secondStart]);
    const auto onFirst = [&](size_t step) -> std::uint32_t { return (firstStart + step) % first.size(); };
    const auto onSecond = [&](size_t step) -> std::uint32_t {
        return first.size() + (secondStart + 2 * second.size() - step) % second.size();
    };
    const auto apart = [&](std::uint32_t a, std::uint32_t b) {
        return (band.vertices[a] - band.vertices[b]).norm();
    };
    const std::array lengths{lengthOf(first), lengthOf(second)};
    double lead = 0;
    for (size_t i = 0, j = 0; i < first.size() || j < second.size();) {
        const bool shorter = apart(onFirst(i + 1), onSecond(j)) < apart(onFirst(i), onSecond(j + 1));
        if (j == second.size() || (i < first.size() && (std::abs(lead) > kMostLead ? lead < 0 : shorter))) {
            band.triangles.emplace_back(onFirst(i), onFirst(i + 1), onSecond(j));
            lead += apart(onFirst(i), onFirst(i + 1)) / lengths[0];
            ++i;
        } else {
            band.triangles.emplace_back(onSecond(j + 1), onSecond(j), onFirst(i));
            lead -= apart(onSecond(j), onSecond(j + 1)) / lengths[1];
            ++j;
        }
    }
    return band;
}

}  // namespace vdbtools::mend
