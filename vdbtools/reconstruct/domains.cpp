#include "vdbtools/reconstruct/domains.h"

#include "vdbtools/reconstruct/fit.h"
#include "vdbtools/reconstruct/search.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {
namespace {

// The paper's least numbers of points. The cubic's also serves the quadratic, which shares its sums.
constexpr size_t kFewestForPolynomial = 15;
constexpr size_t kFewestForRbf = 30;

constexpr float kHalfDiagonal = 0.8660254F;
constexpr float kOverlap = 1.2F;

struct Cell {
    Vec3f centre;
    float size;

    Box box() const { return {centre.array() - size / 2, centre.array() + size / 2}; }
    Cell child(int corner) const { return {centre + size / 2 * (cubeCorner(corner).cast<float>().array() - 0.5F).matrix(), size / 2}; }
};

struct Scratch {
    Indices sites;
    Samples samples;
};

/// What one chunk of cells comes to.
struct Outcome {
    std::vector<Patch> patches;
    std::vector<Box> inside;
    std::vector<Box> outside;
    std::vector<Cell> children;
};

class Decomposer {
public:
    Decomposer(const Cloud& cloud, const FitSettings& settings)
        : cloud_(cloud),
          settings_(settings),
          winding_(cloud),
          reaches_(cloud.greatestReaches()),
          smallest_(std::max(tune("MIN", 2.F) * settings.voxel, tune("MINN", 4.F) * settings.noise)) {}

    Domains run(Stage& stage) {
        const float extent = cloud_.bounds().sizes().maxCoeff() + 2 * (reaches_[0] + marginFor(reaches_[0]));
        const Cell root{cloud_.bounds().center(), smallest_ * std::exp2(std::max(0.0F, std::ceil(std::log2(extent / smallest_))))};
        std::vector<Outcome> outcomes;
        for (std::vector<Cell> level{root}; !level.empty();) {
            const size_t grain = std::clamp<size_t>(level.size() / 64, 1, 64);
            std::vector<Outcome> parts = mapChunks<Outcome>(level.size(), grain, [&](Range chunk) {
                Outcome outcome;
                Scratch scratch;
                for (const size_t i : chunk) visit(level[i], scratch, outcome);
                stage.advance(shareOf(outcome.patches));
                return outcome;
            });
            level = concatenateMember(parts, &Outcome::children);
            std::move(parts.begin(), parts.end(), std::back_inserter(outcomes));
        }
        return {concatenateMember(outcomes, &Outcome::patches), concatenateMember(outcomes, &Outcome::inside),
                concatenateMember(outcomes, &Outcome::outside), root.box()};
    }

private:
    /// About how much of the surface some patches take care of.
    double shareOf(const std::vector<Patch>& patches) const {
        double area = 0;
        for (const Patch& patch : patches) area += 0.35 * patch.support * patch.support;
        return area / winding_.area();
    }

    void visit(const Cell& cell, Scratch& scratch, Outcome& outcome) const {
        if (!isCrossed(cell)) {
            (winding_.at(cell.centre) > 0.5F ? outcome.inside : outcome.outside).push_back(cell.box());
        } else if (Patch patch; fit(cell, scratch, patch)) {
            outcome.patches.push_back(std::move(patch));
        } else {
            for (int corner = 0; corner < 8; ++corner) outcome.children.push_back(cell.child(corner));
        }
    }

    /// How far the surface may be from the plane of a site, within its reach.
    float marginFor(float reach) const { return tune("MARGIN", 0.15F) * reach + settings_.noise; }

    /// Whether some site's disc of surface touches the cell.
    bool isCrossed(const Cell& cell) const {
        const Box box = cell.box();
        bool crossed = false;
        cloud_.walk([&](const Cloud::Node& node, std::uint32_t index) {
            if (crossed || node.box.squaredExteriorDistance(box) > std::pow(reaches_[index] + settings_.noise, 2)) return false;
            crossed = box.contains(node.box);
            for (size_t i = node.first; node.isBucket() && !crossed && i < node.last; ++i) {
                const Site& site = cloud_[i];
                const Vec3f offset = site.position - cell.centre;
                const Vec3f gap = (offset.cwiseAbs().array() - cell.size / 2).max(0.0F);
                if (gap.squaredNorm() > std::pow(tune("DISC", 0.8F) * site.reach + settings_.noise, 2)) continue;
                crossed = std::abs(site.normal.dot(offset)) <= cell.size / 2 * site.normal.lpNorm<1>() + marginFor(site.reach);
            }
            return true;
        });
        return crossed;
    }

