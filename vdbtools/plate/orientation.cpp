// Directions for "up" are first weighed from points on the surface. The best are then sliced coarsely, in
// turn, until one has no suction cup, or the rest could not win.

#include <map>
#include <numbers>

#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/plate/convex_outline.h"
#include "vdbtools/plate/plate_steps.h"

namespace vdbtools::detail {
namespace {

/// A way up, and what it costs.
struct Stance {
    Vec3 up;
    double overhang = 0;  ///< The area that needs supports, weighted by how level it is and how high.
    double section = 0;   ///< The largest, whose peeling the supports must bear.
    double height = 0;
    double footing = 0;  ///< The area that lies on the plate, if the part does.
    double cost = 0;
};

/// Down on each of its largest flat faces.
std::vector<Vec3> upsOfFlatFaces(const Mesh& mesh, double area) {
    constexpr size_t kFaces = 8;
    constexpr double kBins = 1000;
    std::map<std::array<int, 3>, Vec3> sums;
    const double least = area / static_cast<double>(mesh.triangles.size()) / 4;
    for (size_t i = 0; i < mesh.triangles.size(); i += mesh.triangles.size() / 20'000 + 1) {
        const Vec3 normal = mesh.areaNormal(mesh.triangles[i]);
        if (!(normal.norm() > least)) continue;
        const Coord bin = (kBins * normal.normalized()).array().round().cast<int>();
        sums.try_emplace({bin.x(), bin.y(), bin.z()}, Vec3::Zero()).first->second -= normal;
    }
    std::vector<Vec3> ups;
    ups.reserve(sums.size());
    for (const auto& [bin, sum] : sums) ups.push_back(sum);
    std::ranges::stable_sort(ups, std::greater(), [](const Vec3& sum) { return sum.squaredNorm(); });
    ups.resize(std::min(kFaces, ups.size()));
    for (Vec3& up : ups) up.normalize();
    return ups;
}

/// The part's own z is first.
std::vector<Stance> stancesToTry(const Mesh& mesh, double area) {
    constexpr int kEvenlySpread = 240;
    std::vector<Stance> stances;
    stances.reserve(2 * size_t{kEvenlySpread});
    for (int i = 0; i < 6; ++i) stances.push_back({(i < 3 ? 1 : -1) * Vec3::Unit(2 - i % 3)});
    for (const Vec3& up : upsOfFlatFaces(mesh, area)) stances.push_back({up});
    for (int i = 0; i < kEvenlySpread; ++i) {
        const double z = 1 - (2 * i + 1.0) / kEvenlySpread;
        const Eigen::AngleAxisd turn(2 * std::numbers::pi * std::numbers::phi * i, Vec3::UnitZ());
        stances.push_back({turn * Vec3(std::sqrt(1 - z * z), 0, z)});
    }
    return stances;
}

/// A section's area is the sum of the faces under it, as seen from below.
void weigh(Stance& stance, const Points& samples, double areaEach, bool lifted) {
    constexpr size_t kLevels = 64;
    constexpr double kSelfSupporting = 0.65;  // The cosine of a slope of about 50 degrees.
    constexpr double kOnPlate = 0.05;
    Interval heights{HUGE_VAL, -HUGE_VAL};
    for (const Vec3& place : samples.positions)
        heights = {std::min(heights.low, stance.up.dot(place)), std::max(heights.high, stance.up.dot(place))};
    stance.height = heights.high - heights.low + kOnPlate;
    std::array<double, kLevels> changes{};
    for (size_t i = 0; i < samples.positions.size(); ++i) {
        const double height = stance.up.dot(samples.positions[i]) - heights.low;
        const double down = -stance.up.dot(samples.normals[i].cast<double>());
        changes[static_cast<size_t>(kLevels * height / stance.height)] += down * areaEach;
        if (down <= kSelfSupporting) continue;
        (!lifted && height < kOnPlate ? stance.footing : stance.overhang) +=
            areaEach * (down - kSelfSupporting) / (1 - kSelfSupporting) * (1 + height / stance.height);
    }
    double section = 0;
    for (const double change : changes) stance.section = std::max(stance.section, section += change);
}

/// Each measure counts against its mean over all stances.
void rank(std::vector<Stance>& stances, double area, bool lifted) {
    constexpr double kOverhangWeight = 0.7;
    constexpr double kSectionWeight = 0.4;
    constexpr double kHeightWeight = 0.9;
    constexpr double kEnoughFooting = 0.2;  // Of the largest section.
    constexpr double kForNoTurn = 0.97;
    Vec3 means = Vec3::Constant(1e-3 * area);
    means.z() = 0;
    for (const Stance& one : stances) means += Vec3(one.overhang, one.section, one.height) / stances.size();
    for (Stance& one : stances) {
        // The plate itself bears as much of a section as lies on it.
        one.cost = Vec3(one.overhang, std::max(0.0, one.section - one.footing), one.height)
                       .cwiseQuotient(means)
                       .dot(Vec3(kOverhangWeight, kSectionWeight, kHeightWeight));
        if (!lifted && !(one.footing > kEnoughFooting * one.section)) one.cost += 2;
    }
    stances[0].cost *= kForNoTurn;
    std::ranges::stable_sort(stances, {}, &Stance::cost);
}

/// Of the turns about `up`, the one that fits with the least footprint, if any fits.
std::optional<Eigen::Matrix3d> turnedUp(const Mesh& mesh, const Vec3& up, const std::optional<Vec3>& room) {
    constexpr int kYaws = 90;
    constexpr double kWorthTurning = 0.95;
    Eigen::Matrix3d tilt = Eigen::Quaterniond::FromTwoVectors(up, Vec3::UnitZ()).toRotationMatrix();
    if (up.z() < -1 + 1e-9) tilt = Vec3(1, -1, -1).asDiagonal();
    Bounds box;
    std::vector<Eigen::Vector2d> shadow;
    shadow.reserve(mesh.vertices.size());
    for (const Vec3& vertex : mesh.vertices) {
        box.extend(tilt * vertex);
        shadow.emplace_back(tilt.topRows<2>() * vertex);
    }
    shadow = convexOutline(std::move(shadow));
    std::optional<Eigen::Matrix3d> best;
    double least = HUGE_VAL;
    for (int i = 0; i < kYaws; ++i) {
        const Eigen::Matrix3d yaw =
            Eigen::AngleAxisd(std::numbers::pi * i / kYaws, Vec3::UnitZ()).toRotationMatrix();
        Eigen::AlignedBox2d footprint;
        for (const Eigen::Vector2d& corner : shadow) footprint.extend(yaw.topLeftCorner<2, 2>() * corner);
        const Vec3 sizes(footprint.sizes().x(), footprint.sizes().y(), box.sizes().z());
        const double area = footprint.volume() * (i == 0 ? kWorthTurning : sizes.x() >= sizes.y() ? 1 : 1.01);
        if ((room && (sizes.array() > room->array()).any()) || area >= least) continue;
        least = area;
        best = Eigen::Matrix3d(yaw * tilt);
    }
    return best;
}

/// Of all its suction cups, from those that might reach kLeastCupVolume in finer layers.
double cupVolumeOf(const BodyPtr& part, const Eigen::Matrix3d& turn, bool lifted, const Context& context) {
    const BodyPtr turned = placedBody(part, Eigen::Isometry3d(turn), context);
    const double pixel = turned->bounds().sizes().maxCoeff() / 300;
    Bounds box = grown(turned->bounds(), 2 * pixel);
    if (!lifted) box.min().z() = turned->bounds().min().z();
    const Frame frame = Frame::over(box, Vec3::Constant(pixel));
    PrintInspector inspector(frame, kLeastCupVolume / 5);
    Stage stage(context, "cups");
    forRunSlabs(*turned, frame, stage, 1,
                [&](int, const RunSlab& slab) { inspector.add(slab, std::array<double, kSlabLayers>{}); });
    const SliceReport report = inspector.finish();
    double volume = 0;
    for (const PrintFault& cup : report.suctionCups) volume += cup.volume;
    for (const PrintFault& cavity : report.cavities)
        volume -= cavity.volume >= kLeastCupVolume / 5 ? cavity.volume : 0;
    return std::max(volume, 0.0);
}

}  // namespace

Eigen::Matrix3d chooseOrientation(const Envelope& part, const std::optional<Vec3>& room, bool lifted,
                                  const Context& context) {
    constexpr size_t kSamples = 20'000;
    constexpr int kMostSliced = 24;
    constexpr double kAlike = 0.96;  // The cosine of 16 degrees.
    const Stage stage(context, "orient");
    const Mesh& mesh = *part.mesh;
    const Points samples = sampleSurface(mesh, kSamples);
    Eigen::Matrix3d best = Eigen::Matrix3d::Identity();
    if (samples.positions.empty()) return best;
    const double area = measure(mesh).area;
    std::vector<Stance> stances = stancesToTry(mesh, area);
    forEach(stances.size(), 4, [&](size_t i) { weigh(stances[i], samples, area / kSamples, lifted); });
    rank(stances, area, lifted);

    const BodyPtr body = closedMeshBody(part.mesh);
    std::vector<Vec3> tried;
    double least = HUGE_VAL;
    for (const Stance& stance : stances) {
        if (stance.cost >= least || tried.size() == kMostSliced) break;
        if (std::ranges::any_of(tried, [&](const Vec3& up) { return up.dot(stance.up) > kAlike; })) continue;
        if (room && stance.height > room->z() + 1) continue;
        context.checkCancelled();
        const std::optional<Eigen::Matrix3d> turn = turnedUp(mesh, stance.up, room);
        if (!turn) continue;
        const double cups = cupVolumeOf(body, *turn, lifted, context.silenced());
        // A cup outweighs most other differences, and a large one all.
        const double cost =
            stance.cost + (cups > kLeastCupVolume / 10 ? 0.5 + 0.5 * std::log10(1 + 10 * cups) : 0);
        tried.push_back(stance.up);
        if (cost < least) std::tie(least, best) = std::pair(cost, *turn);
    }
    return best;
}

}  // namespace vdbtools::detail
