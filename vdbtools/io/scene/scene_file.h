#pragma once

#include <map>

#include "vdbtools/csg/scene.h"
#include "vdbtools/io/read_options.h"
#include "vdbtools/platform/input_file.h"

namespace vdbtools {

/// How many nodes may lie within one another, through parts and files too.
inline constexpr int kDeepestNesting = 256;

/// The brackets that such a scene needs.
inline constexpr int kDeepestBrackets = 2 * kDeepestNesting + 8;

/// The solid in a file, as a scene of one node. A mesh is healed, with a warning of its faults.
Scene readSolidNode(const std::filesystem::path& path, const ReadOptions& options, const Context& context);

bool isSceneFile(const InputFile& file);

/// docs/scenes.md has the format. The files that it names are read too. It may use `parts` beside its own.
/// @throws BadInput, with the place of the fault; IoError; TooLarge.
Scene readScene(const InputFile& file, const std::map<std::string, Scene>& parts = {});

}  // namespace vdbtools
