#include "vdbtools/plate/supports.h"

#include <fmt/format.h>

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/plate/convex_outline.h"
#include "vdbtools/plate/strut_shapes.h"
#include "vdbtools/plate/support_router.h"

namespace vdbtools {
namespace {

/// A slab over the feet's convex hull, so that it has no hole to be a suction cup. It is narrower at the
/// plate, which lets a scraper under its rim.
Mesh raftUnder(const std::vector<Vec3>& feet, double thickness, const Bounds& room) {
    constexpr int kSides = 16;
    const Eigen::AlignedBox2d allowed(room.min().head<2>(), room.max().head<2>());
    std::vector<Eigen::Vector2d> rims;
    for (const Vec3& foot : feet) {
        for (int i = 0; i < kSides; ++i) {
            const Eigen::Vector2d rim =
                foot.head<2>() +
                Eigen::Rotation2Dd(2 * std::numbers::pi * i / kSides) * Eigen::Vector2d(3 * thickness, 0);
            // On a lattice of hundredths, so that no two corners weld.
            rims.emplace_back((100 * rim.cwiseMax(allowed.min()).cwiseMin(allowed.max())).array().round() /
                              100);
        }
    }
    const std::vector<Eigen::Vector2d> outline = detail::convexOutline(std::move(rims));
    Eigen::Vector2d middle = Eigen::Vector2d::Zero();
    for (const Eigen::Vector2d& corner : outline) middle += corner / outline.size();
    Mesh raft;
    const auto count = static_cast<std::uint32_t>(outline.size());
    const std::uint32_t hub = 2 * count;
    for (std::uint32_t i = 0; i < count; ++i) {
        const Eigen::Vector2d low = outline[i] + thickness * (middle - outline[i]).normalized();
        raft.vertices.insert(raft.vertices.end(),
                             {Vec3(low.x(), low.y(), 0), Vec3(outline[i].x(), outline[i].y(), thickness)});
        const std::uint32_t own = 2 * i;
        const std::uint32_t next = (own + 2) % hub;
        raft.triangles.insert(raft.triangles.end(),
                              {Triangle(own, next, next + 1), Triangle(own, next + 1, own + 1),
                               Triangle(hub, next, own), Triangle(hub + 1, own + 1, next + 1)});
    }
    for (const double height : {0.0, thickness}) raft.vertices.emplace_back(middle.x(), middle.y(), height);
    return raft;
}

Mesh raftsUnder(const std::vector<Vec3>& feet, std::span<const Bounds> footprints, double thickness,
                const Bounds& room) {
    std::vector<std::vector<Vec3>> groups(footprints.size());
    for (const Vec3& foot : feet) {
        const auto distance = [&](const Bounds& box) {
            return box.exteriorDistance(Vec3(foot.x(), foot.y(), box.min().z()));
        };
        groups[std::ranges::min_element(footprints, {}, distance) - footprints.begin()].push_back(foot);
    }
    Mesh all;
    for (const std::vector<Vec3>& group : groups) {
        if (!group.empty()) append(all, raftUnder(group, thickness, room));
    }
    return all;
}

}  // namespace

Mesh Supports::mesh() const {
    Mesh all = detail::meshOfStruts(struts, 12);
    append(all, raft);
    return all;
}

double detail::elevationOf(const SupportOptions& options, const Vec3& pitch) {
    constexpr double kUsual = 5;
    const SupportSizes sizes(options.tipSize, pitch);
    const double least = 2 * sizes.foot + sizes.cone / 2;
    const double elevation = options.elevation.value_or(std::max(kUsual, 1.25 * least));
    if (elevation >= least) return elevation;
    throw InvalidArgument(fmt::format("supports with tips of {:.3g} need an elevation of at least {:.3g}",
                                      2 * sizes.tip, least + 0.01));
}

Supports detail::planSupports(Body& part, const Frame& frame, const Bounds& room,
                              std::span<const Bounds> footprints, const SupportOptions& options,
                              const Context& context) {
    constexpr double kCellSize = 0.2;
    const SupportSizes sizes(options.tipSize, frame.pitch);
    if (2 * sizes.tip > options.tipSize)
        context.note(fmt::format("the supports' tips are {:.3g} wide, which is three pixels", 2 * sizes.tip));
    Stage stage(context, "supports");
    CellVolume cells(frame, kCellSize, context);
    Contacts contacts = findContacts(part, cells, options.density, stage, 0.8);
    std::ranges::stable_sort(contacts.places, std::greater(), [](const Contact& one) { return one.at.z(); });
    if (contacts.places.empty() || contacts.partVolume <= kSpeckVolume)
        throw EmptyResult(
            "the part is too small to hang from a support; lengths are taken as millimetres, and 'vdbtools "
            "transform' scales a part");

    SupportRouter router(cells, sizes, room);
    Supports supports{.struts = {}, .raft = {}, .tipRadius = sizes.tip, .partVolume = contacts.partVolume};
    for (const Contact& contact : contacts.places) {
        ++(router.add(contact) ? supports.tips : supports.unreached);
        stage.advance(0.2 / static_cast<double>(contacts.places.size()));
    }
    supports.struts = router.finish();
    supports.pillars = router.feet().size();
    supports.raft = raftsUnder(router.feet(), footprints, sizes.foot, room);
    return supports;
}

}  // namespace vdbtools
