#include "vdbtools/mesh/quads.h"

#include <fmt/format.h>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/mesh/block_faces.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/quad_smoothing.h"
#include "vdbtools/mesh/tolerances.h"

namespace vdbtools {
namespace {

struct QuadPlan {
    double blockSize;  ///< In voxels.
    int refinements;
};

struct SurfaceTopology {
    size_t shells = 0;
    std::ptrdiff_t handles = 0;

    bool operator==(const SurfaceTopology&) const = default;
};

/// Of a closed, manifold mesh.
template <class Face>
SurfaceTopology topologyOf(size_t vertices, const std::vector<Face>& faces) {
    DisjointSets sets(vertices);
    forEach(faces.size(), kLightGrain, [&](size_t i) {
        for (int k = 1; k < Face::SizeAtCompileTime; ++k) sets.join(faces[i][0], faces[i][k]);
    });
    const size_t shells = countWhere(vertices, [&](size_t i) { return sets.root(i) == i; });
    const std::ptrdiff_t edges = Face::SizeAtCompileTime * std::ssize(faces) / 2;
    const std::ptrdiff_t euler = static_cast<std::ptrdiff_t>(vertices) - edges + std::ssize(faces);
    return {shells, static_cast<std::ptrdiff_t>(shells) - euler / 2};
}

class QuadMesher {
public:
    QuadMesher(const Grid& grid, const QuadOptions& options, Stage& stage)
        : grid_(grid), options_(options), stage_(stage), context_(stage.context()), surface_(grid) {}

    QuadMesh run() {
        survey();
        if (samples_.empty()) return {};
        const std::vector<QuadPlan> plans = makePlans();
        std::optional<Attempt> best;
        for (const QuadPlan& plan : plans) {
            Attempt attempt = findFaces(plan);
            const bool faithful = attempt.topology == topology_ && attempt.gap <= kTightGap;
            if (&plan == &plans.front() && !faithful) continue;
            if (attempt.mesh.quads.empty()) failAsTooCoarse();
            shape(attempt, plan);
            if (!best || attempt.inverted < best->inverted) best = std::move(attempt);
            if (best->inverted == 0) break;
        }
        warnOfFaults(*best);
        return toWorld(std::move(best->mesh));
    }

private:
    /// In blocks. Even a box's corner has an inside block within the root of three.
    static constexpr double kLostGap = 1.75;
    static constexpr double kTightGap = 1.4;

    struct Attempt {
        QuadMesh mesh;
        SurfaceTopology topology;
        double gap = 0;  ///< How far the surface gets from the blocks of either sign.
        size_t inverted = 0;
    };

    /// Learns from the grid's own mesh what the quads have to match.
    void survey() {
        Mesh mesh = meshGrid(grid_, {.cancel = context_.cancel, .maxMemory = context_.maxMemory});
        topology_ = topologyOf(mesh.vertices.size(), mesh.triangles);
        const Eigen::Matrix3d axes = surface_.indexToLocal().colwise().normalized();
        const Eigen::Vector2d areas =
            sumOver(mesh.triangles.size(), Eigen::Vector2d(0, 0), [&](size_t i) -> Eigen::Vector2d {
                const Vec3 normal = mesh.areaNormal(mesh.triangles[i]);
                return {normal.norm(), (axes.transpose() * normal).lpNorm<1>()};
            });
        blockArea_ = areas[1] / 2 / std::pow(grid_.voxelSize(), 2);
        staircase_ = areas[1] / areas[0];
        const Eigen::Affine3d worldToIndex = grid_.indexToWorld().inverse();
        samples_ = std::move(mesh.vertices);
        forEach(samples_.size(), kLightGrain, [&](size_t i) { samples_[i] = worldToIndex * samples_[i]; });
        for (const Vec3& sample : samples_) extent_.extend(sample);
    }

    /// In the order of preference. The second makes elements of the same size from smaller blocks, which
    /// follow thin parts better. The others are for when quads stay inverted.
    std::vector<QuadPlan> makePlans() const {
        if (!options_.elementSize) return {{2, 1}, {1, 0}, {1, 1}};
        QuadPlan plan{2 * std::sqrt(staircase_) * *options_.elementSize / grid_.voxelSize(), 1};
        requireRoom(plan);
        if (plan.blockSize > 8 * (surface_.indexToLocal() * extent_.sizes().asDiagonal()).norm() + 8)
            failAsTooCoarse();
        for (; plan.blockSize < 2; plan.blockSize *= 2) ++plan.refinements;
        const QuadPlan finer{plan.blockSize / 2, plan.refinements - 1};
        return {plan, finer, {0.93 * finer.blockSize, finer.refinements}};
    }

