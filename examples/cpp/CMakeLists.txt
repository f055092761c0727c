# A project of its own: cmake -S examples/cpp -B out -DCMAKE_PREFIX_PATH=WHERE_VDBTOOLS_IS_INSTALLED
cmake_minimum_required(VERSION 3.25)
project(vdbtools_examples LANGUAGES CXX)

if(NOT TARGET vdbtools::vdbtools)
    find_package(vdbtools 0.1 REQUIRED)
endif()

add_executable(torus field.cpp)
add_executable(coloured_solid coloured_solid.cpp)
foreach(example torus coloured_solid)
    target_link_libraries(${example} PRIVATE vdbtools::vdbtools)
    set_target_properties(${example} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()
