#pragma once

#include <hamlet/control/dynamics.hpp>
#include <hamlet/control/guide.hpp>
#include <hamlet/steady/ray.hpp>

#include <algorithm>
#include <cmath>
#include <queue>
#include <unordered_set>
#include <vector>

namespace hamlet {

/// A path under optimal inputs, from `trajectory`.
template <AnyDynamics System>
struct Trajectory {
    /// One point of the path.
    struct Moment {
        double time;                    ///< When it is reached.
        typename System::State state;   ///< Not wrapped on periodic axes.
        typename System::Inputs inputs; ///< Held until the next moment.
    };

    std::vector<Moment> moments; ///< In the order of time.
    bool arrived = false;        ///< Whether it ended by entering the shape `until`.

    /// Two of the coordinates, to draw.
    [[nodiscard]] std::vector<std::array<double, 2>> path(std::size_t across = 0,
                                                          std::size_t up = 1) const {
        return detail::projected(moments, &Moment::state, across, up, System::dimension);
    }
};

/// A failure of `trajectory` once it is under way.
template <AnyDynamics System>
class trajectory_error : public error {
public:
    /// Makes the error from its cause and the path so far.
    trajectory_error(const error& cause, Trajectory<System> path)
        : error(cause), path_(std::make_shared<const Trajectory<System>>(std::move(path))) {}

    /// The path up to its last good moment.
    [[nodiscard]] const Trajectory<System>& last_good() const { return *path_; }

private:
    std::shared_ptr<const Trajectory<System>> path_;
};

namespace detail {

/// Integrates a system under the optimal feedback of a value function. It follows the costate, and
/// turns aside only as far as a wall demands. Where the value is a time, it also tries looking
/// ahead, and if neither path arrives, it searches among the inputs.
template <AnyDynamics System>
class TrajectoryPlanner {
    using State = typename System::State;
    using Inputs = typename System::Inputs;
    using Moment = typename Trajectory<System>::Moment;
    static constexpr std::size_t dimension = System::dimension;
    static constexpr int steps_a_cell = 5;

public:
    /// `goal` may be null.
    TrajectoryPlanner(const System& system, const Guide& guide, const interval& times,
                      const Shape* goal)
        : system_(system), guide_(guide), times_(times), goal_(goal) {}

    [[nodiscard]] Trajectory<System> from(const State& start) const {
        Trajectory<System> best = follow(start, false);
        const double least = guide_.time_to_go(place_from(start));
        if (goal_ == nullptr || std::isnan(least)) {
            return best;
        }
        const auto keep = [&](Trajectory<System> other) {
            // If the goal is not the value's own target, the feedback's path is kept.
            const Place end = place_from(other.moments.back().state);
            if (other.arrived && !(guide_.time_to_go(end) > 0.25 * least) &&
                (!best.arrived || other.moments.back().time < best.moments.back().time)) {
                best = std::move(other);
            }
        };
        if (guide_.has_walls() || best.moments.back().time - times_.lo > 1.01 * least) {
            keep(follow(start, true));
        }
        if (!best.arrived && 0.95 * least < width(times_)) {
            keep(search(best.moments[0]));
        }
        return best;
    }

private:
    static State state_at(const Place& place) {
        State state{};
        std::copy_n(place.begin(), dimension, state.begin());
        return state;
    }

    [[noreturn]] static void refuse(const Moment& at) {
        fail("the trajectory is off the grid at t = ", rounded(at.time), ", ", place_of(at.state),
             "; widen the grid, or give a shape in which it ends");
    }

