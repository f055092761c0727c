if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
include(GNUInstallDirs)

# Most of the compiler's time goes into templates that every file instantiates anew, so files are compiled joined.
# GCC gains nothing from units that are larger than a folder, and inlines less in them.
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
    set(usual_join parts)
else()
    set(usual_join folders)
endif()
set(VDBTOOLS_JOIN ${usual_join} CACHE STRING "parts, folders, none or lint: see docs/architecture.md")
if(NOT VDBTOOLS_JOIN STREQUAL none)
    set(CMAKE_UNITY_BUILD ON)
endif()

# A unit takes up to 2 GB to compile, and Ninja, as pip runs it, starts a job for each core and more.
if(PROJECT_IS_TOP_LEVEL)
    cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
    math(EXPR jobs "(${megabytes} + 1000) / 2000")
    if(jobs LESS 1)
        set(jobs 1)
    endif()
    set_property(GLOBAL APPEND PROPERTY JOB_POOLS compile=${jobs})
    set(CMAKE_JOB_POOL_COMPILE compile)
endif()

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # Without this sloppiness ccache passes over every file that uses a precompiled header.
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno -ffp-contract=off -fno-semantic-interposition)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    # Masks of voxels are counted everywhere, and x86 has had the instruction since 2008.
    add_compile_options(-mpopcnt)
endif()
# Kernels use eight lanes at most, so AVX-512 has nothing to add, and they need a fixed number, which SVE lacks. SSE2 and
# SSSE3 are not worth their build time. The bit after NEON's is for processors without AES, in later Highways.
set(VDBTOOLS_SIMD_TARGETS "HWY_DISABLED_TARGETS=~(HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_NEON<<1|HWY_EMU128|HWY_SCALAR)")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    # Every such processor has NEON, so Highway would leave out the scalar kernels that the tests compare it with.
    list(APPEND VDBTOOLS_SIMD_TARGETS HWY_COMPILE_ALL_ATTAINABLE)
endif()
if(VDBTOOLS_JOIN STREQUAL lint)
    # clang-tidy runs before anything is built.
    set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)
elseif(CMAKE_UNITY_BUILD)
    # Joined files see each other's private names, and count as headers.
    add_compile_options(-Wno-shadow $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC otherwise spends a tenth of its time on collecting garbage. The sizes are in kilobytes.
    add_compile_options(--param=ggc-min-heapsize=1000000)
    # It gives these for paths that cannot be taken, once it has inlined the libraries' code.
    add_compile_options(-Wno-array-bounds -Wno-stringop-overflow -Wno-maybe-uninitialized)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 16)
        message(WARNING "Prefer GCC, or Clang 16 or later: Clang 14 can miscompile std::minmax_element")
    endif()
    # Debian 12's libstdc++ sorts with a function that it has deprecated itself.
    add_compile_options(-Wno-deprecated-declarations)
    # An upgraded package gives its headers dates in the past, for which Clang would refuse a precompiled header that
    # Ninja takes for current.
    add_compile_options("SHELL:-Xclang -fno-pch-timestamp")
    if(NOT VDBTOOLS_JOIN STREQUAL lint)
        # That pass leaves the scalar of an Eigen expression on the stack and loads it as a vector, which stalls: a
        # blur took nine times as long.
        add_compile_options("SHELL:-mllvm -disable-vector-combine")
    endif()
endif()
if(VDBTOOLS_WERROR)
    add_compile_options(-Werror)
endif()

if(VDBTOOLS_SANITIZE)
    if(NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang)
        message(FATAL_ERROR "VDBTOOLS_SANITIZE needs clang")
    endif()
    set(sanitizers -fsanitize=address,undefined -fno-sanitize=vptr,function)
    add_compile_options(${sanitizers} -O1 -gline-tables-only -fno-omit-frame-pointer)
    add_link_options(${sanitizers})
endif()

# For code that no job spends its time in. It compiles a third faster.
function(vdbtools_optimise_lightly target)
    target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
endfunction()

# Precompiles the headers that nearly every file includes, and any others given.
function(vdbtools_precompile target)
    target_precompile_headers(${target} PRIVATE
        <algorithm> <filesystem> <functional> <string> <vector> <Eigen/Geometry> <fmt/format.h> ${ARGN})
endfunction()

# Joins a target's files by folder, so their private names must not clash. Each further argument lists folders that
# make one part, such as "csg|sharp". The folders that none lists make one more.
function(vdbtools_join target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${target} SOURCES)
    foreach(source IN LISTS sources)
        get_filename_component(group ${source} DIRECTORY)
        if(NOT VDBTOOLS_JOIN STREQUAL folders)
            set(group rest)
            foreach(part IN LISTS ARGN)
                if(source MATCHES "^(${part})/")
                    set(group ${part})
                endif()
            endforeach()
        endif()
        string(MAKE_C_IDENTIFIER "in_${group}" group)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
endfunction()
