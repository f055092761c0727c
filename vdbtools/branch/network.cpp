#include "vdbtools/branch/network.h"

#include <map>
#include <set>

#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools {
namespace {

using SegmentPair = std::array<std::uint32_t, 2>;

Tube withoutRepeats(const Tube& tube) {
    Tube kept{{}, {}, tube.wall, tube.cells};
    const double least = 1e-9 * tube.length();
    for (size_t i = 0; i < tube.path.size(); ++i) {
        if (i > 0 && (tube.path[i] - kept.path.back()).norm() <= least) {
            kept.radii.back() = std::max(kept.radii.back(), tube.radii[i]);
            continue;
        }
        kept.path.push_back(tube.path[i]);
        kept.radii.push_back(tube.radii[i]);
    }
    return kept;
}

void indexSegments(TubeNetwork& network) {
    network.segments.clear();
    network.firstSegment = {0};
    std::vector<Sphere> spheres;
    for (std::uint32_t number = 0; number < network.tubes.size(); ++number) {
        const Tube& tube = network.tubes[number];
        for (size_t i = 1; i < tube.path.size(); ++i) {
            network.segments.push_back(
                {capsuleOf(tube.path[i - 1], tube.path[i], tube.radii[i - 1], tube.radii[i]), tube.wall,
                 number});
            spheres.push_back(
                {(tube.path[i - 1] + tube.path[i]) / 2,
                 (tube.path[i] - tube.path[i - 1]).norm() / 2 + std::max(tube.radii[i - 1], tube.radii[i])});
        }
        network.firstSegment.push_back(network.segments.size());
    }
    network.tree = SphereTree(spheres);
}

std::vector<TubeEnd> allEnds(const TubeNetwork& network) {
    std::vector<TubeEnd> ends;
    for (std::uint32_t tube = 0; tube < network.tubes.size(); ++tube)
        ends.insert(ends.end(), {{tube, false}, {tube, true}});
    return ends;
}

/// The points that carry a hollow tube on until its lumen opens fully into a host's.
std::vector<Sphere> wayIntoLumen(const TubeNetwork& network, const TubeEnd& end) {
    const Tube& tube = network.tubes[end.tube];
    std::set<std::uint32_t> hosts;
    double size = 0;
    Sphere ball = network.ballFrom(end, 0);
    for (const std::uint32_t i : network.hostsOf(end)) {
        const TubeSegment& host = network.segments[i];
        if (host.wall == 0 || host.tube == end.tube) continue;
        hosts.insert(host.tube);
        size = std::max(size, host.outer.radiusAt(host.outer.nearest(ball.centre)));
    }
    if (hosts.empty() || tube.wall == 0) return {};
    std::vector<Capsule> lumens;
    network.tree.forTouching({ball.centre, 4 * size}, [&](std::uint32_t i) {
        const TubeSegment& host = network.segments[i];
        if (hosts.contains(host.tube)) lumens.push_back(host.surface(kLumen));
    });
    const auto nearestTo = [&](const Vec3& point) {
        const Capsule& lumen =
            *std::ranges::min_element(lumens, {}, [&](const Capsule& one) { return one.distance(point); });
        return Sphere{lumen.centreAt(lumen.nearest(point)), lumen.radiusAt(lumen.nearest(point))};
    };
    const auto depthAt = [&](const Vec3& point) {
        const Sphere nearest = nearestTo(point);
        return nearest.radius - (point - nearest.centre).norm();
    };
    const double own = ball.radius - tube.wall;
    const double host = nearestTo(ball.centre).radius;
    const double wanted = own <= host ? 0.999 * own : host / 2;
    const Vec3 step = size / 16 * network.outwardAt(end);
    int steps = 0;
    for (; steps < 64 && depthAt(ball.centre) < wanted &&
           depthAt(ball.centre + step) > depthAt(ball.centre) + size / 1000;
         ++steps)
        ball.centre += step;
    std::vector<Sphere> way;
    if (steps > 0) way.push_back(ball);
    if (const Sphere target = nearestTo(ball.centre);
        depthAt(ball.centre) < 0.49 * std::min(own, target.radius))
        way.push_back({target.centre, std::min(own, target.radius) + tube.wall});
    return way;
}

void openLumens(TubeNetwork& network) {
    const std::vector<TubeEnd> ends = allEnds(network);
    std::vector<std::vector<Sphere>> ways(ends.size());
    forEach(ends.size(), 64, [&](size_t i) { ways[i] = wayIntoLumen(network, ends[i]); });
    for (size_t i = 0; i < ends.size(); ++i) {
        Tube& tube = network.tubes[ends[i].tube];
        for (const Sphere& ball : ways[i]) {
            tube.path.insert(ends[i].last ? tube.path.end() : tube.path.begin(), ball.centre);
            tube.radii.insert(ends[i].last ? tube.radii.end() : tube.radii.begin(), ball.radius);
        }
    }
    indexSegments(network);
}

/// Spreads from the `open` pairs along the tubes, for as long as the gap between the two is too narrow for
/// the ball.
std::vector<std::uint32_t> segmentsInReach(const TubeNetwork& network, std::vector<SegmentPair> open) {
    std::set<SegmentPair> seen(open.begin(), open.end());
    std::set<std::uint32_t> reached;
    while (!open.empty()) {
        const SegmentPair pair = open.back();
        open.pop_back();
        reached.insert(pair.begin(), pair.end());
        for (int move = 0; move < 4; ++move) {
            const int side = move / 2;
            const auto onward = static_cast<std::uint32_t>(move % 2);
            const std::uint32_t number = network.segments[pair[side]].tube;
            const Tube& tube = network.tubes[number];
            const size_t point = pair[side] - network.firstSegment[number] + onward;
            if (point == 0 || point + 1 == tube.path.size()) continue;
            if (network.segments[pair[1 - side]].outer.distance(tube.path[point]) >
                tube.radii[point] + 2 * network.blend)
                continue;
            SegmentPair next = pair;
            next[side] += 2 * onward - 1;
            if (next[0] != next[1] && seen.insert(next).second) open.push_back(next);
        }
    }
    return {reached.begin(), reached.end()};
}

/// Ends that overlap, on a tube that they share, are one junction. Forks stay apart however near they are.
void findJunctions(TubeNetwork& network) {
    const std::vector<TubeEnd> ends = allEnds(network);
    std::vector<std::vector<std::uint32_t>> hosts(ends.size());
    forEach(ends.size(), 64, [&](size_t i) { hosts[i] = network.hostsOf(ends[i]); });
    std::vector<Sphere> balls;
    network.freeEnds.resize(network.tubes.size());
    for (size_t i = 0; i < ends.size(); ++i) {
        balls.push_back(network.ballFrom(ends[i], 0));
        network.freeEnds[ends[i].tube][ends[i].last] = hosts[i].empty();
    }
    const auto shareTube = [&](size_t a, size_t b) {
        return std::ranges::any_of(hosts[a], [&](std::uint32_t host) {
            const std::uint32_t tube = network.segments[host].tube;
            return tube == ends[b].tube || std::ranges::any_of(hosts[b], [&](std::uint32_t other) {
                       return network.segments[other].tube == tube;
                   });
        });
    };
    DisjointSets groups(ends.size());
    std::vector<int> coincident(ends.size());
    std::vector<SegmentPair> near;
    const SphereTree tree(balls);
    tree.forPairs(tree, 0, [&](std::uint32_t a, std::uint32_t b) {
        if (a == b || hosts[a].empty() || hosts[b].empty() || !shareTube(a, b)) return;
        if ((balls[a].centre - balls[b].centre).norm() > 1e-6 * balls[a].radius)
            return near.push_back({a, b});
        ++coincident[a];
        groups.join(a, b);
    });
    for (const auto& [a, b] : near) {
        if (std::max(coincident[a], coincident[b]) < 2) groups.join(a, b);
    }

    std::map<std::uint32_t, std::vector<std::uint32_t>> members;
    for (std::uint32_t i = 0; i < ends.size(); ++i) {
        if (!hosts[i].empty()) members[groups.root(i)].push_back(i);
    }
    std::vector<std::vector<SegmentPair>> seeds;
    for (const auto& [root, group] : members) {
        Junction& junction = network.junctions.emplace_back(Junction{balls[root].centre, 0, {}});
        std::vector<SegmentPair>& pairs = seeds.emplace_back();
        for (const std::uint32_t i : group) {
            junction.ends.push_back(ends[i]);
            junction.radius = std::max(junction.radius, balls[i].radius);
            const std::uint32_t own = network.segmentAt(ends[i]);
            for (const std::uint32_t host : hosts[i]) pairs.push_back({own, host});
            for (const TubeEnd& other : junction.ends) {
                if (network.segmentAt(other) != own) pairs.push_back({own, network.segmentAt(other)});
            }
        }
    }
    forEach(seeds.size(), 4,
            [&](size_t i) { network.junctions[i].segments = segmentsInReach(network, seeds[i]); });
    for (std::uint32_t i = 0; i < seeds.size(); ++i) {
        for (const std::uint32_t segment : network.junctions[i].segments)
            network.segments[segment].junctions.push_back(i);
    }
}

}  // namespace

