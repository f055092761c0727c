#pragma once

// Solids as functions of space.
//
//   Field          derive from it for a shape of your own
//   combine()      unions, differences and blends
//   rasterise()    any field as a level set

#include "vdbtools/field/combine.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/mesh_field.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/field/shapes.h"
