#pragma once

#include <hamlet/expression/level_formula.hpp>
#include <hamlet/grid/axis.hpp>
#include <hamlet/numeric/function_ref.hpp>
#include <hamlet/numeric/vectors.hpp>

#include <memory>
#include <numbers>
#include <optional>
#include <vector>

namespace hamlet::detail {

/// A position, in code that is compiled once for every number of axes.
using Place = PerAxis<double>;

inline Place place_from(std::span<const double> position) {
    Place place{};
    std::ranges::copy(position, place.begin());
    return place;
}

/// The point a + fraction (b - a).
inline Place part_way(Place a, const Place& b, double fraction) {
    for (std::size_t axis = 0; axis < a.size(); ++axis) {
        a[axis] += fraction * (b[axis] - a[axis]);
    }
    return a;
}

/// The length of each periodic axis, and 0 for the others.
inline Periods periods_of(std::span<const Axis> axes) {
    Periods periods{};
    for (std::size_t k = 0; k < axes.size(); ++k) {
        periods[k] = axes[k].is_periodic() ? axes[k].high() - axes[k].low() : 0;
    }
    return periods;
}

/// The set where a type-erased expression, its level function, is negative. Interval arithmetic
/// tells which boxes miss the set, so it is found however thin it is, and without a visit to every
/// node.
///
/// As a wall, the set is grown by a few hundred rounding errors, its `blur`. Parts that touch then
/// overlap, whatever the scale of the function. A sliver on which the function only reaches 0 has
/// nothing to grow from, and is no wall.
class Shape {
public:
    /// If it `wraps`, a part that sticks out of a periodic axis comes back in at the other end.
    /// Balls and boxes do so in any case.
    template <std::size_t D, Scalar E>
    static Shape of(const E& e, std::span<const Axis> axes, bool wraps = true) {
        const auto whole = with_periods(expand<D>(e), periods_of(axes));
        using Whole = std::remove_const_t<decltype(whole)>;
        Shape shape;
        shape.level_ = std::make_shared<const LevelOf<Whole, D>>(whole);
        shape.leaves_ = Whole::leaves;
        shape.take_axes(axes, unwrapped_leaves<Whole>, wraps);
        return shape;
    }

    /// The shape with its function multiplied by a number. A negative one gives the complement.
    [[nodiscard]] Shape scaled(double factor) const {
        Shape other = *this;
        other.factor_ *= factor;
        return other;
    }

    /// The shape without the images that `of` adds if it wraps.
    [[nodiscard]] Shape unwrapped() const {
        Shape other = *this;
        other.wraps_ = false;
        return other;
    }

    [[nodiscard]] bool is_copy_of(const Shape& other) const { return level_ == other.level_; }
    [[nodiscard]] bool moves() const { return (leaves_ & leaf::time) != 0; }
    [[nodiscard]] bool uses(std::size_t axis) const {
        return (leaves_ & leaf::coordinate(axis)) != 0;
    }
    [[nodiscard]] const Place& blur() const { return blur_; }

    /// The value of the level function.
    [[nodiscard]] double operator()(const Place& at, double time = 0) const {
        return factor_ *
               (periods_.empty() ? level_->value(at, time) : wrapped(folded(at, at), time, 0));
    }

    /// Bounds on the level function over the box with these opposite corners, grown by the blur.
    [[nodiscard]] HAMLET_ONCE_HOT interval range(const Place& a, const Place& b,
                                                 const interval& times = {}) const;

    [[nodiscard]] double least(const Place& a, const Place& b, double time = 0) const {
        return range(a, b, {time, time}).lo;
    }

    /// Whether a point is in the shape, or within the blur of it.
    [[nodiscard]] HAMLET_ONCE_HOT bool is_solid(const Place& at, double time = 0) const;

    /// A fraction s for which a + s (b - a) is solid, if the segment meets the shape. It need not
    /// be the first such point. The segment is travelled from the time `start` to `end`.
    [[nodiscard]] HAMLET_ONCE_HOT std::optional<double>
    meets(const Place& a, const Place& b, double start = 0, double end = 0) const;

    /// `at`, moved back onto the grid along each bounded axis.
    [[nodiscard]] Place clamped(Place at) const {
        for (std::size_t axis = 0; axis < axes_; ++axis) {
            at[axis] = std::clamp(at[axis], box_[axis].lo, box_[axis].hi);
        }
        return at;
    }

    /// The gradient of the level function, by central differences.
    [[nodiscard]] Place gradient(const Place& at, const Place& steps, double time = 0) const {
        Place slope{};
        for (std::size_t axis = 0; axis < axes_; ++axis) {
            if (uses(axis)) {
                std::array ends{at, at};
                ends[0][axis] -= steps[axis];
                ends[1][axis] += steps[axis];
                slope[axis] = ((*this)(ends[1], time) - (*this)(ends[0], time)) /
                              (ends[1][axis] - ends[0][axis]);
            }
        }
        return slope;
    }