    /// One step of the classical Runge-Kutta method, with the inputs held fixed. It covers at most
    /// a fifth of a cell.
    [[nodiscard]] Moment after(const Moment& now) const {
        const Place cell = guide_.cell(place_from(now.state));
        State rate = system_.velocity(now.state, now.inputs, now.time);
        double step = width(times_) / 200;
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            step = math::lesser(step, cell[axis] / steps_a_cell / std::abs(rate[axis]));
        }
        if (!(step > 1e-12 * width(times_)) || now.time + step == now.time) {
            fail("the trajectory's step has collapsed at t = ", rounded(now.time), ", ",
                 place_of(now.state), "; check that the dynamics are finite there");
        }
        const bool lands = times_.hi - now.time <= 1.001 * step;
        step = lands ? times_.hi - now.time : step;
        Moment next{lands ? times_.hi : now.time + step, now.state, now.inputs};
        for (const auto& [part, weight] :
             {std::array{0.0, 1.0}, {0.5, 2.0}, {0.5, 2.0}, {1.0, 1.0}}) {
            rate = system_.velocity(shifted(now.state, part * step, rate), now.inputs,
                                    now.time + part * step);
            next.state = shifted(next.state, weight * step / 6, rate);
        }
        return next;
    }

    [[nodiscard]] Guide::Step step(const Moment& now, const Moment& next) const {
        return guide_.step(place_from(now.state), place_from(next.state), now.time, next.time);
    }

    /// Whether the state is in the goal. A point or a line has no interior, so a state within a
    /// quarter of a cell of one has arrived.
    [[nodiscard]] bool has_arrived(const Moment& now) const {
        const Place at = place_from(now.state);
        if (goal_ == nullptr || (*goal_)(at, now.time) <= 0) {
            return goal_ != nullptr;
        }
        const Place cell = shifted({}, 0.25, guide_.cell(at));
        return !(goal_->least(shifted(at, -2, cell), shifted(at, 2, cell), now.time) < 0) &&
               goal_->foot(at, cell, now.time);
    }

    /// The candidate inputs: first the optimal ones, and then each distinct control that is optimal
    /// for a perturbed costate.
    [[nodiscard]] std::vector<Inputs> choices(const Moment& now, const Place& costate) const {
        std::vector<Inputs> all{system_.optimal(now.state, state_at(costate), now.time)};
        const auto add = [&](const Place& guess) {
            const auto control = system_.optimal(now.state, state_at(guess), now.time).control;
            if (std::ranges::count(all, control, &Inputs::control) == 0) {
                all.push_back({control, all[0].disturbance});
            }
        };
        each_deflection(costate, guide_.cell(place_from(now.state)), dimension, add);
        if (guide_.walls_move()) {
            add({}); // The centre of the set, which may let the system wait.
        }
        return all;
    }

    /// Among the candidates whose step meets no wall, gives `now` the one that changes costate · f
    /// least. Returns whether there is any.
    bool turn_aside(Moment& now, const Place& costate) const {
        const auto payoff = [&](const Inputs& inputs) {
            return inner(state_at(costate), system_.velocity(now.state, inputs, now.time));
        };
        const double best = payoff(now.inputs);
        double least = infinity;
        for (const Inputs& inputs : choices(now, costate)) {
            const Moment trial{now.time, now.state, inputs};
            if (const double loss = std::abs(payoff(inputs) - best);
                loss < least && step(trial, after(trial)) == Guide::Step::open) {
                least = loss;
                now = trial;
            }
        }
        return least < infinity;
    }

    /// The candidate with the least sum of elapsed time and time to go, when each is held for up to
    /// a dozen cells. Looking so far ahead avoids the errors that a value function has beside a
    /// wall.
    [[nodiscard]] Inputs look_ahead(const Moment& now, const Place& costate) const {
        constexpr int most_cells = 12;
        Inputs best = now.inputs;
        double least = infinity;
        for (const Inputs& inputs : choices(now, costate)) {
            Moment end{now.time, now.state, inputs};
            for (int k = 1; k <= most_cells * steps_a_cell && end.time < times_.hi; ++k) {
                const Moment next = after(end);
                if (step(end, next) != Guide::Step::open) {
                    break;
                }
                end = next;
                const bool is_there = has_arrived(end);
                if (is_there || k % (2 * steps_a_cell) == 0) {
                    const double total =
                        end.time + (is_there ? 0 : guide_.time_to_go(place_from(end.state)));
                    best = total < least ? inputs : best;
                    least = std::min(least, total);
                }
                if (is_there) {
                    break;
                }
            }
        }
        return best;
    }

