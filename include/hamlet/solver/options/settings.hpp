#pragma once

#include <cmath>
#include <cstddef>
#include <optional>

namespace hamlet::detail {

/// The options that are plain numbers, with their defaults.
struct Settings {
    double start;
    double end;
    double cfl = 0.5;
    std::optional<double> fixed_step{};
    std::size_t threads = 0; ///< 0 leaves the choice to the solver.
    bool shows_progress = true;
    bool stores_slopes = false;

    [[nodiscard]] double direction() const { return end < start ? -1 : 1; }
    [[nodiscard]] double span() const { return std::abs(end - start); }

    /// A time that was summed up may miss the final one by a rounding error.
    [[nodiscard]] double snapped(double time) const {
        return std::abs(time - end) <= 1e-12 * span() ? end : time;
    }
};

} // namespace hamlet::detail
