#pragma once

// What reports and warnings say of a print.

#include "ops/framework/report.h"
#include "vdbtools/plate/plate.h"

namespace vdbtools::ops {

Report describePrint(const Printer& printer, const SliceReport& sliced);

/// Its placements, holes and supports, as far as it has them.
Report describePlate(const Plate& plate, const PlateOptions& options, const SliceReport& sliced);

/// With the keys of a grid's or a mesh's measures.
Report measuresOfPrint(const SliceReport& sliced, const Bounds& bounds);

/// Without the counts of a mesh or a grid that has since been changed.
Report withoutSolidMeasures(Report report);

void warnOfPrintFaults(const Printer& printer, const SliceReport& sliced, const Plate& plate,
                       const PlateOptions& options, const Context& context);

}  // namespace vdbtools::ops
