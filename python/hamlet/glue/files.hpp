#pragma once

#include <glue/call.hpp>
#include <hamlet/io/load.hpp>

// What `load` and `load_solution` take from Python, and what the second gives.
namespace hamlet::detail::python {

/// An empty mark is left to the file, and `missing` has one number or none.
inline TextFormat text_format(const std::string& decimal, long skip_lines,
                              const std::string& separator, std::span<const double> missing) {
    return {decimal[0], static_cast<std::size_t>(skip_lines), separator[0],
            missing.empty() ? std::nullopt : std::optional(missing[0])};
}

/// A solution on a grid that Python does not know yet.
struct WithAxes {
    Solution u;
};

/// Its values and its time. Then for each axis, its edges and whether it is uniform and periodic.
inline void give(const Call& call, const WithAxes& loaded) {
    give(call, loaded.u.values());
    give(call, loaded.u.time());
    for (const Axis& axis : loaded.u.axes()) {
        give(call, axis.edges());
        give(call, std::array{axis.is_uniform() ? 1.0 : 0.0, axis.is_periodic() ? 1.0 : 0.0});
    }
}

} // namespace hamlet::detail::python
