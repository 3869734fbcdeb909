#pragma once

// Optimal control, games and reachability, with the shapes that make their targets.

#include <hamlet/control/reach.hpp>
#include <hamlet/control/safety_filter.hpp>
#include <hamlet/control/trajectory.hpp>
#include <hamlet/level_set.hpp>
