#pragma once

// Solids as a few dozen metacubes.
//
//   MetacubeSet, fitMetacubes()

#include "vdbtools/metacube/fit.h"
#include "vdbtools/metacube/metacubes.h"
