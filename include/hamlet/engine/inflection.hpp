#pragma once

#include <hamlet/expression/polynomial.hpp>
#include <hamlet/grid/grid.hpp>

#include <algorithm>
#include <array>
#include <cmath>

// Finds whether H is convex or concave over the slopes present, which decides how strict the filter
// must be. It samples H rather than bounding H″: that sees kinks such as min(|p - 1|, |p + 1|)
// too, and does not depend on the spelling.
namespace hamlet::detail {

/// The share of the chord from `at.slope` to `end` over which H′ runs one way, on average: the
/// range of H′ over its total variation. It is infinite if H′ never turns.
template <Scalar H, std::size_t D>
double monotone_share(const H& h, Point<double, D> at, const std::array<double, D>& end) {
    constexpr int samples = 48;
    const std::array<double, D> start = at.slope;
    double value = evaluate(h, at);
    double rise = 0;
    double size = std::abs(value);
    double variation = 0;
    interval rises = nothing<double>();
    for (int k = 1; k <= samples; ++k) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            at.slope[axis] = start[axis] + (end[axis] - start[axis]) * k / samples;
        }
        const double next = evaluate(h, at);
        variation += k > 1 ? std::abs(next - value - rise) : 0;
        rise = next - value;
        rises = hull(rises, as_interval(rise));
        size = std::max(size, std::abs(next));
        value = next;
    }
    const bool turns = variation > 1.001 * width(rises) + 1e-11 * size;
    return turns ? width(rises) / variation : infinity;
}

/// The least `monotone_share` over chords of the box `slopes`: along each axis, then across
/// diagonals, at nodes spread over the grid.
template <Scalar H, std::size_t D>
double least_monotone_share(const H& h, const Grid<D>& domain, const Floating auto* phi,
                            const std::array<interval, D>& slopes) {
    constexpr std::size_t chords = D > 1 || !depends_only_on<H>(leaf::slopes) ? 24 : 1;
    // The golden ratio's multiples fill [0, 1) evenly, and in the same order every time.
    double fraction = 0.5;
    const auto next_fraction = [&] {
        return fraction = std::fmod(fraction + 0.6180339887498949, 1.0);
    };
    double least = infinity;
    for (std::size_t chord = 0; chord < chords; ++chord) {
        auto node = static_cast<std::size_t>(next_fraction() * static_cast<double>(domain.size()));
        while (std::isnan(phi[node])) {
            node = (node + 1) % domain.size();
        }
        Point<double, D> at = point_at(domain, node);
        at.phi = phi[node];
        std::array<double, D> end{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            const auto [lo, hi] = slopes[axis];
            const double pick = next_fraction();
            at.slope[axis] = end[axis] = lo + pick * (hi - lo);
            if (chord % (D + 1) == axis || chord % (D + 1) == D) {
                at.slope[axis] = pick < 0.5 ? lo : hi;
                end[axis] = pick < 0.5 ? hi : lo;
            }
        }
        least = std::min(least, monotone_share(h, at, end));
    }
    return least;
}

/// Keeps, for each axis, the change of slope over which H′ turns; infinite if it never does.
template <std::size_t D>
class Inflections {
public:
    Inflections() { spacing_.fill(infinity); }

    template <Scalar H>
    void update(const H& h, const Grid<D>& domain, const Floating auto* phi,
                const std::array<interval, D>& slopes) {
        // A quadratic is convex or concave along every line.
        if constexpr (!Quadratic<H>) {
            constexpr std::size_t longest_rest = 16;
            bool moved = calls_++ % longest_rest == 0;
            for (std::size_t axis = 0; axis < D; ++axis) {
                const double drift = std::abs(slopes[axis].lo - sampled_[axis].lo) +
                                     std::abs(slopes[axis].hi - sampled_[axis].hi);
                moved = moved || drift > 0.1 * width(slopes[axis]) + 1e-9 * magnitude(slopes[axis]);
            }
            if (moved) {
                sampled_ = slopes;
                const double share = least_monotone_share(h, domain, phi, slopes);
                for (std::size_t axis = 0; axis < D; ++axis) {
                    spacing_[axis] = share < infinity ? share * width(slopes[axis]) : infinity;
                }
            }
        }
    }

    [[nodiscard]] const std::array<double, D>& spacing() const { return spacing_; }

    void exchange(auto& record) { record("inflections", sampled_, spacing_, calls_); }

private:
    std::array<interval, D> sampled_{};
    std::array<double, D> spacing_{};
    std::size_t calls_ = 0;
};

} // namespace hamlet::detail