double gapBetween(const Capsule& a, const Capsule& b, Vec3* place) {
    // It is convex along the axis.
    const auto gapAt = [&](double along) { return b.distance(a.centreAt(along)) - a.radiusAt(along); };
    double low = 0;
    double high = a.length;
    for (int step = 0; step < 24; ++step) {
        const double middle = (low + high) / 2;
        const double nudge = (high - low) / 100;
        (gapAt(middle - nudge) < gapAt(middle + nudge) ? high : low) = middle;
    }
    if (place != nullptr) *place = (a.centreAt(low) + b.centreAt(b.nearest(a.centreAt(low)))) / 2;
    return gapAt(low);
}

TubeNetwork::TubeNetwork(const Tubes& given, const Context& context) : blend(given.blend) {
    const Stage stage(context, "junctions");
    given.validate();
    std::ranges::transform(given.tubes, std::back_inserter(tubes), withoutRepeats);
    indexSegments(*this);
    openLumens(*this);
    findJunctions(*this);
    for (const TubeEnd& end : allEnds(*this)) {
        if (freeEnds[end.tube][end.last] && tubes[end.tube].wall > 0) cutMouth(end);
    }
}

std::vector<std::uint32_t> TubeNetwork::trees() const {
    DisjointSets joined(tubes.size());
    for (const Junction& junction : junctions) {
        for (const std::uint32_t i : junction.segments) joined.join(junction.ends[0].tube, segments[i].tube);
    }
    std::vector<std::uint32_t> roots(tubes.size());
    for (std::uint32_t i = 0; i < roots.size(); ++i) roots[i] = joined.root(i);
    return roots;
}

