#pragma once

// Trees of primitives, and their sharp meshes.
//
//   Scene, SceneModel, readScene()

#include "vdbtools/csg/implicit.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/csg/scene.h"
#include "vdbtools/io/scene/scene_file.h"
