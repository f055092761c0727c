// Half-edge collapses, cheapest first by Garland and Heckbert's quadrics. Those only give the order: whether
// a collapse is allowed is settled against the input itself, by CoarseMesh.
//
// Each round admits dearer collapses. It deals the vertices out to compact cells, which work in parallel on
// the fans that lie wholly within them. The cells shift from round to round, and never depend on the threads.

#include "vdbtools/mesh/decimate.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/morton.h"
#include "vdbtools/mesh/coarse_mesh.h"
#include "vdbtools/mesh/crease_lines.h"

namespace vdbtools {
namespace {

/// The sum of the squared distances to some planes, each weighted by an area.
struct PlaneQuadric {
    Eigen::Array<double, 11, 1> terms = Eigen::Array<double, 11, 1>::Zero();

    void addPlane(const Vec3& n, const Vec3& point, double weight) {
        const double d = -n.dot(point);
        terms += weight * Eigen::Array<double, 11, 1>{n.x() * n.x(),
                                                      2 * n.x() * n.y(),
                                                      2 * n.x() * n.z(),
                                                      2 * n.x() * d,
                                                      n.y() * n.y(),
                                                      2 * n.y() * n.z(),
                                                      2 * n.y() * d,
                                                      n.z() * n.z(),
                                                      2 * n.z() * d,
                                                      d * d,
                                                      1};
    }

    double meanSquare(const Vec3& p) const {
        const auto& t = terms;
        const double sum = p.x() * (t[0] * p.x() + t[1] * p.y() + t[2] * p.z() + t[3]) +
                           p.y() * (t[4] * p.y() + t[5] * p.z() + t[6]) + p.z() * (t[7] * p.z() + t[8]) +
                           t[9];
        return t[10] > 0 ? sum / t[10] : 0;
    }
};

struct DecimationRound {
    double dearest;  ///< The root mean square distance to the quadric's planes, over the tolerance.
    int tries;       ///< How many neighbours a vertex is offered.
    bool centre;
};

constexpr double kAnyCost = 1e100;
constexpr std::array<DecimationRound, 8> kDecimationRounds{{{0.15, 3, false},
                                                            {0.4, 3, false},
                                                            {0.8, 3, false},
                                                            {1.5, 3, true},
                                                            {2.5, 3, true},
                                                            {kAnyCost, 4, true},
                                                            {kAnyCost, 6, true},
                                                            {kAnyCost, 6, false}}};

std::vector<Vec3> shiftedBy(const std::vector<Vec3>& vertices, const Vec3& shift) {
    std::vector<Vec3> shifted(vertices.size());
    forEach(vertices.size(), kLightGrain, [&](size_t i) { shifted[i] = vertices[i] + shift; });
    return shifted;
}

class Decimator {
public:
    Decimator(const Mesh& input, const DecimateOptions& options, Stage& stage)
        : input_(input),
          stage_(stage),
          bounds_(boundsOf(input.vertices)),
          mesh_(input, shiftedBy(input.vertices, -bounds_.center()), options.maxError),
          quadrics_(input.vertices.size()),
          states_(input.vertices.size()),
          cells_(input.vertices.size(), HalfEdges::kNone) {
        if (!options.keepCreases) return;
        creases_.emplace(input, mesh_.fine);
        mesh_.leastLean = 0.06;
    }

    Mesh run() {
        sumPlanes();
        for (size_t round = 0; round < kDecimationRounds.size(); ++round) {
            const Indices vertices = alongCurve(round);
            // Little is left for the last round but the fans that no cell ever held, so it has only one.
            const size_t cellCount = round + 1 < kDecimationRounds.size() ? 61 : 1;
            const size_t cellSize = std::max<size_t>(2048, vertices.size() / cellCount);
            forEach(vertices.size(), kLightGrain,
                    [&](size_t i) { cells_[vertices[i]] = static_cast<std::uint32_t>(i / cellSize); });
            stage_.forChunks(vertices.size(), cellSize, std::ldexp(1, -1 - static_cast<int>(round)),
                             [&](Range cell) {
                                 coarsen({vertices.data() + cell.first, vertices.data() + cell.last},
                                         kDecimationRounds[round]);
                             });
        }
        return collect();
    }

private:
    struct VertexState {
        std::uint8_t refusals = 0;  ///< Of its cheapest collapses, since its fan last changed.
        bool resting = false;       ///< Its fan changed in this pass. Waiting keeps the triangles even.
    };

    void sumPlanes() {
        forEach(quadrics_.size(), kLightGrain, [&](size_t vertex) {
            const Vec3& at = mesh_.anchors[vertex];
            mesh_.fine.forFan(vertex, [&](std::uint32_t side) {
                const Vec3 normal = input_.areaNormal(input_.triangles[side / 3]);
                quadrics_[vertex].addPlane(normal.normalized(), at, mesh_.patches[side / 3].area);
            });
        });
    }

    /// The vertices that have a fan, in the order of a Morton curve that differs in each round.
    Indices alongCurve(size_t round) const {
        const Indices live = indicesWhere(states_.size(), [&](size_t vertex) {
            return mesh_.edges.firstSides[vertex] != HalfEdges::kNone;
        });
        const double size = std::max(bounds_.sizes().maxCoeff(), std::numeric_limits<double>::min());
        const double shift = 0.5 + std::fmod(0.618 * static_cast<double>(round), 1.0);
        Buffer<std::uint64_t> keys(live.size());
        forEach(live.size(), kLightGrain, [&](size_t i) {
            const Eigen::Array3i at = ((mesh_.anchors[live[i]].array() / size + shift) * 2047).cast<int>();
            keys[i] = mortonKey({at.z(), at.y(), at.x()});
        });
        return pick(live, sortedOrder(keys));
    }

