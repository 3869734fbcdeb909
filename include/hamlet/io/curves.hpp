#pragma once

#include <hamlet/io/chart.hpp>

#include <array>
#include <string>
#include <vector>

namespace hamlet {

/// A solution with one axis, and its name in the key.
struct Curve {
    Solution solution;
    std::string label{};
};

/// The first curve is a line. The others are marks at their nodes, unless those are too many.
HAMLET_SELDOM inline Panel curves(const std::vector<Curve>& all, std::string_view title = "") {
    using detail::concatenate;
    if (all.empty()) {
        detail::fail("curves() needs at least one solution");
    }
    interval across = detail::nothing<double>();
    interval up = detail::nothing<double>();
    std::vector<detail::Trace> traces;
    for (std::size_t k = 0; k < all.size(); ++k) {
        const Solution& u = all[k].solution;
        detail::check_drawable(u, "curves()", 1, 1);
        const std::span<const double> edges = u.axes()[0].edges();
        using enum detail::Trace::Style;
        traces.push_back({all[k].label, k > 0 && edges.size() <= 200 ? marks : line});
        for (std::size_t i = 0; i < edges.size(); ++i) {
            const double place =
                u.geometry() ? u.geometry()->image(edges.subspan(i, 1), 0) : edges[i];
            const double value = u.values()[i % u.values().size()];
            across = hull(across, detail::as_interval(place));
            traces.back().points.push_back({place, value});
        }
        up = detail::range_of_numbers(u.values(), up);
    }
    return detail::chart(traces, concatenate(detail::heading(title, all[0].solution),
                                             detail::set_range("x", across),
                                             detail::set_range("y", detail::padded(up, 0.05))));
}

} // namespace hamlet
