#pragma once

#include <hamlet/grid/shape.hpp>

namespace hamlet::detail {

/// Finds whether a moving obstacle passes right over some place between two times. A run applies
/// obstacles only at the ends of its steps, so a front would survive there.
class SkippedPlaces {
public:
    /// The function of the `shape` has this `slope` at its surface.
    SkippedPlaces(Shape shape, std::span<const Axis> axes, double slope)
        : shape_(std::move(shape)) {
        for (std::size_t k = 0; k < axes.size(); ++k) {
            low_[k] = high_[k] = axes[k].low();
            if (shape_.uses(k)) {
                high_[k] = axes[k].high();
                cell_[k] = mean_spacing(axes[k]);
                depth_ = std::min(depth_, slope * cell_[k]);
            }
        }
    }

    /// The frequency that halves a step in which a place is skipped, and otherwise 0.
    double operator()(double from, double to) const {
        return any_in(low_, high_, between(from, to)) ? 2 / std::abs(to - from) : 0;
    }

private:
    /// Whether some point of a box is a cell deep between the `times`, but hardly inside at either.
    [[nodiscard, gnu::noinline]] bool any_in(const Place& low, const Place& high,
                                             const interval& times) const {
        const auto is_covered = [&](const Place& a, const Place& b) {
            return shape_.range(a, b, as_interval(times.lo)).hi < -depth_ / 4 ||
                   shape_.range(a, b, as_interval(times.hi)).hi < -depth_ / 4;
        };
        if (!(shape_.range(low, high, times).lo < -depth_) || is_covered(low, high)) {
            return false;
        }
        const Place middle = part_way(low, high, 0.5);
        std::size_t widest = no_axis;
        double most = 1;
        for (std::size_t k = 0; k < low.size(); ++k) {
            if (high[k] - low[k] > most * cell_[k]) {
                most = (high[k] - low[k]) / cell_[k];
                widest = k;
            }
        }
        if (widest == no_axis) {
            constexpr int most_halvings = 12;
            return !is_covered(middle, middle) && gets_deep(middle, times, most_halvings);
        }
        std::array cut{high, low};
        cut[0][widest] = cut[1][widest] = middle[widest];
        return any_in(low, cut[0], times) || any_in(cut[1], high, times);
    }

    [[nodiscard]] bool gets_deep(const Place& at, const interval& times, int halvings) const {
        const double middle = midpoint(times);
        return halvings > 0 && shape_.range(at, at, times).lo < -depth_ &&
               (shape_(at, middle) < -depth_ || gets_deep(at, {times.lo, middle}, halvings - 1) ||
                gets_deep(at, {middle, times.hi}, halvings - 1));
    }

    Shape shape_;
    Place low_{};
    Place high_{};
    Place cell_{};
    double depth_ = infinity; ///< The size of the function a cell inside the surface.
};

} // namespace hamlet::detail
