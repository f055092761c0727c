if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
include(GNUInstallDirs)

# OpenVDB's headers take 2 GB to compile, and Ninja, as pip runs it, starts a job for each core and more.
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

add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno -fno-semantic-interposition)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    # Masks of voxels are counted everywhere, and x86 has had the instruction since 2008.
    add_compile_options(-mpopcnt)
endif()
if(CMAKE_UNITY_BUILD AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
    # Joined files see each other's private names, and count as headers.
    add_compile_options(-Wno-shadow $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC otherwise spends a tenth of its time on collecting garbage. The sizes are in kilobytes.
    add_compile_options(--param=ggc-min-heapsize=1000000)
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

# A unity build joins the files of each folder, so their private names must not clash. It is quicker from
# scratch, and CI and ./run lint use it.
function(vdbtools_join_by_folder target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "^[a-z][a-z_/]+\\.cpp$")
    foreach(source IN LISTS sources)
        get_filename_component(folder ${source} DIRECTORY)
        string(MAKE_C_IDENTIFIER "in_${folder}" group)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
        # Highway includes a kernel's file again for each target.
        file(STRINGS ${source} kernel REGEX "hwy/foreach_target" LIMIT_COUNT 1)
        if(kernel AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
            set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
        endif()
    endforeach()
endfunction()
