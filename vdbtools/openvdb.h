#pragma once

// To and from OpenVDB's own types. No other public header includes OpenVDB's.
//
//   toVdb(), fromVdb()

#include "vdbtools/grid/vdb.h"
#include "vdbtools/grid/vdb_set.h"
