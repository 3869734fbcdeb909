#pragma once

#include <hamlet/io/pictures/panel.hpp>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

namespace hamlet::detail {

/// Points of a plot. A NaN breaks the line.
struct Trace {
    enum class Style { line, marks, both };

    std::string label;
    Style style = Style::line;
    std::vector<std::array<double, 2>> points{};
};

/// The arguments of gnuplot's `plot` for the traces, and then their data.
HAMLET_ONCE std::array<std::string, 2> plot_of(std::span<const Trace> traces);

HAMLET_ONCE std::string labelled(std::string_view title, std::string_view across,
                                 std::string_view up);

/// `frame` sets the title, the labels and the ranges.
HAMLET_ONCE Panel chart(std::span<const Trace> traces, const std::string& frame);

#if HAMLET_DEFINITIONS
std::array<std::string, 2> plot_of(std::span<const Trace> traces) {
    constexpr std::array colours{"#3b528b", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};
    constexpr std::array marks{4, 6, 2, 8};
    constexpr std::array styles{"lines linewidth 2", "points", "linespoints linewidth 2"};
    std::string plots;
    std::string data;
    for (std::size_t k = 0; k < traces.size(); ++k) {
        const Trace& trace = traces[k];
        plots += concatenate(
            k > 0 ? ", " : "", "'-' title ", gnuplot_string(trace.label), " with ",
            styles[static_cast<std::size_t>(trace.style)],
            trace.style == Trace::Style::line
                ? ""
                : concatenate(" pointsize 0.8 pointtype ", marks[k % marks.size()]),
            " linecolor '", colours[k % colours.size()], "' dashtype ", 1 + k / colours.size());
        for (const auto& [across, up] : trace.points) {
            data += std::isfinite(up) ? concatenate(across, " ", up, "\n") : "\n";
        }
        data += "e\n";
    }
    return {plots, data};
}

std::string labelled(std::string_view title, std::string_view across, std::string_view up) {
    return concatenate("set title ", gnuplot_string(title), "\nset xlabel ", gnuplot_string(across),
                       "\nset ylabel ", gnuplot_string(up), "\n");
}

Panel chart(std::span<const Trace> traces, const std::string& frame) {
    const auto [plots, data] = plot_of(traces);
    // gnuplot overestimates the width of long labels.
    const bool wordy = std::any_of(traces.begin(), traces.end(),
                                   [](const Trace& one) { return one.label.size() > 9; });
    return Panel({concatenate(frame,
                              "set grid\nset xlabel offset 0, 0.3\nset key below height 1 Left "
                              "reverse samplen 1.5 width ",
                              wordy ? -1 : 1, "\nplot ", plots, "\n", data),
                  true});
}
#endif

} // namespace hamlet::detail
