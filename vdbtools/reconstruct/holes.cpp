#include "vdbtools/reconstruct/holes.h"

#include <numbers>
#include <optional>
#include <unordered_set>

#include "vdbtools/reconstruct/flat_caps.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

/// A place to try, and the spacing there.
struct Bud {
    Vec3f position;
    float step;
};

/// Grows sites over the level surface in waves. Each claims a cell of about its spacing, and buds into
/// the free cells round it.
class HoleFiller {
public:
    HoleFiller(const Cloud& cloud, const Winding& winding)
        : cloud_(cloud), winding_(winding), reaches_(cloud.greatestReaches()) {}

    Sites fill(const Indices& rims, const Context& context) {
        std::vector<Bud> buds = budsAt(rims);
        if (buds.empty()) return {};
        level_ = levelOnScan();
        return grow(std::move(buds), context);
    }

    Sites fillFlat(const Indices& rims, float noise, const Context& context) {
        // Above this level every hole is small, and closes like a film anyway.
        constexpr float kWideOpen = 0.47F;
        if (rims.empty() || levelOnScan() > kWideOpen) return {};
        const auto isOpen = [&](size_t i) { return budAt(cloud_[rims[i]]).has_value(); };
        Sites sites;
        for (const FlatOpening& opening :
             findFlatOpenings(cloud_, pick(rims, indicesWhere(rims.size(), isOpen)), noise)) {
            plane_ = opening.plane;
            std::vector<Bud> buds;
            for (const std::uint32_t i : opening.rim) {
                const Site& site = cloud_[i];
                addBuds(
                    {opening.plane.projection(site.position), opening.plane.normal(), site.reach, 0, true},
                    buds);
            }
            for (Bud& bud : buds) bud.step *= 0.6F;
            std::ranges::copy(grow(std::move(buds), context), std::back_inserter(sites));
        }
        return sites;
    }

private:
    Sites grow(std::vector<Bud> buds, const Context& context) {
        Sites sites;
        while (!buds.empty()) {
            std::erase_if(
                buds, [&](const Bud& bud) { return !tried_.insert(cellOf(bud.position, bud.step)).second; });
            std::vector<std::optional<Site>> wave(buds.size());
            forEach(buds.size(), 8, [&](size_t i) {
                context.checkCancelled();
                wave[i] = plane_ ? settleOn(*plane_, buds[i]) : settle(buds[i]);
            });
            buds.clear();
            for (const std::optional<Site>& site : wave) {
                if (!site || !claimed_.insert(cellOf(site->position, site->reach)).second) continue;
                sites.push_back(*site);
                addBuds(*site, buds);
            }
        }
        return sites;
    }

    /// A half on a closed surface, and less the more of it is missing. The floor keeps a sheet's solid
    /// finite.
    float levelOnScan() const {
        const Indices probes = cloud_.probes(512);
        std::vector<float> values(probes.size());
        forEach(probes.size(), 16,
                [&](size_t i) { values[i] = winding_.slopeAt(cloud_[probes[i]].position).value; });
        return std::clamp(median(values), 0.2F, 0.5F);
    }

    /// Cells are from a half to a whole step wide.
    static std::uint64_t cellOf(const Vec3f& position, float step) {
        const int level = std::clamp(-std::ilogb(step), 0, 19);
        return (curveKey(position) | std::uint64_t{1} << 63) >> 3 * (19 - level);
    }

    /// Whether the position is within `share` of some site's reach.
    bool isCovered(const Vec3f& position, float share) const {
        const Eigen::Array4f at = padded(position);
        bool covered = false;
        cloud_.walk([&](const Cloud::Node& node, std::uint32_t index) {
            if (covered || node.squaredGap(at, at) > std::pow(share * reaches_[index], 2)) return false;
            if (!node.isBucket()) return true;
            for (const size_t i : node.sites()) {
                covered = covered || (cloud_[i].position - position).squaredNorm() <
                                         std::pow(share * cloud_[i].reach, 2);
            }
            return false;
        });
        return covered;
    }

