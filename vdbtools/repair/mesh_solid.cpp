#include "vdbtools/repair/mesh_solid.h"

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/field/combine.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/repair/cap.h"
#include "vdbtools/repair/nesting.h"
#include "vdbtools/repair/stitch.h"

namespace vdbtools {
namespace {

class Healer {
public:
    Healer(Mesh mesh, const HealOptions& options, const Context& context)
        : context_(context), soup_(mend::stitch(std::move(mesh))) {
        solid_.thickness = options.thickness;
        solid_.faults = {soup_.edgeFaults, soup_.repeats, soup_.flipped};
    }

    MeshSolid run() {
        if (!soup_.border.edges.empty()) {
            findSheets();
            capHoles();
            removeSheets();
        }
        if (soup_.mesh.triangles.empty()) return std::move(solid_);
        solid_.faults.insideOutShells = mend::turnOutermostShells(soup_.mesh, soup_.patches, context_);
        solid_.mesh = std::move(soup_.mesh);
        solid_.triangles = std::make_shared<TriangleTree>(solid_.mesh, context_);
        solid_.faults.buriedShare = buriedShare();
        return std::move(solid_);
    }

private:
    std::uint32_t patchOf(const mend::BorderEdge& edge) const {
        return soup_.patches.ofTriangle[edge.triangle];
    }

    /// How much of a loop's length has another loop beside it.
    double crackShare(Range loop) const {
        double length = 0;
        double cracked = 0;
        for (const size_t i : loop) {
            const mend::BorderEdge& edge = soup_.border.edges[i];
            const double own = (soup_.mesh.vertices[edge.head] - soup_.mesh.vertices[edge.tail]).norm();
            length += own;
            if (soup_.mates[i] && soup_.border.edges[soup_.mates[i]->edge].loop != edge.loop) cracked += own;
        }
        return cracked / length;
    }

    void findSheets() {
        const std::vector<mend::PatchShape> shapes = mend::shapesOf(soup_.mesh, soup_.patches);
        std::vector<double> bareLengths(shapes.size());
        for (size_t i = 0; i < soup_.mates.size(); ++i) {
            const mend::BorderEdge& edge = soup_.border.edges[i];
            if (!soup_.mates[i])
                bareLengths[patchOf(edge)] +=
                    (soup_.mesh.vertices[edge.head] - soup_.mesh.vertices[edge.tail]).norm();
        }
        double area = 0;
        for (size_t i = 0; i < shapes.size(); ++i) {
            const mend::PatchShape& shape = shapes[i];
            // Seen from its middle, a half ball has 0.09 by this measure, and a cap of 20 degrees 0.03.
            const bool flat = shape.opening.norm() > 0.3 * shape.area &&
                              std::abs(shape.volume) < 0.025 * std::pow(shape.area, 1.5);
            isSheet_.push_back(flat ||
                               (solid_.thickness > 0 && bareLengths[i] > 0.05 * std::sqrt(shape.area)));
            area += shape.area;
            area_ += isSheet_[i] ? 0 : shape.area;
        }
        solid_.faults.sheets = std::count(isSheet_.begin(), isSheet_.end(), true);
        solid_.faults.sheetShare = area > 0 ? 1 - area_ / area : 1;
    }

    Points rimOf(Range loop) const {
        const auto normalOf = [&](size_t i) {
            return soup_.mesh.areaNormal(soup_.mesh.triangles[soup_.border.edges[i].triangle]).normalized();
        };
        Points rim;
        for (size_t i = loop.last; i-- > loop.first;) {
            rim.positions.push_back(soup_.mesh.vertices[soup_.border.edges[i].tail]);
            rim.normals.emplace_back(
                (normalOf(i) + normalOf(i > loop.first ? i - 1 : loop.last - 1)).normalized().cast<float>());
        }
        return rim;
    }

    void capHoles() {
        std::vector<Range> holes;
        std::vector<mend::BorderEdge> cracks;
        for (const Range& loop : soup_.border.loops) {
            const auto edges = std::span(soup_.border.edges).subspan(loop.first, loop.size());
            if (loop.size() < 3 ||
                std::ranges::all_of(edges, [&](const auto& edge) { return isSheet_[patchOf(edge)]; }))
                continue;
            if (crackShare(loop) < 0.2) {
                holes.push_back(loop);
            } else {
                cracks.insert(cracks.end(), edges.begin(), edges.end());
            }
        }
        if (!cracks.empty())
            solid_.border = std::make_shared<TriangleTree>(mend::segmentsOf(soup_.mesh, cracks), context_);
        const auto caps = mapChunks<Mesh>(holes.size(), 1, [&](Range hole) {
            context_.checkCancelled();
            return mend::capHole(rimOf(holes[hole.first]));
        });
        double filled = 0;
        for (size_t i = 0; i < holes.size(); ++i) filled += addCap(caps[i], holes[i]);
        solid_.faults.holes = holes.size();
        solid_.faults.crackEdges = cracks.size();
        solid_.faults.filledShare = filled > 0 ? filled / (filled + area_) : 0;
    }

