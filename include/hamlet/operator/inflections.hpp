#pragma once

#include <hamlet/equation/dependence.hpp>
#include <hamlet/equation/handle.hpp>
#include <hamlet/grid/mesh.hpp>
#include <hamlet/numeric/archive.hpp>

#include <numbers>

// Finds whether H is convex or concave over the slopes present, which decides how strict the filter
// must be. It samples H rather than bounding H″: that sees kinks such as min(|p - 1|, |p + 1|)
// too, and does not depend on the spelling.
namespace hamlet::detail {

/// What H does along a chord of the box of slopes, in differences between samples.
struct Chord {
    double range = 0;     ///< The range of H′.
    double variation = 0; ///< The total variation of H′.
    double size = 0;      ///< max |H|

    /// The mean fraction of the chord over which H′ is monotone. It is infinite if H′ never turns
    /// by more than the rounding error of an H as large as `scale`.
    [[nodiscard]] double monotone_fraction(double scale) const {
        return variation > 1.001 * range + 1e-11 * scale ? range / variation : infinity;
    }
};

/// Keeps, for each axis, the change of slope between inflections of H; infinite if it has none.
template <Real T>
class Inflections {
public:
    /// φ at a node.
    using Phi = FunctionRef<double(std::size_t)>;

    Inflections(const Mesh& mesh, const Dependence& h)
        : mesh_(mesh), is_quadratic_(h.is_quadratic), reads_phi_(h.phi || mesh.is_embedded()),
          chords_(mesh.dimension() > 1 || mesh.is_curved() || h.coordinates.any() || h.phi ||
                          h.second_derivatives.any() || h.curvature
                      ? most_chords
                      : 1) {
        spacing_.fill(infinity);
    }

    [[nodiscard]] double spacing(std::size_t axis) const { return spacing_[axis]; }

    [[nodiscard]] bool is_convex() const { return spacing_[0] == infinity; }

    /// Samples H again if the `slopes` have moved, or if it has not done so for some steps.
    void update(const RowUpdate<T>& h, Phi phi, double time, const PerAxis<interval>& slopes) {
        if (is_quadratic_) {
            return;
        }
        bool moved = calls_++ % resampling_interval == 0;
        for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
            const double drift = std::abs(slopes[axis].lo - sampled_[axis].lo) +
                                 std::abs(slopes[axis].hi - sampled_[axis].hi);
            moved =
                moved || drift > most_drift * width(slopes[axis]) + 1e-9 * magnitude(slopes[axis]);
        }
        if (moved) {
            sampled_ = slopes;
            const double monotone = least_monotone_fraction(h, phi, time);
            for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
                spacing_[axis] = monotone < infinity ? monotone * width(slopes[axis]) : infinity;
            }
        }
    }

    void transfer(Archive& archive) {
        const std::size_t axes = mesh_.dimension();
        archive("inflections", std::span(sampled_).first(axes), std::span(spacing_).first(axes),
                calls_);
    }

private:
    // Sampling costs about as much as a stage on a thousand nodes. It resolves a dozen inflections,
    // and is repeated so seldom that its cost is negligible.
    static constexpr std::size_t most_chords = 24;
    static constexpr int samples = 48;
    static constexpr std::size_t resampling_interval = 16;
    static constexpr double most_drift = 0.1; ///< A fraction of a slope's range.

    /// Samples H along the chord from `at.slope` to `end`.
    [[nodiscard]] Chord along_chord(const RowUpdate<T>& h, AnyPoint at,
                                    const PerAxis<double>& end) const {
        const PerAxis<double> start = at.slope;
        double value = h.value(at);
        double rise = 0;
        Chord chord{0, 0, std::abs(value)};
        interval rises = nothing<double>();
        for (int k = 1; k <= samples; ++k) {
            for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
                at.slope[axis] = start[axis] + (end[axis] - start[axis]) * k / samples;
            }
            const double next = h.value(at);
            chord.variation += k > 1 ? std::abs(next - value - rise) : 0;
            rise = next - value;
            rises = hull(rises, as_interval(rise));
            chord.size = std::max(chord.size, std::abs(next));
            value = next;
        }
        chord.range = width(rises);
        return chord;
    }

    /// The least `monotone_fraction` over chords of the sampled box: along each axis, then across
    /// diagonals, at nodes spread over the grid.
    double least_monotone_fraction(const RowUpdate<T>& h, Phi phi, double time) const {
        const std::size_t axes = mesh_.dimension();
        const std::size_t size = node_count(mesh_.whole_axes());
        // The golden ratio's multiples fill [0, 1) evenly, and in the same order every time.
        double fraction = 0.5;
        const auto next_fraction = [&] {
            return fraction = std::fmod(fraction + (std::numbers::phi - 1), 1.0);
        };
        std::array<Chord, most_chords> found{};
        double scale = 0;
        for (std::size_t chord = 0; chord < chords_; ++chord) {
            auto node = mesh_.own_node(
                static_cast<std::size_t>(next_fraction() * static_cast<double>(size)));
            while (node && mesh_.is_embedded() && std::isnan(phi(*node))) {
                node = (*node + 1) % size;
            }
            AnyPoint at = point_at<most_axes>(mesh_.axes(), node.value_or(0));
            at.time = time;
            at.phi = reads_phi_ ? phi(node.value_or(0)) : 0;
            PerAxis<double> end{};
            for (std::size_t axis = 0; axis < axes; ++axis) {
                const auto [lo, hi] = sampled_[axis];
                const double part = next_fraction();
                at.slope[axis] = end[axis] = lo + part * (hi - lo);
                if (chord % (axes + 1) == axis || chord % (axes + 1) == axes) {
                    at.slope[axis] = part < 0.5 ? lo : hi;
                    end[axis] = part < 0.5 ? hi : lo;
                }
            }
            if (node) {
                found[chord] = along_chord(h, at, end);
                scale = std::max(scale, found[chord].size);
            }
        }
        // The scale is the largest |H| on any chord: along p + q = 0, sin(p + q) is all rounding
        // error.
        scale = mesh_.ranks().greatest(scale);
        double least = infinity;
        for (const Chord& chord : found) {
            least = std::min(least, chord.monotone_fraction(scale));
        }
        return -mesh_.ranks().greatest(-least);
    }

    const Mesh& mesh_;
    bool is_quadratic_;
    bool reads_phi_;
    std::size_t chords_;
    PerAxis<interval> sampled_{};
    PerAxis<double> spacing_{};
    std::size_t calls_ = 0;
};

} // namespace hamlet::detail
