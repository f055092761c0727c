#pragma once

// Shaded pictures.
//
//   pictureOf(), writePng()

#include "vdbtools/io/image/png.h"
#include "vdbtools/model/picture.h"
