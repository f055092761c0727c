#pragma once

// The writers of single print formats, and what they share. Callers use io/print_formats.h.

#include "vdbtools/io/print/print_formats.h"

namespace vdbtools {

std::unique_ptr<LayerSink> sl1Writer(OutputFile& file);
std::unique_ptr<LayerSink> svxWriter(OutputFile& file);
std::unique_ptr<LayerSink> cliWriter(OutputFile& file);
std::unique_ptr<LayerSink> svgWriter(OutputFile& file);

/// Layers as the printer wants them shown: on the whole plate or not, mirrored and turned.
class PrintPictures {
public:
    PrintPictures() = default;
    explicit PrintPictures(const PrintLayout& layout);

    /// Columns and rows.
    const Eigen::Vector2i& size() const { return size_; }

    /// From a column, a row and a layer to the middle of that voxel in the solid.
    const Eigen::Affine3d& indexToWorld() const { return indexToWorld_; }

    /// A PNG file of 8-bit grey, or of the palette's colours for the layer's numbers.
    std::string encode(const Layer& layer, int index, std::span<const Colour> palette = {}) const;

private:
    bool swapped_ = false;
    Eigen::Array<bool, 2, 1> reversed_{false, false};
    Eigen::Vector2i size_{0, 0};
    Eigen::Vector2i first_{0, 0};  ///< The first column and row that the layer has.
    Eigen::Affine3d indexToWorld_ = Eigen::Affine3d::Identity();
};

}  // namespace vdbtools
