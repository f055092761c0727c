#include "vdbtools/reconstruct/prepare.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/reconstruct/enclosure.h"
#include "vdbtools/reconstruct/holes.h"
#include "vdbtools/reconstruct/inspect.h"
#include "vdbtools/reconstruct/normals.h"
#include "vdbtools/reconstruct/scan_lines.h"
#include "vdbtools/reconstruct/search.h"
#include "vdbtools/reconstruct/thinning.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {
namespace {

/// A cloud no denser than the grid can use, unless it takes all the points to average their noise away.
Scan surveyed(Intake intake, ReconstructReport& report, const Context& context) {
    const Stage stage(context, "survey");
    const size_t count = intake.sites.size();
    const size_t unknown = countWhere(count, [&](size_t i) { return intake.sites[i].normal.isZero(0); });
    report.normalsEstimated = 2 * unknown > count;
    if (unknown < count) report.mendedNormals = unknown;

    const auto scanOf = [&](Sites sites) {
        Scan scan{intake.frame, mergeAlongLines(Cloud(std::move(sites)), context), {}};
        scan.survey = surveyCloud(scan.cloud);
        report.noise = scan.survey.noise * scan.frame.unit;
        report.spacing = scan.survey.spacing * scan.frame.unit *
                         std::sqrt(static_cast<double>(scan.cloud.size()) / static_cast<double>(count));
        return scan;
    };
    if (isWorthThinning(intake.sites, intake.fineLevel)) {
        Scan thinned = scanOf(thinOut(intake.sites, intake.fineLevel));
        if (thinned.survey.noise < std::ldexp(0.1F, -intake.fineLevel) &&
            !needsConsolidating(thinned.survey, false))
            return thinned;
    }
    Scan scan = scanOf(std::move(intake.sites));
    // In a dense scan, the largest neighbourhood may be smaller than the layer of noise is thick.
    constexpr size_t kFewestToThin = 100'000;
    while (scan.survey.formless && scan.cloud.size() >= kFewestToThin)
        scan = scanOf(pick(scan.cloud.sites(), scan.cloud.probes(scan.cloud.size() / 4)));
    return scan;
}

constexpr size_t kProbeStride = 48;

class Preparation {
public:
    Preparation(Scan scan, bool flatOpenings, ReconstructReport& report, const Context& context)
        : frame_(scan.frame),
          cloud_(std::move(scan.cloud)),
          survey_(scan.survey),
          flatOpenings_(flatOpenings),
          report_(report),
          context_(context) {}

    Scan run() {
        denoise();
        findNormals();
        dropOutliers();
        orient();
        dropBuried();
        if (denoised_ && report_.normalsEstimated) dropFins();
        closeHoles();
        return {frame_, std::move(cloud_), survey_};
    }

private:
    bool mostlyUntrusted() const {
        return 2 * countWhere(cloud_.size(), [&](size_t i) { return fitness_[i].trusted(); }) < cloud_.size();
    }

    void keepOnly(const Indices& kept) {
        if (kept.size() == cloud_.size()) return;
        requireEnough(kept.size());
        fitness_ = pick(fitness_, kept);
        cloud_ = Cloud(pick(cloud_.sites(), kept));
    }

    void denoise() {
        requireVolume(cloud_, 0);
        if (fillsLattice(cloud_)) {
            throw EmptyResult(
                "the points are the centres of voxels that fill a volume, and lie on no surface; "
                "'vdbtools particles' with a radius of about 0.7 of their step makes a solid of them");
        }
        if (survey_.formless) {
            requireVolume(cloud_, survey_.noise);
            throw EmptyResult(
                "the points fill a volume instead of lying on a surface, so they outline no solid");
        }
        denoised_ = needsConsolidating(survey_, !report_.normalsEstimated);
        if (denoised_) cloud_ = consolidate(cloud_, survey_, context_);
    }

    void findNormals() {
        if (report_.normalsEstimated || report_.mendedNormals > 0)
            estimateNormals(cloud_, survey_.noise, context_);
        fitness_ = inspected();
        if (report_.normalsEstimated) borrowNormals(cloud_, fitness_, survey_.noise);
        if (report_.normalsEstimated || !mostlyUntrusted()) return;

        // Either the normals are nonsense, or the scan is very coarse. Estimates tell which.
        Cloud trial = cloud_;
        for (size_t i = 0; i < trial.size(); ++i) trial[i].normal.setZero();
        estimateNormals(trial, survey_.noise, context_);
        if (2 * countWhere(cloud_.size(),
                           [&](size_t i) { return std::abs(trial[i].normal.dot(cloud_[i].normal)) > 0.7F; }) >
            cloud_.size())
            return;
        context_.warn("the given normals do not fit the points, so new ones were estimated");
        report_.normalsEstimated = true;
        cloud_ = std::move(trial);
        fitness_ = inspected();
    }

