# Shared by the scripts in this folder, which source it.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

build=${HAMLET_BUILD_DIR:-build}
source scripts/packages.sh

# python_with FOLDER PACKAGE...: a virtual environment that has these packages from PyPI.
python_with() {
    if [[ $(cat "$1/packages" 2>/dev/null) != "${*:2}" ]]; then
        python3 -m venv --clear "$1"
        "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}" || {
            echo "pip could not get these for $(python3 --version): ${*:2}" >&2
            echo "If PyPI can be reached, put Python 3.11 or 3.12 first on the PATH, as python3." >&2
            exit 1
        }
        echo "${*:2}" >"$1/packages"
    fi
}

# conda_with FOLDER PACKAGE...: the same from conda-forge. It fails if there is no client for that.
conda_with() {
    local client
    [[ $(cat "$1/packages" 2>/dev/null) != "${*:2}" ]] || return 0
    client=$(command -v micromamba || command -v mamba || command -v conda) || {
        echo "${*:2} would come from conda-forge, which needs micromamba, mamba or conda." >&2
        return 1
    }
    rm -rf "$1" && mkdir -p "$1" && local folder=$(cd "$1" && pwd) && rmdir "$1"
    "$client" create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
        "${@:2}" >/dev/null && echo "${*:2}" >"$1/packages"
}

# NVIDIA's run-time compiler, from its own package on PyPI. It needs no GPU.
with_nvrtc() {
    python_with "$build/python-nvrtc" nvidia-cuda-nvrtc==13.5.79
    ln -sfn "$("$build/python-nvrtc/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')" "$build/nvrtc"
}

# A compiler takes up to 2 GiB, so memory can allow fewer jobs than there are cores.
job_count() {
    local cores memory
    cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    memory=$(awk '/MemAvailable/ { print int($2 / 2097152) }' /proc/meminfo 2>/dev/null ||
        echo $(($(sysctl -n hw.memsize) >> 31)))
    echo $((memory < 1 ? 1 : memory < cores ? memory : cores))
}

# ccache needs these to take precompiled headers, and then never runs the preprocessor twice.
export CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_DEPEND=1

configure() {
    # A folder that was made for another generator cannot be reused.
    [[ ! -f $build/CMakeCache.txt || -f $build/build.ninja ]] || rm -r "$build/CMakeCache.txt"
    cmake -S . -B "$build" -G Ninja -DCMAKE_CXX_COMPILER_LAUNCHER=ccache --log-level=WARNING \
        -DCMAKE_COMPILE_WARNING_AS_ERROR="${HAMLET_WERROR:-OFF}" "$@"
}

# build_target TARGET [CMAKE_OPTION...]
build_target() {
    configure "${@:2}"
    cmake --build "$build" --parallel "$(job_count)" --target "$1" -- -k 0
}
