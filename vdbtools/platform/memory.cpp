#include "vdbtools/platform/memory.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace vdbtools {
namespace {

constexpr std::string_view kPrefixes = "KMGTPE";

double pageSize() {
    return static_cast<double>(sysconf(_SC_PAGESIZE));
}

struct Pages {
    double mapped = 0;
    double resident = 0;
};

/// Zero on a system with no /proc.
Pages pagesInUse() {
    Pages pages;
    std::ifstream("/proc/self/statm") >> pages.mapped >> pages.resident;
    return pages;
}

}  // namespace

double residentMemory() {
    return pagesInUse().resident * pageSize();
}

void releaseFreeMemory() {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

double mappedMemory() {
    return pagesInUse().mapped * pageSize();
}

double addressLimit() {
    rlimit addresses{};
    const bool limited = getrlimit(RLIMIT_AS, &addresses) == 0 && addresses.rlim_cur != RLIM_INFINITY;
    return limited ? static_cast<double>(addresses.rlim_cur) : std::numeric_limits<double>::infinity();
}

double systemMemoryLimit() {
    double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * pageSize();
    for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
        double container = 0;
        if (std::ifstream(path) >> container) limit = std::min(limit, container);
    }
    return std::min(limit, addressLimit());
}

std::string formatBytes(double bytes) {
    if (bytes < 1024) return fmt::format("{:.0f} bytes", bytes);
    size_t prefix = 0;
    for (bytes /= 1024; bytes >= 1000 && prefix + 1 < kPrefixes.size(); bytes /= 1024) ++prefix;
    return fmt::format("{:.3g} {}iB", bytes, kPrefixes[prefix]);
}

std::size_t parseBytes(std::string_view text) {
    double bytes = 0;
    const auto parsed = fast_float::from_chars(text.data(), text.data() + text.size(), bytes);
    std::string unit = lowerCase(trim(text.substr(parsed.ptr - text.data())));
    const size_t prefix = unit.empty() ? std::string::npos : lowerCase(kPrefixes).find(unit[0]);
    if (prefix != std::string::npos) {
        bytes *= std::pow(1024.0, static_cast<double>(prefix + 1));
        unit.erase(0, 1);
    }
    const bool knownUnit = unit.empty() || unit == "b" || unit == "ib";
    if (parsed.ec != std::errc() || !knownUnit || !(bytes >= 1 && bytes < 1e19)) {
        throw InvalidArgument(fmt::format("'{}' is not an amount of memory such as 512M or 4G", text));
    }
    return static_cast<std::size_t>(bytes);
}

}  // namespace vdbtools
