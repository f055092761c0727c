#pragma once

#include "vdbtools/model/model.h"
#include "vdbtools/render/render.h"

namespace vdbtools {

/// A picture of the model's points or surface. It shows `Cd`, or a shell's thickness. `colourBy` names
/// another attribute or a grid to show, with a legend, or is "none". Of vectors it shows the length.
/// @throws BadInput if there is none of that name; EmptyResult.
Image pictureOf(const Model& model, RenderOptions options = {}, const std::string& colourBy = {},
                const Context& context = {});

}  // namespace vdbtools
