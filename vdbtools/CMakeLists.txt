# The few files that include OpenVDB's headers, which are slow to compile, have a target and a precompiled
# header of their own.
add_library(vdbtools_openvdb OBJECT
    grid/builder.cpp
    grid/convert.cpp
    grid/edit.cpp
    grid/grid.cpp
    grid/grid_set.cpp
    grid/point_grid.cpp
    grid/volume.cpp
    io/nanovdb.cpp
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
    field/combine.cpp
    field/grid_field.cpp
    field/leaf_regions.cpp
    field/mesh_field.cpp
    field/rasterise.cpp
    field/shapes.cpp
    grid/advect.cpp
    grid/band.cpp
    grid/bit_cube.cpp
    grid/blocks.cpp
    grid/derive.cpp
    grid/disc_distance.cpp
    grid/edge_points.cpp
    grid/filter.cpp
    grid/flood.cpp
    grid/flow.cpp
    grid/forms.cpp
    grid/handles.cpp
    grid/lattice.cpp
    grid/mend.cpp
    grid/neighbourhood.cpp
    grid/redistance.cpp
    grid/sampler.cpp
    io/deflate.cpp
    io/geometry_formats.cpp
    io/image_codecs.cpp
    io/image_formats.cpp
    io/image_stack.cpp
    io/inp.cpp
    io/input_file.cpp
    io/las.cpp
    io/nifti.cpp
    io/nrrd.cpp
    io/obj.cpp
    io/off.cpp
    io/output_file.cpp
    io/output_folder.cpp
    io/pcd.cpp
    io/ply.cpp
    io/png.cpp
    io/png_slice.cpp
    io/read.cpp
    io/scanning.cpp
    io/slices.cpp
    io/stl.cpp
    io/table.cpp
    io/table_layout.cpp
    io/three_mf.cpp
    io/tiff_read.cpp
    io/tiff_write.cpp
    io/vdb_blosc.cpp
    io/vdb_leaf.cpp
    io/vtk.cpp
    io/write.cpp
    io/write_points.cpp
    io/zip.cpp
    mesh/block_faces.cpp
    mesh/block_sampler.cpp
    mesh/coarse_mesh.cpp
    mesh/cube_cases.cpp
    mesh/cut.cpp
    mesh/decimate.cpp
    mesh/facet_finder.cpp
    mesh/half_edges.cpp
    mesh/measure.cpp
    mesh/mesher.cpp
    mesh/patch_gauge.cpp
    mesh/polygon.cpp
    mesh/quad_mesh.cpp
    mesh/quad_net.cpp
    mesh/quad_smoothing.cpp
    mesh/quad_untangling.cpp
    mesh/quads.cpp
    mesh/sample.cpp
    mesh/topology.cpp
    mesh/triangle_kernels.cpp
    mesh/triangle_tree.cpp
    mesh/triangle_tree_build.cpp
    mesh/voxel_mesh.cpp
    mesh/zero_set.cpp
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
    render/camera.cpp
    render/depth_map.cpp
    render/render.cpp
    repair/border.cpp
    repair/cap.cpp
    repair/fairing.cpp
    repair/mesh_solid.cpp
    repair/nesting.cpp
    repair/openings.cpp
    repair/orient.cpp
    repair/stitch.cpp
    solid/boolean.cpp
    solid/fillet.cpp
    solid/gauge.cpp
    solid/image_field.cpp
    solid/image_level.cpp
    solid/image_solid.cpp
    solid/offset.cpp
    solid/points.cpp
    solid/segment.cpp
    solid/sheet.cpp
    solid/shell.cpp
    solid/transform.cpp
    solid/voxelise.cpp)
add_library(vdbtools::vdbtools ALIAS vdbtools)
vdbtools_precompile(vdbtools)

foreach(target vdbtools vdbtools_openvdb)
    vdbtools_join_by_folder(${target})
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
    # Kernels use eight lanes at most, so AVX-512 has nothing to add; SSSE3 is not worth its build time.
    target_compile_definitions(${target} PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3|HWY_AVX3_DL)")
    target_link_libraries(${target}
        PUBLIC Eigen3::Eigen OpenVDB::openvdb
        PRIVATE TBB::tbb hwy::hwy fmt::fmt FastFloat::fast_float PkgConfig::spng PkgConfig::xxhash
            PkgConfig::blosc PkgConfig::images)
endforeach()
