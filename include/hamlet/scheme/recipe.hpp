#pragma once

#include <hamlet/scheme/analysis.hpp>
#include <hamlet/scheme/quadrature_source.hpp>

#include <algorithm>
#include <vector>

namespace hamlet::detail {

/// The parts of a scheme that no loop over nodes sees, checked and with their types forgotten.
/// Schemes that differ only in these share their compiled code.
struct Recipe {
    std::vector<RungeKuttaStage> stages;
    QuadratureSource quadrature;
    bool mapped;
    double beta = 1;
    double most_cfl = infinity;
};

template <AnyScheme S>
double checked_beta(const S& method) {
    const double limit = max_beta(method);
    const double beta = beta_of(method, limit);
    if (limit == 0 && !(method.tuning.allows_instability && method.tuning.beta)) {
        fail("the scheme is not unconditionally stable for any beta; change its operator or its "
             "stepper, or run it all the same with .beta(b).allow_unstable()");
    }
    if (!(beta > 0 && beta < infinity)) {
        fail("beta is ", beta, ", but it must be finite and above 0");
    }
    if (beta > limit * (1 + 1e-6) && !method.tuning.allows_instability) {
        fail("beta is ", beta, ", but this scheme is stable for at most ", rounded(limit),
             "; lower it, or opt in with .allow_unstable()");
    }
    return beta;
}

/// Whether an earlier stage has a share in the base of the last.
inline bool keeps(Stages stages) {
    return std::ranges::any_of(stages,
                               [](const RungeKuttaStage& stage) { return stage.keep != 0; });
}

HAMLET_SELDOM inline void check_stages(Stages stages) {
    if (time_order(stages) == 0) {
        fail("the scheme's stepper is not consistent: its stages must advance by one whole step");
    }
    if (stages.back().keep != 0 || (stages.back().carry == 1 && keeps(stages))) {
        fail("a stepper's last stage can keep nothing, and cannot have the carry 1 if others keep");
    }
}

template <AnyScheme S>
HAMLET_SELDOM Recipe recipe_of(const S& method) {
    const Stages stages(method.stepper.stages);
    check_stages(stages);
    if (space_order_of(method) == 0) {
        fail("the scheme does not approximate a first derivative; ",
             S::is_classical ? "its linear weights must add up to 1"
                             : "its leading term must amount to alpha * D_R");
    }
    Recipe recipe{
        {stages.begin(), stages.end()}, source_of(method.quadrature), method.tuning.mapped};
    if constexpr (!S::is_classical) {
        recipe.beta = checked_beta(method);
    } else if (!method.tuning.allows_instability) {
        recipe.most_cfl = max_cfl(method);
    }
    return recipe;
}

} // namespace hamlet::detail
