#pragma once

// A level set that many processes make, a cube of voxels at a time.

#include "vdbtools/brick/window.h"

namespace vdbtools {

struct BrickOrder {
    CoordBox voxels;
    std::string decisions{};  ///< What has been settled about the whole, as far as this brick needs it.
};

struct Brick {
    Grid grid;               ///< Right within the order's voxels.
    std::string findings{};  ///< Its share of what the decisions rest on.
};

/// Has each order made, by any process, and returns the findings in order. The last that is made of a brick
/// is the one that counts.
using BrickPass = std::function<std::vector<std::string>(const std::vector<BrickOrder>& orders)>;

/// Each process builds its own from the same input. One directs, and the others make bricks.
class BrickedSolid {
public:
    /// `outline` holds the solid. Without a `window`, a subclass overrides make().
    BrickedSolid(const Lattice& lattice, FieldPtr outline, GridWindow window = {})
        : lattice_(lattice), outline_(std::move(outline)), window_(std::move(window)) {}
    virtual ~BrickedSolid() = default;

    const Lattice& lattice() const { return lattice_; }
    const FieldPtr& outline() const { return outline_; }
    const GridWindow& window() const { return window_; }

    /// The cubes of that side, aligned to it, that may hold some of the solid or its band.
    /// @throws InvalidArgument unless the side is a power of two, from 16 up; TooLarge.
    std::vector<CoordBox> bricks(int side, const Context& context = {}) const;

    virtual Brick make(const BrickOrder& order, const Context& context) const;

    /// Runs as many passes as the decisions about the whole take. After the first, they are often of few
    /// bricks.
    virtual void direct(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                        const Context& context) const;

private:
    Lattice lattice_;
    FieldPtr outline_;
    GridWindow window_;
};

using BrickedPtr = std::shared_ptr<const BrickedSolid>;

/// The bricks of levelSetOf().
BrickedPtr levelSetBricks(const FieldPtr& field, const Lattice& lattice);

/// Orders the bricks for which `decide` gives decisions, and puts their findings in place of the older ones.
void redoBricks(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                const std::function<std::optional<std::string>(const CoordBox&)>& decide,
                std::vector<std::string>& findings);

}  // namespace vdbtools