    /// Returns its area.
    double addCap(const Mesh& cap, Range loop) {
        Mesh& mesh = soup_.mesh;
        const size_t firstInner = mesh.vertices.size();
        mesh.vertices.insert(mesh.vertices.end(), cap.vertices.begin() + std::ptrdiff_t(loop.size()),
                             cap.vertices.end());
        const auto inMesh = [&](std::uint32_t vertex) -> std::uint32_t {
            return vertex < loop.size() ? soup_.border.edges[loop.last - 1 - vertex].tail
                                        : firstInner + vertex - loop.size();
        };
        double area = 0;
        for (const Triangle& t : cap.triangles) {
            mesh.triangles.emplace_back(inMesh(t[0]), inMesh(t[1]), inMesh(t[2]));
            soup_.patches.ofTriangle.push_back(patchOf(soup_.border.edges[loop.first]));
            area += cap.areaNormal(t).norm() / 2;
        }
        return area;
    }

    void removeSheets() {
        if (solid_.faults.sheets == 0) return;
        const auto where = [&](bool sheet) {
            return indicesWhere(soup_.mesh.triangles.size(),
                                [&](size_t i) { return isSheet_[soup_.patches.ofTriangle[i]] == sheet; });
        };
        if (solid_.thickness > 0)
            solid_.sheets = std::make_shared<TriangleTree>(partOf(soup_.mesh, where(true)), context_);
        const Indices kept = where(false);
        soup_.mesh = partOf(soup_.mesh, kept);
        soup_.patches.ofTriangle = pick(soup_.patches.ofTriangle, kept);
    }

    /// Just in front of a solid's surface there is nothing.
    double buriedShare() const {
        constexpr size_t kSamples = 8192;
        const Mesh& mesh = solid_.mesh;
        Points samples = sampleSurface(mesh, kSamples);
        const double step = 20 * solid_.triangles->precision();
        // Each shell gets a few of its own, since even a tiny one would show in an offset.
        std::vector<size_t> counts(soup_.patches.count);
        for (size_t i = 0; i < mesh.triangles.size() && counts.size() > 1; ++i) {
            const Triangle& t = mesh.triangles[i];
            const Vec3 centre = (mesh.vertices[t[0]] + mesh.vertices[t[1]] + mesh.vertices[t[2]]) / 3;
            const double width = mesh.areaNormal(t).norm() / (mesh.vertices[t[0]] - centre).norm();
            if (!(width > 30 * step) || !std::has_single_bit(++counts[soup_.patches.ofTriangle[i]])) continue;
            samples.positions.push_back(centre);
            samples.normals.emplace_back(mesh.areaNormal(t).normalized().cast<float>());
        }
        for (size_t i = 0; i < samples.positions.size(); ++i)
            samples.positions[i] += step * samples.normals[i].cast<double>();
        const std::vector<float> windings = solid_.triangles->winding(samples.positions);
        const auto buriedAmong = [&](size_t count) {
            return countWhere(std::min(count, windings.size()),
                              [&](size_t i) { return std::abs(windings[i]) > 0.6F; });
        };
        // A sample in a fold that is narrower than the step proves nothing.
        if (buriedAmong(windings.size()) <= 1) return 0;
        return std::max(0.5, static_cast<double>(buriedAmong(kSamples))) / kSamples;
    }

    const Context& context_;
    mend::Stitched soup_;
    std::vector<bool> isSheet_;  ///< Of each patch.
    double area_ = 0;            ///< Without sheets and caps.
    MeshSolid solid_;
};

}  // namespace

void MeshSolid::requireMaterial() const {
    if (triangles || sheets) return;
    throw EmptyResult(
        "the mesh is an open sheet that encloses nothing; 'vdbtools repair --thickness T' makes a solid of "
        "it");
}

Bounds MeshSolid::bounds() const {
    requireMaterial();
    Bounds box = triangles ? triangles->bounds() : Bounds();
    return sheets ? box.extend(grown(sheets->bounds(), thickness / 2)) : box;
}

FieldPtr MeshSolid::field(double voxelSize) const {
    requireMaterial();
    std::vector<FieldPtr> parts;
    if (triangles) parts.push_back(meshField(triangles, {.voxelSize = voxelSize, .border = border}));
    if (sheets)
        parts.push_back(meshField(sheets, {.voxelSize = voxelSize, .offset = thickness / 2, .hollow = true}));
    return parts.size() == 1 ? parts[0] : combine(BooleanOp::Union, parts);
}

MeshSolid heal(Mesh mesh, const HealOptions& options, const Context& context) {
    if (mesh.triangles.empty()) throw BadInput("the mesh has no triangles");
    if (!(options.thickness >= 0)) throw InvalidArgument("a sheet's thickness must not be negative");
    const Stage stage(context, "heal");
    context.requireMemory(150 * static_cast<double>(mesh.triangles.size()), "examining the mesh");
    return Healer(std::move(mesh), options, context).run();
}

MeshSolid meshSolidOf(Mesh sound, const Context& context) {
    const Stage stage(context, "index");
    MeshSolid solid;
    solid.mesh = std::move(sound);
    solid.triangles = std::make_shared<TriangleTree>(solid.mesh, context);
    return solid;
}

}  // namespace vdbtools
