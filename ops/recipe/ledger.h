#pragma once

// Which outputs are finished, and what they were made from.

#include <filesystem>
#include <map>

#include "ops/product.h"

namespace vdbtools::ops {

/// Changes whenever a file, or a folder's files, do. It is empty if there is none.
std::string stampOf(const std::filesystem::path& path);

/// The same for an input, with the files that a scene or a tile index names.
std::string stampOfInput(const std::filesystem::path& path, int depth = 0);

/// The same for the files that JSON text in that folder names.
std::string stampOfNamedFiles(std::string_view json, const std::filesystem::path& folder, int depth = 0);

std::string digestOf(std::string_view text);

/// Each folder of outputs has a hidden file, to which a line is appended for each. Many processes may do so.
class Ledger {
public:
    /// Whether the output is still as a step of that signature left it.
    bool isFinished(const std::filesystem::path& output, const std::string& signature);

    /// `files` are all that the step has written, such as an output's numbered parts.
    /// @throws IoError
    void record(const std::filesystem::path& output, const std::string& signature,
                const std::vector<std::string>& files);

private:
    std::map<std::string, Report>& entriesIn(const std::filesystem::path& folder);

    std::map<std::filesystem::path, std::map<std::string, Report>> folders_;
};

/// Absolute, with links followed and no slash at the end.
std::filesystem::path realPathOf(const std::filesystem::path& path);

}  // namespace vdbtools::ops
