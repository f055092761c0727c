#pragma once

// Layers for printers.
//
//   Body, Printer, preparePlate(), slice(), sliceWriter()

#include "vdbtools/io/print/print_formats.h"
#include "vdbtools/plate/plate.h"
#include "vdbtools/slice/slice.h"
