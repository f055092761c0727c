#pragma once

// Operations on solids.
//
//   offset(), shell(), fillet(), boolean(), clip(), morph(), transform(), particles(), Segmentation

#include "vdbtools/solid/boolean.h"
#include "vdbtools/solid/offset.h"
#include "vdbtools/solid/points.h"
#include "vdbtools/solid/segment.h"
#include "vdbtools/solid/transform.h"
#include "vdbtools/solid/voxelise.h"
