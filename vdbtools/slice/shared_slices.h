#pragma once

// slice() in steps, so that many processes can draw and encode the layers. Each has its own set-up, and a
// sink of the same kind. A slab travels as bytes that have no stable format.

#include "vdbtools/slice/print_setup.h"

namespace vdbtools {

/// They are counted from 0, and reach beyond the top.
size_t slabCount(const PrintSetup& setup);

/// The print's first layer, which every other step needs.
/// @throws EmptyResult
int findFirstLit(PrintSetup& setup, const Context& context);

/// `encoder` is begun, and nothing is appended to it.
void cutSlabs(PrintSetup& setup, Range slabs, int firstLit, LayerSink& encoder,
              const std::function<void(size_t slab, const std::string& bytes)>& store,
              const Context& context);

SliceReport joinSlabs(const PrintSetup& setup, int firstLit, LayerSink& sink,
                      const std::function<std::string(size_t slab)>& load, const Context& context);

}  // namespace vdbtools