    /// The nearest point at which the level function is 0 or less, if that is within `cell` along
    /// each axis. It is found by Newton's method along the gradient.
    [[nodiscard]] std::optional<Place> foot(const Place& from, const Place& cell,
                                            double time = 0) const {
        // At a double root, as of x² + y², each step only halves the distance.
        constexpr int most_steps = 100;
        const Place far = shifted({}, 1 + 1e-6, cell);
        if (least(shifted(from, -1, far), shifted(from, 1, far), time) > 0) {
            return {};
        }
        double difference_step = infinity;
        double rise = 0;
        for (std::size_t k = 0; k < 2 * axes_; ++k) {
            difference_step = std::min(difference_step, 1e-2 * cell[k / 2]);
            const Place beside = shifted(from, k % 2 == 0 ? -cell[k / 2] : cell[k / 2],
                                         unit_vector<most_axes>(k / 2));
            rise = std::max(rise, (*this)(beside, time) - (*this)(from, time));
        }
        const double close = 1e-8 * difference_step + 1e-13 * length(from);
        Place at = from;
        const auto is_within = [&](double cells) {
            return std::ranges::equal(shifted(at, -1, from), far, [=](double away, double side) {
                return std::abs(away) <= cells * side;
            });
        };
        for (int step = 0; step < most_steps && is_within(2); ++step) {
            const double level = (*this)(at, time);
            if (level <= 0 || difference_step < close) {
                return level <= 1e-6 * rise && is_within(1) ? std::optional(at) : std::nullopt;
            }
            Place steps{};
            steps.fill(difference_step);
            const Place slope = gradient(at, steps, time);
            const double distance = level / length(slope);
            // A central difference would straddle a kink that is nearer than its step, so the step
            // is reduced.
            if (distance < 10 * difference_step || !(distance < infinity)) {
                difference_step /= 100;
            } else {
                at = shifted(at, -distance / length(slope), slope);
            }
        }
        return {};
    }

private:
    struct Level {
        virtual ~Level() = default;
        [[nodiscard]] virtual double value(const Place& at, double time) const = 0;
        [[nodiscard]] virtual interval range(const Place& a, const Place& b,
                                             const interval& times) const = 0;
    };

    template <Scalar E, std::size_t D>
    struct LevelOf final : Level {
        explicit LevelOf(const E& e) : formula(e) {}

        [[nodiscard]] double value(const Place& at, double time) const override {
            return formula.value(std::span(at).first(D), time);
        }

        [[nodiscard]] interval range(const Place& a, const Place& b,
                                     const interval& times) const override {
            std::array<interval, D> box{};
            for (std::size_t axis = 0; axis < D; ++axis) {
                box[axis] = {a[axis], b[axis]};
            }
            return formula.range(box, times);
        }

        LevelFormula<E, D> formula;
    };

    struct Period {
        std::size_t axis;
        double low;
        double length;

        [[nodiscard]] Place moved(Place at, double turns) const {
            at[axis] += turns * length;
            return at;
        }
    };

    /// The function is taken between the ends of each periodic axis whose coordinate is `folded`.
    HAMLET_ONCE void take_axes(std::span<const Axis> axes, Leaves folded, bool wraps);

    /// `at`, moved by the whole periods that bring `anchor` between the ends.
    [[nodiscard]] Place folded(Place at, const Place& anchor) const {
        for (const Period& period : periods_) {
            at = period.moved(at, -std::floor((anchor[period.axis] - period.low) / period.length));
        }
        return at;
    }

    /// The level at a point among its periodic images, along the periodic axes from number k on. A
    /// shape that ends within a period to each side takes the least of them, and one whose
    /// complement does takes the greatest. A half-space does neither: its image would fill the
    /// axis.
    [[nodiscard]] HAMLET_ONCE_HOT double wrapped(const Place& at, double time, std::size_t k) const;

    [[nodiscard]] HAMLET_ONCE_HOT interval wrapped_range(const Place& a, const Place& b,
                                                         const interval& times,
                                                         std::size_t k) const;