    void requireRoom(const QuadPlan& plan) const {
        constexpr double kBytesPerQuad = 260;
        const double quads = blockArea_ * std::pow(std::ldexp(1 / plan.blockSize, plan.refinements), 2);
        const std::string job = fmt::format("a mesh of {:.3g} quads", quads);
        context_.requireMemory(quads * kBytesPerQuad, job, "choose larger elements");
        if (!(quads < 5e8)) throw TooLarge(job + " is too large to index");
    }

    [[noreturn]] void failAsTooCoarse() const {
        throw EmptyResult(fmt::format(
            "the solid is everywhere thinner than elements of size {:.3g}; try {:.3g}, the size of a voxel",
            options_.elementSize.value_or(grid_.voxelSize()), grid_.voxelSize()));
    }

    /// A block's sides in the grid's index space. They are equal in the world, even if a voxel's are not.
    Vec3 blockSides(const QuadPlan& plan) const {
        const Vec3 sides = plan.blockSize * surface_.indexToLocal().colwise().norm().cwiseInverse();
        const Vec3 whole = sides.array().round();
        return (sides - whole).norm() < 1e-9 ? whole : sides;
    }

    /// The leaves of the blocks' lattice that hold every cell in which the sign changes.
    BlockSet leavesNearSurface(const Vec3& sides) const {
        // A zero of the interpolant shares a cell of the grid with a sample.
        const auto leafAt = [&](const Vec3& index, int shift) {
            const Coord block = index.cwiseQuotient(sides).array().floor().cast<int>() + shift;
            return alignDown(block, kLeafSize);
        };
        return BlockSet(concatenate(mapChunks<std::vector<Coord>>(samples_.size(), kLightGrain, [&](Range chunk) {
            std::vector<Coord> origins;
            for (const size_t i : chunk) {
                const Coord low = leafAt(samples_[i].array() - 1.001, -1);
                const Coord high = leafAt(samples_[i].array() + 1.001, 0);
                for (int x = low.x(); x <= high.x(); x += kLeafSize) {
                    for (int y = low.y(); y <= high.y(); y += kLeafSize) {
                        for (int z = low.z(); z <= high.z(); z += kLeafSize) {
                            const auto recent = origins.end() - std::min<std::ptrdiff_t>(std::ssize(origins), 8);
                            if (std::find(recent, origins.end(), Coord(x, y, z)) == origins.end())
                                origins.emplace_back(x, y, z);
                        }
                    }
                }
            }
            std::sort(origins.begin(), origins.end(), CoordLess());
            origins.erase(std::unique(origins.begin(), origins.end()), origins.end());
            return origins;
        })));
    }

    Attempt findFaces(const QuadPlan& plan) {
        requireRoom(plan);
        const Vec3 sides = blockSides(plan);
        const BlockSet leaves = leavesNearSurface(sides);
        const auto insideRows = [&](const Coord& origin) {
            if (sides == Vec3::Ones()) return Neighbourhood(grid_, origin).insideRows(insideLevel(grid_));
            ZeroSet local = surface_;
            InsideRows rows{};
            for (int x = 0; x <= kLeafSize; ++x) {
                for (int y = 0; y <= kLeafSize; ++y) {
                    for (int z = 0; z <= kLeafSize; ++z) {
                        const Vec3 index = (origin + Coord(x, y, z)).cast<double>().cwiseProduct(sides);
                        rows[x][y] |= static_cast<std::uint16_t>(int{local.insideAtIndex(index)} << z);
                    }
                }
            }
            return rows;
        };
        QuadMesh faces = outerFaces({leaves, insideRows}, stage_, 0.05);
        const SurfaceTopology topology = topologyOf(faces.vertices.size(), faces.quads);
        return {std::move(faces), topology, sides == Vec3::Ones() ? 0 : widestGap(sides)};
    }

