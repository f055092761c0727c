#include "vdbtools/plate/support_router.h"

#include <numbers>

namespace vdbtools::detail {
namespace {

// In millimetres.
constexpr double kStrutGap = 0.2;     ///< Between a strut and the part, besides the cells' slack.
constexpr double kLongestBranch = 5;  ///< Sideways, as are the next two.
constexpr double kLongestDetour = 12;
constexpr double kLongestBrace = 10;
constexpr double kBraceSpacing = 6;  ///< Up a pillar. One that is shorter needs none.
constexpr double kLongestUnbraced = 15;

constexpr int kUsualLoad = 6;
constexpr double kMostGrowth = 1.6;  ///< Of a pillar's radius, with its load and its height.
constexpr int kAzimuths = 12;

Vec3 sideways(double turns) {
    return {std::cos(2 * std::numbers::pi * turns), std::sin(2 * std::numbers::pi * turns), 0};
}

double distanceAcross(const Vec3& a, const Vec3& b) {
    return (a - b).head<2>().norm();
}

}  // namespace

// A tip is at least three pixels wide, and a strut overlaps itself from one layer to the next.
SupportSizes::SupportSizes(double tipSize, const Vec3& pitch)
    : tip(std::max(tipSize / 2, 1.5 * pitch.head<2>().maxCoeff())), lean(std::min(1.0, tip / pitch.z())) {
    const double scale = std::max(1.0, tip / 0.2);
    brace = 0.25 * scale;
    branch = 0.35 * scale;
    pillar = 0.4 * scale;
    foot = std::max(0.8 * scale, 2 * pitch.z());
    cone = 1.6 * std::sqrt(scale);
}

SupportRouter::SupportRouter(const CellVolume& cells, const SupportSizes& sizes, const Bounds& room)
    : cells_(cells),
      sizes_(sizes),
      room_(room.min().head<2>().array() + sizes.foot, room.max().head<2>().array() - sizes.foot),
      bare_(1.6 * (sizes.tip + cells.cells().pitch.norm())),
      directions_{-Vec3::UnitZ()} {
    sizes_.cone = std::max(sizes_.cone, 1.5 * bare_);
    for (int ring = 1; ring <= 3; ++ring) {
        for (int i = 0; i < 6 * ring; ++i)
            directions_.push_back(
                (sizes.lean * ring / 3 * sideways(i / (6.0 * ring)) - Vec3::UnitZ()).normalized());
    }
}

bool SupportRouter::add(const Contact& contact) {
    const std::vector<Vec3> necks = necksOf(contact.at, 5);
    for (const auto way :
         {&SupportRouter::joinOrStand, &SupportRouter::detour, &SupportRouter::standOnPart}) {
        for (const Vec3& neck : necks) {
            if (!(this->*way)(neck)) continue;
            addStrut(neck, contact.at, sizes_.branch, sizes_.tip);
            return true;
        }
    }
    if (propStraight(contact.at, sizes_.branch, false) ||
        propStraight(contact.at, sizes_.tip, contact.island))
        return true;
    if (contact.island) forceProp(contact);
    return contact.island;
}

/// The far ends of the cones that are clear, from the most nearly square to the surface on.
std::vector<Vec3> SupportRouter::necksOf(const Vec3& tip, size_t most) const {
    const Vec3 wanted = cells_.outwardAt(tip) - Vec3::UnitZ() / 2;
    std::vector<Vec3> directions = directions_;
    std::ranges::stable_sort(directions, std::greater(), [&](const Vec3& one) { return one.dot(wanted); });
    std::vector<Vec3> necks;
    for (const Vec3& direction : directions) {
        const Vec3 neck = tip + sizes_.cone * direction;
        if (necks.size() < most && room_.contains(neck.head<2>()) && isClearCone(tip, neck, sizes_.branch))
            necks.push_back(neck);
    }
    return necks;
}

/// A branch to a pillar, or a pillar of its own: whichever takes less resin.
bool SupportRouter::joinOrStand(const Vec3& neck) {
    const auto jointOn = [&](const Pillar& pillar) {
        return pillar.at(std::min(pillar.top.z(), neck.z() - distanceAcross(neck, pillar.top) / sizes_.lean));
    };
    // The cost is a length of pillar. One that has its usual load takes more only if there is no other way.
    std::vector<std::pair<double, size_t>> choices{{neck.z(), pillars_.size()}};
    for (size_t i = 0; i < pillars_.size(); ++i) {
        const Pillar& pillar = pillars_[i];
        if (distanceAcross(neck, pillar.top) > kLongestBranch || pillar.load >= 3 * kUsualLoad) continue;
        const double length = (jointOn(pillar) - neck).norm();
        if (jointOn(pillar).z() > pillar.bottom && length < 2 * kLongestBranch)
            choices.emplace_back(length + pillar.load / 2.0 + (pillar.load < kUsualLoad ? 0 : neck.z()), i);
    }
    std::ranges::sort(choices);
    for (const auto& [cost, i] : choices) {
        if (i == pillars_.size()) {
            if (!hasRoomForPillar(neck)) continue;
            addPillar(neck);
            return true;
        }
        if (!isClearBetween(neck, jointOn(pillars_[i]), sizes_.branch, kStrutGap)) continue;
        addStrut(jointOn(pillars_[i]), neck, sizes_.branch, sizes_.branch);
        ++pillars_[i].load;
        return true;
    }
    return false;
}

/// Sideways and down, to where a pillar can stand or be joined.
bool SupportRouter::detour(const Vec3& neck) {
    std::array<bool, kAzimuths> blocked{};
    const double step = 2.5 * sizes_.pillar;
    for (int steps = 1; steps * step <= kLongestDetour; ++steps) {
        for (int i = 0; i < kAzimuths; ++i) {
            const Vec3 stride = step * (sideways(1.0 * i / kAzimuths) - Vec3::UnitZ() / sizes_.lean);
            const Vec3 knee = neck + steps * stride;
            blocked[i] = blocked[i] || knee.z() < sizes_.foot || !room_.contains(knee.head<2>()) ||
                         !isClearBetween(knee - stride, knee, sizes_.branch, kStrutGap);
            if (blocked[i] || !cells_.fallsFreely(knee, sizes_.pillar) || !joinOrStand(knee)) continue;
            addStrut(knee, neck, sizes_.branch, sizes_.branch);
            return true;
        }
    }
    return false;
}

/// A pillar that ends in another tip.
bool SupportRouter::standOnPart(const Vec3& neck) {
    const std::optional<Vec3> landing = cells_.topUnder(neck);
    if (!landing || landing->z() + sizes_.cone > neck.z()) return false;
    const Pillar pillar{neck, landing->z() + sizes_.cone, false};
    const Vec3 base = pillar.at(pillar.bottom);
    if (!isClearCone(*landing, base, sizes_.pillar) ||
        !isClearBetween(neck, base, kMostGrowth * sizes_.pillar, 0))
        return false;
    addStrut(*landing, base, sizes_.tip, sizes_.pillar);
    pillars_.push_back(pillar);
    return true;
}

/// The shortest straight strut of that radius, from the part or from the raft.
bool SupportRouter::propStraight(const Vec3& tip, double radius, bool anyLength) {
    std::optional<Vec3> best;
    for (const Vec3& direction : directions_) {
        const std::optional<Vec3> landing = landingFrom(tip, direction);
        if (!landing || (best && (*landing - tip).norm() >= (*best - tip).norm())) continue;
        const double length = (*landing - tip).norm();
        const Vec3 along = (*landing - tip) / length;
        // A short one is all tip, and in a narrow slit it would only weld the two sides together.
        const bool fits = length > 2 * bare_
                              ? isClearBetween(tip + bare_ * along, *landing - bare_ * along, radius, 0)
                              : radius == sizes_.tip && (anyLength || length > bare_);
        if (fits) best = landing;
    }
    if (!best) return false;
    const bool onRaft = best->z() <= sizes_.foot;
    const Vec3 cone = std::min(sizes_.cone, 0.45 * (*best - tip).norm()) * (*best - tip).normalized();
    addStrut(tip + cone, tip, radius, sizes_.tip);
    addStrut(*best - cone, tip + cone, radius, radius);
    addStrut(*best, *best - cone, onRaft ? radius : sizes_.tip, radius);
    if (onRaft) feet_.push_back(*best);
    return true;
}

/// As thin as a tip, to the material beside an island, or else straight down, whatever it grazes.
void SupportRouter::forceProp(const Contact& contact) {
    std::optional<Vec3> landing = contact.neighbour;
    Vec3 under = contact.at;
    for (; !landing && under.z() > sizes_.foot; under.z() -= cells_.cells().pitch.z()) {
        if (const std::optional<Vec3> top = cells_.topUnder(under); top && top->z() < contact.at.z())
            landing = top;
    }
    if (!landing) landing = feet_.emplace_back(contact.at.x(), contact.at.y(), sizes_.foot);
    addStrut(*landing, contact.at, sizes_.tip, sizes_.tip);
}

/// Feet keep apart, since a ring of them would be a suction cup.
bool SupportRouter::hasRoomForPillar(const Vec3& top) const {
    const auto crowds = [&](const Vec3& foot) {
        return distanceAcross(foot, top) < 2 * sizes_.foot + kStrutGap;
    };
    return room_.contains(top.head<2>()) &&
           cells_.fallsFreely(top, kMostGrowth * sizes_.pillar + kStrutGap) &&
           std::ranges::none_of(feet_, crowds);
}

/// Where a ray that leaves the part comes down on it again, or on the raft. None if it meets a wall.
std::optional<Vec3> SupportRouter::landingFrom(const Vec3& start, const Vec3& direction) const {
    const Vec3 step = direction * cells_.cells().pitch.minCoeff() / 2;
    bool left = false;
    Vec3 at = start;
    for (; at.z() > sizes_.foot; at += step) {
        const bool filled = cells_.isFilled(at);
        left = left || !filled;
        if (filled && !left && (at - start).norm() > bare_) return std::nullopt;
        if (!filled || !left) continue;
        const std::optional<Vec3> top = cells_.topUnder(at);
        return top && top->z() > at.z() - cells_.cells().pitch.z() && top->z() < start.z() ? top
                                                                                           : std::nullopt;
    }
    return room_.contains(at.head<2>()) ? std::optional(at) : std::nullopt;
}

bool SupportRouter::isClearBetween(const Vec3& from, const Vec3& to, double radius, double gap) const {
    return cells_.isClear({from, to, static_cast<float>(radius), static_cast<float>(radius)}, gap);
}

bool SupportRouter::isClearCone(const Vec3& tip, const Vec3& neck, double radius) const {
    const double share = bare_ / (neck - tip).norm();
    return cells_.isClear(
        {tip + share * (neck - tip), neck, static_cast<float>(std::lerp(sizes_.tip, radius, share)),
         static_cast<float>(radius + kStrutGap)},
        0);
}

void SupportRouter::addStrut(const Vec3& from, const Vec3& to, double fromRadius, double toRadius) {
    if (from != to)
        struts_.push_back({from, to, static_cast<float>(fromRadius), static_cast<float>(toRadius)});
}

void SupportRouter::addPillar(const Vec3& top) {
    pillars_.push_back({top, sizes_.foot, true});
    feet_.push_back(pillars_.back().at(sizes_.foot));
}

/// A zigzag from the top down, as far as it keeps clear of the part.
bool SupportRouter::brace(Pillar& a, Pillar& b) {
    const double rise = distanceAcross(a.top, b.top) / sizes_.lean;
    const double top = std::min(a.top.z(), b.top.z());
    const double bottom = std::max(a.bottom, b.bottom) + sizes_.foot;
    const double spacing = std::max(rise, kBraceSpacing);
    const size_t before = struts_.size();
    for (int i = 0; top - i * spacing - rise > bottom; ++i) {
        const Vec3 high = (i % 2 == 0 ? a : b).at(top - i * spacing);
        const Vec3 low = (i % 2 == 0 ? b : a).at(high.z() - rise);
        if (!isClearBetween(high, low, sizes_.brace, kStrutGap)) continue;
        addStrut(low, high, sizes_.brace, sizes_.brace);
        for (Pillar* one : {&a, &b}) one->braced = std::max(one->braced, high.z());
    }
    if (struts_.size() == before) return false;
    ++a.neighbours;
    ++b.neighbours;
    return true;
}

/// To two, which are near and about as tall.
void SupportRouter::braceToNeighbours(size_t pillar) {
    Pillar& own = pillars_[pillar];
    std::vector<std::pair<double, size_t>> near;
    for (size_t i = 0; i < pillars_.size(); ++i) {
        const double distance = distanceAcross(own.top, pillars_[i].top);
        if (distance > 2 * sizes_.foot && distance < kLongestBrace)
            near.emplace_back(distance + std::max(0.0, own.top.z() - pillars_[i].top.z()) / 2, i);
    }
    std::ranges::sort(near);
    for (const auto& [cost, other] : near) {
        if (own.neighbours < 2 && braced_.insert(std::minmax(pillar, other)).second)
            brace(own, pillars_[other]);
    }
}

/// A pillar that holds no tip, for one that is tall and alone to be braced to.
void SupportRouter::addOutrigger(size_t pillar) {
    for (int i = 0; i < kAzimuths; ++i) {
        const Vec3 top =
            pillars_[pillar].top + 4 * sizes_.foot * (sideways(1.0 * i / kAzimuths) - Vec3::UnitZ());
        Pillar added{top, sizes_.foot, true};
        if (!hasRoomForPillar(top) || !brace(added, pillars_[pillar])) continue;
        return addPillar(top);
    }
}

std::vector<Strut> SupportRouter::finish() {
    const size_t holding = pillars_.size();
    const auto freeLength = [&](size_t i) {
        return pillars_[i].top.z() - std::max(pillars_[i].bottom, pillars_[i].braced);
    };
    for (size_t i = 0; i < holding; ++i) {
        if (pillars_[i].top.z() - pillars_[i].bottom > kBraceSpacing) braceToNeighbours(i);
        if (freeLength(i) > kLongestUnbraced) addOutrigger(i);
    }
    for (const Pillar& pillar : pillars_) {
        // Each further tip adds a twentieth to the radius at the bottom, as does each centimetre of height.
        const double height = pillar.top.z() - pillar.bottom;
        const double radius = sizes_.pillar * std::min(kMostGrowth, 1 + (pillar.load - 1 + height / 10) / 20);
        const Vec3 base = pillar.at(pillar.bottom);
        addStrut(base, pillar.top, radius, sizes_.pillar);
        if (pillar.onRaft)
            addStrut(base, pillar.at(pillar.bottom + std::min(height, sizes_.foot)), sizes_.foot,
                     sizes_.pillar);
    }
    return std::move(struts_);
}

}  // namespace vdbtools::detail
