#pragma once

#include "vdbtools/slice/grey_runs.h"

namespace vdbtools {

/// Layers count from 0, on the plate.
struct PrintFault {
    int layer;      ///< Where it begins.
    int lastLayer;  ///< Of a cavity; or the last in which an island is still on its own.
    Vec3 position;  ///< In its first layer, in the solid's coordinates.
    double volume;
};

struct SliceReport {
    int layers = 0;
    double volume = 0;  ///< Greys count by their share.
    double area = 0;    ///< From an eighth of the rows: good to a few percent.
    size_t components = 0;
    std::vector<PrintFault> islands{};   ///< Material that begins with none under it.
    std::vector<PrintFault> cavities{};  ///< Space with no way out.
    /// Space that is open only towards the resin's tank, up to its last layer. A cavity is one until it
    /// closes.
    std::vector<PrintFault> suctionCups{};
    std::vector<double> layerVolumes{};
};

/// In cubic millimetres. Any rough surface that faces the tank has dimples that are smaller.
inline constexpr double kLeastCupVolume = 1;

/// What the inspector needs of a layer.
struct LayerSummary {
    Runs lit;
    double material = 0;
    double area = 0;  ///< Between it and the layer below.
};

/// Measures a print as its layers go by, and finds its faults. Specks of a few voxels do not count.
class PrintInspector {
public:
    /// The frame's first layer is on the plate.
    explicit PrintInspector(const Frame& frame, double leastCup = kLeastCupVolume)
        : frame_(frame), leastCup_(leastCup) {}

    /// `material` is each layer's.
    void add(std::span<const Layer> layers, std::span<const double> material);
    void add(std::span<const GreyRuns> layers, std::span<const double> material);

    SliceReport finish();

    // The same in steps, for layers that are drawn elsewhere. `topArea` is that over the last layer.
    double areaBetween(const Layer& below, const Layer& above, int layer) const;
    double areaBetween(const GreyRuns& below, const GreyRuns& above, int layer) const;
    void add(std::span<LayerSummary> layers);
    SliceReport finish(double topArea);

private:
    template <class Picture>
    void addAbove(Picture& below, std::span<const Picture> layers, std::span<const double> material);

    Frame frame_;
    double leastCup_;
    Layer below_;  ///< The last layer, in one form or the other.
    GreyRuns runsBelow_;
    PieceTracker material_;
    PieceTracker space_;
    SliceReport report_;
};

}  // namespace vdbtools
