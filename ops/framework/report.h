#pragma once

#include <nlohmann/json.hpp>

namespace vdbtools::ops {

using Report = nlohmann::ordered_json;

/// As JSON on one line. Bytes that are not UTF-8, which file names may have, are replaced.
inline std::string textOf(const Report& report) {
    return report.dump(-1, ' ', false, Report::error_handler_t::replace);
}

}  // namespace vdbtools::ops
