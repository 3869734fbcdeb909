#pragma once

#include <glue/call.hpp>
#include <hamlet/control/read_value.hpp>

#include <functional>

// Work at many points, which Python calls directly: a `Call` would take longer than one point does.
namespace hamlet::detail::python {

/// Reads one row of numbers, and writes one. The solution is null if it needs none.
using RowFunction = std::function<void(const Solution*, std::span<const double> row, OffGrid,
                                       std::span<double> out)>;

inline void give(const Call& call, RowFunction function) {
    give_object(call, std::move(function));
}

} // namespace hamlet::detail::python
