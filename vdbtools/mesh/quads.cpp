#include "vdbtools/mesh/quads.h"

#include <fmt/format.h>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/mesh/block_sampler.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/quad_smoothing.h"

namespace vdbtools {
namespace {

struct QuadPlan {
    double blockSize;  ///< In voxels.
    int refinements;
};

/// Drops the shells round one or two blocks, unless there is no other. Returns how many shells remain.
size_t dropSpecks(QuadMesh& mesh) {
    constexpr std::uint32_t kSpeckVertices = 12;
    DisjointSets sets(mesh.vertices.size());
    forEach(mesh.quads.size(), kLightGrain, [&](size_t i) {
        for (int k = 1; k < 4; ++k) sets.join(mesh.quads[i][0], mesh.quads[i][k]);
    });
    std::vector<std::uint32_t> sizes(mesh.vertices.size());
    for (std::uint32_t i = 0; i < sizes.size(); ++i) ++sizes[sets.root(i)];
    const size_t all = countWhere(sizes.size(), [&](size_t i) { return sizes[i] > 0; });
    const size_t large = countWhere(sizes.size(), [&](size_t i) { return sizes[i] > kSpeckVertices; });
    if (large == 0 || large == all) return all;

    const auto stays = [&](size_t vertex) { return sizes[sets.root(vertex)] > kSpeckVertices; };
    const Indices kept = indicesWhere(sizes.size(), stays);
    Indices newIndex(sizes.size());
    forEach(kept.size(), kLightGrain, [&](size_t i) { newIndex[kept[i]] = static_cast<std::uint32_t>(i); });
    mesh.vertices = pick(mesh.vertices, kept);
    mesh.quads =
        pick(mesh.quads, indicesWhere(mesh.quads.size(), [&](size_t i) { return stays(mesh.quads[i][0]); }));
    forEach(mesh.quads.size(), kLightGrain, [&](size_t i) {
        for (std::uint32_t& corner : mesh.quads[i]) corner = newIndex[corner];
    });
    return large;
}

class QuadMesher {
public:
    QuadMesher(const Grid& grid, const QuadOptions& options, Stage& stage)
        : grid_(grid), options_(options), stage_(stage), context_(stage.context()), surface_(grid) {}

    QuadMesh run() {
        survey();
        if (smooth_.vertices.empty()) return {};
        const QuadPlan usual = usualPlan();
        Attempt best = findFaces(usual);
        if (best.keepsTopology && best.gap <= BlockSampler::kTightGap) {
            shape(best);
        } else {
            // Smaller blocks follow thin parts better. One refinement less gives elements of the same size.
            best = findFaces({usual.blockSize / 2, usual.refinements - 1});
            if (best.mesh.quads.empty()) failAsTooCoarse();
            shape(best);
        }
        retryWhileTangled(best, usual);
        warnOfFaults(best);
        return std::move(best.mesh);
    }

private:
    struct Attempt {
        QuadPlan plan;
        QuadMesh mesh;  ///< At first the blocks' faces; after shape(), the result.
        size_t shells = 0;
        size_t handles = 0;
        bool keepsTopology = false;
        double gap = 0;
        Tangles tangles{};

        /// The lesser is the better.
        auto faults() const {
            return std::tuple(tangles.folded, !keepsTopology, gap > BlockSampler::kLostGap, tangles.averted);
        }
    };

    /// Learns from the grid's own mesh what the quads have to match.
    void survey() {
        Mesh& mesh = smooth_ = meshGrid(grid_, context_.silenced());
        const Shells shells = findShells(mesh);
        shells_ = shells.shells.size();
        handles_ = (2 * shells_ + mesh.triangles.size() / 2 - mesh.vertices.size()) / 2;

        const double speckArea = 8 * std::pow(options_.elementSize.value_or(grid_.voxelSize()), 2);
        const auto isLarge = [&](const Shell& shell) { return shell.area > speckArea; };
        largeShells_ = std::ranges::count_if(shells.shells, isLarge);
        std::vector<std::uint8_t> onLarge(mesh.vertices.size());
        for (size_t i = 0; i < mesh.triangles.size(); ++i) {
            for (const std::uint32_t corner : mesh.triangles[i])
                onLarge[corner] = isLarge(shells.shells[shells.shellOfTriangle[i]]) ? 1 : 0;
        }
        samplesOnLarge_ = indicesWhere(onLarge.size(), [&](size_t i) { return onLarge[i] != 0; });

        const Eigen::Matrix3d axes = surface_.indexToLocal().colwise().normalized();
        blockArea_ = sumOver(mesh.triangles.size(), 0.0, [&](size_t i) {
            return (axes.transpose() * mesh.areaNormal(mesh.triangles[i])).lpNorm<1>() / 2;
        });
        const Measures measures = measure(mesh, shells);
        staircase_ = blockArea_ / measures.area;
        diagonal_ = measures.bounds.diagonal().norm();

        const Eigen::Affine3d worldToIndex = grid_.indexToWorld().inverse();
        forEach(mesh.vertices.size(), kLightGrain,
                [&](size_t i) { mesh.vertices[i] = worldToIndex * mesh.vertices[i]; });
        facets_.emplace(smooth_, surface_.indexToLocal());
    }

    QuadPlan usualPlan() const {
        if (!options_.elementSize) return {2, 1};
        if (*options_.elementSize > diagonal_) failAsTooCoarse();
        QuadPlan plan{2 * std::sqrt(staircase_) * *options_.elementSize / grid_.voxelSize(), 1};
        requireRoom(plan);
        for (; plan.blockSize < 2; plan.blockSize *= 2) ++plan.refinements;
        return plan;
    }

