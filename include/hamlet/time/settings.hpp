#pragma once

#include <cmath>
#include <cstddef>
#include <optional>

namespace hamlet::detail {

class Driver;

/// The options that are plain numbers, with their defaults.
struct Settings {
    double start;
    double end;
    std::optional<double> given_cfl{};
    std::optional<double> fixed_step{};
    std::optional<double> tolerance{};
    std::optional<double> band_cells{};
    std::size_t threads = 0; ///< 0 leaves the choice to the solver.
    Driver& (*open_device)() = nullptr;
    bool shows_progress = true;
    bool prints_warnings = true;
    /// Whether it is a tube of which each level moves by itself, and only the zero level matters.
    bool levels_are_independent = false;

    /// The factor on the steps that no speed and no tolerance sets, in a solve for an estimate.
    double step_factor = 1;
    double cell_factor = 1; ///< That by which such a solve's cells are wider.

    static constexpr double default_cfl = 0.5;

    [[nodiscard]] double cfl() const { return given_cfl.value_or(default_cfl); }
    [[nodiscard]] double direction() const { return end < start ? -1 : 1; }
    [[nodiscard]] double span() const { return std::abs(end - start); }

    /// Returns the final time if `time` is within a rounding error of it, as a sum of steps may be.
    [[nodiscard]] double snapped(double time) const {
        return std::abs(time - end) <= 1e-12 * span() ? end : time;
    }
};

} // namespace hamlet::detail
