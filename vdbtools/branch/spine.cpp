// Marching squares over each capsule's surface, for its distance from each of the others. The short lines
// are then chained, and runs of them are replaced by chords.

#include "vdbtools/branch/spine.h"

#include <bit>
#include <numbers>

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

/// A crease's way through one cell, with the other capsule on the same hand always.
struct CreasePiece {
    /// The other capsule and a side of a cell. An end that was clipped has none.
    using Gate = std::pair<const Capsule*, std::int64_t>;

    std::array<Gate, 2> gates;
    std::array<Vec3, 2> ends;
};

/// Adds the fewest chords, taken greedily, that stay within `sag` of a line's points.
void addChords(const std::vector<Vec3>& line, double sag, const Vec3& origin,
               std::vector<LocalStrut>& chords) {
    constexpr size_t kMostPieces = 32;
    const auto fits = [&](size_t first, size_t last) {
        const Vec3 chord = line[last] - line[first];
        const double scale = 1 / std::max(chord.squaredNorm(), 1e-300);
        return std::all_of(&line[first + 1], &line[last], [&](const Vec3& point) {
            const Vec3 arm = point - line[first];
            return (arm - std::clamp(scale * arm.dot(chord), 0.0, 1.0) * chord).squaredNorm() <= sag * sag;
        });
    };
    for (size_t first = 0, last = 1; last < line.size(); first = last++) {
        while (last + 1 < line.size() && last - first < kMostPieces && fits(first, last + 1)) ++last;
        chords.push_back(localStrut(capsuleOf(line[first], line[last], 0, 0), origin));
    }
}

std::vector<LocalStrut> chordsAlong(const std::vector<CreasePiece>& pieces, double sag, const Vec3& origin) {
    const size_t none = pieces.size();
    std::vector<std::pair<CreasePiece::Gate, size_t>> starts(pieces.size());
    for (size_t i = 0; i < pieces.size(); ++i) starts[i] = {pieces[i].gates[0], i};
    std::ranges::sort(starts);
    std::vector<size_t> next(pieces.size(), none);
    std::vector<std::uint8_t> follows(pieces.size());
    for (size_t i = 0; i < pieces.size(); ++i) {
        const CreasePiece::Gate& gate = pieces[i].gates[1];
        const auto found = std::ranges::lower_bound(starts, std::pair(gate, size_t{0}));
        if (gate.first != nullptr && found != starts.end() && found->first == gate)
            follows[next[i] = found->second] = 1;
    }
    std::vector<LocalStrut> chords;
    std::vector<std::uint8_t> taken(pieces.size());
    std::vector<Vec3> line;
    // Open lines go first, from their starts. What is left is loops.
    for (const bool loops : {false, true}) {
        for (size_t first = 0; first < pieces.size(); ++first) {
            if (taken[first] != 0 || (follows[first] != 0 && !loops)) continue;
            line.assign(1, pieces[first].ends[0]);
            for (size_t i = first; i != none && std::exchange(taken[i], 1) == 0; i = next[i])
                line.push_back(pieces[i].ends[1]);
            addChords(line, sag, origin, chords);
        }
    }
    return chords;
}

