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
};

/// Throws unless the scheme is consistent and stable.
HAMLET_ONCE SchemeParameters checked_parameters(const Linearised& scheme,
                                                QuadratureSource quadrature);

template <AnyScheme S>
SchemeParameters parameters_of(const S& method) {
    return checked_parameters(linearised(method), QuadratureSource(method.quadrature));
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
