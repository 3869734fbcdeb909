# Shared by the scripts in this folder, which source it.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

build=${HAMLET_BUILD_DIR:-build}
library_packages=(g++ cmake make libboost-dev libxsimd-dev libeigen3-dev gnuplot-nox fonts-dejavu-core)
mpi_packages=(libopenmpi-dev openmpi-bin libhdf5-openmpi-dev)
test_packages=(doctest-dev librapidcheck-dev libbenchmark-dev libhdf5-dev python3-venv
    "${mpi_packages[@]}" clang-14 libclang-rt-14-dev libomp-14-dev git pkgconf file)
lint_packages=(clang-format-14 clang-tidy-14)

# Installs those of the Debian packages that are missing.
need() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian; assuming that the equivalents of these are installed: $*" >&2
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

# python_with FOLDER PACKAGE...: a virtual environment that has these packages from PyPI.
python_with() {
    if [[ $(cat "$1/packages" 2>/dev/null) != "${*:2}" ]]; then
        python3 -m venv --clear "$1"
        "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}"
        echo "${*:2}" >"$1/packages"
    fi
}

# A compiler takes up to 2 GiB, so memory can allow fewer jobs than there are cores.
job_count() {
    local cores memory
    cores=$(nproc)
    memory=$(awk '/MemAvailable/ { print int($2 / 2097152) }' /proc/meminfo)
    echo $((memory < 1 ? 1 : memory < cores ? memory : cores))
}

configure() {
    cmake -S . -B "$build" --log-level=WARNING \
        -DCMAKE_COMPILE_WARNING_AS_ERROR="${HAMLET_WERROR:-OFF}" "$@"
}

# build_target TARGET [CMAKE_OPTION...]
build_target() {
    configure "${@:2}"
    cmake --build "$build" --parallel "$(job_count)" --target "$1"
}