    /// Enlarges the ball until it has enough sites, and takes them as samples.
    void gather(size_t fewest, Scratch& scratch, Patch& patch) const {
        while (scratch.sites.size() < fewest) {
            patch.scale *= 1.15F;
            findInBall(cloud_, patch.centre, patch.scale, cloud_.size(), scratch.sites);
        }
        gatherSamples(cloud_, scratch.sites, patch, settings_.noise, scratch.samples);
    }

    /// Returns false if the cell should be divided.
    bool fit(const Cell& cell, Scratch& scratch, Patch& patch) const {
        const size_t mostForPolynomial = tune("MOSTP", 2000.F);
        const size_t mostForRbf = tune("MOSTR", 100.F);
        patch.centre = cell.centre;
        // Both ends of every voxel edge that the surface crosses must be well within the ball.
        patch.scale = patch.support = std::max(kOverlap * kHalfDiagonal * cell.size, kHalfDiagonal * cell.size + tune("PAD", 1.1F) * settings_.voxel);
        const bool roomy = cell.size > 1.5F * smallest_;
        const size_t most = settings_.basis == Basis::Rbf ? mostForRbf : mostForPolynomial;
        if (!findInBall(cloud_, cell.centre, patch.scale, roomy ? most : cloud_.size(), scratch.sites)) return false;
        const bool divisible = roomy && scratch.sites.size() >= tune("SPLIT", 40.F);

        float error = std::numeric_limits<float>::infinity();
        if (settings_.basis != Basis::Rbf) {
            error = fitPolynomials(scratch, patch, settings_.basis != Basis::Adaptive && !divisible);
            if (error <= settings_.tolerance) return true;
            if (settings_.basis != Basis::Adaptive) return !divisible;
            if (divisible && scratch.sites.size() > mostForRbf) return false;
        }
        if (scratch.sites.size() < kFewestForRbf || settings_.basis == Basis::Rbf) gather(kFewestForRbf, scratch, patch);
        if (!fitRbf(scratch.samples, settings_.noise, patch)) {
            fitPolynomials(scratch, patch, true);
            return !divisible;
        }
        return !divisible || measureError(patch, settings_.noise, scratch.samples) <= settings_.tolerance;
    }

    /// Leaves the cheapest polynomial that is good enough, or the last one tried, and returns its error.
    float fitPolynomials(Scratch& scratch, Patch& patch, bool evenIfFolded) const {
        gather(kFewestForPolynomial, scratch, patch);
        const float slopeLength = settings_.measuredNormals ? std::min(tune("SMAX", 1.F), tune("SL", 0.1F) + tune("SN", 5.F) * settings_.noise / patch.scale) : 0.05F;
        const HeightEquations equations = heightEquations(scratch.samples, slopeLength, evenIfFolded);
        float error = std::numeric_limits<float>::infinity();
        if (equations.folded && !evenIfFolded) return error;
        for (const Basis basis : {Basis::Quadratic, Basis::Cubic}) {
            if (settings_.basis != basis && (settings_.basis == Basis::Quadratic || settings_.basis == Basis::Cubic)) continue;
            fitPolynomial(equations, basis, patch);
            error = measureError(patch, settings_.noise, scratch.samples);
            if (error <= settings_.tolerance) break;
        }
        return error;
    }

    const Cloud& cloud_;
    FitSettings settings_;
    Winding winding_;
    Buffer<float> reaches_;
    float smallest_;  ///< The size of cells that are not divided further.
};

}  // namespace

Domains decompose(const Cloud& cloud, const FitSettings& settings, const Context& context) {
    Stage stage(context, "fit");
    return Decomposer(cloud, settings).run(stage);
}

}  // namespace vdbtools::recon
