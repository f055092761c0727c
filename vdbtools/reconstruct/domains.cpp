#include "vdbtools/reconstruct/domains.h"

#include <numbers>

#include "vdbtools/reconstruct/fit.h"
#include "vdbtools/reconstruct/inspect.h"
#include "vdbtools/reconstruct/search.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {
namespace {

// The paper's least numbers of points. The cubic's also serves the quadratic, which shares its sums.
constexpr size_t kFewestForPolynomial = 15;
constexpr size_t kFewestForRbf = 30;

constexpr size_t kMostForPolynomial = 2000;

// The smallest cell is at least this many voxels wide, and this many deviations of the noise.
constexpr float kLeastVoxels = 1.5F;
constexpr float kLeastDeviations = 5;

// In reaches: the ideal smallest cell, the smallest that is divided, and the radius of a site's disc.
constexpr float kSuitedSize = 1.2F;
constexpr float kDivisibleSize = 1.7F;
constexpr float kDiscRadius = 0.7F;

constexpr float kHalfDiagonal = 0.8660254F;
constexpr float kOverlap = 1.2F;

struct Cell {
    Vec3f centre;
    float size;

    Box box() const { return {centre.array() - size / 2, centre.array() + size / 2}; }
    Cell child(int corner) const {
        return {centre + size / 2 * (cubeCorner(corner).cast<float>().array() - 0.5F).matrix(), size / 2};
    }
};

struct Attempt {
    bool accepted = false;
    float error = std::numeric_limits<float>::infinity();  ///< If the patch is a polynomial.
};

struct Coverage {
    float share;  ///< The sites' area over that of a disc through the ball's centre.
    float reach;  ///< Their mean.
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

/// Whether a polynomial bends so much that, beyond its samples, it may sweep back through the ball.
bool curlsUp(const HeightFunction& sheet) {
    return Eigen::Map<const Eigen::Matrix<float, 7, 1>>(&sheet.coefficients[3]).lpNorm<1>() > 1.6F;
}

/// No smaller than the grid or the noise can use. Some level of the octree gets the size that suits the
/// typical spacing best: a ball round such a cell holds the 30 sites that an RBF needs.
float smallestCell(const Cloud& cloud, const FitSettings& settings) {
    const float least = std::max(kLeastVoxels * settings.voxel, kLeastDeviations * settings.noise);
    const float suited = kSuitedSize * typicalReach(cloud);
    return suited < least ? least : std::ldexp(suited, -std::ilogb(suited / least));
}

class Decomposer {
public:
    Decomposer(const Cloud& cloud, const FitSettings& settings)
        : cloud_(cloud),
          settings_(settings),
          winding_(cloud),
          reaches_(cloud.greatestReaches()),
          smallest_(smallestCell(cloud, settings)) {}

    Domains run(Stage& stage) {
        const float extent = cloud_.bounds().sizes().maxCoeff() + 2 * (reaches_[0] + marginFor(reaches_[0]));
        const Cell root{cloud_.bounds().center(),
                        smallest_ * std::exp2(std::max(0.0F, std::ceil(std::log2(extent / smallest_))))};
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
        Patch patch;
        const Attempt attempt = fit(cell, scratch, patch);
        if (attempt.accepted) return outcome.patches.push_back(std::move(patch));

        // The centre of a child that the surface misses is well away from it, so a fit that was not good
        // enough can still tell its side, far quicker than the winding number.
        const bool guides = patch.basis != Basis::Rbf && patch.join == Join::None &&
                            attempt.error < cell.size / 16 &&
                            patch.scale * std::abs(patch.sheets[0].coefficients[0]) < cell.size / 2;
        for (int corner = 0; corner < 8; ++corner) {
            const Cell child = cell.child(corner);
            if (isCrossed(child)) {
                outcome.children.push_back(child);
            } else {
                const float height =
                    guides ? patch.scale * patch.sheets[0]((child.centre - patch.centre) / patch.scale) : 0;
                const bool inside =
                    std::abs(height) > child.size / 2 ? height < 0 : winding_.at(child.centre) > 0.5F;
                (inside ? outcome.inside : outcome.outside).push_back(child.box());
            }
        }
    }

    /// How far the surface may be from the plane of a site, within its reach.
    float marginFor(float reach) const { return 0.08F * reach + settings_.noise; }

    /// Whether some site's disc of surface touches the cell.
    bool isCrossed(const Cell& cell) const {
        const Eigen::Array4f low = padded(cell.box().min());
        const Eigen::Array4f high = padded(cell.box().max());
        bool crossed = false;
        cloud_.walk([&](const Cloud::Node& node, std::uint32_t index) {
            if (crossed || node.squaredGap(low, high) > std::pow(reaches_[index] + settings_.noise, 2))
                return false;
            crossed = (low <= node.low && node.high <= high).all();
            for (size_t i = node.first; node.isBucket() && !crossed && i < node.last; ++i) {
                const Site& site = cloud_[i];
                const Vec3f offset = site.position - cell.centre;
                const Vec3f gap = (offset.cwiseAbs().array() - cell.size / 2).max(0.0F);
                if (gap.squaredNorm() > std::pow(kDiscRadius * site.reach + settings_.noise, 2)) continue;
                crossed = std::abs(site.normal.dot(offset)) <=
                          cell.size / 2 * site.normal.lpNorm<1>() + marginFor(site.reach);
            }
            return true;
        });
        return crossed;
    }

