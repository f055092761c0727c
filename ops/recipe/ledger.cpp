#include "ops/recipe/ledger.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <xxhash.h>

#include <fstream>
#include <set>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/mesh/materials.h"

namespace vdbtools::ops {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kLedgerName = ".vdbtools-done";

/// JSON holds no bytes that are not UTF-8, and names may have them.
std::string keyOf(const fs::path& path) {
    return digestOf(path.filename().string());
}

/// What is no valid JSON fails when it is read.
std::set<std::string> namesInJson(std::string_view json) {
    std::set<std::string> names;
    std::string key;
    const auto gather = [&](int /*depth*/, Report::parse_event_t event, const Report& value) {
        if (event == Report::parse_event_t::key) key = value;
        if (event == Report::parse_event_t::value && value.is_string() &&
            (key == "path" || key == "file" || key == "tile" || key == "uri"))
            names.insert(value);
        return event != Report::parse_event_t::value;
    };
    const Report rest = Report::parse(json, gather, false, true);
    return names;
}

void addFilesBehind(const fs::path& path, std::set<fs::path>& files) {
    std::error_code error;
    if (!fs::exists(path, error) || !files.insert(realPathOf(path)).second ||
        !fs::is_regular_file(path, error))
        return;
    const fs::path folder = path.parent_path();
    const std::string extension = extensionOf(path);
    std::ifstream file(path);
    if (extension == ".json" || extension == ".gltf") {
        for (const std::string& name : namesInJson(std::string(std::istreambuf_iterator<char>(file), {})))
            addFilesBehind(folder / name, files);
    }
    for (std::string line;
         (extension == ".nhdr" || extension == ".nrrd") && std::getline(file, line) && !trim(line).empty();) {
        const size_t colon = line.find(':');
        if (const std::string key = lowerCase(line.substr(0, colon)); key == "data file" || key == "datafile")
            addFilesBehind(folder / trim(std::string_view(line).substr(colon + 1)), files);
    }
    for (const fs::path& named : detail::filesOfMaterials(path)) addFilesBehind(named, files);
    if (extension != ".hdr") return;
    for (const char* data : {".img", ".img.gz"})
        addFilesBehind(fs::path(path).replace_extension(data), files);
}

}  // namespace

std::string digestOf(std::string_view text) {
    const XXH128_hash_t hash = XXH3_128bits(text.data(), text.size());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

fs::path realPathOf(const fs::path& path) {
    std::error_code error;
    fs::path real = fs::weakly_canonical(fs::absolute(path), error);
    if (error) real = fs::absolute(path).lexically_normal();
    return real.has_filename() ? real : real.parent_path();
}

std::string stampOf(const fs::path& path) {
    std::error_code error;
    const auto stamp = [&](const fs::path& file) {
        return fmt::format("{} {}", fs::file_size(file, error),
                           fs::last_write_time(file, error).time_since_epoch().count());
    };
    if (!fs::is_directory(path, error)) return fs::exists(path, error) ? stamp(path) : "";
    std::set<std::string> entries;
    for (const fs::directory_entry& entry : fs::directory_iterator(path, error)) {
        if (entry.path().filename() != kLedgerName)
            entries.insert(entry.path().filename().string() + stamp(entry.path()));
    }
    return digestOf(fmt::format("{}", fmt::join(entries, "\n")));
}

std::set<fs::path> filesBehind(const fs::path& input) {
    std::set<fs::path> files;
    addFilesBehind(input, files);
    return files;
}

std::set<fs::path> filesNamedIn(std::string_view json, const fs::path& folder) {
    std::set<fs::path> files;
    for (const std::string& name : namesInJson(json)) addFilesBehind(folder / name, files);
    return files;
}

std::map<std::string, Report>& Ledger::entriesIn(const fs::path& folder) {
    const auto [entries, fresh] = folders_.try_emplace(folder);
    if (!fresh) return entries->second;
    std::ifstream file(folder / kLedgerName);
    // A line that was cut off counts for nothing.
    for (std::string line; std::getline(file, line);) {
        Report entry = Report::parse(line, nullptr, false);
        if (entry.is_object() && entry["output"].is_string() && entry["files"].is_object())
            entries->second[entry["output"]] = entry;
    }
    return entries->second;
}

bool Ledger::isFinished(const fs::path& output, const std::string& signature) {
    const fs::path real = realPathOf(output);
    auto& entries = entriesIn(real.parent_path());
    const auto found = entries.find(keyOf(real));
    if (found == entries.end() || found->second["made_by"] != signature) return false;
    for (const auto& [suffix, stamp] : found->second["files"].items()) {
        const fs::path file = real.parent_path() / (real.stem().string() + suffix);
        if (stamp != stampOf(file)) return false;
    }
    return !found->second["files"].empty();
}

std::optional<double> Ledger::voxelSizeOf(const fs::path& output) {
    const fs::path real = realPathOf(output);
    const Report& size = entriesIn(real.parent_path()).at(keyOf(real))["voxel_size"];
    return size.is_number() && size > 0 ? std::optional(size.get<double>()) : std::nullopt;
}

void Ledger::record(const fs::path& output, const std::string& signature,
                    const std::vector<std::string>& files, std::optional<double> voxelSize) {
    const fs::path real = realPathOf(output);
    const std::string stem = (real.parent_path() / real.stem()).string();
    const bool numbered = std::ranges::count(files, real, realPathOf) == 0;
    Report entry{{"output", keyOf(real)}, {"made_by", signature}, {"files", Report::object()}};
    if (voxelSize) entry["voxel_size"] = *voxelSize;
    for (const std::string& name : files) {
        const fs::path file = realPathOf(name);
        if (numbered ? file.string().starts_with(stem + "_") && file.extension() == real.extension()
                     : file == real)
            entry["files"][file.string().substr(stem.size())] = stampOf(file);
    }
    auto& entries = entriesIn(real.parent_path());
    if (const auto older = entries.find(keyOf(real)); older != entries.end()) {
        for (const auto& [suffix, stamp] : older->second["files"].items()) {
            const bool left = numbered && suffix.starts_with('_') && suffix.find('/') == std::string::npos &&
                              !entry["files"].contains(suffix);
            if (std::error_code ignored; left && stamp == stampOf(stem + suffix))
                fs::remove(stem + suffix, ignored);
        }
    }
    const fs::path path = real.parent_path() / kLedgerName;
    std::ofstream file(path, std::ios::app);
    if (!(file << fmt::format("\n{}", textOf(entry)) << std::flush))
        throw IoError(fmt::format("{}: cannot be written", path.string()));
    entries[keyOf(real)] = entry;
}

}  // namespace vdbtools::ops
