#pragma once

// The back ends for GPUs, and `emit`. They load their drivers at run time, so a program needs no
// other header or library to build.

#include <hamlet/hamlet.hpp>
#include <hamlet/solver/analysis/emit.hpp>
#include <hamlet/solver/options/device.hpp>