    /// It is exact from kTightGap to kLostGap.
    double widestGap(const Vec3& sides) const {
        const auto gaps = mapChunks<double>(samples_.size(), 4096, [&](Range chunk) {
            ZeroSet local = surface_;
            double widest = kTightGap;
            for (size_t i = chunk.first; i < chunk.last && widest <= kLostGap; ++i) {
                const Vec3 at = samples_[i].cwiseQuotient(sides);
                const Vec3 nearest = at.array().round();
                std::array<double, 2> distances{2, 2};
                for (size_t k = 0; k < 125 && std::max(distances[0], distances[1]) > widest; ++k) {
                    const Vec3 block = nearest + stepsByLength()[k];
                    double& distance = distances[local.insideAtIndex(block.cwiseProduct(sides)) ? 1 : 0];
                    distance = std::min(distance, (block - at).norm());
                }
                widest = std::max({widest, distances[0], distances[1]});
            }
            return widest;
        });
        return std::ranges::max(gaps);
    }

    static const std::array<Vec3, 125>& stepsByLength() {
        static const std::array<Vec3, 125> steps = [] {
            std::array<Vec3, 125> all;
            for (int i = 0; i < 125; ++i) all[i] = Coord(i / 25 - 2, i / 5 % 5 - 2, i % 5 - 2).cast<double>();
            std::ranges::stable_sort(all, {}, [](const Vec3& step) { return step.squaredNorm(); });
            return all;
        }();
        return steps;
    }

    void shape(Attempt& attempt, const QuadPlan& plan) {
        const Eigen::Matrix3d blockToLocal = surface_.indexToLocal() * blockSides(plan).asDiagonal();
        QuadNet net = projectFaces(std::move(attempt.mesh), blockToLocal, surface_);
        relax(net, surface_, 6, context_);
        stage_.advance(0.1);
        for (int i = 0; i < plan.refinements; ++i) {
            untangle(net, surface_, context_);
            net = refine(net, surface_);
            relax(net, surface_, 3, context_);
        }
        stage_.advance(0.1);
        attempt.inverted = untangle(net, surface_, context_);
        attempt.mesh = std::move(net.mesh);
        if (getenv("QDEBUG")) fmt::print("  [plan {} {} gap {:.2f} inv {}]\n", plan.blockSize, plan.refinements, attempt.gap, attempt.inverted);
    }

    void warnOfFaults(const Attempt& attempt) const {
        const char* advice = options_.elementSize ? "choose smaller elements" : "choose smaller voxels";
        if (attempt.topology != topology_) {
            context_.warn(fmt::format(
                "thin parts or narrow holes are lost: the solid has {} and {}, but its quads have {} and {}; {}",
                counted(topology_.shells, "shell"), counted(topology_.handles, "handle"),
                attempt.topology.shells, attempt.topology.handles, advice));
        } else if (attempt.gap > kLostGap) {
            context_.warn(fmt::format("parts or gaps that are thinner than an element are lost; {}", advice));
        }
        if (attempt.inverted > 0) {
            context_.warn(fmt::format("the surface is too rough for {}, which may be inverted; {}",
                                      counted(attempt.inverted, "quad"), advice));
        }
    }

    QuadMesh toWorld(QuadMesh mesh) const {
        const Vec3 origin = grid_.indexToWorld().translation();
        const double voxelSize = grid_.voxelSize();
        forEach(mesh.vertices.size(), kLightGrain,
                [&](size_t i) { mesh.vertices[i] = origin + voxelSize * mesh.vertices[i]; });
        return mesh;
    }

    const Grid& grid_;
    const QuadOptions& options_;
    Stage& stage_;
    const Context& context_;
    ZeroSet surface_;
    std::vector<Vec3> samples_;  ///< Of the surface, in index space.
    Bounds extent_;              ///< Of the samples.
    SurfaceTopology topology_;
    double blockArea_ = 0;  ///< Of a fine block model, in square voxels.
    double staircase_ = 1;  ///< That over the surface's own area.
};

}  // namespace

QuadMesh meshQuads(const Grid& solid, const QuadOptions& options, const Context& context) {
    if (options.elementSize && !(*options.elementSize > 0 && std::isfinite(*options.elementSize)))
        throw InvalidArgument(fmt::format("the element size must be positive, not {}", *options.elementSize));
    Stage stage(context, "mesh");
    return QuadMesher(solid, options, stage).run();
}

}  // namespace vdbtools
