#pragma once

#include <hamlet/control/system.hpp>
#include <hamlet/grid/warnings.hpp>

#include <optional>

namespace hamlet {
namespace detail {

/// The most that a value changes over the length of a cell, in any direction, beside its zero
/// level. If its estimated error there is greater, it is that.
inline double error_at_zero_level(const Solution& u) {
    const std::span<const double> values = u.values();
    PerAxis<std::size_t> strides{};
    for (std::size_t k = 0; k < u.axes().size(); ++k) {
        strides[k] = stride_of(u.axes(), k);
    }
    double most = 0;
    u.mesh().each_node([&](std::size_t node, const AnyPoint& at) {
        double squares = 0;
        bool is_crossed = false;
        for (std::size_t k = 0; k < u.axes().size(); ++k) {
            double change = 0;
            for (const double other :
                 {values[at.index[k] > 0 ? node - strides[k] : node],
                  values[at.index[k] + 1 < u.shape()[k] ? node + strides[k] : node]}) {
                is_crossed = is_crossed || other * values[node] <= 0;
                change = std::fmax(change, std::abs(other - values[node]));
            }
            squares += change * change;
        }
        if (is_crossed) {
            most =
                std::max({most, std::sqrt(squares), u.has_errors() ? u.error().values()[node] : 0});
        }
    });
    return most;
}

/// The point of a box or a ball that is nearest to `point`.
template <class Set, std::size_t N>
Coordinates<N> nearest_in(const Set& set, Coordinates<N> point) {
    if constexpr (requires { set.sides; }) {
        for (std::size_t k = 0; k < N; ++k) {
            point[k] = std::clamp(point[k], set.sides[k].lo, set.sides[k].hi);
        }
        return point;
    } else {
        const Coordinates<N> offset = shifted(point, -1, set.centre);
        return length(offset) <= set.radius
                   ? point
                   : shifted(set.centre, set.radius / length(offset), offset);
    }
}

/// The point of a convex set that is nearest to `wanted`, among those whose `surplus` is not
/// negative. `safe` is one of those.
///
/// If the surplus is affine, with the gradient a, the answer is the projection of wanted + λ a on
/// to the set for some λ ≥ 0. Otherwise that is repeated about the latest safe point, and the
/// result is safe and locally nearest.
template <class Set, std::size_t N>
Coordinates<N> nearest_safe(const Set& set, const Coordinates<N>& wanted, Coordinates<N> safe,
                            const auto& surplus) {
    const auto away = [&](const Coordinates<N>& point) {
        return length(shifted(point, -1, wanted));
    };
    const auto move_towards = [&](const Coordinates<N>& target) {
        const Coordinates<N> way = shifted(target, -1, safe);
        const auto is_unsafe = [&](double part) {
            return !(surplus(shifted(safe, part, way)) >= 0);
        };
        const Coordinates<N> reached =
            is_unsafe(1) ? shifted(safe, bisect(is_unsafe, {0, 1}, 1e-10).lo, way) : target;
        safe = away(reached) < away(safe) ? reached : safe;
    };
    const Coordinates<N> allowed = nearest_in(set, wanted);
    if constexpr (N == 1) {
        // The safe values of one input may be several intervals.
        constexpr int samples = 32;
        const double reach = std::abs(safe[0] - allowed[0]);
        for (int k = -samples; k <= samples; ++k) {
            const auto trial = nearest_in(set, Coordinates<1>{allowed[0] + reach * k / samples});
            safe = away(trial) < away(safe) && surplus(trial) >= 0 ? trial : safe;
        }
    }
    move_towards(allowed);
    constexpr int most_rounds = 12;
    for (int round = 0; round < most_rounds && N > 1; ++round) {
        const double before = away(safe);
        Coordinates<N> slope{};
        for (std::size_t k = 0; k < N; ++k) {
            const auto moved = [&](double by) {
                return surplus(shifted(safe, by, unit_vector<N>(k)));
            };
            slope[k] =
                finite_or_zero((moved(1e-4 * before) - moved(-1e-4 * before)) / (2e-4 * before));
        }
        const double own = surplus(safe);
        const auto trial = [&](double lambda) {
            return nearest_in(set, shifted(wanted, lambda, slope));
        };
        const auto is_safe = [&](double lambda) {
            return own + inner(slope, shifted(trial(lambda), -1, safe)) >= 0;
        };
        double far = finite_or_zero(before / length(slope));
        for (int doubling = 0; doubling < 40 && !is_safe(far); ++doubling) {
            far *= 2;
        }
        if (far > 0) {
            // The surplus is 0 all the way along a plane, so the step aims a little to its safe
            // side.
            move_towards(trial((1 + 1e-9) * bisect(is_safe, {0, far}, 1e-11 * far).hi));
        }
        if (!(away(safe) < (1 - 1e-7) * before)) {
            break;
        }
    }
    return safe;
}

} // namespace detail

/// Changes a wanted control as little as keeps a system safe. `safety_filter` makes one.
///
/// The room is by how much the value is on the safe side of the margin. A control is safe if,
/// against the worst disturbance, its rate would use at most half of the room in one period. That
/// is a control barrier function. A step of that period must also leave a quarter of the room, and
/// cross no state constraint or wall. With no room left, or no safe control, the filter gives the
/// optimal one.
template <AnyDynamics System>
class SafetyFilter {
public:
    using State = typename System::State;              ///< A point of the state space.
    using Control = decltype(System::Inputs::control); ///< A point of the control's set.

