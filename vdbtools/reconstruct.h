#pragma once

// Surface reconstruction from points.
//
//   reconstruct()

#include "vdbtools/reconstruct/reconstruct.h"
