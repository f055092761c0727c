// The surface at a distance from the sheet wraps it on both sides. This keeps the front of that, and cuts
// it off where it starts to curl round the outline.

#include "vdbtools/solid/sheet.h"

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/error.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/mesh/cut.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/repair/stitch.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

/// Spans each crack with strips from both banks, and returns the edges that have no other bank.
std::vector<mend::BorderEdge> bridgeCracks(mend::Stitched& soup) {
    std::vector<mend::BorderEdge> outline;
    Mesh& mesh = soup.mesh;
    for (size_t i = 0; i < soup.mates.size(); ++i) {
        const mend::BorderEdge& edge = soup.border.edges[i];
        const std::optional<mend::Mate>& mate = soup.mates[i];
        if (!mate) outline.push_back(edge);
        if (!mate || mate->gap.dot(mend::outwardOf(mesh, edge)) <= 0.3 * mate->gap.norm()) continue;
        const auto first = static_cast<std::uint32_t>(mesh.vertices.size());
        for (const std::uint32_t end : {edge.tail, edge.head})
            mesh.vertices.emplace_back(Vec3(mesh.vertices[end] + mate->gap));
        mesh.triangles.insert(mesh.triangles.end(),
                              {{edge.head, edge.tail, first}, {edge.head, first, first + 1}});
        soup.patches.ofTriangle.insert(soup.patches.ofTriangle.end(), 2,
                                       +soup.patches.ofTriangle[edge.triangle]);
    }
    return outline;
}

class SheetTrimmer {
public:
    SheetTrimmer(const Mesh& sheet, const TriangleTree& tree, Mesh wrap, double voxelSize)
        : sheet_(sheet),
          wrap_(std::move(wrap)),
          voxelSize_(voxelSize),
          feet_(tree.nearest(wrap_.vertices)),
          facings_(feet_.size()),
          overshoots_(feet_.size(), -voxelSize) {
        forEach(feet_.size(), kLightGrain, [&](size_t i) {
            facings_[i] = normalOf(feet_[i].triangle).dot((wrap_.vertices[i] - feet_[i].point).normalized());
        });
    }

    /// How far each vertex is beyond the outline, seen along the sheet's normal.
    void measureOvershoots(const std::vector<mend::BorderEdge>& outline, double precision, double maxGap) {
        const TriangleTree edges(mend::segmentsOf(sheet_, outline));
        const auto nearest = edges.nearest(wrap_.vertices);
        forEach(feet_.size(), kLightGrain, [&](size_t i) {
            const mend::BorderEdge& edge = outline[nearest[i].triangle];
            const Vec3 offset = wrap_.vertices[i] - nearest[i].point;
            const double aside = offset.cross(normalOf(edge.triangle)).norm();
            const double ahead = offset.dot(mend::outwardOf(sheet_, edge));
            if (nearest[i].distance - feet_[i].distance < 4 * precision) {
                overshoots_[i] = ahead < -0.9 * aside ? -aside : aside;
            } else {
                overshoots_[i] =
                    -std::sqrt(std::pow(nearest[i].distance, 2) - std::pow(feet_[i].distance, 2));
            }
            // Where a crack runs out, the outline has a gap. The edges beside it tell which way is out.
            const Vec3 normal = normalOf(feet_[i].triangle);
            const Vec3 tilt = normal.cross(wrap_.vertices[i] - feet_[i].point).cross(normal);
            if (overshoots_[i] > 0 || tilt.norm() < 0.05 * voxelSize_) return;
            edges.forNear(feet_[i].point, maxGap, [&](const TriangleTree::Nearest& near) {
                if (tilt.normalized().dot(mend::outwardOf(sheet_, outline[near.triangle])) > 0.7)
                    overshoots_[i] = tilt.norm();
                return maxGap;
            });
        });
    }

    Mesh finish(double distance, const mend::Patches& patches) {
        cutOnlyWhatLeadsBehind();
        cutScraps(patches);
        forEach(feet_.size(), kLightGrain, [&](size_t i) {
            wrap_.vertices[i] = feet_[i].point + distance * (wrap_.vertices[i] - feet_[i].point).normalized();
        });
        return cutMesh(wrap_, overshoots_);
    }

private:
    Vec3 normalOf(size_t triangle) const {
        return sheet_.areaNormal(sheet_.triangles[triangle]).normalized();
    }