    double quadCount(const QuadPlan& plan) const {
        return blockArea_ *
               std::pow(std::ldexp(1 / (plan.blockSize * grid_.voxelSize()), plan.refinements), 2);
    }

    void requireRoom(const QuadPlan& plan) const {
        constexpr double kBytesPerQuad = 260;
        const std::string job = fmt::format("a mesh of about {:.2g} quads", quadCount(plan));
        context_.requireMemory(quadCount(plan) * kBytesPerQuad, job, "choose larger elements");
        if (!(quadCount(plan) < 5e8)) throw TooLarge(job + " is too large to index");
    }

    [[noreturn]] void failAsTooCoarse() const {
        throw EmptyResult(
            fmt::format("the solid is everywhere thinner than elements of size {:.3g}; choose smaller ones, "
                        "such as {:.3g}",
                        options_.elementSize.value_or(grid_.voxelSize()), grid_.voxelSize()));
    }

    BlockSampler samplerFor(const QuadPlan& plan) const {
        return {grid_, surface_, smooth_.vertices, plan.blockSize};
    }

    Attempt findFaces(const QuadPlan& plan) {
        requireRoom(plan);
        const BlockSampler sampler = samplerFor(plan);
        Attempt attempt{plan, sampler.faces(stage_, 0.1)};
        attempt.shells = dropSpecks(attempt.mesh);
        attempt.handles = (2 * attempt.shells + attempt.mesh.quads.size() - attempt.mesh.vertices.size()) / 2;
        attempt.keepsTopology = attempt.handles == handles_ && attempt.shells <= shells_ &&
                                attempt.shells >= std::max<size_t>(largeShells_, 1);
        attempt.gap = sampler.widestGap(samplesOnLarge_);
        return attempt;
    }

    void shape(Attempt& attempt) {
        QuadNet net =
            projectFaces(std::move(attempt.mesh), samplerFor(attempt.plan).blockToLocal(), surface_);
        relax(net, surface_, 6, context_);
        stage_.advance(0.2);
        for (int i = 0; i < attempt.plan.refinements; ++i) {
            mendShapes(net, surface_, *facets_, context_);
            net = refine(net, surface_);
            relax(net, surface_, 3, context_);
        }
        stage_.advance(0.3);
        attempt.tangles = untangle(net, surface_, *facets_, context_);
        attempt.mesh = toWorld(std::move(net), grid_);
    }

    /// A tangle comes from how a block happens to meet a rough place, so blocks of a slightly different
    /// size seldom have the same. Many tangles are beyond such luck.
    void retryWhileTangled(Attempt& best, const QuadPlan& usual) {
        // In whole attempts. Finding the faces is a third of one.
        double budget = std::clamp(2e6 / quadCount(usual), 2.0, 12.0);
        for (int retry = 0; retry < 16 && budget > 0; ++retry, budget -= 1.0 / 3) {
            const size_t tangled = best.tangles.folded + best.tangles.averted;
            if (tangled == 0 || tangled > 30) return;
            const double size = usual.blockSize * (1 - 0.0071 * (retry + 1));
            Attempt attempt = findFaces({retry % 2 == 0 ? size : size / 2, usual.refinements - retry % 2});
            if (attempt.mesh.quads.empty() || !(attempt.faults() < best.faults())) continue;
            if (retry % 2 == 0 && attempt.gap > BlockSampler::kTightGap) continue;
            shape(attempt);
            budget -= 2.0 / 3;
            if (attempt.faults() < best.faults()) best = std::move(attempt);
        }
    }

    void warnOfFaults(const Attempt& attempt) const {
        const char* advice = options_.elementSize ? "choose smaller elements" : "choose smaller voxels";
        if (!attempt.keepsTopology) {
            context_.warn(
                fmt::format("thin parts or narrow holes are lost: the solid has {} and {}, but its quads "
                            "have {} and {}; {}",
                            counted(shells_, "shell"), counted(handles_, "handle"), attempt.shells,
                            attempt.handles, advice));
        } else if (attempt.gap > BlockSampler::kLostGap) {
            context_.warn(fmt::format("parts or gaps that are thinner than an element are lost; {}", advice));
        } else if (attempt.shells < shells_) {
            context_.warn(fmt::format("left out {} of about an element's size or less",
                                      counted(shells_ - attempt.shells, "speck")));
        }
        if (attempt.tangles.folded > 0) {
            context_.warn(fmt::format("the surface is so rough that it leaves {} inverted; smooth it, or {}",
                                      counted(attempt.tangles.folded, "quad"), advice));
        } else if (attempt.tangles.averted > 0) {
            context_.warn(fmt::format("the surface turns by over 90 degrees within {}; smooth it, or {}",
                                      counted(attempt.tangles.averted, "quad"), advice));
        }
    }

    const Grid& grid_;
    const QuadOptions& options_;
    Stage& stage_;
    const Context& context_;
    ZeroSet surface_;
    Mesh smooth_;  ///< The grid's own mesh, with its vertices in index space.
    std::optional<FacetFinder> facets_;
    Indices samplesOnLarge_;
    size_t shells_ = 0;
    size_t largeShells_ = 0;  ///< The others are specks, which may be lost.
    size_t handles_ = 0;
    double blockArea_ = 0;  ///< Of a fine block model.
    double staircase_ = 1;  ///< That over the surface's own area.
    double diagonal_ = 0;
};

}  // namespace

QuadMesh meshQuads(const Grid& solid, const QuadOptions& options, const Context& context) {
    if (options.elementSize && !(*options.elementSize > 0 && std::isfinite(*options.elementSize)))
        throw InvalidArgument(fmt::format("the element size must be positive, not {}", *options.elementSize));
    Stage stage(context, "mesh");
    return QuadMesher(solid, options, stage).run();
}

}  // namespace vdbtools
