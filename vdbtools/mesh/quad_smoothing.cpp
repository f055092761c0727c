#include "vdbtools/mesh/quad_smoothing.h"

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
                const std::optional<SurfacePoint> found = local.downhill(position + move, length + 0.01);
                // It must not slip round the rim of a thin wall.
                if (found && found->normal.dot(normal) > 0) net.place(vertex, *found);
            }
        });
    }
}

}  // namespace vdbtools