    /// Those that are kept, and those that are cut.
    void joinRegions(DisjointSets& regions) const {
        forEach(3 * wrap_.triangles.size(), kLightGrain, [&](size_t side) {
            const std::uint32_t tail = tailOf(wrap_, side);
            const std::uint32_t head = headOf(wrap_, side);
            if ((overshoots_[tail] > 0) == (overshoots_[head] > 0)) regions.join(tail, head);
        });
    }

    /// Pieces that are tiny beside another piece of the same patch.
    void cutScraps(const mend::Patches& patches) {
        DisjointSets regions(feet_.size());
        joinRegions(regions);
        std::vector<size_t> sizes(feet_.size());
        for (size_t i = 0; i < feet_.size(); ++i) sizes[regions.root(i)] += size_t{overshoots_[i] <= 0};
        std::vector<size_t> largest(patches.count);
        const auto largestAt = [&](size_t i) -> size_t& {
            return largest[patches.ofTriangle[feet_[i].triangle]];
        };
        for (size_t i = 0; i < feet_.size(); ++i)
            largestAt(i) = std::max(largestAt(i), sizes[regions.root(i)]);
        for (size_t i = 0; i < feet_.size(); ++i) {
            const size_t root = regions.root(i);
            if (overshoots_[i] <= 0 && 100 * sizes[root] < largestAt(root)) overshoots_[i] = voxelSize_;
        }
    }

    /// A crack's end or a sharp crease may look like the outline or the back, but leads to neither. Likewise
    /// a crease on the back may look like the front.
    void cutOnlyWhatLeadsBehind() {
        for (size_t i = 0; i < feet_.size(); ++i)
            overshoots_[i] = facings_[i] < -0.7 ? std::max(overshoots_[i], voxelSize_) : overshoots_[i];
        DisjointSets regions(feet_.size());
        joinRegions(regions);
        std::vector<double> votes(feet_.size());
        for (size_t i = 0; i < feet_.size(); ++i)
            votes[regions.root(i)] += std::abs(facings_[i]) > 0.95 ? facings_[i] : 0;
        for (size_t i = 0; i < feet_.size(); ++i) {
            const double vote = votes[regions.root(i)];
            if (overshoots_[i] > 0 ? vote > -4 : vote < 1)
                overshoots_[i] = overshoots_[i] > 0 ? -voxelSize_ : voxelSize_;
        }
    }

    const Mesh& sheet_;
    Mesh wrap_;
    double voxelSize_;
    std::vector<TriangleTree::Nearest> feet_;
    std::vector<double> facings_;  ///< 1 straight in front of the sheet, -1 straight behind it.
    std::vector<double> overshoots_;
};

}  // namespace

Mesh offsetSheet(Mesh sheet, const SheetOffsetOptions& options, const Context& context) {
    if (options.distance == 0 || !std::isfinite(options.distance))
        throw InvalidArgument("a sheet's offset needs a distance other than zero");
    if (sheet.triangles.empty()) throw BadInput("the mesh has no triangles");
    const double maxGap = options.maxGap.value_or(0.02 * boundsOf(sheet.vertices).diagonal().norm());
    std::optional<Stage> stage(std::in_place, context, "heal");
    if (options.distance < 0) turnInsideOut(sheet);
    mend::Stitched soup = mend::stitch(std::move(sheet), maxGap);
    const std::vector<mend::BorderEdge> outline = bridgeCracks(soup);
    const auto tree = std::make_shared<TriangleTree>(soup.mesh, context);
    stage.reset();

    // Voxels need a thicker wrap than a small distance gives. Its vertices are then drawn back in.
    const double wrapped = std::max(std::abs(options.distance), 1.5 * options.voxelSize);
    const FieldPtr field =
        meshField(tree, {.voxelSize = options.voxelSize, .offset = wrapped, .hollow = true});
    Mesh wrap =
        surfaceOf(rasterise(*field, {.voxelSize = options.voxelSize, .halfWidth = 1.1}, context), context);

    stage.emplace(context, "trim");
    context.requireMemory(200 * static_cast<double>(wrap.vertices.size()), "trimming the sheet",
                          "choose larger voxels");
    SheetTrimmer trimmer(soup.mesh, *tree, std::move(wrap), options.voxelSize);
    if (!outline.empty()) trimmer.measureOvershoots(outline, tree->precision(), maxGap);
    Mesh moved = trimmer.finish(std::abs(options.distance), soup.patches);
    if (moved.triangles.empty())
        throw EmptyResult(
            "nothing is left, because the sheet has no room on that side, or is smaller than a few voxels");
    if (options.distance < 0) turnInsideOut(moved);
    return moved;
}

}  // namespace vdbtools
