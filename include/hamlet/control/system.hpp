#pragma once

#include <hamlet/control/player.hpp>
#include <hamlet/control/read_value.hpp>
#include <hamlet/numeric/roots.hpp>

#include <array>
#include <tuple>

// A controlled system: its Hamiltonians, and its best inputs at a state.
namespace hamlet {

/// A controlled system, which `dynamics` makes. The control minimises the value if `Sense` is 1,
/// and maximises it if that is -1. The disturbance does the opposite, and knows the control.
template <detail::Vector Terms, class Controls, class Disturbances, int Sense = 1>
class Dynamics {
    using Leader = detail::Player<Controls, 0, Sense>;
    using Follower = detail::Player<Disturbances, Controls::size, -Sense>;

public:
    static constexpr std::size_t dimension = Terms::arity - 1; ///< The number of states.
    using State = std::array<double, dimension>;               ///< A point of the state space.

    /// What the two players do at one moment.
    struct Inputs {
        std::array<double, Controls::size> control;         ///< A point of the control's set.
        std::array<double, Disturbances::size> disturbance; ///< A point of the disturbance's set.
    };

    /// Not part of the interface: `dynamics` makes one.
    Dynamics(const Terms& terms, const Controls& controls, const Disturbances& disturbances)
        : terms_(terms), leader_{controls}, follower_{disturbances} {}

    /// This system with the players' aims swapped, so that the control keeps away from the target.
    [[nodiscard]] Dynamics<Terms, Controls, Disturbances, -Sense> avoiding() const {
        return {terms_, leader_.set, follower_.set};
    }

    /// The Hamiltonian H for solving φ_t + H = 0 backward in time: the optimum over the inputs of
    /// f · ∇φ + cost - discount φ + ½ tr(σσᵀ ∇²φ).
    [[nodiscard]] auto hamiltonian() const { return leader_.value(terms_, answer()); }

    /// The Hamiltonian for solving φ_t + H = 0 forward in time, where φ is the least cost of having
    /// come to a state.
    [[nodiscard]] auto forward_hamiltonian() const {
        const auto terms = detail::vec_of<dimension + 1>([&](auto k) {
            return detail::Integer<(k < dimension ? 1 : -1)>{} * detail::operand<k>(terms_);
        });
        return Dynamics<std::remove_const_t<decltype(terms)>, Controls, Disturbances, -Sense>(
                   terms, leader_.set, follower_.set)
            .hamiltonian();
    }

    /// The inputs that attain `hamiltonian()` for this gradient of the value.
    [[nodiscard]] Inputs optimal(const State& state, const State& gradient, double time = 0) const {
        static_assert(!steers_noise,
                      "hamlet: the inputs scale the noise, so the best ones depend on more than "
                      "the gradient; call optimal(state, value) with a Solution");
        detail::require_finite("a state", state);
        detail::require_finite("the gradient", gradient);
        detail::require_finite("the time", {&time, 1});
        return attained(optimal_at({state, time, 0, gradient, {}}), state);
    }

    /// The optimal inputs at a state, from the derivatives of a value function at its own time. On
    /// a state constraint or the surface of an obstacle, they are the best of those that keep to
    /// it.
    template <std::same_as<Solution> Value>
    [[nodiscard]] Inputs optimal(const State& state, const Value& value,
                                 OffGrid off_grid = OffGrid::refuse) const {
        const auto at = detail::read_value(value, state, off_grid);
        return at ? on_grid_of(value).optimal_for(*at, value,
                                                  detail::constraints_at(value, at->position))
                  : Inputs{detail::not_numbers<decltype(Inputs::control)>(),
                           detail::not_numbers<decltype(Inputs::disturbance)>()};
    }

    /// The optimal inputs at each of many states.
    template <detail::RangeOf<State> States>
    [[nodiscard]] std::vector<Inputs> optimal(const States& states, const Solution& value,
                                              OffGrid off_grid = OffGrid::refuse) const {
        std::vector<Inputs> all;
        all.reserve(std::ranges::size(states));
        for (const State& state : states) {
            all.push_back(optimal(state, value, off_grid));
        }
        return all;
    }

    /// Not part of the interface: this system with its shapes wrapped round the periodic axes of a
    /// value function, as they were when that was solved for.
    [[nodiscard]] decltype(auto) on_grid_of([[maybe_unused]] const Solution& value) const {
        using H = decltype(hamiltonian());
        if constexpr (detail::has_operation<detail::NearestImage, H> || detail::has_lookup<H>) {
            const detail::Periods periods = value.mesh().periods();
            return Dynamics(detail::with_periods(terms_, periods),
                            detail::set_with_periods(leader_.set, periods),
                            detail::set_with_periods(follower_.set, periods));
        } else {
            return (*this);
        }
    }

