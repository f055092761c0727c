#pragma once

// Well-known formats that are not read, so that an error can name them.

#include "vdbtools/io/formats.h"

namespace vdbtools::detail {

/// A signature is sure. An extension counts only once no format of ours has known the content.
/// @throws BadInput, with the format's name and a way to convert it.
void refuseBySignature(const Probe& probe);
void refuseByExtension(const Probe& probe);

}  // namespace vdbtools::detail
