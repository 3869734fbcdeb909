#pragma once

// What every equation's unit starts from, precompiled.

#include <glue/call.hpp>
#include <hamlet/expression/symbols.hpp>
#include <hamlet/grid/field.hpp>
#include <hamlet/scheme/weights/classical.hpp>
#include <hamlet/scheme/weights/published.hpp>
#include <hamlet/solver/instances.hpp>
#include <hamlet/solver/observe/watch.hpp>
#include <hamlet/solver/solve.hpp>
