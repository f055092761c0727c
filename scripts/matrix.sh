# The part of ./run that tests other builds than the usual one. Each has a folder of its own in build/matrix.

matrix_folder=$root/build/matrix

# Runs ./run with the variables and the words that follow the folder's name.
run_in() {
    local name=$1 variables=()
    shift
    while [[ $1 == *=* ]]; do variables+=("$1") && shift; done
    env -u VDBTOOLS_JOIN VDBTOOLS_BUILD="$matrix_folder/$name" "${variables[@]}" "$root/run" "$@"
}

# Makes a minimal Debian 12 in FOLDER, from the mirror that apt uses here. Flags for debootstrap follow.
bootstrap() {
    local mirror
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' 'Identifier: Packages' | head -n 1)
    as_root rm -rf --one-file-system "$1"
    mkdir -p "$1"
    as_root debootstrap --variant=minbase "${@:2}" bookworm "$1" "$mirror" >/dev/null
}

matrix_openvdb13() { run_with_conda test; }
matrix_openvdb13-gcc() { run_in openvdb13-gcc VDBTOOLS_FROM=conda CC=gcc CXX=g++ test; }
matrix_gcc() { run_in gcc VDBTOOLS_FROM=apt CC=gcc CXX=g++ test; }

# With none of the optional libraries to be found.
matrix_bare() {
    install_packages build
    local folder=$matrix_folder/bare refusal
    cmake -S "$root" -B "$folder" -G Ninja --log-level=ERROR -DCMAKE_DISABLE_FIND_PACKAGE_{CGAL,GTest}=ON \
        -DCMAKE_IGNORE_PATH="$(printf '%s;' /usr/include/{opencascade,gdcm-*}{,/})"
    cmake --build "$folder" -j "$(job_count)" --target vdbtools_cli
    "$folder/bin/vdbtools" csg "$root/examples/bracket.json" -o "$folder/bracket.stl"
    refusal=$("$folder/bin/vdbtools" midsurface "$folder/bracket.stl" -o "$folder/bracket.inp" 2>&1) || true
    [[ $refusal == *CGAL* && ! -e $folder/libexec/vdbtools/vdbtools-cad ]] || fail "An optional library was used."
}

kernel_suites='Blend|Blends|Bodies|CellStruts|Expressions|Gauge|GreyRuns|Liquids|Mesher|Metacubes|MinimalSurfaces|Rasterise'
kernel_suites+='|Reconstruct|Scene|Search|SharpMesh|Splat|Struts|SymmetricSystems|Tiles|TriangleTree|Volumes|Winding'

# The library for aarch64, and under emulation the tests of the code that has SIMD kernels.
matrix_arm() {
    install_packages build matrix
    local folder=$matrix_folder/arm sysroot=$matrix_folder/arm/sysroot package
    if [[ ! -f $sysroot/complete ]]; then
        bootstrap "$sysroot" --arch=arm64 --download-only --include="$(packages_of build arm | xargs -n 1 | grep -- '-dev$' |
            grep -vE 'cgal|occt|gdcm' | paste -sd,)"
        as_root chown -R "$(id -u)" "$sysroot"
        for package in "$sysroot"/var/cache/apt/archives/*.deb; do dpkg-deb --extract "$package" "$sysroot"; done
        symlinks_within "$sysroot"
        touch "$sysroot/complete"
    fi
    export PKG_CONFIG_SYSROOT_DIR=$sysroot PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig:$sysroot/usr/share/pkgconfig
    cmake -S "$root" -B "$folder" -G Ninja --log-level=ERROR --toolchain "$root/cmake/aarch64.cmake" \
        -DCMAKE_SYSROOT="$sysroot" -DVDBTOOLS_{CGAL,CAD,DICOM}=OFF -DVDBTOOLS_TESTS=ON
    cmake --build "$folder" -j "$(job_count)" --target vdbtools_tests vdbtools_cli
    qemu-aarch64 -L "$sysroot" "$folder/bin/vdbtools" csg "$root/examples/die.json" --simd neon -o "$folder/die.png"
    ctest --test-dir "$folder" --output-on-failure -j "$(nproc)" -R "(^|/)($kernel_suites)\."
}

# Makes the links to absolute paths lead into FOLDER.
symlinks_within() {
    local link
    find "$1" -type l -lname '/*' | while read -r link; do ln -sfnr "$1$(readlink "$link")" "$link"; done
}

portable_packages() {
    compgen -G "$root/build/packages/*.whl" >/dev/null || run_with_conda packages portable
}

# The wheel in a Debian that has Python, but no compiler and no OpenVDB.
matrix_minimal() {
    apt_install matrix
    portable_packages
    local system=$matrix_folder/minimal
    bootstrap "$system" --include=python3-venv,ca-certificates
    as_root mkdir "$system/source" "$system/wheels"
    git -C "$root" ls-files -z | tar -C "$root" --null -T - -c | as_root tar -C "$system/source" -x
    as_root cp -r "$root"/build/packages/{*.whl,extras} "$system/wheels"
    # The system gets no settings for PyPI, so what pip will need is fetched here.
    install_packages build python
    python_tools dev --system-site-packages
    "$dev_python" -m pip download -q -d "$matrix_folder/downloads" numpy
    "$dev_python" -m pip download -q -d "$matrix_folder/downloads" -r "$root/requirements-dev.txt" 'numpy<2'
    as_root cp -r "$matrix_folder/downloads" "$system/wheels"
    apt-config dump Acquire | as_root tee "$system/etc/apt/apt.conf" >/dev/null
    as_root unshare --mount bash -c 'mount -t proc proc "$1/proc" && mount --rbind /dev "$1/dev" &&
        exec env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root LANG=C.UTF-8 chroot "$1" /source/tests/packages/minimal.sh' - "$system"
}

# The wheel in one process with others that bring an OpenVDB of their own.
matrix_hosts() {
    install_packages build python test hosts
    portable_packages
    python_tools dev --system-site-packages
    try_packages test_hosts.py
}

matrix() {
    local job
    (($#)) || set -- openvdb13 minimal hosts arm bare gcc openvdb13-gcc
    for job in "$@"; do declare -F "matrix_$job" >/dev/null || fail "There is no job '$job': ./run --help lists them."; done
    for job in "$@"; do
        ("matrix_$job")
        echo "matrix: $job passed"
    done
}
