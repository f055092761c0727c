#pragma once

// From solids to a printer's layers, a slab at a time.

#include "vdbtools/slice/body.h"
#include "vdbtools/slice/inspector.h"
#include "vdbtools/slice/paint.h"
#include "vdbtools/slice/printer.h"

namespace vdbtools {

/// Where the layers are on the plate.
struct PrintLayout {
    Printer printer;
    Frame frame;             ///< Its first layer is on the plate. The last few may turn out empty.
    Eigen::Vector2i offset;  ///< Of the frame's corner from the plate's, in pixels.
    size_t materials = 1;
    std::function<Envelope()> envelope{};  ///< Of what is printed, for a preview.

    /// The frame's corner on the plate, or where the solid has it if there is no plate.
    Eigen::Vector2d corner() const {
        if (!printer.buildVolume) return frame.corner.head<2>();
        return offset.cast<double>().cwiseProduct(printer.pixelSize);
    }
};

struct PrintLayer {
    int index;
    const Layer& greys;
    const Layer& materials;  ///< Of a voxel print: 0 for none, or the material's number from 1.
    double volume;
    const GreyRuns* runs = nullptr;  ///< If they are given, `greys` is empty.
};

/// Where layers go, such as a file.
class LayerSink {
public:
    virtual ~LayerSink() = default;
    virtual void begin(const PrintLayout& layout) = 0;

    /// It is called for several layers at once.
    virtual std::string encode(const PrintLayer& layer) const = 0;

    /// Gets what encode() made, in order. The layer's pixels may be gone.
    virtual void append(const PrintLayer& layer, std::string_view bytes) = 0;

    virtual void finish(const SliceReport& report) = 0;

    /// Whether it wants a layer's runs, given whether the body has them `atHand` or must pack them from
    /// pixels. If all sinks do, no picture of a whole layer is ever made.
    virtual bool takesRuns(bool /*atHand*/) const { return false; }
};

struct SliceOptions {
    Printer printer{};
    /// In a voxel print: the share, from 0 to 1, of one more material that is dithered into the others. It is
    /// called from many threads.
    std::function<float(const Vec3&)> mixture{};
    std::optional<Paint> paint{};  ///< In a voxel print, instead of a material for each body.
};

/// Prints the union of the bodies, centred on the plate and standing on it. In a voxel print each body is a
/// material, and a later one takes the place of an earlier one.
/// @throws TooLarge if it does not fit; EmptyResult; InvalidArgument.
SliceReport slice(const std::vector<BodyPtr>& bodies, const SliceOptions& options,
                  std::span<LayerSink* const> sinks, const Context& context = {});

/// @throws TooLarge, with both sizes.
void requireFit(const Bounds& part, const Printer& printer);

}  // namespace vdbtools
