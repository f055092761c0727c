// Memory comes in huge pages. Faulting it in 4 KiB at a time takes a tenth of a short job, and does not speed
// up with threads. The program decides this, and not the library, since it affects the process. For the
// same reason it is the program that holds every allocation to --max-memory.

#include "ops/cli/allocation.h"

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <new>

#include "vdbtools/platform/memory.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace {

std::atomic<bool> hugeHeaps = false;
std::atomic<std::size_t> memoryLimit = 0;

}  // namespace

void vdbtools::cli::useHugeHeaps() {
#ifdef __GLIBC__
    // A thread's heap is writable only as far as it has grown, and a huge page needs all of its room at once.
    mallopt(M_TOP_PAD, 64 << 20);
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
#endif
    hugeHeaps = true;
}

std::size_t vdbtools::cli::limitMemory(std::size_t bytes) {
    return memoryLimit.exchange(bytes);
}

// ASan needs its own operators, to check that each block is freed as it was allocated.
#ifndef VDBTOOLS_SANITIZE

namespace {

void askForHugePages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
    madvise(memory, size, MADV_HUGEPAGE);
#endif
}

/// malloc does not say when a heap grows, so each window of addresses is advised when a block first lies in
/// it.
void adviseAround(void* block) {
    constexpr std::uintptr_t kWindow = 8 << 20;
    static std::array<std::atomic<std::uintptr_t>, 4096> advised{};
    const auto address = reinterpret_cast<std::uintptr_t>(block);
    const std::uintptr_t window = address / kWindow;
    std::atomic<std::uintptr_t>& known = advised[window % advised.size()];
    if (known.load(std::memory_order_relaxed) == window) return;
    known.store(window, std::memory_order_relaxed);
    askForHugePages(static_cast<char*>(block) - address % kWindow, kWindow);
}

/// The system's own count of the process is read once for each megabyte that a thread asks for.
void requireRoom(std::size_t size, std::size_t limit) {
    constexpr std::size_t kBetweenCounts = 1 << 20;
    constexpr double kGrace = 1.04;  // So that an estimate, whose message says more, is first.
    thread_local std::size_t asked = 0;
    asked += size;
    if (asked < kBetweenCounts || std::uncaught_exceptions() > 0) return;
    asked = 0;
    const auto fits = [&] {
        return vdbtools::residentMemory() + static_cast<double>(size) <= kGrace * static_cast<double>(limit);
    };
    if (fits()) return;
    vdbtools::releaseFreeMemory();
    if (!fits()) throw std::bad_alloc();
}

/// A block counts only once its pages have been written.
void* countedBlock(std::size_t size, std::size_t limit) {
    constexpr std::size_t kPage = 4096;
    requireRoom(size, limit);
    void* memory = std::malloc(size == 0 ? 1 : size);
    if (memory == nullptr) throw std::bad_alloc();
    for (std::size_t at = kPage; at < size; at += kPage) static_cast<volatile char*>(memory)[at] = 0;
    return memory;
}

}  // namespace

void* operator new(std::size_t size) {
    constexpr std::size_t kHugePage = std::size_t{2} << 20;
    if (const std::size_t limit = memoryLimit.load(std::memory_order_relaxed); limit > 0)
        return countedBlock(size, limit);
    void* memory = nullptr;
    if (size < kHugePage) {
        memory = std::malloc(size == 0 ? 1 : size);
        if (memory != nullptr && hugeHeaps.load(std::memory_order_relaxed)) adviseAround(memory);
    } else if (posix_memalign(&memory, kHugePage, size) == 0) {
        askForHugePages(memory, size);
    }
    if (memory == nullptr) throw std::bad_alloc();
    return memory;
}

void operator delete(void* memory) noexcept {
    std::free(memory);
}

void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}

#endif
