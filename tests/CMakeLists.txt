include(GoogleTest)

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp support/*.cpp)
if(NOT VDBTOOLS_CGAL)
    list(FILTER sources EXCLUDE REGEX "^midsurface/")
endif()
add_executable(vdbtools_tests ${sources})
target_link_libraries(vdbtools_tests PRIVATE vdbtools fmt::fmt TBB::tbb GTest::gmock GTest::gtest_main
    PkgConfig::vdbtools_images)
vdbtools_optimise_lightly(vdbtools_tests)
set_target_properties(vdbtools_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
vdbtools_precompile(vdbtools_tests <gmock/gmock.h>)
vdbtools_join(vdbtools_tests "core|field|grid|io|mesh|model|particles|support|volume")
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
    vdbtools_add_pytest(python python compat)
    if(VDBTOOLS_PRELOAD)
        # Python itself leaves memory unfreed.
        set_property(TEST python APPEND PROPERTY ENVIRONMENT LD_PRELOAD=${VDBTOOLS_PRELOAD} LSAN_OPTIONS=detect_leaks=0)
    endif()
endif()