    void dropOutliers() {
        const Stage stage(context_, "outliers");
        const Indices inliers = findInliers(cloud_, fitness_, survey_.noise);
        report_.outliers += cloud_.size() - inliers.size();
        keepOnly(inliers);
        requireVolume(cloud_, static_cast<float>(report_.noise / frame_.unit));
    }

    Buffer<Fitness> inspected() {
        Buffer<Fitness> fitness = inspect(cloud_, survey_.noise, context_);
        if (survey_.noise < 0.3F * survey_.spacing) return fitness;
        // In a thick layer of noise, a neighbourhood misses some of the points over its disc.
        std::vector<float> areas;
        for (const std::uint32_t i : cloud_.probes(2000)) areas.push_back(cloud_[i].area);
        const float factor = std::min(1.0F, survey_.spacing * survey_.spacing / median(areas));
        forEach(cloud_.size(), kLightGrain, [&](size_t i) { cloud_[i].area *= factor; });
        return fitness;
    }

    /// Renews the winding number, and measures it at every kProbeStride-th site.
    void probeWinding() {
        const Stage stage(context_, "winding");
        winding_ = std::make_unique<Winding>(cloud_);
        depths_.resize((cloud_.size() + kProbeStride - 1) / kProbeStride);
        forEach(depths_.size(), 64,
                [&](size_t i) { depths_[i] = winding_->at(cloud_[i * kProbeStride].position); });
    }

    void orient() {
        if (!report_.normalsEstimated && trustGivenSigns()) return;
        if (!report_.normalsEstimated)
            context_.warn("the given normals point to both sides of the surface, so they were oriented anew");
        orientNormals(cloud_, survey_.noise, context_);
        if (hasFacingSheets(cloud_)) tryAsLayers();
        if (report_.normalsEstimated) {
            const Buffer<Fitness> oriented = inspected();
            const auto isDoubtful = [&](size_t i) {
                return !fitness_[i].trusted() || oriented[i].opposing > 0;
            };
            refineNormals(cloud_, indicesWhere(cloud_.size(), isDoubtful), context_);
        }
        probeWinding();
        if (quantile(depths_, 0.005) < -0.4F) turnInvertedParts();
    }

    /// Scans that are out of register look like a thin wall, but taken for one they enclose nothing.
    void tryAsLayers() {
        const auto enclosingShare = [](const Cloud& cloud) {
            const Winding winding(cloud);
            const Indices probes = cloud.probes(1024);
            const size_t enclosing = countWhere(
                probes.size(), [&](size_t i) { return winding.at(cloud[probes[i]].position) > 0.3F; });
            return static_cast<double>(enclosing) / static_cast<double>(probes.size());
        };
        constexpr double kClearGain = 0.15;
        const double asWall = enclosingShare(cloud_);
        if (asWall > 1 - kClearGain) return;
        Cloud trial = cloud_;
        orientNormals(trial, survey_.noise, /*layered=*/true, context_);
        if (enclosingShare(trial) < asWall + kClearGain) return;
        context_.warn(
            "parts of the scan overlap out of register, so the outer layer was taken; aligning them would "
            "help");
        cloud_ = std::move(trial);
    }

    /// Where two objects touch, their surfaces run together, and the vote may take them for one sheet. One
    /// of them is then inside out, with a winding number of minus a half.
    void turnInvertedParts() {
        Buffer<float> depths(cloud_.size());
        Stage(context_, "orient").forChunks(cloud_.size(), 1024, 1, [&](Range chunk) {
            for (const size_t i : chunk) depths[i] = winding_->at(cloud_[i].position);
        });
        forEach(cloud_.size(), kLightGrain, [&](size_t i) { cloud_[i].normal *= depths[i] < 0 ? -1 : 1; });
        // Those in the contact belong to neither.
        keepOnly(indicesWhere(cloud_.size(), [&](size_t i) { return std::abs(depths[i]) > 0.15F; }));
        probeWinding();
    }

