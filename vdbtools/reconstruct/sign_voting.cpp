#include "vdbtools/reconstruct/sign_voting.h"

#include <cmath>
#include <numeric>
#include <span>

namespace vdbtools::recon {
namespace {

using Member = Election::Member;
constexpr size_t kGrain = 2048;

struct Graph {
    Buffer<Vote> votes;
    Buffer<size_t> starts;  ///< Of each node's votes, and their end.

    size_t size() const { return starts.size() - 1; }
    std::span<const Vote> of(size_t node) const {
        return {votes.data() + starts[node], starts[node + 1] - starts[node]};
    }
};

/// Union-find in which each link says whether the sign flips.
class SignedSets {
public:
    explicit SignedSets(size_t count) : links_(count) {
        forEach(count, kLightGrain, [&](size_t i) { links_[i] = {static_cast<std::uint32_t>(i), false}; });
    }

    void join(std::uint32_t a, std::uint32_t b, bool opposite) {
        const Member first = root(a);
        const Member second = root(b);
        if (first.group == second.group) return;
        links_[std::max(first.group, second.group)] = {std::min(first.group, second.group),
                                                       (first.flipped != second.flipped) != opposite};
    }

    /// Links lead to lesser nodes, so one pass numbers the sets.
    Election number() {
        Election election{std::move(links_), 0};
        for (size_t i = 0; i < election.members.size(); ++i) {
            Member& member = election.members[i];
            const Member parent = election.members[member.group];
            member = member.group == i ? Member{static_cast<std::uint32_t>(election.groupCount++), false}
                                       : Member{parent.group, parent.flipped != member.flipped};
        }
        return election;
    }

private:
    Member root(std::uint32_t node) {
        bool flipped = false;
        while (links_[node].group != node) {
            Member& link = links_[node];
            link = {links_[link.group].group, link.flipped != links_[link.group].flipped};
            flipped = flipped != link.flipped;
            node = link.group;
        }
        return {node, flipped};
    }

    Buffer<Member> links_;
};

/// Joins each node to its strongest neighbour, if their mean vote is at least `sureness`.
Election joinStrongest(const Graph& graph, float sureness) {
    Buffer<Member> choices(graph.size());
    forEach(graph.size(), kGrain, [&](size_t node) {
        float strongest = -1;
        const Member alone = choices[node] = {static_cast<std::uint32_t>(node), false};
        for (const Vote& vote : graph.of(node)) {
            const float strength = std::abs(vote.sum);
            if (strength <= strongest) continue;
            strongest = strength;
            choices[node] = strength >= sureness * vote.count ? Member{vote.about, vote.sum < 0} : alone;
        }
    });
    SignedSets sets(graph.size());
    for (std::uint32_t node = 0; node < graph.size(); ++node)
        sets.join(node, choices[node].group, choices[node].flipped);
    return sets.number();
}

/// Adds a vote to those from `first` on, which are few and about different nodes.
void tally(Buffer<Vote>& votes, size_t first, const Vote& vote) {
    for (size_t i = votes.size(); i-- > first;) {
        if (votes[i].about != vote.about) continue;
        votes[i].sum += vote.sum;
        votes[i].count += vote.count;
        return;
    }
    votes.push_back(vote);
}

/// The graph whose nodes are the groups.
Graph contract(const Graph& graph, const Election& round) {
    Indices ends(round.groupCount + 1, 0);
    for (const Member& member : round.members) ++ends[member.group + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    Indices byGroup(graph.size());
    for (std::uint32_t node = 0; node < graph.size(); ++node)
        byGroup[ends[round.members[node].group]++] = node;

    Graph groups{{}, Buffer<size_t>(round.groupCount + 1)};
    groups.starts[0] = 0;
    groups.votes = concatenate(mapChunks<Buffer<Vote>>(round.groupCount, kGrain, [&](Range chunk) {
        Buffer<Vote> votes;
        for (const size_t group : chunk) {
            const size_t first = votes.size();
            for (const size_t slot : Range{group == 0 ? 0 : ends[group - 1], ends[group]}) {
                const bool flipped = round.members[byGroup[slot]].flipped;
                for (const Vote& vote : graph.of(byGroup[slot])) {
                    const Member& other = round.members[vote.about];
                    if (other.group != group)
                        tally(votes, first,
                              {other.group, other.flipped == flipped ? vote.sum : -vote.sum, vote.count});
                }
            }
            groups.starts[group + 1] = votes.size() - first;
        }
        return votes;
    }));
    std::partial_sum(groups.starts.begin(), groups.starts.end(), groups.starts.begin());
    return groups;
}

}  // namespace

Election electSigns(Buffer<Vote> votes, size_t votesPerNode, const Context& context) {
    const size_t count = votes.size() / votesPerNode;
    Graph graph{std::move(votes), Buffer<size_t>(count + 1)};
    forEach(count + 1, kLightGrain, [&](size_t i) { graph.starts[i] = i * votesPerNode; });
    Election election{Buffer<Member>(count), count};
    forEach(count, kLightGrain, [&](size_t i) {
        election.members[i] = {static_cast<std::uint32_t>(i), false};
    });

    for (const float sureness : {0.9F, 0.75F, 0.6F, 0.4F, 0.2F, 0.0F}) {
        for (;;) {
            context.checkCancelled();
            const Election round = joinStrongest(graph, sureness);
            if (round.groupCount == graph.size()) break;
            graph = contract(graph, round);
            forEach(count, kLightGrain, [&](size_t i) {
                const Member& next = round.members[election.members[i].group];
                election.members[i] = {next.group, next.flipped != election.members[i].flipped};
            });
        }
    }
    election.groupCount = graph.size();
    return election;
}

}  // namespace vdbtools::recon
