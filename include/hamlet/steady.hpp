#pragma once

// Stationary equations, and values over an infinite horizon. It needs Eigen.

#include <hamlet/control.hpp>
#include <hamlet/control/infinite_horizon.hpp>
#include <hamlet/steady/steady.hpp>