    /// What the filter makes of one state.
    struct Decision {
        Control control; ///< The control to apply.
        double value;    ///< The value at the state.
        bool is_safe;    ///< Whether the state has room.
        bool is_changed; ///< Whether the control differs from the wanted one.
    };

    /// Not part of the interface.
    SafetyFilter(const System& system, Solution value, double period, std::optional<double> margin)
        : system_(system.on_grid_of(value)), value_(std::move(value)), period_(period) {
        using namespace detail;
        if (!(period > 0 && period < infinity)) {
            fail("safety_filter() needs a finite period above 0, but got ", period);
        }
        if (margin && !(*margin >= 0 && *margin < infinity)) {
            fail("safety_filter() needs a finite margin of 0 or more, but got ", *margin);
        }
        require_axes(finite_for(value_, "safety_filter()"), System::dimension);
        margin_ = margin ? *margin : error_at_zero_level(value_);
        if (!std::isfinite(margin_)) {
            fail("safety_filter() has no estimate of the value's error; give it a margin");
        }
        if (is_still_falling()) {
            report_.warnings = {
                "the optimal control cannot hold this value near its zero level, so states "
                "that the filter calls safe may not stay so; give the tube a longer horizon"};
        }
        print_warnings_of(report_);
    }

    /// How far the value must be from 0 for a state to count as safe.
    [[nodiscard]] double margin() const { return margin_; }

    /// Reasons to doubt the filter. They are also printed when it is made.
    [[nodiscard]] const std::vector<std::string>& warnings() const { return report_.warnings; }

    /// The safe control that is nearest to `wanted`. No state off the grid counts as safe.
    [[nodiscard]] Decision operator()(const State& state, const Control& wanted,
                                      OffGrid off_grid = OffGrid::refuse) const {
        using namespace detail;
        require_finite("the wanted control", wanted);
        const auto found = read_value(value_, state, off_grid);
        if (!found) {
            return {not_numbers<Control>(), std::nan(""), false, true};
        }
        const Point<double, System::dimension>& at = *found;
        const double room = -System::sense * at.phi - margin_;
        const auto velocity = [&](const Control& control) {
            return system_.velocity(state, system_.with_reply(control, at), at.time);
        };
        std::vector<Place> normals = constraints_at(value_, at.position);
        const auto surplus = [&](const Control& control) {
            const State v = velocity(control);
            double least = room / (2 * period_) - System::sense * inner(at.slope, v);
            for (const Place& outward : normals) {
                least = std::min(least, -inner(outward, place_from(v)));
            }
            return least;
        };
        // Each constraint that a control would cross within the period is then kept to as well.
        for (std::size_t turn = 0;; ++turn) {
            Control control = system_.optimal_for(at, value_, normals).control;
            const Control optimal = control;
            if (room > 0) {
                control = nearest_to(wanted, control, at, surplus);
            }
            // The gradient knows nothing of a ridge that the state crosses within the period.
            const double lowest = room > 0 ? room / 4 : room - margin_ / 8;
            if (const auto [left, slope] = room_after(control, at); left < lowest) {
                auto ahead = at;
                ahead.slope = slope;
                const Control other = system_.optimal_for(ahead, value_, normals).control;
                control =
                    room_after(other, at).first > room_after(optimal, at).first ? other : optimal;
                if (room > 0) {
                    control = nearest_to(wanted, control, at, [&](const Control& trial) {
                        const double now = surplus(trial);
                        return now < 0 ? now
                                       : std::min(now,
                                                  (room_after(trial, at).first - lowest) / period_);
                    });
                }
            }
            const std::size_t known = normals.size();
            const State v = velocity(control);
            for (const Place& outward :
                 constraints_at(value_, shifted(at.position, period_, v), true)) {
                if (inner(outward, place_from(v)) > 0) {
                    normals.push_back(outward);
                }
            }
            if (normals.size() == known || turn == System::dimension) {
                return {control, at.phi, room > 0 && at.position == state, control != wanted};
            }
        }
    }

