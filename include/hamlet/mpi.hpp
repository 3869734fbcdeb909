#pragma once

// The optional MPI component: `distributed(comm)` and `gather(u)`.

#include <hamlet/grid/gather.hpp>
#include <hamlet/hamlet.hpp>
#include <hamlet/solver/options/distributed.hpp>