    /// Changes the inputs of `now` if a wall blocks its step, and returns whether it can then step.
    bool can_go_on(Moment& now, const Place& costate) const {
        const Moment next = after(now);
        const Guide::Step outcome = step(now, next);
        if (outcome == Guide::Step::open ||
            (outcome == Guide::Step::blocked && turn_aside(now, costate))) {
            return true;
        }
        if (outcome == Guide::Step::off_grid ||
            (goal_ == nullptr &&
             std::isnan(length(guide_.costate(place_from(next.state), next.time))))) {
            refuse(next);
        }
        return false;
    }

    [[nodiscard]] Trajectory<System> follow(const State& start, bool looks_ahead) const {
        Trajectory<System> found;
        try {
            extend(found, start, looks_ahead);
        } catch (const error& cause) {
            if (found.moments.empty()) {
                throw;
            }
            throw trajectory_error<System>(cause, std::move(found));
        }
        return found;
    }

    void extend(Trajectory<System>& found, const State& start, bool looks_ahead) const {
        for (Moment now{times_.lo, start, {}};; now = after(now)) {
            const Place at = place_from(now.state);
            const Place costate = guide_.costate(at, now.time);
            if (!std::isfinite(inner(costate, costate))) {
                refuse(now);
            }
            const Inputs held =
                std::exchange(now.inputs, system_.optimal(now.state, state_at(costate), now.time));
            if (looks_ahead) {
                const bool looks =
                    found.moments.size() % steps_a_cell == 0 || guide_.wall_depth(at, now.time) > 0;
                now.inputs = looks ? look_ahead(now, costate) : held;
            }
            found.arrived = has_arrived(now);
            const bool is_lost =
                found.moments.empty() && goal_ != nullptr && guide_.is_lost(at, now.time);
            found.moments.push_back(now);
            if (found.arrived || now.time == times_.hi || is_lost || !can_go_on(now, costate)) {
                return;
            }
            found.moments.back().inputs = now.inputs;
        }
    }

    /// Hybrid A* [DTMD], with the time to go as its heuristic. Inputs are held for a cell at a
    /// time. States are put in bins a third of a cell wide, and only the first in each bin is
    /// expanded.
    [[nodiscard]] Trajectory<System> search(const Moment& start) const {
        constexpr double heuristic_weight = 1.2;
        constexpr std::size_t most_branchings = 20'000;
        struct Link {
            Moment moment; ///< With the inputs that led to it.
            std::size_t before;
        };
        std::vector<Link> tree{{start, 0}};
        std::priority_queue<std::pair<double, std::size_t>> open;
        std::unordered_set<std::uint64_t> seen;
        std::size_t end = 0;
        for (open.emplace(0, 0); !open.empty() && end == 0 && seen.size() < most_branchings;) {
            const std::size_t number = open.top().second;
            open.pop();
            const Moment now = tree[number].moment;
            if (has_arrived(now)) {
                end = number;
            } else if (seen.insert(bin_of(now)).second) {
                for (const Inputs& inputs :
                     choices(now, guide_.costate(place_from(now.state), now.time))) {
                    const std::size_t size = tree.size();
                    Link link{{now.time, now.state, inputs}, number};
                    bool is_there = false;
                    for (int k = 0; k < steps_a_cell && !is_there; ++k) {
                        const Moment next = after(link.moment);
                        if (next.time == times_.hi ||
                            step(link.moment, next) != Guide::Step::open) {
                            tree.resize(size);
                            break;
                        }
                        tree.push_back({next, link.before});
                        link = {next, tree.size() - 1};
                        is_there = has_arrived(next);
                    }
                    if (tree.size() > size) {
                        const double rest =
                            is_there ? 0 : guide_.time_to_go(place_from(link.moment.state));
                        open.emplace(-link.moment.time -
                                         heuristic_weight * std::min(rest, width(times_)),
                                     link.before);
                    }
                }
            }
        }
        Trajectory<System> found{{tree[end].moment}, end != 0};
        for (; end != 0; end = tree[end].before) {
            found.moments.push_back(tree[tree[end].before].moment);
            found.moments.back().inputs = tree[end].moment.inputs;
        }
        std::ranges::reverse(found.moments);
        return found;
    }

