#pragma once

// The value that holds a shape with its attributes, and the ways from one kind of shape to another.
//
//   Model          points, a mesh, grids, an image, a scene, beams or tubes, with Attributes
//   Solid          any of them as a level set, a closed mesh or a body to print
//   inheriting()   gives a new shape the attributes and grids of an old one
//   Context        progress, warnings, cancellation and a memory limit

#include "vdbtools/core/error.h"
#include "vdbtools/model/carry.h"
#include "vdbtools/model/model.h"
#include "vdbtools/model/solid.h"