    /// Mends what is simple to mend: all normals inward, or a few of them.
    bool trustGivenSigns() {
        const size_t disputed = countWhere(cloud_.size(), [&](size_t i) {
            return 4 * fitness_[i].opposing > fitness_[i].support && fitness_[i].trusted();
        });
        if (disputed > cloud_.size() / 200) return false;
        const bool inward = enclosureOf(cloud_.sites()).volume < 0;
        if (inward) context_.warn("the normals point inward, so they were turned round");
        const Indices flipped = indicesWhere(cloud_.size(), [&](size_t i) {
            return inward != (fitness_[i].trusted() && fitness_[i].flipped());
        });
        for (const std::uint32_t i : flipped) cloud_[i].normal *= -1;
        probeWinding();
        // On an outward surface the winding number is a half, and on an inward one minus a half.
        return quantile(depths_, 0.01) > -0.25F;
    }

    /// Where parts overlap, the surface of one lies inside the other, and a whole turn deeper.
    void dropBuried() {
        // Noise alone can take a site as deep as one.
        const float buried = 1.0F + std::min(0.25F, survey_.noise / survey_.spacing);
        const float deepest = std::ranges::max(depths_);
        if (deepest < buried) return;
        // A narrow slit is a local matter. A true overlap may hide between the probes anywhere.
        const bool overlapping = deepest > buried + 0.3F;
        Stage stage(context_, "winding");
        const Indices exposed = indicesWhere(cloud_.size(), [&](size_t i) {
            const size_t probe = i / kProbeStride;
            const bool suspect =
                overlapping ||
                std::max(depths_[probe], depths_[std::min(probe + 1, depths_.size() - 1)]) > 0.7F;
            return !suspect || winding_->at(cloud_[i].position) < buried;
        });
        report_.buriedPoints = cloud_.size() - exposed.size();
        if (report_.buriedPoints == 0) return;
        keepOnly(exposed);
        winding_ = std::make_unique<Winding>(cloud_);
    }

    /// Denoising without normals merges the sides of a part thinner than the noise into one sheet, behind
    /// which a blister would grow. In front of such a sheet the winding number is negative.
    void dropFins() {
        if (median(depths_) < 0.47F) return;  // In front of an open scan it is negative too.
        const Stage stage(context_, "winding");
        const Indices kept = indicesWhere(cloud_.size(), [&](size_t i) {
            return winding_->at(cloud_[i].position + cloud_[i].reach / 2 * cloud_[i].normal) > -0.1F;
        });
        if (kept.size() == cloud_.size()) return;
        keepOnly(kept);
        winding_ = std::make_unique<Winding>(cloud_);
    }

    void closeHoles() {
        const Stage stage(context_, "holes");
        Indices rims = indicesWhere(cloud_.size(), [&](size_t i) { return fitness_[i].lopsided; });
        if (flatOpenings_ && addInvented(capFlatOpenings(cloud_, *winding_, rims, survey_.noise, context_))) {
            context_.note("closed a wide opening flat, since its rim lies in a plane");
            winding_ = std::make_unique<Winding>(cloud_);
            rims = pick(indicesWhere(cloud_.size(), [&](size_t i) { return !cloud_[i].invented; }), rims);
        }
        addInvented(fillHoles(cloud_, *winding_, rims, context_));
    }

    /// Returns whether there are any.
    bool addInvented(const Sites& invented) {
        if (invented.empty()) return false;
        cloud_ = Cloud(mergeAlongCurve(cloud_.sites(), sortAlongCurve(invented)));
        const Indices added = indicesWhere(cloud_.size(), [&](size_t i) { return cloud_[i].invented; });
        forChunks(added.size(), 256, [&](Range chunk) {
            std::vector<Neighbour> found;
            for (const size_t i : chunk) {
                findNearest(cloud_, cloud_[added[i]].position, kNeighbours + 1, found);
                inspectSite(cloud_, added[i], Neighbours(found).subspan(1), survey_.noise);
            }
        });
        const double filled = sumOver(added.size(), 0.0, [&](size_t i) { return cloud_[added[i]].area; });
        report_.filledShare = filled / sumOver(cloud_.size(), 0.0, [&](size_t i) { return cloud_[i].area; });
        return true;
    }

    Frame frame_;
    Cloud cloud_;
    Survey survey_;
    bool flatOpenings_;
    bool denoised_ = false;
    Buffer<Fitness> fitness_;
    std::unique_ptr<Winding> winding_;
    std::vector<float> depths_;
    ReconstructReport& report_;
    const Context& context_;
};

}  // namespace

Scan prepareScan(const Points& points, const ReconstructOptions& options, ReconstructReport& report,
                 const Context& context) {
    return Preparation(surveyed(takeIn(points, options, report, context), report, context),
                       !options.domedOpenings, report, context)
        .run();
}

}  // namespace vdbtools::recon
