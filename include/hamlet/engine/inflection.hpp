#pragma once

#include <hamlet/expression/polynomial.hpp>
#include <hamlet/grid/block.hpp>

#include <algorithm>
#include <array>
#include <cmath>

// Finds whether H is convex or concave over the slopes present, which decides how strict the filter
// must be. It samples H rather than bounding H″: that sees kinks such as min(|p - 1|, |p + 1|)
// too, and does not depend on the spelling.
namespace hamlet::detail {

/// What H does along a chord, in differences between samples.
struct Chord {
    double range = 0;     ///< Of H′,
    double variation = 0; ///< and its total variation.
    double size = 0;      ///< max |H|

    /// The share of the chord over which H′ runs one way, on average. It is infinite if H′ never
    /// turns by more than rounding could make it, in an H as large as `scale`.
    [[nodiscard]] double monotone_share(double scale) const {
        return variation > 1.001 * range + 1e-11 * scale ? range / variation : infinity;
    }
};

/// From `at.slope` to `end`.
template <Scalar H, std::size_t D>
Chord along_chord(const H& h, Point<double, D> at, const std::array<double, D>& end) {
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
    return {width(rises), variation, size};
}

/// The least `monotone_share` over chords of the box `slopes`: along each axis, then across
/// diagonals, at nodes spread over the grid.
template <Scalar H, Domain G, std::size_t D>
double least_monotone_share(const H& h, const G& domain, const Floating auto* phi,
                            const std::array<interval, D>& slopes) {
    constexpr std::size_t chords = D > 1 || !depends_only_on<H>(leaf::slopes) ? 24 : 1;
    // The golden ratio's multiples fill [0, 1) evenly, and in the same order every time.
    double fraction = 0.5;
    const auto next_fraction = [&] {
        return fraction = std::fmod(fraction + 0.6180339887498949, 1.0);
    };
    std::array<Chord, chords> found{};
    double scale = 0;
    for (std::size_t chord = 0; chord < chords; ++chord) {
        const std::size_t size = whole_of(domain).box().size();
        auto node =
            own_node(domain, static_cast<std::size_t>(next_fraction() * static_cast<double>(size)));
        while (node && std::isnan(phi[*node])) {
            node = (*node + 1) % size;
        }
        Point<double, D> at = point_at(domain.box(), node.value_or(0));
        at.phi = phi[node.value_or(0)];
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
        if (node) {
            found[chord] = along_chord(h, at, end);
            scale = std::max(scale, found[chord].size);
        }
    }
    // One chord's own size would not do: along p + q = 0, sin(p + q) is all rounding error.
    scale = greatest_on_ranks(domain, scale);
    double least = infinity;
    for (const Chord& chord : found) {
        least = std::min(least, chord.monotone_share(scale));
    }
    return -greatest_on_ranks(domain, -least);
}

/// Keeps, for each axis, the change of slope over which H′ turns; infinite if it never does.
template <std::size_t D>
class Inflections {
public:
    Inflections() { spacing_.fill(infinity); }

    template <Scalar H>
    void update(const H& h, const Domain auto& domain, const Floating auto* phi,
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
