// Each node of the table finds the nearest of the places where the surface crosses the table's edges, by
// sweeps along its lines. The distance is then measured along the normal there.

#include "vdbtools/lattice/surface_table.h"

#include <optional>
#include <queue>

namespace vdbtools {
namespace {

/// The nodes of a table, without the last ones of the axes that repeat.
struct TableNodes {
    const CellMapping& cells;
    Coord size;
    Eigen::Affine3d indexToCell;

    size_t count() const { return size.cast<size_t>().prod(); }
    size_t indexOf(const Coord& node) const {
        return node.x() + size.x() * (node.y() + static_cast<size_t>(size.y()) * node.z());
    }
    Coord nodeAt(size_t i) const {
        return Eigen::Matrix<size_t, 3, 1>(i % size.x(), i / size.x() % size.y(), i / size.x() / size.y())
            .cast<int>();
    }
    Coord wrapped(const Coord& node) const {
        return node.binaryExpr(size, [](int i, int n) { return (i % n + n) % n; });
    }
    Vec3 cellAt(size_t i) const { return indexToCell * nodeAt(i).cast<double>(); }
};

class NearestCrossings {
public:
    NearestCrossings(const MinimalSurface& surface, const TableNodes& nodes, const Context& context)
        : surface_(surface), nodes_(nodes), states_(nodes.count()) {
        for (int i = 0; i < 27; ++i) motions_[i] = nodes.cells.motion(neighbourStep(i)).cast<float>();
        forEach(states_.size(), 4096, [&](size_t i) {
            states_[i] = {.place = nodes.cells.offsetOf(nodes.cellAt(i)).cast<float>(),
                          .series = static_cast<float>(surface.value(nodes.cellAt(i)))};
        });
        findCrossings();
        for (int sweep = 0; sweep < 6; ++sweep) {
            context.checkCancelled();
            sweepAlong(sweep % 3);
        }
    }

    /// `spacing` is about that of the crossings.
    float distance(size_t node, float spacing) const {
        const State& state = states_[node];
        const Crossing& crossing = crossings_[state.crossing];
        const Eigen::Isometry3f& motion = motions_[state.image];
        const Vec3f normal = motion.linear() * crossing.normal;
        float height = (state.place - motion * crossing.place).dot(normal);
        // The surface curves away from the tangent plane.
        const Vec3 foot = nodes_.cells.origin + (state.place - height * normal).cast<double>();
        const float sag = static_cast<float>(surface_.value(nodes_.cells.toCells(foot))) / crossing.slope;
        if (std::abs(sag) < spacing / 8) height += sag;
        return std::copysign(std::sqrt(std::max(height * height, state.square - spacing * spacing)),
                             state.series);
    }

private:
    static constexpr int kOwnImage = 13;

    struct Crossing {
        Vec3f place;
        Vec3f normal;
        float slope;  ///< Of the series.
        std::uint32_t node;
    };

    struct State {
        Vec3f place;
        float series = 0;
        float square = std::numeric_limits<float>::infinity();
        std::uint32_t crossing : 27 = 0;
        std::uint32_t image : 5 = kOwnImage;  ///< The neighbourStep() by which that is moved.
    };

    Crossing crossingBetween(size_t node, int axis, double before, double after) const {
        constexpr double kStep = 1e-5;
        const Vec3 start = nodes_.cellAt(node);
        const Vec3 step = nodes_.indexToCell.linear().col(axis);
        double share = before / (before - after);
        Vec3 gradient;
        for (int i = 0; i < 2; ++i) {
            const double next = share - surface_.value(start + share * step, &gradient) / gradient.dot(step);
            if (next >= 0 && next <= 1) share = next;
        }
        // The coordinates' directions are at right angles, and some shrink to nothing on the axis.
        const Vec3 cell = start + share * step;
        const Vec3 place = nodes_.cells.offsetOf(cell);
        Vec3 normal = Vec3::Zero();
        for (int i = 0; i < 3; ++i) {
            const Vec3 along =
                (nodes_.cells.offsetOf(cell + kStep * Vec3::Unit(i)) - place) / nodes_.cells.size.x();
            normal += gradient[i] / (along.squaredNorm() + 1e-20) * along;
        }
        return {place.cast<float>(), normal.normalized().cast<float>(),
                static_cast<float>(normal.norm() * kStep / nodes_.cells.size.x()),
                static_cast<std::uint32_t>(node)};
    }

    void findCrossings() {
        crossings_ = concatenate(mapChunks<std::vector<Crossing>>(states_.size(), 4096, [&](Range chunk) {
            std::vector<Crossing> found;
            for (const size_t i : chunk) {
                for (int axis = 0; axis < 3; ++axis) {
                    Coord next = nodes_.nodeAt(i) + Coord::Unit(axis);
                    if (next[axis] == nodes_.size[axis] && !nodes_.cells.repeats(axis)) continue;
                    next[axis] %= nodes_.size[axis];
                    const float after = states_[nodes_.indexOf(next)].series;
                    if ((states_[i].series < 0) != (after < 0))
                        found.push_back(crossingBetween(i, axis, states_[i].series, after));
                }
            }
            return found;
        }));
        for (std::uint32_t i = 0; i < crossings_.size(); ++i)
            offer(states_[crossings_[i].node], i, kOwnImage);
    }

    void offer(State& state, std::uint32_t crossing, int image) const {
        const Vec3f& place = crossings_[crossing].place;
        const float square =
            (state.place - (image == kOwnImage ? place : motions_[image] * place)).squaredNorm();
        if (square < state.square)
            state = {state.place, state.series, square, crossing, static_cast<std::uint32_t>(image)};
    }

