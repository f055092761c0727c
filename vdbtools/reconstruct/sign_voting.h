#pragma once

#include "vdbtools/core/context.h"

namespace vdbtools::recon {

/// What one node of a graph thinks of another.
struct Vote {
    std::uint32_t about;
    float sum;    ///< Positive if both should have the same sign.
    float count;  ///< Of the single votes, each from -1 to 1, in the sum.
};

struct Election {
    struct Member {
        std::uint32_t group;
        bool flipped;
    };
    Buffer<Member> members;
    size_t groupCount = 0;  ///< The graph's connected components.
};

/// Chooses a sign for each node, so that as many votes as possible hold. Groups merge in rounds, the
/// surest first, and each merge is decided by all votes along the groups' border. One false vote, which
/// would turn over a whole branch of a spanning tree, is so outvoted.
Election electSigns(Buffer<Vote> votes, size_t votesPerNode, const Context& context);

}  // namespace vdbtools::recon