    /// Not part of the interface: the optimal inputs at a point that `read_value` gave, among those
    /// that do not move it along any of the `normals`.
    [[nodiscard]] Inputs optimal_for(detail::Point<double, dimension> at,
                                     [[maybe_unused]] const Solution& value,
                                     std::span<const detail::Place> normals) const {
        if constexpr (steers_noise) {
            for (std::size_t i = 0; const detail::Place& row : value.hessian_at(at.position)) {
                for (std::size_t j = 0; j <= i; ++j) {
                    (j == i ? at.second[i] : at.mixed[detail::pair_of(i, j)]) = row[j];
                }
                ++i;
            }
        }
        Inputs inputs = optimal_at(at);
        // At a corner, keeping to one constraint may break another.
        for (std::size_t turn = 0; turn < normals.size() * dimension; ++turn) {
            State outward{};
            std::copy_n(normals[turn % normals.size()].begin(), dimension, outward.begin());
            keep_inside(inputs, at, outward);
        }
        return attained(inputs, at.position);
    }

    /// Not part of the interface: a control with the disturbance's best reply.
    [[nodiscard]] Inputs with_reply(const decltype(Inputs::control)& control,
                                    const detail::Point<double, dimension>& at) const {
        return {control, follower_.choice(Leader::with(terms_, control), pay, at)};
    }

    /// Not part of the interface.
    [[nodiscard]] const Controls& controls() const { return leader_.set; }

    static constexpr int sense = Sense; ///< Not part of the interface.

    /// Not part of the interface.
    static constexpr bool can_be_filtered =
        Controls::size > 0 && !detail::depends_on<Terms>(detail::leaf::second_derivatives);

    /// The velocity x′ = f at a state, under these inputs.
    [[nodiscard]] State velocity(const State& state, const Inputs& inputs, double time = 0) const {
        const auto f = detail::expand<dimension>(
            Follower::with(Leader::with(terms_, inputs.control), inputs.disturbance));
        const detail::Point<double, dimension> at{state, time, 0, {}, {}};
        State found{};
        detail::unroll<dimension>(
            [&](auto k) { found[k] = detail::evaluate(detail::operand<k>(f), at); });
        return found;
    }

    /// Throws where a set of inputs is empty, or holds a pole. It is not part of the
    /// interface.
    void require_inputs([[maybe_unused]] const detail::Mesh& mesh) const {
        if constexpr (!Leader::template has_closed_form<Terms>() ||
                      !Follower::template has_closed_form<Terms>()) {
            constexpr std::size_t samples = 16;
            for (std::size_t k = 0; k < samples; ++k) {
                if (const std::size_t node = detail::spread_node(mesh.axes(), k);
                    mesh.holds(node)) {
                    require_no_pole(mesh.point(node));
                }
            }
        }
        if constexpr (detail::Varying<Controls> || detail::Varying<Disturbances>) {
            mesh.each_node([&](std::size_t node, const detail::AnyPoint& at) {
                if (mesh.holds(node)) {
                    static_cast<void>(detail::set_at<dimension>(leader_.set, at));
                    static_cast<void>(detail::set_at<dimension>(follower_.set, at));
                }
            });
        }
    }

private:
    static constexpr auto pay = [](const auto& terms) { return detail::payoff(terms); };

    static constexpr bool steers_noise =
        Leader::template steers_noise<Terms> || Follower::template steers_noise<Terms>;

    [[nodiscard]] Inputs optimal_at(const detail::Point<double, dimension>& at) const {
        return with_reply(leader_.choice(terms_, answer(), at), at);
    }

    static Inputs attained(const Inputs& inputs, const State& state) {
        const auto is_infinite = [](double input) { return std::isinf(input); };
        if (std::ranges::any_of(inputs.control, is_infinite) ||
            std::ranges::any_of(inputs.disturbance, is_infinite)) {
            detail::fail("there is no best input at ", detail::place_of(state),
                         ", since with this gradient more of it always gains; bound its set");
        }
        return inputs;
    }

