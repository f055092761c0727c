#include "vdbtools/mesh/quad_smoothing.h"

#include <bit>
#include <numbers>

namespace vdbtools {
namespace {

/// The square that is most like a quad: its corners are the centre plus `first`, plus `second`, minus
/// `first` and minus `second`.
struct FittedSquare {
    Vec3 centre;
    Vec3 first;
    Vec3 second;
};

FittedSquare fitSquare(const QuadNet& net, const Quad& quad) {
    const std::vector<Vec3>& at = net.mesh.vertices;
    // In the surface's plane, not the quad's own, a folded quad is drawn back to the right side.
    const Vec3 normal =
        (net.normals[quad[0]] + net.normals[quad[1]] + net.normals[quad[2]] + net.normals[quad[3]])
            .normalized();
    const Vec3 first = at[quad[0]] - at[quad[2]];
    const Vec3 second = at[quad[1]] - at[quad[3]];
    // A best fit alone would let small quads shrink to nothing, and large ones swallow the thin parts.
    const double own = std::sqrt((first.squaredNorm() + second.squaredNorm()) / 8);
    const double radius = 0.7 * own + 0.3 * std::min(0.5 * net.size, 2 * own);
    const Vec3 spoke = radius * (first - first.dot(normal) * normal + second.cross(normal)).normalized();
    return {(at[quad[0]] + at[quad[1]] + at[quad[2]] + at[quad[3]]) / 4, spoke, normal.cross(spoke)};
}

struct QuadScore {
    double sine = 1;    ///< The least scaled Jacobian against the quad's own normal.
    double facing = 1;  ///< The least against the zero set's normal at the corner.
    double cost = 0;
};

/// Rises steeply as a scaled Jacobian falls, and goes on rising below zero, so that it also untangles.
double jacobianCost(double jacobian) {
    constexpr double kKnee = 0.1;
    return jacobian > kKnee ? 1 / (jacobian * jacobian) : (3 - 2 * jacobian / kKnee) / (kKnee * kKnee);
}

QuadScore scoreOf(const QuadNet& net, const Quad& quad) {
    const double shortest = 1e-3 * std::min(net.size, 1.0);
    std::array<Vec3, 4> sides;
    std::array<double, 4> lengths{};
    for (int i = 0; i < 4; ++i) {
        sides[i] = net.mesh.vertices[quad[(i + 1) % 4]] - net.mesh.vertices[quad[i]];
        lengths[i] = std::max(sides[i].norm(), shortest);
    }
    const Vec3 normal = net.mesh.areaNormal(quad).normalized();
    QuadScore score;
    for (int i = 0; i < 4; ++i) {
        const int before = (i + 3) % 4;
        const double scale = 1 / (lengths[before] * lengths[i]);
        const Vec3 corner = scale * sides[before].cross(sides[i]);
        const double sine = corner.dot(normal);
        const double facing = std::min(corner.dot(net.normals[quad[i]]), normal.dot(net.normals[quad[i]]));
        const double stretch = scale * (lengths[before] * lengths[before] + lengths[i] * lengths[i]) / 2;
        const double size = lengths[i] / net.size;
        score.sine = std::min(score.sine, sine);
        score.facing = std::min(score.facing, facing);
        score.cost += jacobianCost(sine) + 8 * std::max(0.0, 0.76 - sine) + 0.3 * jacobianCost(facing) +
                      0.5 * stretch + 0.3 * size * size;
    }
    return score;
}

class Untangler {
public:
    Untangler(QuadNet& net, const ZeroSet& surface, const Context& context)
        : net_(net), surface_(surface), context_(context), marks_(net.mesh.vertices.size()) {}

    size_t run() {
        Indices poor = indicesWhere(net_.mesh.quads.size(), [&](size_t i) { return isBelow(i, 0.72, 0.4); });
        for (int sweep = 0; sweep < kSweeps && !poor.empty(); ++sweep) {
            context_.checkCancelled();
            // The first sweeps mend angles. The rest are for the few quads that are nearly inverted, and
            // give those more room.
            const bool angles = sweep < kAngleSweeps;
            Indices vertices = verticesOf(poor);
            if (!angles && sweep % 3 == 0) vertices = verticesOf(quadsAt(vertices));
            improveAll(vertices, sweep);
            const Indices changed = quadsAt(vertices);
            poor = pick(changed, indicesWhere(changed.size(), [&](size_t i) {
                            return angles ? isBelow(changed[i], 0.71, 0.3) : isBelow(changed[i], 0.35, 0.2);
                        }));
            // A surface that is rough all over cannot be mended, and must not take for ever.
            work_ += vertices.size();
            if (work_ > 4 * net_.mesh.vertices.size() + 20000) break;
        }
        return countWhere(poor.size(), [&](size_t i) { return isBelow(poor[i], 0.02, 0.0); });
    }

private:
    static constexpr int kAngleSweeps = 4;
    static constexpr int kSweeps = 80;

    bool isBelow(size_t quad, double sine, double facing) const {
        const QuadScore score = scoreOf(net_, net_.mesh.quads[quad]);
        return score.sine <= sine || score.facing <= facing;
    }

    static Indices distinct(Indices items) {
        std::sort(items.begin(), items.end());
        items.erase(std::unique(items.begin(), items.end()), items.end());
        return items;
    }

