#pragma once

#include <glue/call.hpp>
#include <hamlet/scheme/analysis/analysis.hpp>
#include <hamlet/solver/analysis/inspect.hpp>

// The fields of a stage, and a scheme's response to many waves, as results.
namespace hamlet::detail::python {

/// The step, Ĥ and the dissipation, and then for each axis the speed and five fields a side.
inline void give(const Call& call, const Inspection& stage) {
    give(call, stage.step);
    give(call, std::vector{stage.hamiltonian, stage.dissipation});
    for (const AxisFields& axis : stage.axes) {
        give(call, axis.speed);
        for (const SideFields* side : {&axis.left, &axis.right}) {
            give(call, std::vector{side->slope, side->sigma, side->weights[0], side->weights[1],
                                   side->weights[2]});
        }
    }
}

/// The real and the imaginary part of `respond(omega)` for each in turn.
std::vector<double> responses(const std::vector<double>& omegas,
                              const std::invocable<double> auto& respond) {
    std::vector<double> parts;
    for (const double omega : omegas) {
        const std::complex<double> factor = respond(omega);
        parts.insert(parts.end(), {factor.real(), factor.imag()});
    }
    return parts;
}

} // namespace hamlet::detail::python