    /// Mends `inputs` that would take the state along the unit vector `outward`. A Lagrange
    /// multiplier for that constraint adds to the gradient along it, so the gradient moves until
    /// the drift stops. If the best control jumps there, a mixture of the two holds the state
    /// still.
    void keep_inside(Inputs& inputs, detail::Point<double, dimension>& at,
                     const State& outward) const {
        const auto leaving = [&](const Inputs& with) {
            return detail::inner(outward, velocity(at.position, with, at.time));
        };
        const auto moved = [&](double change) {
            auto other = at;
            other.slope = detail::shifted(at.slope, change, outward);
            return optimal_at(other);
        };
        if (!(leaving(inputs) > 0)) {
            return;
        }
        const double change = detail::nearest_root(
            [&](double trial) { return leaving(moved(trial)); }, detail::length(at.slope));
        if (std::isnan(change)) {
            return;
        }
        inputs = moved(change);
        if constexpr (!detail::Enumerated<Controls>) {
            const Inputs outside = moved(change * (1 - 1e-9));
            const auto mixed = [&, inside = inputs](double part) {
                Inputs between = inside;
                for (std::size_t k = 0; k < Controls::size; ++k) {
                    between.control[k] = std::lerp(outside.control[k], inside.control[k], part);
                }
                return between;
            };
            if (std::isfinite(leaving(outside))) {
                inputs =
                    mixed(detail::bisect([&](double part) { return leaving(mixed(part)) <= 0; },
                                         {0, 1}, 1e-14)
                              .hi);
            }
        }
        at.slope = detail::shifted(at.slope, change, outward);
    }

    /// A search among the inputs would not see that f or the cost is infinite between two of its
    /// samples.
    void require_no_pole(const detail::AnyPoint& at) const {
        using namespace detail;
        Box<double, most_axes> box{at, {}, {}};
        const auto take = [&]<class Set>(const Set& set, std::size_t first) {
            if constexpr (AnyBox<Set>) {
                for (const interval& side : set_at<dimension>(set, at).sides) {
                    // A pole at an end is harmless.
                    constexpr double reach = 16;
                    const interval near = within_reach(side, reach);
                    const double margin = 1e-9 * width(near);
                    box.set(first++, {near.lo + margin, near.hi - margin});
                }
            } else if constexpr (Set::size > 0) {
                for (const double input : some_point_of(set)) {
                    box.set(first++, as_interval(input));
                }
            }
        };
        take(leader_.set, 0);
        take(follower_.set, Controls::size);
        unroll<dimension + 1>([&](auto k) {
            const auto f = [&] {
                const auto term = expand<dimension>(operand<k>(terms_));
                // The control keeps away from a cost that is infinite against its aim.
                if constexpr (k < dimension || Disturbances::size > 0) {
                    return term;
                } else {
                    return min(Integer<Sense>{} * term, 0);
                }
            }();
            if constexpr (!SlopeFree<decltype(f)>) {
                if (std::isfinite(evaluate(f, box.centre)) &&
                    std::isinf(largest_magnitude<1000>(f, box))) {
                    fail(k < dimension ? "the dynamics are" : "the running cost is",
                         " infinite for some input inside its set at ",
                         place_of(std::span(at.position).first(dimension)),
                         "; narrow the set, and give angles in radians");
                }
            }
        });
    }

    [[nodiscard]] auto answer() const {
        return [this](const auto& terms) { return follower_.value(terms, pay); };
    }

    Terms terms_;
    Leader leader_;
    Follower follower_;
};

template <class T>
concept AnyDynamics = requires(const T& system) {
    system.avoiding();
    T::dimension;
};

namespace detail {

/// Whether a system has no cost, noise or discount, so that its tubes are sets and no more.
template <class System>
inline constexpr bool is_without_cost = false;

template <Vector Terms, class Controls, class Disturbances, int Sense>
inline constexpr bool is_without_cost<Dynamics<Terms, Controls, Disturbances, Sense>> =
    std::same_as<OperandType<Terms::arity - 1, Terms>, Zero>;

/// Whether a system is without cost, and does not depend on t.
template <class System>
inline constexpr bool is_autonomous_without_cost =
    is_without_cost<System> &&
    !depends_on<decltype(std::declval<System>().hamiltonian())>(leaf::time);

/// Whether a system's control minimises the value, and so steers towards the target.
template <class System>
inline constexpr bool control_minimises = false;

template <Vector Terms, class Controls, class Disturbances>
inline constexpr bool control_minimises<Dynamics<Terms, Controls, Disturbances, 1>> = true;

/// Whether a system has a control or a disturbance that minimises the value.
template <class System>
inline constexpr bool has_minimising_player = false;

template <Vector Terms, class Controls, class Disturbances, int Sense>
inline constexpr bool has_minimising_player<Dynamics<Terms, Controls, Disturbances, Sense>> =
    (Sense > 0 ? Controls::size : Disturbances::size) > 0;

/// Whether a system has one state for each axis of a domain. A static_assert fails if not.
template <AnyDynamics System, Domain G>
constexpr bool check_fit() {
    constexpr bool fits = System::dimension == G::dimension;
    static_assert(fits, "hamlet: the dynamics need one component for each axis of the grid");
    return fits;
}

} // namespace detail

} // namespace hamlet
