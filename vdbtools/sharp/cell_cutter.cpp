#include "vdbtools/sharp/cell_cutter.h"

#include <boost/container/small_vector.hpp>

namespace vdbtools {
namespace {

__extension__ using Wide = __int128;

/// A plane, as its values at the tetrahedron's corners. Planes 0 to 3 are the walls, and the faces follow.
using Row = std::array<std::int64_t, 4>;
using Weights = std::array<Wide, 4>;
constexpr std::uint32_t kWalls = 4;
constexpr Row kOnes{1, 1, 1, 1};

/// The six round the cube's diagonal, all right-handed.
constexpr std::array<std::array<int, 4>, 6> kTetrahedra{
    {{0, 1, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 3, 2, 7}, {0, 6, 4, 7}, {0, 5, 1, 7}}};

/// The product of this with a row is the determinant of all four. It is also where the three planes meet.
Weights crossRows(const Row& a, const Row& b, const Row& c) {
    const auto minor = [&](int i, int j) { return Wide{a[i] * b[j] - a[j] * b[i]}; };
    const auto without = [&](int i, int j, int k) {
        return minor(j, k) * c[i] - minor(i, k) * c[j] + minor(i, j) * c[k];
    };
    return {-without(1, 2, 3), without(0, 2, 3), -without(0, 1, 3), without(0, 1, 2)};
}

int signOfProduct(const Weights& weights, const Row& row) {
    const Wide sum = weights[0] * row[0] + weights[1] * row[1] + weights[2] * row[2] + weights[3] * row[3];
    return static_cast<int>(sum > 0) - static_cast<int>(sum < 0);
}

/// Of a polygon: it lies between the edges on two planes.
struct PlaneCorner {
    std::uint32_t from;
    std::uint32_t to;
    int turn;  ///< The sign of the weights' sum.
    Weights weights;
};

using PlanePolygon = boost::container::small_vector<PlaneCorner, 6>;
using Fragments = std::vector<PlanePolygon>;

}  // namespace

class CellCutter::Tetrahedron {
public:
    void cut(const std::array<int, 4>& corners, const Term& root, std::span<const CornerLevels> levels,
             const Visit& visit) {
        corners_ = corners;
        levels_ = levels;
        terms_.clear();
        const auto judge = [&](std::uint32_t face) {
            const auto inside = std::ranges::count_if(corners, [&](int i) { return levels[face][i] < 0; });
            return inside == 0 ? Cover::Empty : inside == 4 ? Cover::Full : Cover::Mixed;
        };
        if (prune(root, judge, terms_) != Cover::Mixed) return;
        for (const Term& leaf : terms_) {
            if (leaf.kind != Term::Leaf) continue;
            face_ = leaf.face + kWalls;
            exposed_.assign(1, section());
            keepExposed(leaf);
            if (exposed_.size() == 1) emit(exposed_[0], visit);
            if (exposed_.size() > 1) emitOutline(visit);
        }
    }

private:
    Row rowOf(std::uint32_t plane) const {
        Row row{};
        for (std::uint32_t i = 0; i < 4; ++i)
            row[i] = plane < kWalls ? static_cast<int>(plane == i) : levels_[plane - kWalls][corners_[i]];
        return row;
    }

    PlaneCorner cornerAt(std::uint32_t from, std::uint32_t to) const {
        const Weights weights = crossRows(rowOf(face_), rowOf(from), rowOf(to));
        return {from, to, signOfProduct(weights, kOnes), weights};
    }

    /// The sign of a plane's value at a corner. It is never zero.
    int sideOf(const PlaneCorner& corner, std::uint32_t plane) const {
        const Row row = rowOf(plane);
        if (const int sign = signOfProduct(corner.weights, row); sign != 0) return sign * corner.turn;
        std::array order{face_, corner.from, corner.to, plane};
        std::ranges::sort(order);
        for (const std::uint32_t moved : order) {
            if (moved < kWalls) continue;
            if (moved == plane) break;
            const auto movedRow = [&](std::uint32_t other) { return other == moved ? kOnes : rowOf(other); };
            const Weights drift = crossRows(movedRow(face_), movedRow(corner.from), movedRow(corner.to));
            if (const int sign = signOfProduct(drift, row); sign != 0) return sign * corner.turn;
        }
        return 1;
    }

    /// All of the face's plane that is in the tetrahedron.
    PlanePolygon section() const {
        std::array<std::uint32_t, 4> walls{0, 1, 2, 3};
        const Row row = rowOf(face_);
        const auto inside =
            std::partition(walls.begin(), walls.end(), [&](auto i) { return row[i] < 0; }) - walls.begin();
        if (inside == 1) walls[0] = walls[3];
        if (inside == 2) std::swap(walls[1], walls[2]);
        const int count = inside == 2 ? 4 : 3;
        if (cornerAt(walls[0], walls[1]).turn > 0) std::reverse(walls.begin(), walls.begin() + count);
        PlanePolygon polygon;
        for (int i = 0; i < count; ++i) polygon.push_back(cornerAt(walls[i], walls[(i + 1) % count]));
        return polygon;
    }

