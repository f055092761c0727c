// Local optimisation of the worst quads. First come those with poor angles, which are many and easy. Then
// come the few that are nearly inverted, at places where the surface is rough within a voxel. It has no one
// normal there, so they must face every reasonable one.

#include <bit>

#include "vdbtools/core/dither.h"
#include "vdbtools/mesh/quad_smoothing.h"

namespace vdbtools {
namespace {

struct QuadScore {
    double sine = 1;    ///< The least scaled Jacobian against the quad's own normal.
    double facing = 1;  ///< The least against the zero set's normals.
    double cost = 0;
};

/// Rises steeply as a scaled Jacobian falls, and goes on rising below zero, so that it also untangles.
double jacobianCost(double jacobian) {
    constexpr double kKnee = 0.1;
    return jacobian > kKnee ? 1 / (jacobian * jacobian) : (3 - 2 * jacobian / kKnee) / (kKnee * kKnee);
}

/// It stays low, so that no quad is ruined for the sake of a normal that cannot be faced.
double facingCost(double facing) {
    return facing > 0 ? 1.2 / ((facing + 0.15) * (facing + 0.15)) : 54 - 60 * facing;
}

class Untangler {
public:
    Untangler(QuadNet& net, const ZeroSet& surface, const FacetFinder& facets, const Context& context)
        : net_(net),
          surface_(surface),
          facets_(facets),
          context_(context),
          marks_(net.mesh.vertices.size()) {}

    void mendShapes() {
        mendAngles();
        unfold();
    }

    Tangles run() {
        const Indices suspects = mendAngles();
        faceAllNormals(suspects);
        unfold();
        aim_ = Aim::Normals;
        const Indices all = quadsAt(distinctIndices(std::move(watched_)));
        const size_t folded = below(all, kLeastSine, -2).size();
        return {folded, below(all, kLeastSine, 0).size() - folded};
    }

private:
    enum class Aim { Angles, Normals, Unfolding };

    /// What one thread remembers.
    struct Probe {
        struct Entry {
            Vec3 position = Vec3::Constant(std::numeric_limits<double>::quiet_NaN());
            std::array<Vec3, 3> normals;
        };
        explicit Probe(const ZeroSet& shared) : surface(shared) {}

        ZeroSet surface;
        std::array<Entry, 64> normals;
    };

    static constexpr double kLeastSine = 0.02;

    /// Returns the quads that were poor, lie where the surface bends sharply, or have changed.
    Indices mendAngles() {
        const Indices suspects = below(
            net_.mesh.quads.size(), [](size_t i) { return i; }, 0.72, 0.8);
        watched_ = verticesOf(suspects);
        Indices poor = below(suspects, 0.72, 0.4);
        for (int sweep = 0; sweep < 4; ++sweep) poor = below(improveAll(verticesOf(poor), sweep), 0.71, 0.3);
        return quadsAt(distinctIndices(watched_));
    }

    void faceAllNormals(const Indices& suspects) {
        aim_ = Aim::Normals;
        Indices poor = below(suspects, 0.35, 0.2);
        // A surface that is rough all over cannot be mended, and must not take for ever.
        auto budget = std::ssize(net_.mesh.vertices) / 100 + 3000;
        for (int sweep = 0; sweep < 36 && !poor.empty() && std::ssize(poor) < budget; ++sweep) {
            const Indices vertices = verticesOf(sweep % 3 == 2 ? quadsAt(verticesOf(poor)) : poor);
            budget -= std::ssize(vertices);
            // A weight that rises and falls shakes the stubborn places out of their local minima.
            facingWeight_ = sweep < 4 ? 1 : std::ldexp(1, sweep % 4);
            const Indices changed = improveAll(vertices, sweep);
            poor = sweep < 4 ? below(changed, 0.35, 0.2) : below(changed, 0.2, 0.05);
        }
    }

    void unfold() {
        aim_ = Aim::Unfolding;
        facingWeight_ = 0.02;
        Indices poor = below(quadsAt(distinctIndices(watched_)), 0.15, -2);
        auto budget = std::ssize(net_.mesh.vertices) + 10000;
        for (int sweep = 0; sweep < 60 && !poor.empty() && budget > 0; ++sweep) {
            const Indices vertices = verticesOf(sweep % 3 == 2 ? quadsAt(verticesOf(poor)) : poor);
            budget -= std::ssize(vertices);
            poor = below(improveAll(vertices, sweep), 0.15, -2);
        }
    }

    /// The normals that count at a vertex besides the gradient's. Those that are unknown are zero.
    std::array<Vec3, 3> otherNormals(const Vec3& position, ZeroSet& surface) const {
        const std::array<Vec3, 2> facets = facets_.normalsNear(position);
        return {surface.broadNormalAt(position), facets[0], facets[1]};
    }

    const std::array<Vec3, 3>& cachedNormals(std::uint32_t vertex, Probe& probe) const {
        Probe::Entry& entry = probe.normals[vertex * 0x9E3779B1U >> 26];
        const Vec3& position = net_.mesh.vertices[vertex];
        if (entry.position != position) entry = {position, otherNormals(position, probe.surface)};
        return entry.normals;
    }

