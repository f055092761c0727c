#pragma once

// removeFragments() for a grid that is made in bricks.

#include "vdbtools/brick/bricks.h"
#include "vdbtools/slice/fragments.h"

namespace vdbtools {

/// A lattice that has been trimmed to a part. The first pass finds its pieces, and the second makes the
/// bricks that hold loose ones again.
class TrimmedBricks : public BrickedSolid {
public:
    Brick make(const BrickOrder& order, const Context& context) const final;
    void direct(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                const Context& context) const override;

protected:
    struct Options {
        bool keepFragments = false;
        bool measure = false;  ///< The volumes.
    };

    struct Windows {
        GridWindow filled;
        GridWindow part;
        GridWindow core{};  ///< Within the skin, if there is one.
    };

    struct Volumes {
        double filled = 0;
        double part = 0;
        double core = 0;
    };

    TrimmedBricks(const Lattice& lattice, FieldPtr outline, const Options& options)
        : BrickedSolid(lattice, std::move(outline)), options_(options) {}

    virtual Windows windows(double thickness) const = 0;

    /// Has all bricks made at that thickness.
    std::pair<Fragments, Volumes> attempt(double thickness, const std::vector<CoordBox>& bricks,
                                          const BrickPass& pass) const;

private:
    Options options_;
};

}  // namespace vdbtools
