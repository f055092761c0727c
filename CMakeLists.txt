cmake_minimum_required(VERSION 3.25)
project(vdbtools VERSION 0.1.0 LANGUAGES C CXX)

option(VDBTOOLS_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(VDBTOOLS_CGAL "Build mid-surfaces with CGAL, which puts the build under the GPL" ON)
option(VDBTOOLS_WERROR "Treat compiler warnings as errors" OFF)

include(cmake/Settings.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(vdbtools)
add_subdirectory(ops)
if(VDBTOOLS_TESTS)
    enable_testing()
    add_subdirectory(examples)
    add_subdirectory(tests)
endif()
