#include "vdbtools/csg/true_distances.h"

#include <map>

#include "vdbtools/csg/local_mesh.h"

#include "vdbtools/field/mesh_field.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools {
namespace {

constexpr double kBandVoxels = 3.01;

constexpr int kCellSide = 32;

/// The cells' borders are where the halo of a brick ends.
Coord cellOf(const Coord& voxel) {
    return alignDown(voxel.array() + kCellSide / 2, kCellSide).array() - kCellSide / 2;
}

bool isOneDistance(const Formula& formula) {
    return formula.faces.size() == 1 && formula.faces[0].surface->traits().distance;
}

struct BandLeaves {
    Lattice lattice;
    std::map<Coord, Formula, CoordLess> formulas{};
    std::vector<Coord> creased{};  ///< Those whose formula is not one distance.

    // Distances with no sign: to the mesh of the whole, or else to each cell's.
    FieldPtr toMesh{};
    std::map<Coord, FieldPtr, CoordLess> toCellMeshes{};
};

class TrueDistances final : public Field {
public:
    TrueDistances(Formula formula, const Bounds& bounds, std::shared_ptr<const BandLeaves> leaves)
        : formula_(std::move(formula)),
          bounds_(bounds),
          leaves_(std::move(leaves)),
          band_(kBandVoxels * leaves_->lattice.voxelSize) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }

    FieldPtr narrow(const Bounds& box, double /*band*/) const override {
        return std::make_shared<TrueDistances>(formula_.narrowed(grown(box, band_)), bounds_, leaves_);
    }

    Interval range(const Bounds& box) const override {
        constexpr double kBeyond = std::numeric_limits<double>::infinity();
        if (formula_.cover == Cover::Empty) return {band_, kBeyond};
        if (formula_.cover == Cover::Full) return {-kBeyond, -band_};
        return isOneDistance(formula_) ? formula_.faces[0].range(box) : Interval{-kBeyond, kBeyond};
    }

    void evaluate(const Batch& leaf, float* values) const override {
        const Lattice& lattice = leaves_->lattice;
        const Coord origin = ((leaf.origin - lattice.origin) / lattice.voxelSize).array().round().cast<int>();
        const auto found = leaves_->formulas.find(origin);
        if (found == leaves_->formulas.end()) {
            const bool inside = formula_.cover == Cover::Full ||
                                (formula_.cover == Cover::Mixed && formula_.sample(leaf.origin).value < 0);
            std::fill_n(values, kLeafVoxels, static_cast<float>(inside ? -band_ : band_));
            return;
        }
        isOneDistance(found->second) ? evaluateFace(found->second.faces[0], origin, values)
                                     : evaluateMesh(found->second, leaf, origin, values);
        // Rounding must not decide the sign on a face that lies in a grid plane.
        for (float& value : std::span(values, kLeafVoxels))
            value = std::abs(value) < 1e-4 * lattice.voxelSize ? 0 : value;
    }

private:
    void evaluateFace(const Face& face, const Coord& origin, float* values) const {
        BlockValues block;
        face.surface->sampleBlock(leaves_->lattice, origin, block);
        for (int i = 0; i < kLeafVoxels; ++i)
            values[i] = static_cast<float>(face.sign * block[blockIndex(leafOffset(i))]);
    }

    void evaluateMesh(const Formula& formula, const Batch& leaf, const Coord& origin, float* values) const {
        std::fill_n(values, kLeafVoxels, static_cast<float>(band_));
        const FieldPtr& toMesh =
            leaves_->toCellMeshes.empty() ? leaves_->toMesh : leaves_->toCellMeshes.at(cellOf(origin));
        if (toMesh) toMesh->evaluate(leaf, values);
        const auto beyond = static_cast<float>(0.9995 * band_);
        const double voxel = leaves_->lattice.voxelSize;
        double clearance = 0;  // The least that the faces' distance can be, by the last one in the row.
        for (int i = 0; i < kLeafVoxels; ++i) {
            clearance = i % kLeafSize == 0 ? 0 : clearance - voxel;
            if (clearance > band_ && values[i] >= beyond) {
                values[i] = std::copysign(values[i], values[i - 1]);
                continue;
            }
            const Vec3 point = leaves_->lattice.position(origin + leafOffset(i));
            const FaceSample sample = formula.sample(point);
            clearance = std::abs(sample.value);
            values[i] = static_cast<float>(distanceAt(formula, point, sample, values[i]));
        }
    }

    /// A face's own distance is free of the mesh's sag, and is the true one if its nearest point is on the
    /// solid.
    double distanceAt(const Formula& formula, const Vec3& point, const FaceSample& sample,
                      double toMesh) const {
        const double voxel = leaves_->lattice.voxelSize;
        const double own = sample.value + sample.face->growth;
        const double excess = std::abs(std::abs(own) - toMesh) / voxel;
        const bool exact = sample.face->surface->traits().distance || std::abs(own) < 0.1 * voxel;
        if (exact &&
            (excess < 1e-3 ||
             (excess < 0.3 &&
              std::abs(formula.sample(point - sample.value * sample.gradient).value) < 1e-3 * voxel)))
            return own;
        return std::copysign(toMesh, sample.value);
    }

    Formula formula_;
    Bounds bounds_;
    std::shared_ptr<const BandLeaves> leaves_;
    double band_;
};

/// Null if it has no triangles.
FieldPtr distanceTo(const Mesh& mesh, const Lattice& lattice, const Context& context) {
    if (mesh.triangles.empty()) return nullptr;
    const FieldPtr field = meshField(std::make_shared<TriangleTree>(mesh, context),
                                     {.voxelSize = lattice.voxelSize, .hollow = true});
    return field->narrow(field->bounds(), kBandVoxels * lattice.voxelSize);
}

