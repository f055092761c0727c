# What ./run takes from conda-forge where apt's packages do not suffice, and for the wheel.
name: vdbtools
channels: [conda-forge, nodefaults]
dependencies:
  # Tools. GCC also brings the C++ library that Clang uses, and the sysroot lets the results run on glibc 2.28.
  - clangxx 19.*
  - gxx 14.*
  - sysroot_linux-64 2.28
  - ccache
  - cmake
  - ninja
  - pkg-config
  - python 3.12.*
  # Libraries.
  - openvdb 13.*
  - blosc
  - cli11
  - eigen 3.4.*
  - fast_float
  - fmt
  - libboost-devel
  - libdeflate
  - libhwy
  - libjpeg-turbo
  - libpng
  - libtiff
  - libzip
  - nlohmann_json
  - pugixml
  - tbb-devel
  - xxhash
  - yaml-cpp
  - zlib
  # Optional: mid-surfaces and exact booleans, STEP and IGES, and DICOM.
  - cgal-cpp
  - occt 7.* novtk*
  - gdcm
  # The demo and the tests. pyNastran needs NumPy 1.
  - numpy 1.26.*
  - calculix
  - gmock
  - gtest
  - meshio
  - nibabel
  - pillow
  - pydicom
  - pytest
  - python-gmsh
  - scipy
  - tifffile
  - time