    void coarsen(std::vector<std::uint32_t> active, const DecimationRound& round) {
        FanEditor editor(mesh_);
        const auto open = [&](std::uint32_t vertex) {
            return editor.open(vertex) && std::ranges::all_of(editor.ring(), [&](std::uint32_t other) {
                       return cells_[other] == cells_[vertex];
                   });
        };
        if (round.centre && !creases_) {
            for (const std::uint32_t vertex : active) {
                if (!open(vertex) || !editor.centre()) continue;
                for (const std::uint32_t other : editor.ring()) states_[other].refusals = 0;
            }
        }
        std::vector<std::uint32_t> changed;
        std::vector<std::pair<double, size_t>> offers;
        while (!active.empty()) {
            stage_.context().checkCancelled();
            for (const std::uint32_t vertex : active) {
                if (states_[vertex].resting || !open(vertex) || !remove(vertex, editor, round, offers))
                    continue;
                for (const std::uint32_t other : editor.ring()) {
                    if (!states_[other].resting) changed.push_back(other);
                    states_[other] = {.refusals = 0, .resting = true};
                }
            }
            for (const std::uint32_t vertex : changed) states_[vertex].resting = false;
            active.swap(changed);
            changed.clear();
        }
    }

    bool remove(std::uint32_t vertex, FanEditor& editor, const DecimationRound& round,
                std::vector<std::pair<double, size_t>>& offers) {
        const std::vector<std::uint32_t>& ring = editor.ring();
        const double dearest = std::pow(round.dearest * mesh_.tolerance, 2);
        offers.clear();
        for (size_t i = 0; i < ring.size(); ++i) {
            if (creases_ && !creases_->allows(vertex, ring[i])) continue;
            const Vec3& target = mesh_.anchors[ring[i]];
            const double cost = quadrics_[vertex].meanSquare(target);
            // Where the surface is flat, the shortest edge goes first.
            if (cost <= dearest)
                offers.emplace_back(cost + 1e-5 * (target - mesh_.anchors[vertex]).squaredNorm(), i);
        }
        std::sort(offers.begin(), offers.end());
        std::uint8_t& refusals = states_[vertex].refusals;
        for (; refusals < std::min<size_t>(offers.size(), round.tries); ++refusals) {
            const size_t target = offers[refusals].second;
            if (!editor.collapse(target)) continue;
            if (creases_) creases_->remove(vertex);
            quadrics_[ring[target]].terms += quadrics_[vertex].terms;
            return true;
        }
        return false;
    }

    Mesh collect() const {
        const Indices& tails = mesh_.edges.tails;
        const Indices kept = indicesWhere(tails.size() / 3, [&](size_t i) { return !mesh_.isDropped(i); });
        Indices newIndex(input_.vertices.size(), HalfEdges::kNone);
        Mesh result;
        result.triangles.resize(kept.size());
        for (size_t i = 0; i < kept.size(); ++i) {
            for (int k = 0; k < 3; ++k) {
                const std::uint32_t vertex = tails[3 * kept[i] + k];
                if (newIndex[vertex] == HalfEdges::kNone) {
                    newIndex[vertex] = static_cast<std::uint32_t>(result.vertices.size());
                    result.vertices.emplace_back(input_.vertices[vertex] +
                                                 (mesh_.positions[vertex] - mesh_.anchors[vertex]));
                }
                result.triangles[i][k] = newIndex[vertex];
            }
        }
        return result;
    }

    const Mesh& input_;
    Stage& stage_;
    Bounds bounds_;
    CoarseMesh mesh_;
    std::vector<PlaneQuadric> quadrics_;
    std::vector<VertexState> states_;
    std::optional<CreaseLines> creases_;
    Indices cells_;  ///< None for a vertex that is not manifold, so its neighbours stay too.
};

}  // namespace

Mesh decimate(const Mesh& mesh, const DecimateOptions& options, const Context& context) {
    if (!(options.maxError > 0 && std::isfinite(options.maxError)))
        throw InvalidArgument(fmt::format("the greatest error must be positive, not {}", options.maxError));
    const std::string job = fmt::format("decimating {} triangles", mesh.triangles.size());
    if (mesh.triangles.size() >= HalfEdges::kNone / 3) throw TooLarge(job + " needs too many indices");
    forEach(mesh.triangles.size(), kLightGrain, [&](size_t i) {
        for (const std::uint32_t corner : mesh.triangles[i]) {
            if (corner >= mesh.vertices.size() || !mesh.vertices[corner].allFinite())
                throw BadInput(fmt::format("triangle {} has a corner that is not a finite vertex", i));
        }
    });
    if (mesh.triangles.empty()) return {};
    context.requireMemory(static_cast<double>(115 * mesh.triangles.size() + 200 * mesh.vertices.size()), job,
                          "choose larger voxels");
    Stage stage(context, "decimate");
    return Decimator(mesh, options, stage).run();
}

}  // namespace vdbtools