    /// Either list may be null.
    void splitByPlane(const PlanePolygon& polygon, std::uint32_t plane, Fragments* inside,
                      Fragments* outside) const {
        boost::container::small_vector<bool, 8> within;
        for (const PlaneCorner& corner : polygon) within.push_back(sideOf(corner, plane) < 0);
        for (const bool side : {true, false}) {
            Fragments* parts = side ? inside : outside;
            if (parts == nullptr || std::ranges::count(within, side) == 0) continue;
            PlanePolygon& part = parts->emplace_back();
            for (size_t i = 0; i < polygon.size(); ++i) {
                if (within[i] == side) part.push_back(polygon[i]);
                if (within[i] == within[(i + 1) % polygon.size()]) continue;
                part.push_back(within[i] == side ? cornerAt(polygon[i].to, plane)
                                                 : cornerAt(plane, polygon[i].to));
            }
        }
    }

    void split(const PlanePolygon& polygon, const Term& term, Fragments* inside, Fragments* outside) const {
        if (term.kind == Term::Leaf) return splitByPlane(polygon, term.face + kWalls, inside, outside);
        const bool all = term.kind == Term::All;
        Fragments open{polygon};
        for (const Term* child = term.firstChild(); child != term.next(); child = child->next()) {
            Fragments still;
            for (const PlanePolygon& part : open)
                split(part, *child, all ? &still : inside, all ? outside : &still);
            open = std::move(still);
        }
        if (Fragments* rest = all ? inside : outside) rest->insert(rest->end(), open.begin(), open.end());
    }

    /// A face shows where it decides each group that it is in.
    void keepExposed(const Term& leaf) {
        for (const Term* group = terms_.data(); group != &leaf;) {
            const Term* own = nullptr;
            for (const Term* child = group->firstChild(); child != group->next(); child = child->next()) {
                if (child <= &leaf && &leaf < child->next()) {
                    own = child;
                    continue;
                }
                const bool all = group->kind == Term::All;
                spare_.clear();
                for (const PlanePolygon& part : exposed_)
                    split(part, *child, all ? &spare_ : nullptr, all ? nullptr : &spare_);
                exposed_.swap(spare_);
                if (exposed_.empty()) return;
            }
            group = own;
        }
    }

    void emit(const PlanePolygon& polygon, const Visit& visit) {
        loop_.clear();
        for (const PlaneCorner& corner : polygon) {
            CutVertex vertex{0, {face_ - kWalls, kNoFace, kNoFace}, Vec3::Zero()};
            if (corner.from >= kWalls) vertex.faces[1] = corner.from - kWalls;
            if (corner.to >= kWalls) vertex.faces[2] = corner.to - kWalls;
            std::ranges::sort(vertex.faces);
            double sum = 0;
            for (std::uint32_t i = 0; i < kWalls; ++i) {
                if (i == corner.from || i == corner.to) continue;
                const auto weight = static_cast<double>(corner.weights[i]);
                vertex.corners |= 1 << corners_[i];
                vertex.offset += weight * cubeCorner(corners_[i]).cast<double>();
                sum += weight;
            }
            vertex.offset /= sum;
            loop_.push_back(vertex);
        }
        visit(face_ - kWalls, loop_);
    }

    /// The corners that remain when the fragments are joined. Each corner starts an edge on one plane and
    /// ends one on another, and within the outline those cancel.
    std::vector<PlaneCorner> outlineCorners() const {
        std::vector<PlaneCorner> kept;
        for (const PlanePolygon& part : exposed_) {
            for (const PlaneCorner& corner : part) {
                const auto opposite = std::ranges::find_if(kept, [&](const PlaneCorner& other) {
                    return other.from == corner.to && other.to == corner.from;
                });
                opposite == kept.end() ? kept.push_back(corner) : void(kept.erase(opposite));
            }
        }
        return kept;
    }

    /// Where the edge that starts at a corner ends. Edges on one line do not overlap, so in their order along
    /// it, the n-th start goes with the n-th end.
    size_t edgeEnd(const std::vector<PlaneCorner>& corners, const PlaneCorner& start) const {
        const std::uint32_t line = start.to;
        const auto rankOf = [&](const PlaneCorner& corner, bool starts) {
            return std::ranges::count_if(corners, [&](const PlaneCorner& other) {
                if (&other == &corner || (starts ? other.to : other.from) != line) return false;
                return sideOf(other, starts ? corner.from : corner.to) ==
                       (starts ? corner.turn : -corner.turn);
            });
        };
        const auto rank = rankOf(start, true);
        const auto isEnd = [&](const PlaneCorner& end) {
            return end.from == line && rankOf(end, false) == rank;
        };
        return std::ranges::find_if(corners, isEnd) - corners.begin();
    }

    void emitOutline(const Visit& visit) {
        const std::vector<PlaneCorner> corners = outlineCorners();
        std::vector<bool> used(corners.size());
        for (size_t first = 0; first < corners.size(); ++first) {
            PlanePolygon polygon;
            for (size_t i = first; !used.at(i); i = edgeEnd(corners, corners[i])) {
                used[i] = true;
                polygon.push_back(corners[i]);
            }
            if (!polygon.empty()) emit(polygon, visit);
        }
    }

    std::array<int, 4> corners_{};
    std::span<const CornerLevels> levels_;
    std::uint32_t face_ = 0;  ///< The plane that is being cut up.
    Terms terms_;
    Fragments exposed_;
    Fragments spare_;
    std::vector<CutVertex> loop_;
};

CellCutter::CellCutter() : work_(std::make_unique<Tetrahedron>()) {}

CellCutter::~CellCutter() = default;

void CellCutter::cut(const Term& root, std::span<const CornerLevels> levels, const Visit& visit) {
    for (const std::array<int, 4>& corners : kTetrahedra) work_->cut(corners, root, levels, visit);
}

}  // namespace vdbtools
