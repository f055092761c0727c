#pragma once

// Pictures of volumes: a rendering of smoke and fire, or a plane of any grid.

#include "vdbtools/field/field.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/render/render.h"

namespace vdbtools {

struct PreviewOptions {
    RenderOptions picture{};  ///< With a `cutAxis` it is of that plane, with a colour scale.
    std::string grid{};  ///< What absorbs light, or what the plane shows. By default `density`, or the like.
    /// What glows, or "none". By default `flame` and `temperature`, unless a grid is named.
    std::string emission{};
    std::string vectors{};  ///< Arrows on a plane. By default the grid's own, if it holds vectors.

    // By default these are fitted to the grids.

    std::optional<Bounds> box{};            ///< What the picture frames.
    std::optional<double> densityScale{};   ///< Extinction for each unit of length, at a value of 1.
    std::optional<double> emissionScale{};  ///< Light for each unit of length, at a value of 1.
    std::optional<Interval> range{};        ///< Of a plane's colour scale, or of the temperatures that glow.
    std::optional<double> topSpeed{};       ///< Of the longest arrow.
};

/// The same options, with all that is left open fitted to the whole of a sequence, so that its pictures have
/// one framing and one exposure. `frame` is called once for each.
/// @throws BadInput if no frame has a grid that is named.
PreviewOptions fittedPreview(PreviewOptions options, size_t frames,
                             const std::function<GridSet(size_t)>& frame, const Context& context = {});

/// Grids that are empty give an empty picture.
/// @throws BadInput; InvalidArgument; TooLarge
Image preview(const GridSet& grids, const PreviewOptions& options = {}, const Context& context = {});

/// How many pictures stand side by side on a sheet.
int sheetColumns(size_t pictures);

/// Pictures of one size in rows, each with its number in a corner.
Image contactSheet(const std::vector<Image>& pictures, const std::vector<int>& numbers);

}  // namespace vdbtools