// Pairs of segments whose lumens overlap form patches. A patch that reaches back to a bend or a junction is
// no crossing.
std::vector<LumenCrossing> TubeNetwork::crossings() const {
    std::map<SegmentPair, std::uint32_t> numbers;
    std::vector<std::pair<double, LumenCrossing>> overlaps;
    tree.forPairs(tree, 0, [&](std::uint32_t a, std::uint32_t b) {
        const TubeSegment& one = segments[a];
        const TubeSegment& other = segments[b];
        if (a >= b || one.wall == 0 || other.wall == 0) return;
        Vec3 place = one.outer.from;
        const bool follows = b == a + 1 && one.tube == other.tube;
        const double gap = follows ? -1 : gapBetween(one.surface(kLumen), other.surface(kLumen), &place);
        const auto cutsOff = [&](std::uint32_t mouth) {
            return (place - mouths[mouth].centre).dot(mouths[mouth].outward) > 0;
        };
        if (gap >= 0 || (!follows && std::ranges::any_of(one.mouths, cutsOff) &&
                         std::ranges::any_of(other.mouths, cutsOff)))
            return;
        numbers[{a, b}] = overlaps.size() + 1;
        overlaps.push_back({gap, {{one.tube, other.tube}, place}});
    });
    std::vector<std::vector<std::uint32_t>> next(segments.size());
    const auto link = [&](std::uint32_t a, std::uint32_t b) {
        next[a].push_back(b);
        next[b].push_back(a);
    };
    for (std::uint32_t i = 1; i < segments.size(); ++i) {
        if (segments[i].tube == segments[i - 1].tube) link(i - 1, i);
    }
    for (const TubeEnd& end : allEnds(*this)) {
        for (const std::uint32_t host : hostsOf(end)) link(segmentAt(end), host);
    }
    DisjointSets patches(overlaps.size() + 1);  // 0 stands for all that are no crossings.
    for (const auto& [pair, number] : numbers) {
        for (int side = 0; side < 2; ++side) {
            for (const std::uint32_t moved : next[pair[side]]) {
                const std::uint32_t fixed = pair[1 - side];
                if (moved == fixed) patches.join(number, 0);
                if (const auto found = numbers.find({std::min(moved, fixed), std::max(moved, fixed)});
                    found != numbers.end())
                    patches.join(number, found->second);
            }
        }
    }
    std::map<std::uint32_t, size_t> deepest;
    for (std::uint32_t i = 0; i < overlaps.size(); ++i) {
        if (patches.root(i + 1) == 0) continue;
        size_t& best = deepest.try_emplace(patches.root(i + 1), i).first->second;
        if (overlaps[i].first < overlaps[best].first) best = i;
    }
    std::vector<LumenCrossing> found;
    found.reserve(deepest.size());
    for (const auto& entry : deepest) found.push_back(overlaps[entry.second].second);
    return found;
}

}  // namespace vdbtools