    Indices verticesOf(const Indices& quads) const {
        Indices vertices;
        for (const std::uint32_t quad : quads) {
            for (const std::uint32_t vertex : net_.mesh.quads[quad]) vertices.push_back(vertex);
        }
        return distinct(std::move(vertices));
    }

    Indices quadsAt(const Indices& vertices) const {
        Indices quads;
        for (const std::uint32_t vertex : vertices) {
            for (const std::uint32_t corner : net_.cornersAt(vertex)) quads.push_back(corner / 4);
        }
        return distinct(std::move(quads));
    }

    /// Vertices of one colour share no quad, so they can move at once, and in any order.
    void improveAll(const Indices& vertices, int sweep) {
        std::array<Indices, 32> colours;
        for (const std::uint32_t vertex : vertices) {
            std::uint32_t taken = 0;
            for (const std::uint32_t corner : net_.cornersAt(vertex)) {
                for (unsigned step = 1; step < 4; ++step) taken |= marks_[net_.vertexAfter(corner, step)];
            }
            marks_[vertex] = 1U << std::countr_one(taken);
            colours[std::countr_one(taken)].push_back(vertex);
        }
        for (const std::uint32_t vertex : vertices) marks_[vertex] = 0;
        for (const Indices& colour : colours) {
            forChunks(colour.size(), 64, [&](Range chunk) {
                ZeroSet local = surface_;
                for (const size_t i : chunk) improve(colour[i], sweep, local);
            });
        }
    }

    double costAt(std::uint32_t vertex) const {
        double cost = 0;
        for (const std::uint32_t corner : net_.cornersAt(vertex))
            cost += scoreOf(net_, net_.mesh.quads[corner / 4]).cost;
        return cost;
    }

    /// A compass search on the zero set, which is too rough near thin parts for derivatives to help.
    void improve(std::uint32_t vertex, int sweep, ZeroSet& surface) {
        SurfacePoint best{net_.mesh.vertices[vertex], net_.normals[vertex]};
        double least = costAt(vertex);
        const auto consider = [&](const std::optional<SurfacePoint>& point) {
            if (!point) return false;
            net_.place(vertex, *point);
            const double cost = costAt(vertex);
            if (!(cost < least)) return false;
            least = cost;
            best = *point;
            return true;
        };

        const auto corners = net_.cornersAt(vertex);
        Vec3 middle = Vec3::Zero();
        Vec3 outward = Vec3::Zero();
        double span = 0;
        for (const std::uint32_t corner : corners) {
            const Vec3& neighbour = net_.mesh.vertices[net_.vertexAfter(corner, 1)];
            middle += neighbour / static_cast<double>(corners.size());
            span += (neighbour - best.position).norm() / static_cast<double>(corners.size());
            outward += net_.mesh.areaNormal(net_.mesh.quads[corner / 4]);
        }
        const bool thorough = sweep >= kAngleSweeps;
        // This brings back a vertex that has strayed to the far side of a thin part.
        if (thorough && outward.squaredNorm() > 0)
            consider(surface.alongLine(middle, outward.normalized(), net_.size));

        double step = std::max(span, 0.01 * net_.size) * (thorough ? 0.8 / (1 + sweep % 4) : 0.12);
        double angle = 2.4 * sweep;
        for (int round = 0; round < (thorough ? 5 : 2); ++round, angle += 1, step /= 2) {
            const Vec3 u = best.normal.unitOrthogonal();
            const Vec3 first = std::cos(angle) * u + std::sin(angle) * best.normal.cross(u);
            for (const Vec3& way : {first, Vec3(best.normal.cross(first))}) {
                if (!consider(surface.downhill(best.position + step * way, 2 * step)))
                    consider(surface.downhill(best.position - step * way, 2 * step));
            }
        }
        net_.place(vertex, best);
    }

    QuadNet& net_;
    const ZeroSet& surface_;
    const Context& context_;
    std::vector<std::uint32_t> marks_;
    size_t work_ = 0;
};

}  // namespace

void relax(QuadNet& net, const ZeroSet& surface, int sweeps, const Context& context) {
    constexpr double kOverRelaxation = 1.5;
    std::vector<FittedSquare> squares(net.mesh.quads.size());
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        context.checkCancelled();
        forEach(squares.size(), 4096, [&](size_t i) { squares[i] = fitSquare(net, net.mesh.quads[i]); });
        forChunks(net.mesh.vertices.size(), 2048, [&](Range chunk) {
            ZeroSet local = surface;
            for (const size_t vertex : chunk) {
                const auto corners = net.cornersAt(vertex);
                Vec3 goal = Vec3::Zero();
                for (const std::uint32_t corner : corners) {
                    const FittedSquare& square = squares[corner / 4];
                    const Vec3& spoke = corner % 2 == 0 ? square.first : square.second;
                    goal += square.centre + (corner % 4 < 2 ? 1 : -1) * spoke;
                }
                const Vec3& position = net.mesh.vertices[vertex];
                const Vec3& normal = net.normals[vertex];
                Vec3 move = kOverRelaxation * (goal / static_cast<double>(corners.size()) - position);
                move -= move.dot(normal) * normal;
                const double length = move.norm();
                if (length < 2e-3 * net.size) continue;
                if (const auto found = local.downhill(position + move, length + 0.01)) net.place(vertex, *found);
            }
        });
    }
}

size_t untangle(QuadNet& net, const ZeroSet& surface, const Context& context) {
    return Untangler(net, surface, context).run();
}

}  // namespace vdbtools
