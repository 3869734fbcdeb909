#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/steady/descent.hpp>

#include <algorithm>
#include <vector>

namespace hamlet::detail {

/// Reads from a value function what a trajectory needs: the costate ∇φ, the time to go, and whether
/// a step is allowed.
class Guide {
public:
    enum class Step { open, blocked, off_grid };

    /// `frames` is one stationary function, or the snapshots of a run in the order of time. If the
    /// path has a goal, it slides along an outflow end instead of leaving the grid.
    Guide(std::vector<const Solution*> frames, bool has_goal)
        : frames_(std::move(frames)), first_(frames_[0]->whole_for("trajectory()")),
          passage_(first_.passage()),
          stays_(has_goal || passage_.meaning != Passage::Meaning::evolving) {}

    [[nodiscard]] std::span<const Axis> axes() const { return first_.axes(); }

    [[nodiscard]] bool has_walls() const { return !passage_.walls.empty() || walls_move(); }
    [[nodiscard]] bool walls_move() const { return !passage_.moving_walls.empty(); }

    /// The size of a cell at a point of the grid.
    [[nodiscard]] HAMLET_STEADY_ONCE Place cell(const Place& at) const;

    /// The greatest distance by which a point within a cell of this one lies in a wall.
    [[nodiscard]] HAMLET_STEADY_ONCE double wall_depth(const Place& at, double time) const;

    /// The value's gradient, or NaN off the grid.
    [[nodiscard]] HAMLET_STEADY_ONCE Place costate(const Place& at, double time) const;

    /// The least time to the target. It is infinite if no path leads there, and NaN if the value
    /// function is neither a time nor the snapshots of a tube.
    [[nodiscard]] HAMLET_STEADY_ONCE double time_to_go(const Place& at) const;

    [[nodiscard]] HAMLET_STEADY_ONCE Step step(const Place& from, const Place& to, double start,
                                               double time) const;

    /// Whether nothing leads to the target from here, so that there is no costate to follow.
    [[nodiscard]] bool is_lost(const Place& at, double time) const {
        return !passage_.lets_through(at, at, time, time) ||
               (passage_.is_stationary() && !passage_.is_reached(value(first_, at)));
    }

private:
    static double value(const Solution& u, const Place& at) {
        return u.at(std::span(at).first(u.axes().size()));
    }

    [[nodiscard]] HAMLET_STEADY_ONCE Place gradient(const Solution& u, const Place& at) const;

    /// The time at which the boundary of a tube passes a point, or -∞ if it never does. It is
    /// estimated from the snapshots in which the value there is above `floor`.
    [[nodiscard]] HAMLET_STEADY_ONCE double crossing_time(const Place& at, double floor = 0) const;