    /// A decision for each state and the control that is wanted there.
    template <detail::RangeOf<State> States, detail::RangeOf<Control> Controls>
    [[nodiscard]] std::vector<Decision> operator()(const States& states, const Controls& wanted,
                                                   OffGrid off_grid = OffGrid::refuse) const {
        if (std::ranges::size(states) != std::ranges::size(wanted)) {
            detail::fail("a safety filter needs a wanted control for each of the ",
                         std::ranges::size(states), " states, but got ", std::ranges::size(wanted));
        }
        std::vector<Decision> all;
        all.reserve(std::ranges::size(states));
        std::ranges::transform(
            states, wanted, std::back_inserter(all),
            [&](const State& state, const Control& own) { return (*this)(state, own, off_grid); });
        return all;
    }

private:
    /// Whether the optimal control loses room at over a tenth of the nodes that are barely safe.
    /// For a steady value, the terms of f · ∇V cancel at all but those beside a kink.
    [[nodiscard]] bool is_still_falling() const {
        using namespace detail;
        const double band = 2 * error_at_zero_level(value_);
        std::vector<std::size_t> near;
        for (std::size_t node = 0; node < value_.values().size(); ++node) {
            if (const double own = -System::sense * value_.values()[node]; own > 0 && own < band) {
                near.push_back(node);
            }
        }
        constexpr std::size_t most_samples = 2000;
        const std::size_t samples = std::min(near.size(), most_samples);
        std::size_t falling = 0;
        for (std::size_t k = 0; k < samples; ++k) {
            State state{};
            std::ranges::copy(value_.position(near[k * near.size() / samples]), state.begin());
            if (const auto at = read_value(value_, state, OffGrid::nan)) {
                const State v =
                    system_.velocity(state, system_.optimal_for(*at, value_, {}), at->time);
                double terms = 0;
                for (std::size_t axis = 0; axis < System::dimension; ++axis) {
                    terms += std::abs(at->slope[axis] * v[axis]);
                }
                falling += System::sense * inner(at->slope, v) > terms / 16 ? 1 : 0;
            }
        }
        return 10 * falling > samples;
    }

    /// The room and the gradient after a control is held for a period, by the midpoint rule. The
    /// disturbance is the worse of those for the gradients at the two ends. Where the value is not
    /// known, the room is the present one.
    [[nodiscard]] std::pair<double, State>
    room_after(const Control& control, const detail::Point<double, System::dimension>& at) const {
        using namespace detail;
        std::pair least{infinity, at.slope};
        auto from = at;
        for (int turn = 0; turn < 2; ++turn) {
            const auto inputs = system_.with_reply(control, from);
            const State middle =
                shifted(at.position, period_ / 2, system_.velocity(at.position, inputs, at.time));
            const auto end =
                read_value(value_,
                           shifted(at.position, period_, system_.velocity(middle, inputs, at.time)),
                           OffGrid::nearest)
                    .value_or(at);
            if (const double room = -System::sense * end.phi - margin_; room < least.first) {
                least = {room, end.slope};
            }
            from.slope = end.slope;
            if (system_.with_reply(control, from).disturbance == inputs.disturbance) {
                break;
            }
        }
        return least;
    }

    [[nodiscard]] Control nearest_to(const Control& wanted, Control best,
                                     const detail::Point<double, System::dimension>& at,
                                     const auto& surplus) const {
        using namespace detail;
        const auto set = set_at<System::dimension>(system_.controls(), at);
        if constexpr (Enumerated<std::remove_const_t<decltype(set)>>) {
            double least = infinity;
            for (const Control& point : set.points) {
                const double away = length(shifted(point, -1, wanted));
                if (away < least && surplus(point) >= 0) {
                    least = away;
                    best = point;
                }
            }
            return best;
        } else if (const Control allowed = nearest_in(set, wanted); surplus(allowed) >= 0) {
            return allowed;
        } else {
            return surplus(best) >= 0 ? nearest_safe(set, wanted, best, surplus) : best;
        }
    }

    System system_;
    Solution value_;
    double period_;
    double margin_ = 0;
    Report report_;
};

/// The filter for a `value` that no longer changes, such as a tube that is steady. The safe side is
/// the one that the control aims for: above 0 for a system that is `avoiding()`, and otherwise
/// below. Each control is held for `period`. By default the `margin` is the most that the value
/// changes over the length of a cell at its zero level.
template <AnyDynamics System>
SafetyFilter<System> safety_filter(const System& system, Solution value, double period,
                                   std::optional<double> margin = {}) {
    static_assert(System::can_be_filtered,
                  "hamlet: a safety filter needs a system with a control and no noise; model noise "
                  "as a bounded disturbance");
    return {system, std::move(value), period, margin};
}

} // namespace hamlet
