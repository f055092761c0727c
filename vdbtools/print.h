#pragma once

// Layers for printers.
//
//   Body, Printer, slice(), sliceWriter()

#include "vdbtools/io/print/print_formats.h"
#include "vdbtools/slice/slice.h"
