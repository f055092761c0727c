# The few files that include OpenVDB's headers, which are slow to compile, have a target and a precompiled
# header of their own.
add_library(vdbtools_openvdb OBJECT
    grid/builder.cpp
    grid/convert.cpp
    grid/edit.cpp
    grid/grid.cpp
    io/vdb_read.cpp
    io/vdb_write.cpp)
vdbtools_precompile(vdbtools_openvdb <openvdb/openvdb.h>)

add_library(vdbtools STATIC
    $<TARGET_OBJECTS:vdbtools_openvdb>
    core/context.cpp
    core/geometry.cpp
    core/memory.cpp
    core/parallel.cpp
    core/simd.cpp
    core/text.cpp
    field/rasterise.cpp
    grid/band.cpp
    grid/bit_cube.cpp
    grid/blocks.cpp
    grid/disc_distance.cpp
    grid/flood.cpp
    grid/handles.cpp
    grid/lattice.cpp
    grid/neighbourhood.cpp
    grid/redistance.cpp
    io/geometry_formats.cpp
    io/input_file.cpp
    io/las.cpp
    io/obj.cpp
    io/off.cpp
    io/output_file.cpp
    io/pcd.cpp
    io/ply.cpp
    io/png.cpp
    io/read.cpp
    io/scanning.cpp
    io/stl.cpp
    io/table.cpp
    io/table_layout.cpp
    io/write.cpp
    mesh/cube_cases.cpp
    mesh/measure.cpp
    mesh/mesher.cpp
    mesh/polygon.cpp
    mesh/sample.cpp
    mesh/topology.cpp
    reconstruct/blend.cpp
    reconstruct/blend_kernel.cpp
    reconstruct/cloud.cpp
    reconstruct/domains.cpp
    reconstruct/fit_pair.cpp
    reconstruct/fit_polynomial.cpp
    reconstruct/fit_rbf.cpp
    reconstruct/holes.cpp
    reconstruct/inspect.cpp
    reconstruct/intake.cpp
    reconstruct/local_surface.cpp
    reconstruct/normals.cpp
    reconstruct/prepare.cpp
    reconstruct/reconstruct.cpp
    reconstruct/samples.cpp
    reconstruct/search.cpp
    reconstruct/sign_voting.cpp
    reconstruct/strays.cpp
    reconstruct/survey.cpp
    reconstruct/thinning.cpp
    reconstruct/winding.cpp
    render/depth_map.cpp
    render/render.cpp)
add_library(vdbtools::vdbtools ALIAS vdbtools)
vdbtools_precompile(vdbtools)

foreach(target vdbtools vdbtools_openvdb)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
    # Kernels use eight lanes at most, so AVX-512 has nothing to add; SSSE3 is not worth its build time.
    target_compile_definitions(${target} PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3|HWY_AVX3_DL)")
    target_link_libraries(${target}
        PUBLIC Eigen3::Eigen OpenVDB::openvdb
        PRIVATE TBB::tbb hwy::hwy fmt::fmt FastFloat::fast_float PkgConfig::spng PkgConfig::xxhash)
endforeach()
