# The system's packages that the scripts need. common.sh sources it.

library_packages=(g++ cmake make ninja-build ccache libboost-dev libxsimd-dev libeigen3-dev gnuplot-nox fonts-dejavu-core)
portable_test_packages=(doctest-dev libhdf5-dev zlib1g-dev libpng-dev python3-venv git)
mpi_packages=(libopenmpi-dev openmpi-bin libhdf5-openmpi-dev)
libcxx_packages=(clang-19 libclang-rt-19-dev libc++-19-dev libc++abi-19-dev)
test_packages=("${portable_test_packages[@]}" librapidcheck-dev libbenchmark-dev "${mpi_packages[@]}"
    clang-14 libclang-rt-14-dev libomp-14-dev "${libcxx_packages[@]}" pkgconf file pocl-opencl-icd)
lint_packages=(clang-format-14 clang-tidy-14)

# Debian's name, a program or a header that shows that it is there, and the names in Homebrew, Fedora
# and conda-forge. Xcode's command-line tools have those that are marked with a dash.
equivalents() {
    cat <<EOF
g++               ${CXX:-c++}            -                gcc-c++                cxx-compiler
cmake             cmake                  cmake            cmake                  cmake
make              make                   -                make                   make
ninja-build       ninja                  ninja            ninja-build            ninja
ccache            ccache                 ccache           ccache                 ccache
libboost-dev      boost/hana.hpp         boost            boost-devel            libboost-devel
libxsimd-dev      xsimd/xsimd.hpp        xsimd            xsimd-devel            xsimd
libeigen3-dev     eigen3/Eigen/src/Core/Matrix.h  eigen   eigen3-devel           eigen
gnuplot-nox       gnuplot                gnuplot          gnuplot                gnuplot
doctest-dev       doctest/doctest.h      doctest          doctest-devel          doctest
libhdf5-dev       hdf5.h                 hdf5             hdf5-devel             hdf5
zlib1g-dev        zlib.h                 -                zlib-devel             zlib
libpng-dev        png.h                  libpng           libpng-devel           libpng
python3-venv      python3                python           python3                python=3.12
git               git                    -                git                    git
libbenchmark-dev  benchmark/benchmark.h  google-benchmark google-benchmark-devel benchmark
doxygen           doxygen                doxygen          doxygen                doxygen
EOF
}

is_debian() {
    command -v dpkg-query >/dev/null
}

if ! is_debian; then
    # CMake looks in neither a conda environment nor Homebrew's folder by itself.
    for prefix in "$(brew --prefix 2>/dev/null || true)" "${CONDA_PREFIX:-}"; do
        [[ -z $prefix ]] || export CMAKE_PREFIX_PATH=$prefix${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
    done
fi

is_there() {
    local prefix IFS=:
    case $1 in
    *.h | *.hpp)
        local prefixes="${CMAKE_PREFIX_PATH:-}:/usr/local:/usr:$(xcrun --show-sdk-path 2>/dev/null)/usr"
        for prefix in $prefixes; do
            [[ ! -f $prefix/include/$1 ]] || return 0
        done
        return 1
        ;;
    # The packages that the tests take from PyPI need this version.
    python3) python3 -c 'import sys, venv; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ;;
    *) "$1" --version >/dev/null 2>&1 ;;
    esac
}

# Stops, with each system's command, if any of these Debian packages has no equivalent here.
need_elsewhere() {
    local package debian sign brew dnf conda for_brew= for_dnf= for_conda= xcode=
    for package; do
        [[ $package != fonts-* && $package != binutils ]] || continue
        read -r debian sign brew dnf conda < <(equivalents | awk -v name="$package" '$1 == name') || {
            echo "This script needs Debian 12, for its package $package." >&2
            exit 1
        }
        if ! is_there "$sign"; then
            [[ $brew == - ]] && xcode="xcode-select --install; " || for_brew+=" $brew"
            for_dnf+=" $dnf" for_conda+=" $conda"
        fi
    done
    [[ -n $for_dnf ]] || return 0
    cat >&2 <<EOF
Some packages are missing. Install them in one of these ways, and run this again:
  Homebrew:     $xcode${for_brew:+brew install$for_brew}
  Fedora:       sudo dnf install$for_dnf
  conda-forge:  conda install -c conda-forge$for_conda
EOF
    exit 1
}

# Installs those of the Debian packages that are missing.
need() {
    if ! is_debian; then
        need_elsewhere "$@"
        return
    fi
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || {
            echo "As root, run: apt-get install ${missing[*]}" >&2
            exit 1
        }
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}