class SpineTracer {
public:
    SpineTracer(const Capsule& own, double step, double tolerance)
        : own_(own),
          tolerance_(tolerance),
          rim_(std::acos(own.taper)),
          side_(own.length * std::sin(rim_)),
          endRadius_(own.radiusAt(own.length)) {
        const double girth = 2 * std::numbers::pi * std::max(own.radius, endRadius_);
        const double profile = own.radius * rim_ + side_ + endRadius_ * (std::numbers::pi - rim_);
        counts_ = (Eigen::Array2d(girth, profile) / step).ceil().min(1e9).cast<int>();
        steps_ = Eigen::Array2d(girth, profile) / counts_.cast<double>();
        const Vec3 normal = own.axis.unitOrthogonal();
        spokes_.resize(counts_.x());
        for (int i = 0; i < counts_.x(); ++i)
            spokes_[i] = Eigen::AngleAxisd(2 * std::numbers::pi * i / counts_.x(), own.axis) * normal;
        profile_.resize(std::min(counts_.y(), 10'000) + 1);
        for (int row = 0; row < std::ssize(profile_); ++row) profile_[row] = findProfile(row);
    }

    /// `own` and the others are in one array.
    std::vector<CreasePiece> run(std::vector<const Capsule*> others) {
        others_ = std::move(others);
        visit({0, 0}, counts_, {0, others_.size()});
        return std::move(pieces_);
    }

private:
    /// A patch has this many points each way, so that a word has a bit for each. Rows run fastest.
    static constexpr int kSide = 8;
    using Line = Eigen::Array<double, kSide, 1>;
    using Square = Eigen::Array<double, kSide, kSide>;

    struct Patch {
        Eigen::Array2i first;
        Line along;
        Line out;
    };

    /// How one of the others lies over a patch. A cell has the bit of its first corner.
    struct Overlap {
        const Capsule* capsule;
        Square distances;
        std::uint64_t entered;  ///< Cells with a corner in it.
        std::uint64_t crossed;
    };

    /// Along the axis, and out from it. Rows run from pole to pole.
    Eigen::Vector2d findProfile(int row) const {
        double way = row * steps_.y() - own_.radius * rim_;
        double angle = rim_;
        if (way < 0) angle += way / own_.radius;
        if (way > side_) angle += (way - side_) / endRadius_;
        way = std::clamp(way, 0.0, side_) / std::sin(rim_);
        return {way - own_.radiusAt(way) * std::cos(angle), own_.radiusAt(way) * std::sin(angle)};
    }

    Eigen::Vector2d profileAt(int row) const {
        return row < std::ssize(profile_) ? profile_[row] : findProfile(row);
    }

    const Vec3& spokeAt(int spoke) const { return spokes_[spoke < counts_.x() ? spoke : 0]; }

    Vec3 pointAt(int spoke, int row) const {
        const Eigen::Vector2d place = profileAt(row);
        return own_.centreAt(place.x()) + place.y() * spokeAt(spoke);
    }

    /// `near` are the capsules, on the stack of `others_`, that may cross this part of the surface.
    void visit(const Eigen::Array2i& first, const Eigen::Array2i& last, Range near) {
        const Eigen::Array2i middle = (first + last) / 2;
        const Vec3 centre = pointAt(middle.x(), middle.y());
        const double radius = ((last - middle).cast<double>() * steps_).matrix().norm() + 2 * tolerance_;
        const size_t top = others_.size();
        for (const size_t i : near) {
            const double distance = others_[i]->distance(centre);
            if (distance < -radius) return others_.resize(top);
            if (distance < radius) others_.push_back(others_[i]);
        }
        const Range kept{top, others_.size()};
        if (kept.size() == 0) return;
        int axis = 0;
        const int patches = ((last - first).maxCoeff(&axis) + kSide - 2) / (kSide - 1);
        if (patches == 1) {
            contourPatch(first, last - first, kept);
        } else {
            Eigen::Array2i lowEnd = last;
            Eigen::Array2i highStart = first;
            lowEnd[axis] = highStart[axis] = first[axis] + patches / 2 * (kSide - 1);
            visit(first, lowEnd, kept);
            visit(highStart, last, kept);
        }
        others_.resize(top);
    }

    /// A point is a sum of the axis and its spoke, so most of the work is shared by a row or by a spoke.
    void findDistances(const Patch& patch, const Capsule& other, Square& distances) const {
        const Vec3 offset = own_.from - other.from;
        const Line alongAxis = offset.dot(other.axis) + own_.axis.dot(other.axis) * patch.along;
        const Line squareAtAxis = offset.squaredNorm() +
                                  (2 * offset.dot(own_.axis) + patch.along) * patch.along +
                                  patch.out.square();
        const double lean = other.lean();
        for (int i = 0; i < kSide; ++i) {
            const Vec3& spoke = spokeAt(patch.first.x() + i);
            const Line along = alongAxis + spoke.dot(other.axis) * patch.out;
            const Line across = (squareAtAxis + 2 * spoke.dot(offset) * patch.out - along.square()).max(0.0);
            Line nearest = along;
            if (lean != 0) nearest += lean * across.sqrt();
            nearest = nearest.max(0.0).min(other.length);
            distances.col(i) =
                (across + (along - nearest).square()).sqrt() - other.radius - other.taper * nearest;
        }
    }

    static std::uint64_t pointsBelow(const Square& values, double level) {
        std::uint64_t bits = 0;
        for (int i = kSide * kSide - 1; i >= 0; --i) bits = 2 * bits + (values(i) < level ? 1 : 0);
        return bits;
    }

    static std::uint64_t cellsWithAll(std::uint64_t points) {
        const std::uint64_t sides = points & points >> 1;
        return sides & sides >> kSide;
    }

    /// A little within the other, so that surfaces which coincide or only touch have no crease.
    double creaseLevel() const { return -tolerance_ / 4; }
    double buriedLevel() const { return -2 * tolerance_; }

    void contourPatch(const Eigen::Array2i& first, const Eigen::Array2i& size, Range near) {
        Patch patch{first, {}, {}};
        for (int k = 0; k < kSide; ++k) {
            const Eigen::Vector2d place = profileAt(first.y() + std::min(k, size.y()));
            patch.along[k] = place.x();
            patch.out[k] = place.y();
        }
        std::uint64_t open = 0;
        for (int i = 0; i < size.x(); ++i) open = open << kSide | ((1U << size.y()) - 1);
        if (overlaps_.size() < near.size()) overlaps_.resize(near.size());
        size_t count = 0;
        for (const size_t i : near) {
            Overlap& overlap = overlaps_[count];
            findDistances(patch, *others_[i], overlap.distances);
            if (overlap.distances.minCoeff() >= creaseLevel()) continue;
            open &= ~cellsWithAll(pointsBelow(overlap.distances, buriedLevel()));
            if (open == 0) return;
            const std::uint64_t inside = pointsBelow(overlap.distances, creaseLevel());
            overlap.capsule = others_[i];
            overlap.entered = ~cellsWithAll(~inside);
            overlap.crossed = overlap.entered & ~cellsWithAll(inside);
            ++count;
        }
        const std::span<const Overlap> found(overlaps_.data(), count);
        for (const Overlap& overlap : found) {
            for (std::uint64_t cells = overlap.crossed & open; cells != 0; cells &= cells - 1)
                contourCell(first, std::countr_zero(cells), overlap, found);
        }
    }

    void contourCell(const Eigen::Array2i& first, int cell, const Overlap& overlap,
                     std::span<const Overlap> all) {
        constexpr std::array<int, 5> kCorners{0, kSide, kSide + 1, 1, 0};
        const auto placeOf = [&](int point) {
            return Eigen::Array2i(first.x() + point / kSide, first.y() + point % kSide);
        };
        std::array<CreasePiece, 2> found;
        int count = 0;
        for (int k = 0; k < 4; ++k) {
            const auto [low, high] = std::minmax({cell + kCorners[k], cell + kCorners[k + 1]});
            const double before = overlap.distances(low) - creaseLevel();
            const double after = overlap.distances(high) - creaseLevel();
            if ((before < 0) == (after < 0)) continue;
            const Eigen::Array2i from = placeOf(low);
            const Eigen::Array2i to = placeOf(high);
            const Vec3 start = pointAt(from.x(), from.y());
            const int end = overlap.distances(cell + kCorners[k]) < creaseLevel() ? 1 : 0;
            CreasePiece& piece = found[count++ / 2];
            piece.ends[end] = start + before / (before - after) * (pointAt(to.x(), to.y()) - start);
            piece.gates[end] = {overlap.capsule,
                                2 * (std::int64_t{from.y()} * counts_.x() + from.x() % counts_.x()) + k % 2};
        }
        if (overlap.capsule < &own_ && isSteep(*overlap.capsule, found[0].ends[0])) return;
        for (CreasePiece& piece : std::span(found).first(count / 2)) {
            const auto leaves = [&](const Overlap& other) {
                return &other == &overlap || (other.entered >> cell & 1) == 0 || clip(piece, *other.capsule);
            };
            if (std::ranges::all_of(all, leaves)) pieces_.push_back(piece);
        }
    }

    /// Then the crease is much the same on either surface, and one of the two is enough.
    bool isSteep(const Capsule& other, const Vec3& point) const {
        const Vec3 a = point - own_.centreAt(own_.nearest(point));
        const Vec3 b = point - other.centreAt(other.nearest(point));
        return a.dot(b) * a.dot(b) < 0.95 * 0.95 * a.squaredNorm() * b.squaredNorm();
    }

    /// Cuts off what is buried in `other`, and says whether anything is left.
    bool clip(CreasePiece& piece, const Capsule& other) const {
        auto& [from, to] = piece.ends;
        const double before = other.distance(from) - buriedLevel();
        const double after = other.distance(to) - buriedLevel();
        if ((before < 0) == (after < 0)) return before >= 0;
        const int end = before < 0 ? 0 : 1;
        piece.ends[end] = from + before / (before - after) * (to - from);
        piece.gates[end] = {};
        return true;
    }

    const Capsule& own_;
    double tolerance_;
    double rim_;  ///< The angle from the first pole at which the cone begins.
    double side_;
    double endRadius_;
    Eigen::Array2i counts_;
    Eigen::Array2d steps_;
    std::vector<Vec3> spokes_;
    std::vector<Eigen::Vector2d> profile_;  ///< Of as many rows as are worth keeping.
    std::vector<const Capsule*> others_;
    std::vector<Overlap> overlaps_;
    std::vector<CreasePiece> pieces_;
};

}  // namespace

std::vector<LocalStrut> traceSpine(std::span<const Capsule> grown, double tolerance, const Vec3& origin) {
    double thinnest = std::numeric_limits<double>::infinity();
    for (const Capsule& one : grown) thinnest = std::min({thinnest, one.radius, one.radiusAt(one.length)});
    // A cell's diagonal then sags by half of the tolerance.
    const double step = std::sqrt(2 * thinnest * tolerance);
    return concatenate(mapChunks<std::vector<LocalStrut>>(grown.size(), 1, [&](Range own) {
        std::vector<const Capsule*> others;
        for (const Capsule& other : grown) {
            if (&other != &grown[own.first]) others.push_back(&other);
        }
        return chordsAlong(SpineTracer(grown[own.first], step, tolerance).run(std::move(others)),
                           1.25 * tolerance, origin);
    }));
}

}  // namespace vdbtools
