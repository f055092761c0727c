# The part of ./run that gets the compiler and the libraries: from apt, or else from conda-forge.

environment=$root/build/environment

packages_of() {
    local group
    for group in "$@"; do sed -n "s/^$group: *//p" "$root/packages.txt"; done
}

missing_packages() {
    local package
    for package in $(packages_of "$@"); do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || echo "$package"
    done
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs the packages of the named groups in packages.txt.
apt_install() {
    local missing
    command -v apt-get >/dev/null || fail "This command needs the packages of Debian 12: $(packages_of "$@" | xargs)."
    mapfile -t missing < <(missing_packages "$@")
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Whether all that the demo and the tests need is installed, or can be.
apt_suffices() {
    local missing
    command -v apt-get >/dev/null || return 1
    mapfile -t missing < <(missing_packages build python demo test)
    ((${#missing[@]})) || return 0
    if as_root true 2>/dev/null; then
        as_root apt-get update -qq && apt-get install --simulate "${missing[@]}" &>/dev/null
    else
        [[ -z $(missing_packages build demo) ]] && ! conda_program >/dev/null
    fi
}

# An initialised shell has these as functions, and names the programs in variables.
conda_program() {
    local name
    for name in micromamba mamba conda "${MAMBA_EXE:-}" "${CONDA_EXE:-}"; do
        if [[ -n $name ]] && command -v "$name"; then return; fi
    done
    return 1
}

# Makes the prefix FOLDER from an environment FILE, unless that has been done.
conda_create() {
    local folder=$1 file=$2 conda
    cmp -s "$file" "$folder/made-from.yml" && return
    conda=$(conda_program) ||
        fail "Install micromamba, mamba or conda, none of which needs root, and run this again: vdbtools then takes what it needs from conda-forge."
    echo "Installing the packages of ${file#"$root/"} from conda-forge"
    rm -rf "$folder"
    CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true "$conda" env create -q -p "$folder" -f "$file"
    cp "$file" "$folder/made-from.yml"
}

# Activating the environment would add flags that slow the kernels down, so it is only put first in the searches.
enter_environment() {
    conda_create "$environment" "$root/environment.yml"
    python=$environment/bin/python
    export PATH=$environment/bin:$PATH CMAKE_PREFIX_PATH=$environment PKG_CONFIG_PATH=$environment/lib/pkgconfig
    export CC=${CC:-clang} CXX=${CXX:-clang++} CFLAGS="-isystem $environment/include"
    export CXXFLAGS=$CFLAGS LDFLAGS="-L$environment/lib -Wl,-rpath,$environment/lib,-rpath-link,$environment/lib"
}

# Sets `origin` to apt or conda. A build folder keeps the one that it began with.
choose_origin() {
    [[ -z ${origin:-} ]] || return 0
    origin=$(cat "$build/origin" 2>/dev/null || echo "${VDBTOOLS_FROM:-}")
    [[ -n $origin ]] || { apt_suffices && origin=apt || origin=conda; }
    [[ ${VDBTOOLS_FROM:-$origin} == "$origin" ]] ||
        fail "$build was built with the packages of $origin: remove it, or name another folder in VDBTOOLS_BUILD."
    case $origin in
        apt)
            python=/usr/bin/python3 # Debian's own, which sees python3-openvdb and python3-open3d.
            export CC=${CC:-clang-19} CXX=${CXX:-clang++-19}
            ;;
        conda) enter_environment ;;
        *) fail "VDBTOOLS_FROM must be apt or conda." ;;
    esac
    mkdir -p "$build"
    echo "$origin" >"$build/origin"
}

# The environment has the groups build, python, demo and test. Any other comes from apt alone.
install_packages() {
    choose_origin
    if [[ $origin == apt ]]; then
        apt_install "$@"
    elif printf '%s\n' "$@" | grep -qvxE 'build|python|demo|test'; then
        fail "This command needs a build with the packages of Debian 12, which packages.txt lists."
    fi
}

# Makes the virtual environment NAME in the build folder, with the packages of requirements-NAME.txt.
python_tools() {
    [[ -x $build/$1/bin/pip ]] || "$python" -m venv "${@:2}" "$build/$1"
    "$build/$1/bin/pip" install -q -r "$root/requirements-$1.txt"
}
