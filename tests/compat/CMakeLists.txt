# A project of its own, which './run compat' builds: a release's tests and example, against today's installation.
cmake_minimum_required(VERSION 3.25)
project(vdbtools_compat LANGUAGES C CXX)

find_package(vdbtools REQUIRED)
find_package(GTest REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(spng REQUIRED IMPORTED_TARGET spng)

file(GLOB sources ${RELEASE}/tests/*/*_test.cpp ${RELEASE}/tests/support/*.cpp)
add_executable(release_tests ${sources})
set_target_properties(release_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 20)
target_compile_options(release_tests PRIVATE -O1 -DNDEBUG -w)
target_include_directories(release_tests PRIVATE ${RELEASE})
target_link_libraries(release_tests PRIVATE vdbtools::vdbtools fmt::fmt TBB::tbb GTest::gmock GTest::gtest_main
    PkgConfig::vdbtools_images PkgConfig::spng)

add_subdirectory(${RELEASE}/examples/cpp example)