    std::shared_ptr<const Level> level_;
    std::vector<Period> periods_;
    PerAxis<interval> box_{};
    Place blur_{};
    Leaves leaves_ = 0;
    std::size_t axes_ = 0;
    double factor_ = 1;
    bool wraps_ = false;
};

/// What is asked of a set's function on a grid.
struct SetUse {
    bool is_obstacle = false;
    bool may_have_slivers = false;
    bool is_composite = true; ///< Whether it joins, cuts or chooses among functions.
};

/// Calls `test` on the corners of the box `centre` ± `reach`, until it holds for one. Returns
/// whether it did. An axis whose reach is 0 adds no corners.
inline bool any_corner(const Place& centre, const Place& reach,
                       FunctionRef<bool(const Place&)> test, std::size_t axis = 0) {
    while (axis < reach.size() && reach[axis] == 0) {
        ++axis;
    }
    if (axis == reach.size()) {
        return test(centre);
    }
    return std::ranges::any_of(std::array{-1, 1}, [&](int way) {
        Place moved = centre;
        moved[axis] += way * reach[axis];
        return any_corner(moved, reach, test, axis + 1);
    });
}

#if HAMLET_DEFINITIONS
void Shape::take_axes(std::span<const Axis> axes, Leaves folded, bool wraps) {
    axes_ = axes.size();
    wraps_ = wraps;
    for (std::size_t k = 0; k < axes_; ++k) {
        const Axis& axis = axes[k];
        box_[k] = axis.is_periodic() ? everything<double>() : interval{axis.low(), axis.high()};
        // Each axis has a factor of its own, so that no corner of the blur lies on a diagonal.
        const double size = std::max(std::abs(axis.low()), std::abs(axis.high()));
        blur_[k] =
            uses(k) ? 4e-14 * std::sqrt(std::numbers::pi + static_cast<double>(k)) * size : 0;
        if (axis.is_periodic() && (folded & leaf::coordinate(k)) != 0) {
            periods_.push_back({k, axis.low(), axis.high() - axis.low()});
        }
    }
}

interval Shape::range(const Place& a, const Place& b, const interval& times) const {
    Place low{};
    Place high{};
    for (std::size_t k = 0; k < axes_; ++k) {
        low[k] = std::min(a[k], b[k]) - blur_[k];
        high[k] = std::max(a[k], b[k]) + blur_[k];
    }
    if (periods_.empty()) {
        return factor_ * level_->range(low, high, times);
    }
    // A box that spans a seam is taken in the period of each of its ends.
    const Place first = folded(low, low);
    const Place second = folded(low, high);
    const interval own = wrapped_range(first, folded(high, low), times, 0);
    return factor_ *
           (first == second ? own : hull(own, wrapped_range(second, folded(high, high), times, 0)));
}

bool Shape::is_solid(const Place& at, double time) const {
    return range(at, at, {time, time}).lo < 0 &&
           any_corner(at, blur_, [&](const Place& corner) { return (*this)(corner, time) < 0; });
}

std::optional<double> Shape::meets(const Place& a, const Place& b, double start, double end) const {
    const auto may_meet = [&](const interval& piece) {
        return range(part_way(a, b, piece.lo), part_way(a, b, piece.hi),
                     between(std::lerp(start, end, piece.lo), std::lerp(start, end, piece.hi)))
                   .lo < 0;
    };
    if (!may_meet({0, 1})) {
        return {};
    }
    if (is_solid(b, end)) {
        return 1;
    }
    // The search is limited, since bisection does not tighten the bounds along a line that grazes
    // the shape, or within two cells of a shape that is given by nodal data.
    constexpr std::size_t most_pieces = 32;
    constexpr int most_halvings = 50;
    std::vector<interval> pieces{{0, 1}};
    for (int depth = 0; depth < most_halvings && pieces.size() <= most_pieces; ++depth) {
        for (const interval& piece : std::exchange(pieces, {})) {
            const double middle = midpoint(piece);
            if (is_solid(part_way(a, b, middle), std::lerp(start, end, middle))) {
                return middle;
            }
            for (const interval half : {interval{piece.lo, middle}, {middle, piece.hi}}) {
                if (may_meet(half)) {
                    pieces.push_back(half);
                }
            }
        }
    }
    return {};
}

double Shape::wrapped(const Place& at, double time, std::size_t k) const {
    if (k == periods_.size() || !wraps_) {
        return level_->value(at, time);
    }
    const auto image = [&](double turns) {
        return wrapped(periods_[k].moved(at, turns), time, k + 1);
    };
    const double above = image(2);
    const double below = image(-2);
    const double own = image(0);
    // fmin and fmax pass over an image that has no value.
    if (above > 0 && below > 0) {
        return std::fmin(own, std::fmin(image(-1), image(1)));
    }
    return above < 0 && below < 0 ? std::fmax(own, std::fmax(image(-1), image(1))) : own;
}

interval Shape::wrapped_range(const Place& a, const Place& b, const interval& times,
                              std::size_t k) const {
    if (k == periods_.size() || !wraps_) {
        return level_->range(a, b, times);
    }
    const auto image = [&](double turns) {
        return wrapped_range(periods_[k].moved(a, turns), periods_[k].moved(b, turns), times,
                             k + 1);
    };
    const interval above = image(2);
    const interval below = image(-2);
    const interval near = hull(image(-1), image(1));
    interval own = image(0);
    own.lo = above.hi > 0 && below.hi > 0 ? std::min(own.lo, near.lo) : own.lo;
    own.hi = above.lo < 0 && below.lo < 0 ? std::max(own.hi, near.hi) : own.hi;
    return own;
}
#endif

} // namespace hamlet::detail
