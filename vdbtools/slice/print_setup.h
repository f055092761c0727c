#pragma once

#include "vdbtools/core/error.h"
#include "vdbtools/slice/slice.h"

namespace vdbtools {

/// Bodies that have been placed on a printer's plate.
class PrintSetup {
public:
    /// @throws TooLarge if they do not fit; InvalidArgument.
    PrintSetup(const std::vector<BodyPtr>& bodies, const SliceOptions& options, const Context& context = {});

    /// Its lowest layers may be empty.
    const PrintLayout& layout() const { return layout_; }

    /// Without the layers under the first that has a lit pixel.
    PrintLayout layoutFrom(int firstLit) const;

    /// All of them as one.
    Body& body();

    /// In a voxel print, those of the slab that was drawn last.
    const Slab& materials() const;

    /// Makes a drawn layer black and white if the printer needs that, and returns its material in voxels.
    double finishLayer(Layer& layer) const;
    double finishLayer(GreyRuns& layer) const;

    EmptyResult nothingLit() const;

    /// What the slabs so far have used, as bits. Those of several set-ups may be joined.
    unsigned materialUse() const;
    void warnOfMaterials(unsigned use, const Context& context) const;

private:
    class MaterialsBody;

    BodyPtr all_;
    PrintLayout layout_;
    std::shared_ptr<MaterialsBody> coloured_;
    std::shared_ptr<detail::PaintedBody> painted_;
};

namespace detail {

/// The frame that a body with these bounds and limits is printed in.
/// @throws TooLarge if it does not fit.
PrintLayout layOut(const Bounds& bounds, const Bounds& limits, const Printer& printer);

/// Of a part so small that it may be in other units.
void warnOfTinyPart(const Bounds& part, const Printer& printer, const Context& context);

/// One body is its own.
BodyPtr unionOf(const std::vector<BodyPtr>& bodies);

}  // namespace detail

}  // namespace vdbtools
