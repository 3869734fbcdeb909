#pragma once

#include <hamlet/scheme/analysis/linearised.hpp>
#include <hamlet/scheme/quadrature/rules.hpp>

#include <vector>

namespace hamlet::detail {

/// The parts of a scheme that no loop over nodes sees, checked and with their types forgotten.
/// Schemes that differ only in these share their compiled code.
struct SchemeParameters {
    std::vector<RungeKuttaStage> stages;
    QuadratureSource quadrature;
    bool mapped;
    bool is_classical;
    double beta = 1;
    double most_cfl = infinity;
    bool d0_series = false;
    /// Whether it keeps φ within what the maximum principle allows. A scheme that gives up the
    /// other safeguards, to show what a published or a linear one does, gives up this one too.
    bool is_limited = false;
    /// The k of `kernel<k>()`, if its width may vary from node to node. Otherwise 0.
    int local_order = 0;
    /// Whether its parts are known to read no more of the whole grid than `RestingBoxes` watches.
    bool can_rest = false;

    /// Whether WENO5 can stand in for its slopes. A kernel scheme tends to that as α grows, and it
    /// does not tremble. Euler's method needs the damping of its own slopes.
    [[nodiscard]] bool narrows_to_weno() const { return is_limited && stages.size() > 1; }
};

template <AnyScheme S, int Order>
inline constexpr int order_if_preset =
    std::same_as<decltype(S::from_left), decltype(kernel<Order>().from_left)> ? Order : 0;

/// Throws unless the scheme is consistent and stable.
HAMLET_ONCE SchemeParameters checked_parameters(const Linearised& scheme,
                                                QuadratureSource quadrature);

template <AnyScheme S>
SchemeParameters parameters_of(const S& method) {
    SchemeParameters parameters =
        checked_parameters(linearised(method), QuadratureSource(method.quadrature));
    parameters.can_rest = requires {
        requires decltype(S::from_left)::can_rest&& decltype(S::flux)::can_rest;
    };
    parameters.d0_series = method.tuning.d0_series;
    parameters.is_limited = WenoIntegral<decltype(S::weights)>::is_guarded &&
                            !std::same_as<decltype(S::filter), NoFilter> &&
                            !method.tuning.allows_instability;
    if (parameters.is_limited && !parameters.mapped) {
        parameters.local_order =
            order_if_preset<S, 1> + order_if_preset<S, 2> + order_if_preset<S, 3>;
    }
    return parameters;
}

#if HAMLET_DEFINITIONS
inline double checked_beta(const Linearised& scheme) {
    const double limit = scheme.stability_limit();
    const double beta = scheme.beta(limit);
    if (limit == 0 && !(scheme.tuning.allows_instability && scheme.tuning.beta)) {
        fail("the scheme is not unconditionally stable for any beta; change its operator or its "
             "stepper, or run it all the same with .beta(b).allow_unstable()");
    }
    if (!(beta > 0 && beta < infinity)) {
        fail("beta is ", beta, ", but it must be finite and above 0");
    }
    if (beta > limit * (1 + 1e-6) && !scheme.tuning.allows_instability) {
        fail("beta is ", beta, ", but this scheme is stable for at most ", rounded(limit),
             "; lower it, or opt in with .allow_unstable()");
    }
    return beta;
}

SchemeParameters checked_parameters(const Linearised& scheme, QuadratureSource quadrature) {
    const Stages stages = scheme.stages;
    if (time_order(stages) == 0) {
        fail("the scheme's stepper is not consistent: its stages must advance by one whole step");
    }
    if (stages.back().keep != 0 || (stages.back().carry == 1 && keeps(stages))) {
        fail("a stepper's last stage can keep nothing, and cannot have the carry 1 if others keep");
    }
    if (scheme.space_order() == 0) {
        fail("the scheme does not approximate a first derivative; ",
             scheme.is_classical() ? "its linear weights must add up to 1"
                                   : "its leading term must amount to alpha * D_R");
    }
    SchemeParameters parameters{scheme.stages, std::move(quadrature), scheme.tuning.mapped,
                                scheme.is_classical()};
    if (!scheme.is_classical()) {
        parameters.beta = checked_beta(scheme);
    } else if (!scheme.tuning.allows_instability) {
        parameters.most_cfl = scheme.margin * scheme.stability_limit();
    }
    return parameters;
}
#endif

} // namespace hamlet::detail
