#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace vdbtools {

/// A slice of ours is a PNG file whose name begins so, and whose first text chunk has this keyword.
inline constexpr std::string_view kSlicePrefix = "slice_";
inline constexpr std::string_view kSliceKeyword = "vdbtools";

/// A print's folder has this too. Ours begins with that keyword, as its "generator".
inline constexpr std::string_view kManifestName = "manifest.json";

/// A folder of slices that appears whole or not at all. Files go to a hidden folder beside it, which commit()
/// renames. An older folder is replaced only if it holds nothing but slices of ours.
class OutputFolder {
public:
    /// @throws IoError, as does every method.
    explicit OutputFolder(std::filesystem::path path);
    OutputFolder(const OutputFolder&) = delete;
    OutputFolder& operator=(const OutputFolder&) = delete;
    ~OutputFolder();

    const std::filesystem::path& path() const { return path_; }

    /// Adds a whole file. Thread-safe.
    void write(std::string_view name, std::string_view bytes);

    /// Checks again that the place is free. Finish a job's outputs before committing any of them.
    void finish();

    void commit();

private:
    /// The slices that would be replaced. Anything else there is an error.
    std::vector<std::filesystem::path> olderSlices() const;

    [[noreturn]] void fail(std::string_view cause = {}) const;

    std::filesystem::path path_;
    std::filesystem::path target_;  ///< With links followed.
    std::filesystem::path hidden_;  ///< Empty once it is committed.
};

}  // namespace vdbtools
