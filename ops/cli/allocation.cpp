// Large arrays ask for huge pages. Faulting them in 4 KiB at a time takes a tenth of a short job, and does
// not speed up with threads. The program decides this, and not the library, since it affects the process.

#include <sys/mman.h>

#include <cstdlib>
#include <new>

void* operator new(std::size_t size) {
    constexpr std::size_t kHugePage = std::size_t{2} << 20;
    void* memory = nullptr;
    if (size < kHugePage) {
        memory = std::malloc(size == 0 ? 1 : size);
    } else if (posix_memalign(&memory, kHugePage, size) == 0) {
        madvise(memory, size, MADV_HUGEPAGE);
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
