#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/gnuplot.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

namespace hamlet {

/// One plot of a figure. `curves`, `contours`, `surface` and `mesh` make them, and `save` draws
/// them.
class Panel {
public:
    /// Not part of the interface.
    struct Script {
        std::string commands;
        bool flat; ///< Whether it is lower than it is wide.
    };

    explicit Panel(Script script) : script_(std::move(script)) {}

    [[nodiscard]] const Script& script() const { return script_; }

private:
    Script script_;
};

namespace detail {

HAMLET_SELDOM inline std::string set_range(std::string_view name, const interval& range) {
    return concatenate("set ", name, "range [", range.lo, ":", range.hi, "]\n");
}

/// With a margin, and opened up if it is all but a point.
inline interval padded(const interval& range, double margin) {
    const double size = magnitude(range);
    const double pad =
        width(range) <= 1e-12 * size ? 0.1 * (size > 0 ? size : 1) : margin * width(range);
    return {range.lo - pad, range.hi + pad};
}

HAMLET_SELDOM inline void check_drawable(const Solution& u, std::string_view call,
                                         std::size_t fewest, std::size_t most) {
    if (u.shape().size() < fewest || u.shape().size() > most) {
        fail(call, " needs a solution with ", fewest, fewest == most ? "" : " or more",
             most == 1 ? " axis" : " axes", ", but it has ", u.shape().size());
    }
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        const bool embedded = u.geometry() && !u.geometry()->is_curved();
        if (!std::isfinite(u.values()[node]) &&
            (!embedded || u.geometry()->holds(u.position(node)))) {
            fail("cannot draw a solution that is not finite at ", place_of(u.position(node)),
                 "; save it as .npy to look at its values");
        }
    }
}

/// An empty title stands for one that gives the time.
HAMLET_SELDOM inline std::string heading(std::string_view title, const Solution& u,
                                         std::string_view slice = "") {
    const std::string words =
        title.empty() ? concatenate("φ at t = ", rounded(u.time())) : std::string(title);
    return concatenate("set title ", gnuplot_string(concatenate(words, slice)), "\n");
}

HAMLET_SELDOM inline void write_panels(std::span<const Panel> panels, std::size_t columns,
                                       std::FILE* file) {
    const std::size_t rows = divide_up(panels.size(), columns);
    const bool flat =
        std::ranges::all_of(panels, [](const Panel& one) { return one.script().flat; });
    const std::size_t side = panels.size() == 1 ? 800 : 480;
    std::string script =
        concatenate("set terminal pngcairo noenhanced font 'sans,", panels.size() == 1 ? 12 : 10,
                    "' size ", columns * side, ",", rows * side * (flat ? 28 : 35) / 40,
                    "\nset encoding utf8\nset multiplot\n");
    const double wide = 1 / static_cast<double>(columns);
    const double high = 1 / static_cast<double>(rows);
    for (std::size_t k = 0; k < panels.size(); ++k) {
        const std::size_t row = k / columns;
        script += concatenate("reset\nset size ", wide, ",", high, "\nset origin ",
                              static_cast<double>(k % columns) * wide, ",",
                              static_cast<double>(rows - 1 - row) * high,
                              "\nunset key\nset tics out nomirror\nset xlabel 'x'\n");
        script += panels[k].script().commands;
    }
    run_gnuplot(script + "\nunset multiplot\n", file);
}

} // namespace detail
} // namespace hamlet
