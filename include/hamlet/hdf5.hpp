#pragma once

// The optional HDF5 component: `.h5` and `.xdmf` for `save` and `load`, and checkpoints.

#include <hamlet/hamlet.hpp>
#include <hamlet/io/hdf5/checkpoint.hpp>
#include <hamlet/io/hdf5/solution.hpp>