    /// Enlarges the ball until it has enough sites.
    void grow(size_t fewest, Scratch& scratch, Patch& patch) const {
        while (scratch.sites.size() < fewest) {
            patch.scale *= 1.15F;
            findInBall(cloud_, patch.centre, patch.scale, cloud_.size(), scratch.sites);
        }
    }

    Coverage measureCoverage(const Indices& sites, const Patch& patch) const {
        const size_t stride = sites.size() / 16 + 1;
        float count = 0;
        float area = 0;
        float reach = 0;
        for (size_t i = 0; i < sites.size(); i += stride, ++count) {
            area += cloud_[sites[i]].area;
            reach += cloud_[sites[i]].reach;
        }
        return {area / count * static_cast<float>(sites.size()) /
                    (std::numbers::pi_v<float> * patch.scale * patch.scale),
                reach / count};
    }

    /// If it is not accepted, the cell is to be divided.
    Attempt fit(const Cell& cell, Scratch& scratch, Patch& patch) const {
        patch.centre = cell.centre;
        // Both ends of every voxel edge that the surface crosses must be well within the ball.
        patch.scale = patch.support = std::max(kOverlap * kHalfDiagonal * cell.size,
                                               kHalfDiagonal * cell.size + 0.8F * settings_.voxel);
        const bool roomy = cell.size > 1.5F * smallest_;
        const size_t most = settings_.basis == Basis::Rbf ? kMostForRbf : kMostForPolynomial;
        if (!findInBall(cloud_, cell.centre, patch.scale, roomy ? most : cloud_.size(), scratch.sites))
            return {};
        grow(kFewestForPolynomial, scratch, patch);
        const Coverage coverage = measureCoverage(scratch.sites, patch);
        const bool divisible = roomy && cell.size > kDivisibleSize * coverage.reach;
        // From a sliver of surface at the ball's rim, a fit would have to guess the rest.
        if (divisible && coverage.share < 0.25F) return {};

        if (settings_.basis != Basis::Rbf) {
            gatherSamples(cloud_, scratch.sites, patch, settings_.noise, scratch.samples);
            const bool forced = settings_.basis != Basis::Adaptive;
            const float error = fitPolynomials(scratch, patch, forced && !divisible);
            if (error <= (divisible ? settings_.tolerance : settings_.finestTolerance)) return {true, error};
            if (!forced &&
                fitsPair(scratch.samples, patch, divisible ? settings_.tolerance : settings_.finestTolerance))
                return {true};
            if (forced || (divisible && scratch.sites.size() > kMostForRbf)) return {!divisible, error};
        }
        if (scratch.sites.size() < kFewestForRbf || settings_.basis == Basis::Rbf) {
            grow(kFewestForRbf, scratch, patch);
            gatherSamples(cloud_, scratch.sites, patch, settings_.noise, scratch.samples);
        }
        if (!fitRbf(scratch.samples, settings_.noise, winding_, patch))
            return {!divisible, fitPolynomials(scratch, patch, true)};
        return {!divisible || measureError(patch, settings_.noise, settings_.tolerance, scratch.samples) <=
                                  settings_.tolerance};
    }

    /// Changes the patch only if a pair of sheets is good enough.
    bool fitsPair(Samples& samples, Patch& patch, float tolerance) const {
        Patch pair = patch;
        if (!fitPair(samples, pair) || curlsUp(pair.sheets[0]) || curlsUp(pair.sheets[1])) return false;
        if (measureError(pair, settings_.noise, tolerance, samples) > tolerance) return false;
        patch = std::move(pair);
        return true;
    }

    /// Leaves the cheapest polynomial that is good enough, or the last one tried, and returns its error.
    float fitPolynomials(Scratch& scratch, Patch& patch, bool evenIfFolded) const {
        // The noisier the positions, the more the measured normals count.
        const float slopeLength =
            settings_.measuredNormals ? std::min(1.0F, 0.05F + 5 * settings_.noise / patch.scale) : 0.05F;
        const HeightEquations equations =
            heightEquations(scratch.samples, scratch.samples.weight, slopeLength, evenIfFolded);
        float error = std::numeric_limits<float>::infinity();
        if (equations.folded && !evenIfFolded) return error;
        for (const Basis basis : {Basis::Quadratic, Basis::Cubic}) {
            if (settings_.basis != basis &&
                (settings_.basis == Basis::Quadratic || settings_.basis == Basis::Cubic))
                continue;
            patch.basis = basis;
            patch.join = Join::None;
            patch.sheets[0] = solveHeight(equations, basis);
            if (!evenIfFolded && curlsUp(patch.sheets[0])) return std::numeric_limits<float>::infinity();
            error = measureError(patch, settings_.noise, settings_.finestTolerance, scratch.samples);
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
