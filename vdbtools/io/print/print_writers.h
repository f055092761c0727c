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

    /// The same of a layer's greys, from its runs if it has those.
    std::string encodeGreys(const PrintLayer& layer) const;

    /// Calls `add(grey, count)` for the picture's pixels, with `lead` zeros before each row.
    template <class Add>
    void forRuns(const GreyRuns& given, int lead, const Add& add) const {
        const GreyRuns turned = swapped_ ? given.transposed() : GreyRuns();
        const GreyRuns& layer = swapped_ ? turned : given;
        const size_t width = lead + size_.x();
        add(0, width * first_.y());
        for (int y = 0; y < layer.height(); ++y) {
            const GreyRow steps = layer.row(reversed_.y() ? layer.height() - 1 - y : y);
            int done = 0;
            for (size_t k = 0; k < steps.size(); ++k) {
                const size_t i = reversed_.x() ? steps.size() - 1 - k : k;
                const int end = lead + first_.x() + (reversed_.x() ? layer.width() - steps[i].x : steps[i].x);
                add(reversed_.x() ? steps[i].grey : i == 0 ? 0 : steps[i - 1].grey, end - done);
                done = end;
            }
            add(0, width - done);
        }
        add(0, width * (size_.y() - first_.y() - layer.height()));
    }

private:
    std::string pngOf(const std::string& rows, int index, bool coloured) const;

    bool swapped_ = false;
    Eigen::Array<bool, 2, 1> reversed_{false, false};
    Eigen::Vector2i size_{0, 0};
    Eigen::Vector2i first_{0, 0};  ///< The first column and row that the layer has.
    Eigen::Affine3d indexToWorld_ = Eigen::Affine3d::Identity();
};

}  // namespace vdbtools