    [[nodiscard]] std::uint64_t bin_of(const Moment& now) const {
        constexpr double bins_in_time = 40;
        const State& state = now.state;
        std::uint64_t hash =
            guide_.walls_move()
                ? static_cast<std::uint64_t>(bins_in_time * (now.time - times_.lo) / width(times_))
                      << 32U
                : 0;
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            const double thirds = 3 * state[axis] / mean_spacing(guide_.axes()[axis]);
            hash = (hash + static_cast<std::uint64_t>(std::llround(thirds))) * 0x9e3779b97f4a7c15U;
        }
        return hash;
    }

    const System& system_;
    const Guide& guide_;
    interval times_;
    const Shape* goal_;
};

template <AnyDynamics System, Operand Until>
Trajectory<System> play(const System& system, std::vector<const Solution*> frames,
                        const typename System::State& start, const interval& times,
                        const Until& until) {
    constexpr std::size_t dimension = System::dimension;
    using End = decltype(as_expression(until));
    constexpr bool is_shape = !depends_on<End>(leaf::solution);
    static_assert(
        is_shape,
        "hamlet: a trajectory ends in a shape, which may use the coordinates and t alone");
    if constexpr (is_shape && check_axes<End, dimension>()) {
        bool has_goal = true;
        if constexpr (Constant<End>) {
            has_goal = as_expression(until).value <= 0;
        }
        const Solution& first = *frames[0];
        const Guide guide(std::move(frames), has_goal);
        require_axes(first, dimension);
        const Shape goal = Shape::of<dimension>(as_expression(until), first.mesh().physical_axes());
        return TrajectoryPlanner<System>(system.on_grid_of(first), guide, times,
                                         has_goal ? &goal : nullptr)
            .from(start);
    } else {
        return {};
    }
}

} // namespace detail

/// The optimal play through the snapshots of a backward run, from the earliest of their times to
/// the latest, or until it enters the shape `until`.
template <AnyDynamics System, detail::Operand Until = double>
Trajectory<System> trajectory(const System& system, const std::vector<Solution>& frames,
                              const typename System::State& start, const Until& until = 1) {
    std::vector<const Solution*> sorted;
    sorted.reserve(frames.size());
    for (const Solution& frame : frames) {
        sorted.push_back(&frame);
    }
    std::ranges::sort(sorted, {}, &Solution::time);
    if (sorted.empty() || sorted.front()->time() == sorted.back()->time()) {
        detail::fail("a trajectory needs the value function at two times or more; collect them "
                     "with snapshots(count, frames)");
    }
    return detail::play(system, sorted, start, {sorted.front()->time(), sorted.back()->time()},
                        until);
}

/// The optimal path from t = 0 through one value function that does not change, such as a time to
/// reach. It lasts for `duration`, or until it enters the shape `until`.
template <AnyDynamics System, detail::Operand Until = double>
Trajectory<System> trajectory(const System& system, const Solution& value,
                              const typename System::State& start, double duration,
                              const Until& until = 1) {
    if (!(duration > 0) || !std::isfinite(duration)) {
        detail::fail("a trajectory needs a finite duration above 0, but got ", duration);
    }
    return detail::play(system, {&value}, start, {0, duration}, until);
}

} // namespace hamlet