    QuadScore scoreOf(size_t index, Probe& probe) const {
        const Quad& quad = net_.mesh.quads[index];
        const double shortest = 2e-3 * std::min(net_.size, 1.0);
        std::array<Vec3, 4> sides;
        std::array<double, 4> lengths{};
        Vec3 centre = Vec3::Zero();
        for (int i = 0; i < 4; ++i) {
            sides[i] = net_.mesh.vertices[quad[(i + 1) % 4]] - net_.mesh.vertices[quad[i]];
            lengths[i] = std::max(sides[i].norm(), shortest);
            centre += net_.mesh.vertices[quad[i]] / 4;
        }
        const Vec3 normal = net_.mesh.areaNormal(quad).normalized();
        std::array<Vec3, 7> normals;
        if (aim_ == Aim::Normals) {
            normals[0] = probe.surface.normalAt(centre);
            std::ranges::copy(otherNormals(centre, probe.surface), &normals[1]);
        }
        QuadScore score;
        for (int i = 0; i < 4; ++i) {
            const int before = (i + 3) % 4;
            const double scale = 1 / (lengths[before] * lengths[i]);
            const Vec3 corner = scale * sides[before].cross(sides[i]);
            const double sine = corner.dot(normal);
            double facing = corner.dot(net_.normals[quad[i]]);
            if (aim_ == Aim::Normals) {
                std::ranges::copy(cachedNormals(quad[i], probe), &normals[4]);
                for (const Vec3& other : normals) {
                    if (!other.isZero()) facing = std::min(facing, corner.dot(other));
                }
            }
            const double stretch = scale * (lengths[before] * lengths[before] + lengths[i] * lengths[i]) / 2;
            const double size = lengths[i] / net_.size;
            score.sine = std::min(score.sine, sine);
            score.facing = std::min(score.facing, facing);
            score.cost += 2 * jacobianCost(sine) + 16 * std::max(0.0, 0.76 - sine) +
                          facingWeight_ * facingCost(facing) + stretch + 0.6 * size * size;
        }
        return score;
    }

    /// The quads whose scaled Jacobians are no more than these.
    template <class QuadAt>
    Indices below(size_t count, const QuadAt& quadAt, double sine, double facing) const {
        return concatenate(mapChunks<Indices>(count, 512, [&](Range chunk) {
            Probe probe(surface_);
            Indices found;
            for (const size_t i : chunk) {
                const QuadScore score = scoreOf(quadAt(i), probe);
                if (score.sine <= sine || score.facing <= facing)
                    found.push_back(static_cast<std::uint32_t>(quadAt(i)));
            }
            return found;
        }));
    }

    Indices below(const Indices& quads, double sine, double facing) const {
        return below(
            quads.size(), [&](size_t i) { return quads[i]; }, sine, facing);
    }

    Indices verticesOf(const Indices& quads) const {
        Indices vertices;
        for (const std::uint32_t quad : quads) {
            for (const std::uint32_t vertex : net_.mesh.quads[quad]) vertices.push_back(vertex);
        }
        return distinctIndices(std::move(vertices));
    }

    Indices quadsAt(const Indices& vertices) const {
        Indices quads;
        for (const std::uint32_t vertex : vertices) {
            for (const std::uint32_t corner : net_.cornersAt(vertex)) quads.push_back(corner / 4);
        }
        return distinctIndices(std::move(quads));
    }

    /// Vertices of one colour share no quad, so they can move at once, and in any order.
    /// Returns the quads that may have changed.
    Indices improveAll(const Indices& vertices, int sweep) {
        watched_.insert(watched_.end(), vertices.begin(), vertices.end());
        context_.checkCancelled();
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
            forChunks(colour.size(), 16, [&](Range chunk) {
                Probe probe(surface_);
                for (const size_t i : chunk) improve(colour[i], sweep, probe);
            });
        }
        return quadsAt(vertices);
    }

    double costAt(std::uint32_t vertex, Probe& probe) const {
        double cost = 0;
        for (const std::uint32_t corner : net_.cornersAt(vertex)) cost += scoreOf(corner / 4, probe).cost;
        return cost;
    }

    /// A compass search on the zero set, which is too rough near thin parts for derivatives to help.
    void improve(std::uint32_t vertex, int sweep, Probe& probe) {
        ZeroSet& surface = probe.surface;
        const bool thorough = aim_ != Aim::Angles;
        SurfacePoint best{net_.mesh.vertices[vertex], net_.normals[vertex]};
        double least = costAt(vertex, probe);
        const auto consider = [&](const std::optional<SurfacePoint>& point) {
            if (!point) return false;
            net_.place(vertex, *point);
            const double cost = costAt(vertex, probe);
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
        // This brings back a vertex that has strayed to the far side of a thin part.
        if (thorough && outward.squaredNorm() > 0)
            consider(surface.alongLine(middle, outward.normalized(), net_.size));

        // The cost jumps from facet to facet, so the best place may lie beyond worse ones.
        for (int k = 0; aim_ == Aim::Normals && sweep >= 2 && k < 12; ++k) {
            const double n = 12.0 * sweep + k;
            const Eigen::Array3d spread = n * Eigen::Array3d(detail::kEvenStrides.data());
            const Vec3 jump = (k % 2 == 0 ? 1.6 : 0.7) * span * (spread - spread.floor() - 0.5).matrix();
            consider(surface.downhill(best.position + jump, span));
        }

        double step = std::max(span, 0.01 * net_.size) * (thorough ? 0.8 / (1 + sweep % 4) : 0.12);
        double angle = 2.4 * sweep;
        for (int round = 0; round < (thorough ? 4 : 2); ++round, angle += 1, step /= 2) {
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
    const FacetFinder& facets_;
    const Context& context_;
    std::vector<std::uint32_t> marks_;
    Aim aim_ = Aim::Angles;
    double facingWeight_ = 1;
    Indices watched_;  ///< Vertices, some more than once. The quads at no such vertex are good.
};

}  // namespace

void mendShapes(QuadNet& net, const ZeroSet& surface, const FacetFinder& facets, const Context& context) {
    Untangler(net, surface, facets, context).mendShapes();
}

Tangles untangle(QuadNet& net, const ZeroSet& surface, const FacetFinder& facets, const Context& context) {
    return Untangler(net, surface, facets, context).run();
}

}  // namespace vdbtools
