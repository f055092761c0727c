# A project of its own, since it needs clang, and builds only the readers anew. './run fuzz' builds and runs it.
cmake_minimum_required(VERSION 3.25)
project(vdbtools_fuzz LANGUAGES C CXX)

set(root ${PROJECT_SOURCE_DIR}/../..)
set(VDBTOOLS_SANITIZE ON)
include(${root}/cmake/Settings.cmake)
include(${root}/cmake/Dependencies.cmake)
find_package(yaml-cpp REQUIRED)

add_executable(fuzz_readers readers.cpp)
set_target_properties(fuzz_readers PROPERTIES UNITY_BUILD_MODE GROUP)

# Compiles the files of some patterns as one.
function(add_group name folder)
    list(TRANSFORM ARGN REPLACE ".+" "${root}/${folder}/\\0.cpp")
    file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
    list(FILTER sources EXCLUDE REGEX "_write\\.cpp|/solid_node\\.cpp")
    target_sources(fuzz_readers PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
endfunction()

add_group(geometry vdbtools/io columns deflate foreign_formats read_model scanning zip mesh/* points/*)
add_group(others vdbtools/io json image/* print/printer_file scene/* stage/gltf_* vdb/tiles)
add_group(vdb vdbtools io/vdb/nanovdb_read io/vdb/vdb_blosc io/vdb/vdb_half io/vdb/vdb_leaf io/vdb/vdb_read io/vdb/vdb_*scanner grid/point_grid)
add_group(checks . ops/recipe/document ops/recipe/frames ops/recipe/variables vdbtools/core/attributes vdbtools/core/text
    vdbtools/platform/input_file vdbtools/branch/centre_lines vdbtools/branch/tubes vdbtools/csg/outline
    vdbtools/csg/scene vdbtools/lattice/tile vdbtools/mesh/corner_attributes vdbtools/mesh/polygon
    vdbtools/mesh/topology vdbtools/metacube/metacubes vdbtools/slice/printer)
add_group(expression vdbtools/expression functions parser program tape tape_range tokens)

target_include_directories(fuzz_readers PRIVATE ${root})
target_compile_options(fuzz_readers PRIVATE -fsanitize=fuzzer -Wno-enum-constexpr-conversion
    -fsanitize-coverage-allowlist=${PROJECT_SOURCE_DIR}/traced.txt)
# All that parses nothing comes from the main build's LIBRARY. Of two definitions, the linker takes the first.
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer LINKER:--allow-multiple-definition)
target_link_libraries(fuzz_readers PRIVATE ${LIBRARY} Eigen3::Eigen OpenVDB::openvdb TBB::tbb TBB::tbbmalloc hwy::hwy
    fmt::fmt yaml-cpp gmp mpfr PkgConfig::vdbtools_xxhash PkgConfig::vdbtools_blosc
    PkgConfig::vdbtools_images)
