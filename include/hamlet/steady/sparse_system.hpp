#pragma once

#include <concepts>
#include <cstddef>
#include <span>
#include <vector>

namespace hamlet::detail {

/// A x = b, row by row. A row may name a column more than once.
struct SparseSystem {
    struct Entry {
        int column;
        double value;
    };

    std::vector<Entry> entries;
    std::vector<std::size_t> starts{0}; ///< Of each row's entries, and then the end of the last.
    std::vector<double> right;
    bool prefers_factors = false; ///< Whether to factorise A without trying to iterate,
    bool can_factorise = true;    ///< and whether its factors would fit.

    void add(std::size_t column, double value) {
        entries.push_back({static_cast<int>(column), value});
    }

    void end_row(double value) {
        starts.push_back(entries.size());
        right.push_back(value);
    }

    [[nodiscard]] std::span<const Entry> row(std::size_t k) const {
        return std::span(entries).subspan(starts[k], starts[k + 1] - starts[k]);
    }

    void clear() {
        entries.clear();
        starts.resize(1);
        right.clear();
    }
};

/// Gives x, or nothing if A is singular. `eigen_solver.hpp` defines it.
template <std::floating_point S>
std::vector<S> solve_with_eigen(SparseSystem& system);

/// Only `steady` names the solver, so nothing else needs Eigen.
using SolveSparse = std::vector<double> (*)(SparseSystem&);

} // namespace hamlet::detail
