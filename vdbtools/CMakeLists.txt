file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)

# The few files that include OpenVDB's headers, which are slow to compile, have a target of their own.
set(openvdb_sources
    grid/attribute_grids.cpp grid/builder.cpp grid/convert.cpp grid/edit.cpp grid/grid.cpp grid/grid_set.cpp
    grid/point_grid.cpp grid/volume.cpp io/vdb/nanovdb_write.cpp io/vdb/vdb_half.cpp io/vdb/vdb_read.cpp
    io/vdb/vdb_write.cpp solid/pack.cpp volume/bookkeeping.cpp volume/voxel_builder.cpp
    volume/voxel_space.cpp volume/voxels.cpp)
list(REMOVE_ITEM sources ${openvdb_sources} midsurface/delaunay.cpp midsurface/no_delaunay.cpp
    csg/corefinement.cpp csg/no_corefinement.cpp)
add_library(vdbtools_openvdb OBJECT ${openvdb_sources})
vdbtools_join(vdbtools_openvdb)

# CGAL sets compiler flags of its own, so its two files have a target too.
if(VDBTOOLS_CGAL)
    add_library(vdbtools_delaunay OBJECT midsurface/delaunay.cpp csg/corefinement.cpp)
    set(delaunay_libraries CGAL::CGAL TBB::tbb TBB::tbbmalloc)
    # CGAL 5.5 has a template that is never used and that Clang 19 otherwise refuses.
    set_source_files_properties(csg/corefinement.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS
        "$<$<CXX_COMPILER_ID:Clang>:-fdelayed-template-parsing;-Wno-unknown-warning-option;-Wno-delayed-template-parsing-in-cxx20>")
    target_compile_definitions(vdbtools_delaunay PRIVATE CGAL_LINKED_WITH_TBB)
else()
    add_library(vdbtools_delaunay OBJECT midsurface/no_delaunay.cpp csg/no_corefinement.cpp)
endif()
target_include_directories(vdbtools_delaunay PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(vdbtools_delaunay PRIVATE Eigen3::Eigen ${delaunay_libraries})

# These folders only direct work that others do.
set(cold_sources ${sources})
list(FILTER cold_sources INCLUDE REGEX "^(compat|model|platform|io/scene|io/cad|io/stage)/|dicom_series|table_layout|expression/(tokens|parser|functions|program)")
list(REMOVE_ITEM cold_sources model/picture.cpp model/point_results.cpp)
list(REMOVE_ITEM sources ${cold_sources})
add_library(vdbtools_cold OBJECT ${cold_sources})
vdbtools_optimise_lightly(vdbtools_cold)

# Highway includes a kernel's file again for each target, so those cannot be joined with others. They can be joined
# with each other, in a file that stands in for them all.
foreach(source IN LISTS sources)
    file(STRINGS ${source} is_kernel REGEX "hwy/foreach_target" LIMIT_COUNT 1)
    if(is_kernel AND NOT VDBTOOLS_JOIN STREQUAL lint)
        list(APPEND kernels ${source})
        string(APPEND KERNEL_INCLUDES "#include \"vdbtools/${source}\"\n")
        list(REMOVE_ITEM sources ${source})
    endif()
endforeach()
if(VDBTOOLS_JOIN STREQUAL parts)
    set(kernels ${CMAKE_CURRENT_BINARY_DIR}/kernels.cpp)
    configure_file(../cmake/kernels.cpp.in ${kernels} @ONLY)
endif()
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_library(vdbtools_hot OBJECT ${sources} ${kernels})
vdbtools_precompile(vdbtools_hot)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC 14 refuses a header that was precompiled at another level of optimisation.
    vdbtools_precompile(vdbtools_cold)
else()
    target_precompile_headers(vdbtools_cold REUSE_FROM vdbtools_hot)
endif()
target_precompile_headers(vdbtools_openvdb REUSE_FROM vdbtools_hot)
vdbtools_join(vdbtools_hot io "branch|brick|core|field|lattice|render|slice" "csg|grid|metacube|sharp|solid"
    "expression|particles|plate|skeleton|volume")
vdbtools_join(vdbtools_cold)

add_library(vdbtools STATIC $<TARGET_OBJECTS:vdbtools_openvdb> $<TARGET_OBJECTS:vdbtools_delaunay>
    $<TARGET_OBJECTS:vdbtools_hot> $<TARGET_OBJECTS:vdbtools_cold>)
add_library(vdbtools::vdbtools ALIAS vdbtools)
foreach(library IN LISTS delaunay_libraries)
    target_link_libraries(vdbtools INTERFACE $<LINK_ONLY:${library}>)
endforeach()

foreach(target vdbtools vdbtools_openvdb vdbtools_hot vdbtools_cold)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
    # OpenVDB 10 includes a part of Boost that Clang otherwise refuses.
    target_compile_options(${target} PUBLIC
        "$<$<CXX_COMPILER_ID:Clang>:-Wno-unknown-warning-option;-Wno-enum-constexpr-conversion>")
    target_compile_definitions(${target} PRIVATE ${VDBTOOLS_SIMD_TARGETS})
    target_link_libraries(${target}
        PUBLIC Eigen3::Eigen OpenVDB::openvdb
        PRIVATE TBB::tbb hwy::hwy fmt::fmt Boost::headers PkgConfig::vdbtools_xxhash
            PkgConfig::vdbtools_blosc PkgConfig::vdbtools_images Iconv::Iconv ${CMAKE_DL_LIBS}
            $<BUILD_INTERFACE:FastFloat::fast_float> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
endforeach()

# A header that has moved since a release still answers at its old path.
file(STRINGS ../cmake/moved_headers.txt moves REGEX "^[^#]")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../cmake/moved_headers.txt)
foreach(move IN LISTS moves)
    separate_arguments(move)
    list(POP_FRONT move old new)
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/forwarding/vdbtools/${old} CONTENT "#pragma once\n\n#include \"vdbtools/${new}\"\n")
endforeach()
target_include_directories(vdbtools INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/forwarding>)
