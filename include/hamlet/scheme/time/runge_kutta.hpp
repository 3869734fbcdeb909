#pragma once

#include <hamlet/numeric/number.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <span>
#include <string_view>

namespace hamlet {

/// From u = φⁿ, each stage sets  u ← φⁿ + carry (u - φⁿ) - length Δt Ĥ(u).  The last one then adds
/// keep (u - φⁿ) for the u of each earlier stage.
struct RungeKuttaStage {
    double carry;    ///< The fraction of the change so far that the stage starts from.
    double length;   ///< The length of its Euler step, divided by Δt.
    double keep = 0; ///< The fraction of its change that the last stage adds.
};

/// An explicit Runge-Kutta method: its `stages` are a range of `RungeKuttaStage`.
template <class T>
concept TimeStepper = requires(const T& stepper) {
    std::span<const RungeKuttaStage>(stepper.stages);
};

/// A `TimeStepper` from its stages.
template <std::size_t Stages>
struct RungeKutta {
    std::array<RungeKuttaStage, Stages> stages; ///< In the order in which they run.
    std::string_view name = "user-defined";     ///< The name that `explain` and reports print.
};

namespace detail {

using Stages = std::span<const RungeKuttaStage>;

/// A `RungeKuttaStage` with the step's Δt multiplied in.
template <Real W>
struct StageWeightsOf {
    W carry;
    W step; ///< Its length in time, which is positive whichever way time runs.
};

using StageWeights = StageWeightsOf<double>;

/// The output of a stage at one node, in the form of Shu and Osher (1988), as in [CSY],
/// equations (3.26) to (3.28). This is the only formula that moves φ in time.
template <Real T>
HAMLET_INLINE T combine(const StageWeightsOf<LaneWide<T>>& weights, const T& base, const T& phi,
                        const T& rate) {
    return base + (as<T>(weights.carry) * (phi - base) + as<T>(weights.step) * rate);
}

/// The width to which limits of stability are bisected.
inline constexpr double limit_tolerance = 1e-10;

/// Whether the last stage adds a fraction of any earlier stage's change.
inline bool keeps(Stages stages) {
    return std::ranges::any_of(stages,
                               [](const RungeKuttaStage& stage) { return stage.keep != 0; });
}

/// u - φⁿ after a step, where `rate(u - φⁿ)` is Δt times the rate of change of N unknowns.
template <class Value, std::size_t N>
std::array<Value, N> change_over(Stages stages, const auto& rate) {
    std::array<Value, N> change{};
    std::array<Value, N> kept{};
    for (const RungeKuttaStage& stage : stages) {
        const std::array<Value, N> slope = rate(change);
        for (std::size_t k = 0; k < N; ++k) {
            change[k] = stage.carry * change[k] + stage.length * slope[k];
            kept[k] += (&stage == &stages.back() ? 1 : stage.keep) * change[k];
        }
    }
    return kept;
}

/// The change in u over one step of u′ = z u / Δt, from u = 1.
inline std::complex<double> change_over(Stages stages, std::complex<double> z) {
    return change_over<std::complex<double>, 1>(
        stages, [&](const auto& change) { return std::array{z * (1.0 + change[0])}; })[0];
}

/// Whether a step of u′ = z u / Δt makes u grow. It works with the change in u, so that growth as
/// slow as |z|⁴ still shows.
inline bool amplifies(Stages stages, std::complex<double> z) {
    const std::complex<double> change = change_over(stages, z);
    return !(2 * change.real() + std::norm(change) <= 1e-13 * std::norm(z));
}

/// The order for nonlinear problems, up to 4, from Butcher's conditions on the eight smallest
/// trees.
HAMLET_SELDOM inline int time_order(Stages stages) {
    using Weights = std::array<double, 8>;
    const Weights found = change_over<double, 8>(stages, [](const Weights& a) {
        return Weights{1, a[0], a[0] * a[0], a[1], a[0] * a[0] * a[0], a[0] * a[1], a[2], a[3]};
    });
    constexpr std::array density{1, 2, 3, 6, 4, 8, 12, 24};
    constexpr std::array order{1, 2, 3, 3, 4, 4, 4, 4};
    for (std::size_t tree = 0; tree < density.size(); ++tree) {
        if (!(std::abs(found[tree] * density[tree] - 1) < 1e-10)) {
            return order[tree] - 1;
        }
    }
    return 4;
}

template <int Order>
constexpr auto make_ssp_rk() {
    static_assert(Order >= 1 && Order <= 3, "hamlet: ssp_rk<k> has the orders 1, 2 and 3");
    if constexpr (Order == 1) {
        return RungeKutta<1>{{{{1, 1}}}, "Euler's method"};
    } else if constexpr (Order == 2) {
        return RungeKutta<2>{{{{1, 1}, {0.5, 0.5}}}, "SSP-RK(2,2)"};
    } else {
        return RungeKutta<3>{{{{1, 1}, {0.25, 0.25}, {2.0 / 3, 2.0 / 3}}}, "SSP-RK(3,3)"};
    }
}

inline constexpr RungeKuttaStage sixth{1, 1.0 / 6};

} // namespace detail

/// The strong-stability-preserving Runge-Kutta methods of Shu and Osher (1988), as in [CSY],
/// equations (3.26) to (3.28).
template <int Order>
inline constexpr auto ssp_rk = detail::make_ssp_rk<Order>();

/// The SSP method of four stages and third order, as [PETSc] has it. Its SSP coefficient is 2: each
/// stage is an Euler step of Δt / 2.
inline constexpr RungeKutta<4> ssp_rk_4_3{{{{1, 0.5}, {1, 0.5}, {1.0 / 3, 1.0 / 6}, {1, 0.5}}},
                                          "SSP-RK(4,3)"};

/// The SSP method of ten stages and fourth order of Ketcheson (2008), as [PETSc] has it. Its SSP
/// coefficient is 6: each stage is an Euler step of Δt / 6.
inline constexpr RungeKutta<10> ssp_rk_10_4{{{detail::sixth,
                                              detail::sixth,
                                              detail::sixth,
                                              detail::sixth,
                                              {0.4, 0.4 / 6, 0.9},
                                              detail::sixth,
                                              detail::sixth,
                                              detail::sixth,
                                              detail::sixth,
                                              {0.6, 0.1}}},
                                            "SSP-RK(10,4)"};

} // namespace hamlet