    std::vector<const Solution*> frames_;
    const Solution& first_;
    const Passage& passage_;
    bool stays_;
};

#if HAMLET_STEADY_DEFINITIONS
Place Guide::cell(const Place& at) const {
    Place found = first_.is_curvilinear() ? Place{} : cell_around(axes(), at);
    for (std::size_t k = 0; k < axes().size(); ++k) {
        found[k] =
            found[k] > 0 ? std::min(found[k], mean_spacing(axes()[k])) : mean_spacing(axes()[k]);
    }
    return found;
}

Place Guide::gradient(const Solution& u, const Place& at) const {
    return u.interpolated(std::span(at).first(axes().size()), true).gradient;
}

double Guide::crossing_time(const Place& at, double floor) const {
    const auto outside = std::ranges::partition_point(
        frames_, [&](const Solution* frame) { return value(*frame, at) <= floor; });
    if (outside == frames_.begin() || outside == frames_.end()) {
        return outside == frames_.begin() ? -infinity : frames_.back()->time();
    }
    // An obstacle may have clipped a negative value, but not a positive one. So extrapolation from
    // two frames outside the tube can be better than interpolation across its boundary.
    const double height = value(*outside[0], at);
    const auto crossing = [&](const Solution& other) {
        return std::lerp(outside[0]->time(), other.time(), height / (height - value(other, at)));
    };
    const double between = crossing(*outside[-1]);
    const double beyond = outside + 1 != frames_.end() ? crossing(*outside[1]) : between;
    return (floor > 0 || beyond > between) && beyond < outside[0]->time() ? beyond : between;
}

Place Guide::costate(const Place& at, double time) const {
    try {
        if (frames_.size() == 1) {
            const Interpolated found =
                first_.interpolated(std::span(at).first(axes().size()), true);
            const Place& smooth = found.gradient;
            if (passage_.meaning != Passage::Meaning::time || first_.is_curvilinear() ||
                std::isnan(length(smooth))) {
                return smooth;
            }
            const ReachedValues times(axes(), first_.values(), passage_);
            NodeGradients gradients;
            const Place downhill = descent_gradient(times, at, times.corners(at), gradients);
            return length(downhill) == 0 ||
                           (times.is_open(at, found) && agree(smooth, downhill, 0.98))
                       ? smooth
                       : downhill;
        }
        // Deep in a tube the value is flat. The gradient at the time when the tube's boundary
        // passes the point shows the quickest path.
        if (passage_.meaning == Passage::Meaning::tube) {
            const double crossing = crossing_time(at);
            time = crossing > -infinity ? crossing : time;
        }
        const auto after = std::ranges::upper_bound(frames_.begin() + 1, frames_.end() - 1, time,
                                                    {}, &Solution::time);
        const Solution& early = *after[-1];
        const Solution& late = *after[0];
        const double part =
            time == early.time() ? 0 : (time - early.time()) / (late.time() - early.time());
        return part_way(gradient(early, at), gradient(late, at), part);
    } catch (const error&) {
        return {std::nan("")};
    }
}

double Guide::time_to_go(const Place& at) const {
    if (passage_.meaning == Passage::Meaning::time) {
        if (const double time = value(first_, at); passage_.is_reached(time)) {
            return time;
        }
        return infinity;
    }
    if (passage_.meaning != Passage::Meaning::tube || frames_.size() == 1) {
        return std::nan("");
    }
    // An obstacle bounds the value from below, and interpolation beside it mixes in that bound.
    // It has the slope of the target's function.
    const double depth = wall_depth(at, 0);
    return frames_.back()->time() -
           crossing_time(at, depth > 0 ? depth * length(gradient(*frames_.back(), at)) : 0);
}

double Guide::wall_depth(const Place& at, double time) const {
    double depth = 0;
    for (const auto* walls : {&passage_.walls, &passage_.moving_walls}) {
        for (const Shape& wall : *walls) {
            const Place size = cell(at);
            const interval range =
                wall.range(shifted(at, -1, size), shifted(at, 1, size), {time, time});
            if (range.lo < 0) {
                const double own =
                    -range.lo / length(wall.gradient(at, shifted({}, 1e-3, size), time));
                depth = std::max(depth, math::lesser(math::number_or(own, infinity), length(size)));
            }
        }
    }
    return depth;
}

Guide::Step Guide::step(const Place& from, const Place& to, double start, double time) const {
    for (std::size_t k = 0; k < axes().size() && !first_.is_curvilinear(); ++k) {
        if (!covers(axes()[k], to[k])) {
            const Boundary::Kind end = axes()[k].ends()[to[k] < from[k] ? 0 : 1].kind;
            return end == Boundary::Kind::state_constraint ||
                           (stays_ && end == Boundary::Kind::outflow)
                       ? Step::blocked
                       : Step::off_grid;
        }
    }
    if (!passage_.lets_through(from, to, start, time)) {
        return Step::blocked;
    }
    if (first_.geometry() && std::isnan(length(costate(to, time)))) {
        return stays_ ? Step::blocked : Step::off_grid;
    }
    return Step::open;
}
#endif

} // namespace hamlet::detail
