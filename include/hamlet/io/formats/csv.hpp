#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/file.hpp>

#include <cmath>
#include <string>

namespace hamlet::detail {

/// A header, and then each node's coordinates and value, in digits that read back exactly.
HAMLET_SELDOM inline void write_csv(const Solution& u, std::FILE* file) {
    for (std::size_t axis = 0; axis < u.shape().size(); ++axis) {
        write_text(file, concatenate(axis_label(axis), ","));
    }
    write_text(file, "phi\n");
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        for (const double coordinate : u.position(node)) {
            write_text(file, concatenate(coordinate, ","));
        }
        const double value = u.values()[node];
        write_text(file, concatenate(std::isnan(value) ? std::abs(value) : value, "\n"));
    }
}

} // namespace hamlet::detail
