#pragma once

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "hamlet: its bounds and checks rely on infinity and NaN; compile without -ffast-math"
#endif

#include <version>
#if defined(_LIBCPP_VERSION) && _LIBCPP_VERSION < 160000
#error                                                                                             \
    "hamlet: this libc++ lacks the ranges of C++20; use libc++ 19 (Xcode 16.3) or later, or libstdc++"
#endif

#include <hamlet/expression/matrix.hpp>
#include <hamlet/expression/print.hpp>
#include <hamlet/expression/speed_bounds.hpp>
#include <hamlet/expression/symbols.hpp>
#include <hamlet/grid/curvilinear.hpp>
#include <hamlet/grid/embedded.hpp>
#include <hamlet/grid/field.hpp>
#include <hamlet/grid/slices.hpp>
#include <hamlet/io/load.hpp>
#include <hamlet/io/pictures/analysis_charts.hpp>
#include <hamlet/io/pictures/level_lines.hpp>
#include <hamlet/io/save.hpp>
#include <hamlet/io/series.hpp>
#include <hamlet/scheme/time/butcher.hpp>
#include <hamlet/scheme/weights/classical.hpp>
#include <hamlet/scheme/weights/published.hpp>
#include <hamlet/solver/analysis/apply.hpp>
#include <hamlet/solver/analysis/convergence.hpp>
#include <hamlet/solver/analysis/explain.hpp>
#include <hamlet/solver/analysis/inspect.hpp>
#include <hamlet/solver/observe/watch.hpp>
#include <hamlet/solver/rate.hpp>
#include <hamlet/solver/solve.hpp>

#ifdef HAMLET_COMPILED
#include <hamlet/solver/compiled.hpp>
#endif
