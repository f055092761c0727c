#pragma once

// An operator's work, divided among processes. Each builds its own object from the same inputs and options;
// what sends them their shares is left to the caller.

#include "ops/framework/step.h"
#include "vdbtools/slice/print_setup.h"

namespace vdbtools::ops {

struct TileSummary {
    std::string findings;
    size_t leaves = 0;
    size_t activeVoxels = 0;
    bool written = false;  ///< A brick that holds nothing gets no file.
    bool material = false;
};

class SharedGrid {
public:
    /// @throws InvalidArgument unless the operator can work in bricks.
    SharedGrid(const Operator& op, const Operands& operands, const OptionTexts& given,
               const Context& context);

    const BrickedSolid& solid() const { return *bricked_.solid; }

    TileSummary writeTile(const BrickOrder& order, const std::filesystem::path& path) const;

    /// Has all bricks made, and returns the report.
    Report direct(const std::vector<CoordBox>& bricks, const BrickPass& pass) const;

private:
    Invocation invocation_;
    BrickedResult bricked_;
};

class SharedPrint {
public:
    /// The slabs go to `folder`.
    /// @throws InvalidArgument unless the output is a print.
    SharedPrint(const Operator& op, const Operands& operands, const OptionTexts& given,
                const Context& context, std::filesystem::path output, std::filesystem::path folder);

    const Frame& frame() const { return setup_->layout().frame; }
    size_t slabs() const;

    /// The first step, for any one process.
    int findFirstLit();

    /// Returns what the operator has learnt by drawing.
    Report draw(Range slabs, int firstLit);

    /// Writes the print from all slabs, a slab at a time.
    Report assemble(int firstLit);

private:
    std::filesystem::path pathOf(size_t slab) const { return folder_ / std::to_string(slab); }

    Invocation invocation_;
    std::filesystem::path output_;
    std::filesystem::path folder_;
    Printable printable_;
    std::optional<PrintSetup> setup_;
};

}  // namespace vdbtools::ops
