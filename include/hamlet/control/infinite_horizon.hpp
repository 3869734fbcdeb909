#pragma once

#include <hamlet/control/dynamics.hpp>
#include <hamlet/steady/steady.hpp>

namespace hamlet {

/// The best that the running cost can add up to for ever, under the system's `discount`, or until a
/// path ends at a `source` or at Dirichlet data and pays its value. The options are steady's.
template <AnyDynamics System, Domain G, class... Options>
Solution infinite_horizon(const System& system, const G& domain, const Options&... options) {
    if constexpr (detail::check_fit<System, G>()) {
        system.require_inputs(detail::Mesh(domain));
        const double guess = 0;
        return detail::solve_steady("infinite_horizon()", -system.hamiltonian(), guess, domain,
                                    options...);
    } else {
        return detail::Refused{}.solution();
    }
}

} // namespace hamlet