    /// Beyond a site whose neighbours are all to one side, unless the scan goes on there.
    std::optional<Bud> budAt(const Site& site) const {
        thread_local Indices near;
        findInBall(cloud_, site.position, site.reach, cloud_.size(), near);
        Vec3f away = Vec3f::Zero();
        for (const std::uint32_t other : near) away += site.position - cloud_[other].position;
        away = (away - away.dot(site.normal) * site.normal).normalized();
        const Vec3f position = site.position + 1.2F * site.reach * away;
        return isCovered(position, 0.85F) ? std::nullopt : std::optional(Bud{position, 0.6F * site.reach});
    }

    std::vector<Bud> budsAt(const Indices& rims) const {
        return concatenate(mapChunks<std::vector<Bud>>(rims.size(), 256, [&](Range chunk) {
            std::vector<Bud> buds;
            for (const size_t i : chunk) {
                if (const std::optional<Bud> bud = budAt(cloud_[rims[i]])) buds.push_back(*bud);
            }
            return buds;
        }));
    }

    /// Within a flat rim the winding number is a half, and outside it zero.
    std::optional<Site> settleOn(const Eigen::Hyperplane<float, 3>& plane, const Bud& bud) const {
        if (bud.position.cwiseAbs().maxCoeff() >= 2 || winding_.at(bud.position) < 0.3F ||
            isCovered(bud.position, 0.4F))
            return std::nullopt;
        return siteAt(bud.position, plane.normal());
    }

    /// Its reach holds its step for now.
    Site siteAt(const Vec3f& position, const Vec3f& normal) const {
        std::vector<Neighbour> nearest;
        findNearest(cloud_, position, 1, nearest);
        const float step =
            std::max(0.6F * cloud_[nearest[0].index].reach, 0.3F * std::sqrt(nearest[0].square));
        return {position, normal, step, 0, true};
    }

    /// Newton's method takes the bud to the level surface.
    std::optional<Site> settle(const Bud& bud) const {
        constexpr int kMostSteps = 6;
        constexpr float kLongestMove = 0.8F;
        Vec3f position = bud.position;
        for (int i = 0; i < kMostSteps; ++i) {
            const Winding::Slope slope = winding_.slopeAt(position);
            const Vec3f normal = -slope.gradient.normalized();
            const float move = (slope.value - level_) / slope.gradient.norm() / bud.step;
            if (!std::isfinite(move)) break;
            position += std::clamp(move, -kLongestMove, kLongestMove) * bud.step * normal;
            if (std::abs(move) > 0.15F) continue;
            if (position.cwiseAbs().maxCoeff() >= 2 || isCovered(position, 0.6F)) break;
            return siteAt(position, normal);
        }
        return std::nullopt;
    }

    static void addBuds(const Site& site, std::vector<Bud>& buds) {
        constexpr int kDirections = 8;
        const Vec3f u = site.normal.unitOrthogonal();
        const Vec3f v = site.normal.cross(u);
        for (int i = 0; i < kDirections; ++i) {
            const float angle = 2 * std::numbers::pi_v<float> * static_cast<float>(i) / kDirections;
            buds.push_back(
                {site.position + site.reach * (std::cos(angle) * u + std::sin(angle) * v), site.reach});
        }
    }

    const Cloud& cloud_;
    const Winding& winding_;
    Buffer<float> reaches_;
    float level_ = 0.5F;
    std::optional<Eigen::Hyperplane<float, 3>> plane_;  ///< Of the flat opening that is being closed.
    std::unordered_set<std::uint64_t> tried_;
    std::unordered_set<std::uint64_t> claimed_;
};

}  // namespace

Sites fillHoles(const Cloud& cloud, const Winding& winding, const Indices& rims, const Context& context) {
    return HoleFiller(cloud, winding).fill(rims, context);
}

Sites capFlatOpenings(const Cloud& cloud, const Winding& winding, const Indices& rims, float noise,
                      const Context& context) {
    return HoleFiller(cloud, winding).fillFlat(rims, noise, context);
}

}  // namespace vdbtools::recon
