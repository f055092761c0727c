# The part of ./run that makes packages.

try_packages() {
    VDBTOOLS_BUILD=$build "$dev_python" -B -m pytest -q -p no:cacheprovider "$root/tests/packages/$1"
}

# Builds a wheel for the given Python in the build folder, and so of its objects. That changes the folder's
# settings, which are then put back.
build_wheel() (
    cp "$build/CMakeCache.txt" "$build/CMakeCache.kept"
    trap 'mv "$build/CMakeCache.kept" "$build/CMakeCache.txt" && configure' EXIT
    "$1" -m pip wheel -q --no-deps --no-build-isolation --config-settings build-dir="$build" -w "$build/wheels" "$root"
)

# With the wheel that `pip wheel` would make, which links the system's libraries.
make_deb() {
    build_all packages
    rm -rf "$root"/build/packages/*.deb "$build/wheels"
    cpack --config "$build/CPackConfig.cmake" -B "$build/deb"
    mkdir -p "$root/build/packages"
    mv "$build"/deb/*.deb "$root/build/packages"
    build_wheel "$dev_python"
    try_packages test_packages.py
}

# Python's stable ABI has what nanobind needs only from 3.12 on, so 3.11 gets a module of its own.
make_portable() {
    configure_all
    cmake --build "$build" -j "$(job_count)" --target vdbtools_cli _core
    python_tools portable
    conda_create "$build/python3.11" "$root/scripts/python3.11.yml"
    "$build/python3.11/bin/python" -m pip install -q --root-user-action ignore -r "$root/requirements-module.txt"
    rm -rf "$build/wheels" "$root"/build/packages/{*.whl,*.tar.gz,extras}
    build_wheel "$build/python3.11/bin/python"
    PATH=$build/portable/bin:$PATH PYTHONPATH=$root python -B -m scripts.portable "$build"/wheels/*.whl \
        --module "$build/python/vdbtools/_core.abi3.so" --nanobind "$(find "$build/dev" -path '*/nanobind-*' -name LICENSE)" \
        --environment "$environment" --output "$root/build/packages"
    try_packages test_portable.py
}

# Runs ./run with conda-forge's packages, in a folder of its own unless the main build has them.
run_with_conda() {
    local folder=$root/build/conda
    [[ $(cat "$root/build/origin" 2>/dev/null) != conda ]] || folder=$root/build
    env -u CC -u CXX VDBTOOLS_FROM=conda VDBTOOLS_BUILD="$folder" "$root/run" "$@"
}

make_packages() {
    case ${1:-} in
        deb) make_deb ;;
        portable) if [[ ${VDBTOOLS_FROM:-} == conda ]]; then make_portable; else run_with_conda packages portable; fi ;;
        "")
            choose_origin
            [[ $origin == conda ]] || make_deb
            run_with_conda packages portable
            find "$root/build/packages" -type f -exec du -h {} +
            ;;
        *) fail "Usage: ./run packages [portable|deb]" ;;
    esac
}