    void sweepAlong(int axis) {
        const int length = nodes_.size[axis];
        const int steps = nodes_.cells.repeats(axis) ? 3 * length / 2 : length - 1;
        const auto stride = static_cast<std::ptrdiff_t>(nodes_.indexOf(Coord::Unit(axis)));
        const int imageStride = std::array{9, 3, 1}[axis];
        forEach(states_.size() / length, 64, [&](size_t line) {
            State* first = &states_[line % stride + line / stride * stride * length];
            for (const int way : {1, -1}) {
                for (int step = 0, at = way > 0 ? 0 : length - 1; step < steps; ++step) {
                    const State& last = first[at * stride];
                    int image = last.image;
                    at += way;
                    if (at < 0 || at == length) {
                        at -= way * length;
                        if (neighbourStep(image)[axis] == -way) continue;
                        image -= way * imageStride;
                    }
                    if (std::isfinite(last.square)) offer(first[at * stride], last.crossing, image);
                }
            }
        });
    }

    const MinimalSurface& surface_;
    const TableNodes& nodes_;
    std::array<Eigen::Isometry3f, 27> motions_;
    std::vector<State> states_;
    std::vector<Crossing> crossings_;
};

}  // namespace

SurfaceTable::SurfaceTable(const MinimalSurface& surface, const CellMapping& cells, const Bounds& region,
                           const Context& context)
    : cells_(cells) {
    constexpr double kUsualNodes = 6e6;
    const Stage stage(context, "tile");
    Vec3 first = Vec3::Zero();
    Vec3 span = Vec3::Ones();
    const CoordBox touched = cells.touching(region);
    for (int axis = 0; axis < 3; ++axis) {
        if (cells.repeats(axis)) continue;
        first[axis] = touched.min()[axis];
        span[axis] = touched.sizes()[axis] + 1;
    }
    // Curved cells grow outward, so they get more nodes. A multiple of four has nodes on the surfaces' planes
    // and axes of symmetry.
    const double most = cells.isCurved() ? 64 : 48;
    const double perCell = 4 * std::floor(std::clamp(std::cbrt(kUsualNodes / span.prod()), 16.0, most) / 4);
    const double count = (perCell * span.array() + 1).prod();
    context.requireMemory(count < 1e8 ? 36 * count : 1e18, "the table of these curved cells",
                          "choose larger cells");
    size_ = (perCell * span).cast<int>().array() + 1;
    cellToIndex_ = Eigen::Scaling(perCell) * Eigen::Translation3d(-first);
    slack_ = cells.size.maxCoeff() / perCell;

    TableNodes nodes{cells, size_, cellToIndex_.inverse()};
    for (int axis = 0; axis < 3; ++axis) nodes.size[axis] -= int{cells.repeats(axis)};
    const NearestCrossings nearest(surface, nodes, context);
    const TableNodes all{cells, size_, nodes.indexToCell};
    values_.assign(all.count() + kTablePadding, 0);
    forEach(all.count(), 4096, [&](size_t i) {
        values_[i] =
            nearest.distance(nodes.indexOf(nodes.wrapped(all.nodeAt(i))), static_cast<float>(2 * slack_));
    });
}

TableView SurfaceTable::view() const {
    return {values_.data(), size_, {1, size_.x(), size_.x() * size_.y()}, !cells_.isCurved()};
}

double SurfaceTable::distance(const Vec3& world) const {
    Vec3 cell = cells_.toCells(world);
    for (int axis = 0; axis < 3; ++axis) cell[axis] -= cells_.repeats(axis) ? std::floor(cell[axis]) : 0;
    return sampleTable(view(), cellToIndex_ * cell);
}

void SurfaceTable::distances(const Batch& points, float* values) const {
    if (!cells_.isCurved()) {
        return sampleTable(
            view(),
            cellToIndex_ * cells_.size.cwiseInverse().asDiagonal() * Eigen::Translation3d(-cells_.origin),
            points, values);
    }
    std::array<LeafValues, 3> at;
    for (size_t first = 0; first < points.size; first += kLeafVoxels) {
        const size_t count = std::min<size_t>(kLeafVoxels, points.size - first);
        cells_.toFirstCell({points.origin, points.x + first, points.y + first, points.z + first, count},
                           at[0].data(), at[1].data(), at[2].data());
        sampleTable(view(), cellToIndex_, {Vec3::Zero(), at[0].data(), at[1].data(), at[2].data(), count},
                    values + first);
    }
}

// Floods from the deepest node, always where it is deepest, until it has met itself in the next cell each
// way.
double SurfaceTable::neckRadius() const {
    const TableNodes nodes{cells_, size_.array() - 1, cellToIndex_};
    const TableNodes all{cells_, size_, cellToIndex_};
    using Front = std::pair<float, Coord>;
    const auto shallower = [](const Front& a, const Front& b) { return a.first > b.first; };
    std::priority_queue<Front, std::vector<Front>, decltype(shallower)> open(shallower);
    const auto deepest = std::ranges::min_element(values_);
    open.emplace(*deepest, all.nodeAt(deepest - values_.begin()));
    std::vector<std::optional<Coord>> reachedAs(nodes.count());
    Eigen::Array<bool, 3, 1> through(false, false, false);
    float level = *deepest;
    while (!through.all()) {
        const Front front = open.top();
        open.pop();
        level = std::max(level, front.first);
        std::optional<Coord>& before = reachedAs[nodes.indexOf(nodes.wrapped(front.second))];
        if (before) {
            through = through || before->array() != front.second.array();
            continue;
        }
        before = front.second;
        for (int i = 0; i < 27; ++i) {
            const Coord next = front.second + neighbourStep(i);
            const Coord node = nodes.wrapped(next);
            if (reachedAs[nodes.indexOf(node)] != next) open.emplace(values_[all.indexOf(node)], next);
        }
    }
    return -level;
}

}  // namespace vdbtools
