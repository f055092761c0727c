find_package(GTest REQUIRED)
include(GoogleTest)

add_executable(vdbtools_tests
    branch/blend_test.cpp
    branch/microstructure_test.cpp
    brick/brick_test.cpp
    core/core_test.cpp
    csg/scene_test.cpp
    csg/sharp_test.cpp
    field/rasterise_test.cpp
    field/struts_test.cpp
    grid/advect_test.cpp
    grid/derive_test.cpp
    grid/filter_test.cpp
    grid/repair_test.cpp
    io/image_formats_test.cpp
    io/mesh_formats_test.cpp
    io/output_file_test.cpp
    io/point_formats_test.cpp
    io/quad_formats_test.cpp
    io/scene_file_test.cpp
    io/three_mf_test.cpp
    io/vdb_test.cpp
    lattice/lattice_test.cpp
    mesh/decimate_test.cpp
    mesh/mesher_test.cpp
    mesh/quads_test.cpp
    mesh/triangle_tree_test.cpp
    metacube/metacube_test.cpp
    reconstruct/parts_test.cpp
    reconstruct/reconstruct_test.cpp
    render/render_test.cpp
    repair/heal_test.cpp
    slice/slice_test.cpp
    solid/boolean_test.cpp
    solid/image_solid_test.cpp
    solid/offset_test.cpp
    solid/points_test.cpp
    support/meshes.cpp
    support/support.cpp)
if(VDBTOOLS_CGAL)
    target_sources(vdbtools_tests PRIVATE midsurface/midsurface_test.cpp)
endif()
target_link_libraries(vdbtools_tests PRIVATE vdbtools fmt::fmt TBB::tbb GTest::gmock GTest::gtest_main
    PkgConfig::vdbtools_images PkgConfig::vdbtools_spng)
# The tests spend their time in the library, and compile twice as fast without its optimisation.
target_compile_options(vdbtools_tests PRIVATE -O1)
set_target_properties(vdbtools_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
vdbtools_precompile(vdbtools_tests <gmock/gmock.h>)
if(CMAKE_DISABLE_PRECOMPILE_HEADERS)
    # clang-tidy goes through GoogleTest's headers once, and not for each folder.
    set_target_properties(vdbtools_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
else()
    vdbtools_join_by_folder(vdbtools_tests)
endif()
gtest_discover_tests(vdbtools_tests DISCOVERY_MODE PRE_TEST)

# fuzz/ builds itself. This only puts its file before clang-tidy.
add_library(vdbtools_fuzz_target OBJECT EXCLUDE_FROM_ALL fuzz/readers.cpp)
target_link_libraries(vdbtools_fuzz_target PRIVATE vdbtools)

add_test(NAME example_in_cpp COMMAND torus)
set_tests_properties(example_in_cpp PROPERTIES PASS_REGULAR_EXPRESSION "volume 1\\.7[78]")

# Debian's own Python has the OpenVDB module, and ./run makes an environment on top of that.
find_program(Python_EXECUTABLE python3 HINTS /usr/bin REQUIRED)
function(vdbtools_add_pytest name)
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -B -m pytest -q -p no:cacheprovider ${ARGN}
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(${name} PROPERTIES COST 100 ENVIRONMENT
        "VDBTOOLS=$<TARGET_FILE:vdbtools_cli>;PYTHONPATH=${PROJECT_BINARY_DIR}/python;PYTHONDONTWRITEBYTECODE=1")
endfunction()
# One for each file, so that the cores share them.
file(GLOB command_line_tests CONFIGURE_DEPENDS cli/test_*.py)
foreach(file IN LISTS command_line_tests)
    get_filename_component(name ${file} NAME_WE)
    vdbtools_add_pytest(command_line.${name} ${file})
endforeach()
if(VDBTOOLS_PYTHON)
    vdbtools_add_pytest(python python)
    if(VDBTOOLS_PRELOAD)
        # Python itself leaves memory unfreed.
        set_property(TEST python APPEND PROPERTY ENVIRONMENT LD_PRELOAD=${VDBTOOLS_PRELOAD} LSAN_OPTIONS=detect_leaks=0)
    endif()
endif()