/// Tells whether boxes touch a set of leaves. It remembers its searches, since each box is near the last.
class LeafFinder {
public:
    explicit LeafFinder(const BlockSet& leaves) : leaves_(leaves) { recent_.fill({Coord::Ones(), false}); }

    bool touches(const CoordBox& voxels) {
        const Coord first = alignDown(voxels.min(), kLeafSize);
        for (int x = first.x(); x <= voxels.max().x(); x += kLeafSize) {
            for (int y = first.y(); y <= voxels.max().y(); y += kLeafSize) {
                for (int z = first.z(); z <= voxels.max().z(); z += kLeafSize) {
                    if (holds({x, y, z})) return true;
                }
            }
        }
        return false;
    }

private:
    bool holds(const Coord& origin) {
        auto& [known, held] = recent_[leafIndex(origin / kLeafSize)];
        if (known != origin) held = leaves_.find(known = origin) < leaves_.size();
        return held;
    }

    const BlockSet& leaves_;
    std::array<std::pair<Coord, bool>, kLeafVoxels> recent_;
};

/// The distance to those triangles that are within the band of some leaves, or null if there are none.
FieldPtr distanceNear(const Mesh& mesh, std::vector<Coord> origins, const Lattice& lattice,
                      const Context& context) {
    const BlockSet leaves(std::move(origins));
    if (leaves.size() == 0) return nullptr;
    Buffer<Coord> cells(mesh.vertices.size());
    forEach(cells.size(), kLightGrain, [&](size_t i) {
        cells[i] = ((mesh.vertices[i] - lattice.origin) / lattice.voxelSize).array().floor().cast<int>();
    });
    const Indices triangles =
        concatenate(mapChunks<Indices>(mesh.triangles.size(), kLightGrain, [&](Range chunk) {
            constexpr int kReach = static_cast<int>(kBandVoxels) + 1;
            LeafFinder finder(leaves);
            Indices near;
            CoordBox last;
            bool touches = false;
            for (const size_t i : chunk) {
                CoordBox box;
                for (const std::uint32_t corner : mesh.triangles[i]) box.extend(cells[corner]);
                box = {alignDown(box.min().array() - (kReach - 1), kLeafSize),
                       alignDown(box.max().array() + kReach, kLeafSize)};
                if (box.min() != last.min() || box.max() != last.max()) touches = finder.touches(last = box);
                if (touches) near.push_back(static_cast<std::uint32_t>(i));
            }
            return near;
        }));
    return distanceTo(partOf(mesh, triangles), lattice, context);
}

Formula withExactDistances(Formula formula) {
    forEach(formula.faces.size(), 1024, [&](size_t i) {
        if (SurfacePtr exact = formula.faces[i].surface->asDistance())
            formula.faces[i].surface = std::move(exact);
    });
    return formula;
}

std::shared_ptr<BandLeaves> findBandLeaves(const Formula& formula, const Bounds& bounds,
                                           const Lattice& lattice, const std::optional<CoordBox>& only,
                                           const Context& context) {
    auto leaves = std::make_shared<BandLeaves>(BandLeaves{lattice});
    std::mutex mutex;
    const auto keep = [&](const Coord& origin, Formula near) {
        context.checkCancelled();
        const std::scoped_lock lock(mutex);
        if (!isOneDistance(near)) leaves->creased.push_back(origin);
        leaves->formulas.emplace(origin, std::move(near));
    };
    forSurfaceBlocks(formula, lattice, bounds, kBandVoxels * lattice.voxelSize, keep, only);
    return leaves;
}

}  // namespace

FieldPtr trueDistances(Formula formula, const Bounds& bounds, const Mesh& mesh, const Lattice& lattice,
                       const Context& context) {
    const Stage stage(context, "index");
    formula = withExactDistances(std::move(formula));
    const auto leaves = findBandLeaves(formula, bounds, lattice, {}, context);
    leaves->toMesh = distanceNear(mesh, leaves->creased, lattice, context);
    return std::make_shared<TrueDistances>(std::move(formula), bounds, leaves);
}

FieldPtr trueDistancesByCells(const Formula& formula, const Bounds& bounds, const Lattice& meshLattice,
                              const Lattice& lattice, const std::optional<CoordBox>& region,
                              const Context& context) {
    Stage stage(context, "index");
    const std::optional<CoordBox> cells =
        region ? std::optional(cubeAt(cellOf(region->max()), kCellSide).extend(cellOf(region->min())))
               : std::nullopt;
    Formula exact = withExactDistances(formula);
    const auto leaves = findBandLeaves(exact, bounds, lattice, cells, context);
    std::map<Coord, std::vector<Coord>, CoordLess> byCell;
    for (const Coord& origin : leaves->creased) byCell[cellOf(origin)].push_back(origin);
    std::vector<Coord> origins;
    for (const auto& [cell, members] : byCell) leaves->toCellMeshes[origins.emplace_back(cell)] = nullptr;

    const Context silent = context.silenced();
    stage.forChunks(origins.size(), 1, 1, [&](Range one) {
        const std::vector<Coord>& members = byCell.at(origins[one.first]);
        Bounds box;
        for (const Coord& origin : members)
            box.extend(lattice.position(origin)).extend(lattice.position(cubeAt(origin, kLeafSize).max()));
        leaves->toCellMeshes.at(origins[one.first]) =
            distanceTo(meshNear(formula, bounds, box, meshLattice, silent), lattice, silent);
    });
    return std::make_shared<TrueDistances>(std::move(exact), bounds, leaves);
}

}  // namespace vdbtools
