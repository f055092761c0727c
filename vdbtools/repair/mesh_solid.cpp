#include "vdbtools/repair/mesh_solid.h"

#include <fmt/format.h>

#include <bit>
#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/combine.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/repair/cap.h"
#include "vdbtools/repair/nesting.h"
#include "vdbtools/repair/openings.h"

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
        const Mesh twoSided = std::move(soup_.twoSided);
        if (!soup_.border.edges.empty()) removeSheets();
        if (!soup_.mesh.triangles.empty()) closeShells();
        if (!twoSided.triangles.empty()) addLooseSheets(twoSided);
        if (!sheets_.triangles.empty()) solid_.sheets = std::make_shared<TriangleTree>(sheets_, context_);
        return std::move(solid_);
    }

private:
    void closeShells() {
        const size_t given = soup_.mesh.triangles.size();
        if (!soup_.border.edges.empty()) closeOpenings();
        solid_.faults.insideOutShells = mend::turnOutermostShells(soup_.mesh, soup_.patches, given, context_);
        solid_.mesh = std::move(soup_.mesh);
        solid_.triangles = std::make_shared<TriangleTree>(solid_.mesh, context_);
        measureBurial();
        solid_.tight = solid_.border && areCracksTight();
    }

    /// Beside an open edge the winding number takes every value, unless another edge closes it.
    bool areCracksTight() const {
        constexpr size_t kMostEdges = 20'000;
        constexpr double kRadius = 1e-4;  // Of the mesh's size.
        if (openings_.cracks.size() > kMostEdges) return false;
        const double radius = kRadius * solid_.triangles->bounds().sizes().maxCoeff();
        std::vector<Vec3> probes;
        for (const mend::BorderEdge& edge : openings_.cracks) {
            const Vec3 span = mend::spanOf(solid_.mesh, edge);
            const Vec3 normal = solid_.mesh.areaNormal(solid_.mesh.triangles[edge.triangle]).normalized();
            for (const double along : {0.1, 0.5, 0.9}) {
                const Vec3 across = Eigen::AngleAxisd(4 * along, span.normalized()) * normal;
                probes.emplace_back(solid_.mesh.vertices[edge.tail] + along * span + radius * across);
            }
        }
        return std::ranges::all_of(solid_.triangles->winding(probes),
                                   [](float w) { return std::abs(w - std::round(w)) < 0.1F; });
    }

    /// Triangles that are there both ways round are either where two parts touch, or a sheet.
    void addLooseSheets(const Mesh& twoSided) {
        std::vector<Vec3> probes;
        for (const Triangle& t : twoSided.triangles) {
            const double step = solid_.triangles ? 20 * solid_.triangles->precision() : 0;
            for (const double side : {-step, step})
                probes.emplace_back(twoSided.centre(t) + side * twoSided.areaNormal(t).normalized());
        }
        const std::vector<float> windings =
            solid_.triangles ? solid_.triangles->winding(probes) : std::vector<float>(probes.size());
        const Mesh loose = partOf(twoSided, indicesWhere(twoSided.triangles.size(), [&](size_t i) {
                                      return std::max(windings[2 * i], windings[2 * i + 1]) < 0.5F;
                                  }));
        if (loose.triangles.empty()) return;
        const Measures measures = measure(loose);
        if (!(measures.area > 0)) return;
        MeshFaults& faults = solid_.faults;
        const double rest = solid_.triangles ? measure(solid_.mesh).area : 0;
        faults.sheets += measures.components + measures.voids;
        faults.sheetShare += (1 - faults.sheetShare) * measures.area / (measures.area + rest);
        if (solid_.thickness > 0) append(sheets_, loose);
    }

    std::uint32_t patchOf(const mend::BorderEdge& edge) const {
        return soup_.patches.ofTriangle[edge.triangle];
    }

    /// Of each patch.
    std::vector<bool> findSheets() {
        const std::vector<mend::PatchShape> shapes = mend::shapesOf(soup_.mesh, soup_.patches);
        std::vector<double> bareLengths(shapes.size());
        for (size_t i = 0; i < soup_.mates.size(); ++i) {
            const mend::BorderEdge& edge = soup_.border.edges[i];
            if (!soup_.mates[i] && !edge.shared)
                bareLengths[patchOf(edge)] += mend::spanOf(soup_.mesh, edge).norm();
        }
        std::vector<bool> isSheet;
        double area = 0;
        for (size_t i = 0; i < shapes.size(); ++i) {
            const mend::PatchShape& shape = shapes[i];
            // Seen from its middle, a half ball has 0.09 by this measure, and a cap of 20 degrees 0.03.
            const bool flat = shape.opening.norm() > 0.3 * shape.area &&
                              std::abs(shape.volume) < 0.025 * std::pow(shape.area, 1.5);
            isSheet.push_back(flat ||
                              (solid_.thickness > 0 && bareLengths[i] > 0.05 * std::sqrt(shape.area)));
            area += shape.area;
            area_ += isSheet[i] ? 0 : shape.area;
        }
        solid_.faults.sheets = std::count(isSheet.begin(), isSheet.end(), true);
        solid_.faults.sheetShare = area > 0 ? 1 - area_ / area : 1;
        return isSheet;
    }

    void surveyOpenings() {
        openings_ = mend::findOpenings(soup_);
        mend::joinRoundHoles(soup_, openings_.holes);
    }

    void removeSheets() {
        surveyOpenings();
        const std::vector<bool> isSheet = findSheets();
        if (solid_.faults.sheets == 0) return;
        const auto part = [&](bool sheet) {
            const auto belongs = [&](size_t i) { return isSheet[soup_.patches.ofTriangle[i]] == sheet; };
            return partOf(soup_.mesh, indicesWhere(soup_.mesh.triangles.size(), belongs));
        };
        if (solid_.thickness > 0) sheets_ = part(true);
        soup_.mesh = part(false);
        if (soup_.mesh.triangles.empty()) return;
        // What is left has other openings.
        soup_ = mend::stitch(std::move(soup_.mesh));
        surveyOpenings();
    }

    void closeOpenings() {
        const std::vector<mend::Hole>& holes = openings_.holes;
        if (!openings_.cracks.empty())
            solid_.border =
                std::make_shared<TriangleTree>(mend::segmentsOf(soup_.mesh, openings_.cracks), context_);
        const auto caps = mapChunks<Mesh>(holes.size(), 1, [&](Range chunk) {
            context_.checkCancelled();
            const mend::Hole& hole = holes[chunk.first];
            const Points rim = mend::rimOf(soup_, hole[0]);
            return hole.size() == 1 ? mend::capHole(rim) : mend::capBetween(rim, mend::rimOf(soup_, hole[1]));
        });
        MeshFaults& faults = solid_.faults;
        faults.crackEdges = openings_.cracks.size();
        double filled = 0;
        for (size_t i = 0; i < holes.size(); ++i) {
            const double area = addCap(caps[i], holes[i]);
            const bool hairline = area < 1e-4 * boundsOf(caps[i].vertices).sizes().squaredNorm();
            for (const Range& loop : holes[i]) faults.crackEdges += hairline ? loop.size() : 0;
            faults.holes += size_t{!hairline};
            filled += area;
        }
        faults.filledShare = filled > 0 ? filled / (filled + area_) : 0;
    }

    /// Returns its area.
    double addCap(const Mesh& cap, const mend::Hole& hole) {
        Mesh& mesh = soup_.mesh;
        std::vector<std::uint32_t> inMesh;
        for (const Range& loop : hole) {
            for (size_t i = loop.last; i-- > loop.first;) inMesh.push_back(soup_.border.edges[i].tail);
        }
        while (inMesh.size() < cap.vertices.size()) {
            mesh.vertices.push_back(cap.vertices[inMesh.size()]);
            inMesh.push_back(mesh.vertices.size() - 1);
        }
        double area = 0;
        for (const Triangle& t : cap.triangles) {
            mesh.triangles.emplace_back(inMesh[t[0]], inMesh[t[1]], inMesh[t[2]]);
            soup_.patches.ofTriangle.push_back(patchOf(soup_.border.edges[hole[0].first]));
            area += cap.areaNormal(t).norm() / 2;
        }
        return area;
    }

    /// Just in front of a solid's surface there is nothing.
    void measureBurial() {
        constexpr size_t kSamples = 8192;
        const Mesh& mesh = solid_.mesh;
        Points samples = sampleSurface(mesh, kSamples);
        const double step = 20 * solid_.triangles->precision();
        // Each shell gets a few of its own, since even a tiny one would show in an offset.
        std::vector<size_t> counts(soup_.patches.count);
        for (size_t i = 0; i < mesh.triangles.size() && counts.size() > 1; ++i) {
            const Triangle& t = mesh.triangles[i];
            const Vec3 centre = mesh.centre(t);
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
        if (buriedAmong(windings.size()) <= 1) return;
        solid_.faults.buriedShare = std::max(0.5, static_cast<double>(buriedAmong(kSamples))) / kSamples;
        const size_t inverted =
            countWhere(std::min(kSamples, windings.size()), [&](size_t i) { return windings[i] < -0.6F; });
        solid_.faults.invertedShare = static_cast<double>(inverted) / kSamples;
    }

    const Context& context_;
    mend::Stitched soup_;
    mend::Openings openings_;
    double area_ = 0;  ///< Without sheets and caps.
    Mesh sheets_;      ///< Those that are to be thickened.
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
    if (triangles)
        parts.push_back(meshField(triangles, {.voxelSize = voxelSize, .border = tight ? nullptr : border}));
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

void warnOfFaults(const MeshFaults& faults, const Context& context) {
    if (faults.holes > 0) {
        context.warn(
            fmt::format("closed {} in the mesh, {} of its surface{}", counted(faults.holes, "hole"),
                        percent(faults.filledShare),
                        faults.filledShare > 0.25
                            ? "; if it is meant as a sheet, 'vdbtools repair --thickness T' keeps it one"
                            : ""));
    }
    if (faults.sheets > 0 && faults.sheetShare < 1) {
        context.warn(
            fmt::format("left out {} with nothing inside, {} of the mesh; 'vdbtools repair --thickness "
                        "T' keeps such sheets",
                        counted(faults.sheets, "open surface"), percent(faults.sheetShare)));
    }
    if (faults.invertedShare > 0.01) {
        context.warn(
            fmt::format("left out {} of the mesh, where it turns inside out", percent(faults.invertedShare)));
    }
    if (faults.insideOutShells > 0)
        context.note(
            fmt::format("turned round {} wound inside out", counted(faults.insideOutShells, "shell")));
}

MeshSolid meshSolidOf(Mesh sound, const Context& context) {
    const Stage stage(context, "index");
    MeshSolid solid;
    solid.mesh = std::move(sound);
    solid.triangles = std::make_shared<TriangleTree>(solid.mesh, context);
    return solid;
}

double estimateVolume(const MeshSolid& solid) {
    constexpr size_t kSamples = 16384;
    const TriangleTree& tree = *solid.triangles;
    const Points samples = sampleSurface(solid.mesh, kSamples);
    const Vec3 direction = Vec3(0.52, 0.61, 0.59).normalized();
    const double step = 20 * tree.precision();
    const auto shareAt = [&](size_t i) {
        constexpr double kEndless = std::numeric_limits<double>::infinity();
        const Vec3 normal = samples.normals[i].cast<double>();
        const Vec3 inward = normal.dot(direction) > 0 ? Vec3(-direction) : direction;
        const Vec3 start = samples.positions[i] - step * normal;
        const std::vector<float> windings = tree.winding(std::array{Vec3(start + 2 * step * normal), start});
        const long depth = std::lround(windings[1]);
        if (windings[0] > 0.5F || depth < 1) return 0.0;
        std::vector<std::pair<double, int>> hits;
        tree.forHits(start, inward, kEndless, [&](const TriangleTree::Hit& hit) {
            hits.emplace_back(hit.distance, hit.leaving ? -1 : 1);
            return kEndless;
        });
        std::ranges::sort(hits);
        long left = depth;
        // Where two parts touch, the chord goes on.
        for (size_t k = 0; k < hits.size(); ++k) {
            left += hits[k].second;
            if (left <= 0 && (k + 1 == hits.size() || hits[k + 1].first > hits[k].first + step))
                return -normal.dot(inward) * hits[k].first / static_cast<double>(depth);
        }
        return 0.0;
    };
    const size_t count = samples.positions.size();
    const auto sums = mapChunks<double>(count, 256, [&](Range chunk) {
        double sum = 0;
        for (const size_t i : chunk) sum += shareAt(i);
        return sum;
    });
    // Each chord is found from both of its ends.
    return measure(solid.mesh).area * std::accumulate(sums.begin(), sums.end(), 0.0) /
           static_cast<double>(2 * std::max<size_t>(count, 1));
}

}  // namespace vdbtools
