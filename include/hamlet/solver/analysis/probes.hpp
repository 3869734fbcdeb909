#pragma once

#include <hamlet/engine/derivative/sweep.hpp>

// Stand-ins for a derivative and a numerical Hamiltonian, which put out what those find on the way.
namespace hamlet::detail {

/// Gives one of the `indicators` of each side, in place of its derivative.
template <class Passes>
struct IndicatorProbe {
    Passes passes;
    std::size_t which;

    template <Packed P>
    [[nodiscard]] Derivative<P> describe() const {
        return {std::vector<Pass>(1), 1, 1, 2, passes.template describe<P>().is_classical};
    }

    template <Packed P, class Cells>
    void run(std::size_t /*pass*/, const Bundle<P>& bundle, const PassInputs<Cells>& inputs) const {
        one_side<1>(bundle, inputs.up, inputs.scaling);
        one_side<-1>(bundle, inputs.down, inputs.scaling);
    }

    template <int Side, Packed P>
    void one_side(const Bundle<P>& bundle, const auto& cells, const Scaling& scaling) const {
        slide<Side>(bundle.phi, bundle.length, [&](std::ptrdiff_t node, const Stencil<P>& raw) {
            bundle.output[start_of(Side)].set(
                node,
                passes.template indicators<Side>(cells, bundle.phi, node, raw, scaling)[which]);
        });
    }
};

/// Gives an axis's speed, or for the two numbers after the axes, Ĥ and H(p̄) - Ĥ.
template <class F>
struct FluxProbe {
    F flux;
    std::size_t which;

    auto operator()(const auto& h) const {
        const auto value = flux(h);
        auto speeds = h.local_speeds();
        if (which < speeds.size()) {
            return speeds[which];
        }
        const bool whole = which == speeds.size();
        speeds.fill(0.0);
        return whole ? value : h.lax_friedrichs(speeds) - value;
    }
};

} // namespace hamlet::detail
