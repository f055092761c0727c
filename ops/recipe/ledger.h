#pragma once

// Which outputs are finished, and what they were made from.

#include <filesystem>
#include <map>
#include <set>

#include "ops/framework/report.h"

namespace vdbtools::ops {

/// Changes whenever a file, or a folder's files, do. It is empty if there is none.
std::string stampOf(const std::filesystem::path& path);

/// An input, and the files that reading it opens: those that a scene or a tile index names, a header's
/// data, and a mesh's materials.
std::set<std::filesystem::path> filesBehind(const std::filesystem::path& input);

/// The same for the files that JSON text in that folder names.
std::set<std::filesystem::path> filesNamedIn(std::string_view json, const std::filesystem::path& folder);

std::string digestOf(std::string_view text);

/// Each folder of outputs has a hidden file, to which a line is appended for each. Many processes may do so.
class Ledger {
public:
    /// Whether the output is still as a step of that signature left it.
    bool isFinished(const std::filesystem::path& output, const std::string& signature);

    /// `files` are all that the step has written, such as an output's numbered parts. Parts of an earlier run
    /// that it no longer has are removed, unless they have been changed.
    /// @throws IoError
    void record(const std::filesystem::path& output, const std::string& signature,
                const std::vector<std::string>& files, std::optional<double> voxelSize = {});

    /// The one that a finished output's sequence had kept.
    std::optional<double> voxelSizeOf(const std::filesystem::path& output);

private:
    std::map<std::string, Report>& entriesIn(const std::filesystem::path& folder);

    std::map<std::filesystem::path, std::map<std::string, Report>> folders_;
};

/// Absolute, with links followed and no slash at the end.
std::filesystem::path realPathOf(const std::filesystem::path& path);

}  // namespace vdbtools::ops
