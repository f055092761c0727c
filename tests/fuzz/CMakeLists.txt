# A project of its own, since it needs clang, and builds only the readers. './run fuzz' builds and runs it.
cmake_minimum_required(VERSION 3.25)
project(vdbtools_fuzz LANGUAGES C CXX)

set(root ${PROJECT_SOURCE_DIR}/../..)
set(VDBTOOLS_SANITIZE ON)
set(CMAKE_UNITY_BUILD ON)
include(${root}/cmake/Settings.cmake)
include(${root}/cmake/Dependencies.cmake)
find_package(yaml-cpp REQUIRED)

add_executable(fuzz_readers readers.cpp)
# What the readers call to hold their results. It parses nothing, so it is built plainly, which is far quicker.
add_library(containers STATIC)

# Compiles some files as one.
function(add_group target name folder)
    list(TRANSFORM ARGN REPLACE ".+" "${root}/${folder}/\\0.cpp")
    target_sources(${target} PRIVATE ${ARGN})
    set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${name})
endfunction()

add_group(fuzz_readers surfaces vdbtools/io deflate geometry_formats input_file las obj off output_file pcd ply read
    scanning stl table table_layout three_mf zip)
add_group(fuzz_readers images vdbtools/io image_codecs image_formats image_stack nifti nrrd png_slice slices
    tiff_description tiff_read)
add_group(fuzz_readers descriptions vdbtools/io graph_file json metacube_file printer_file scene_file swc tiles
    tube_formats vtk_legacy_lines vtk_xml_lines)
add_group(fuzz_readers vdb vdbtools/io vdb_blosc vdb_leaf vdb_point_scanner vdb_read vdb_scanner)
add_group(fuzz_readers recipes ops/recipe document variables)
add_group(fuzz_readers core vdbtools/core context geometry memory parallel sphere_tree text)
add_group(fuzz_readers checks vdbtools branch/centre_lines branch/tubes csg/outline csg/scene lattice/tile mesh/polygon
    mesh/topology metacube/metacubes slice/printer)

add_group(containers grids vdbtools/grid band blocks builder convert forms grid grid_set lattice point_grid
    redistance volume)
add_group(containers kernels vdbtools/grid disc_distance neighbourhood)
add_group(containers others vdbtools brick/window io/output_folder io/run_deflate io/tiff_write
    lattice/minimal_surface repair/mesh_solid solid/transform)

foreach(target fuzz_readers containers)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
    target_include_directories(${target} PRIVATE ${root})
    target_compile_definitions(${target} PRIVATE HWY_COMPILE_ONLY_STATIC)
    # The linker drops whatever the readers do not reach, and so does not miss what that calls.
    target_compile_options(${target} PRIVATE -ffunction-sections -fdata-sections)
    target_link_libraries(${target} PRIVATE Eigen3::Eigen OpenVDB::openvdb TBB::tbb hwy::hwy fmt::fmt yaml-cpp
        PkgConfig::vdbtools_spng PkgConfig::vdbtools_blosc PkgConfig::vdbtools_images)
endforeach()
target_compile_options(containers PRIVATE -fno-sanitize=all -O0)
target_compile_options(fuzz_readers PRIVATE -fsanitize=fuzzer 
    -fsanitize-coverage-allowlist=${PROJECT_SOURCE_DIR}/traced.txt)
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer LINKER:--gc-sections)
target_link_libraries(fuzz_readers PRIVATE containers)
