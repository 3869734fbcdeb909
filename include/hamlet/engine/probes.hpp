#pragma once

#include <hamlet/engine/sweep.hpp>

// Stand-ins for a derivative and a numerical Hamiltonian, which put out what those find on the way.
namespace hamlet::detail {

/// Gives one of the `indicators` of each side, in place of its derivative.
template <class First>
struct IndicatorProbe {
    static constexpr std::size_t fields = 1;
    static constexpr std::size_t depth = 1;
    static constexpr std::size_t outputs = 2;

    First first;
    std::size_t which;

    static auto continuation(const EndFit& fit, const auto& value, const auto& state) {
        return First::continuation(fit, value, state);
    }

    void operator()(auto& lines, const AxisKernel& /*kernel*/, const Conditioning& state) const {
        if constexpr (First::is_classical && requires { lines.anchor_ghosts(); }) {
            lines.anchor_ghosts();
        }
        lines.each([&](const auto& bundle, const auto& up, const auto& down) {
            this->template one_side<1>(bundle, up, state);
            this->template one_side<-1>(bundle, down, state);
        });
    }

    template <int Side, Packed P>
    void one_side(const Bundle<P>& bundle, const auto& cells, const Conditioning& state) const {
        slide<Side>(bundle.phi, bundle.length, [&](std::ptrdiff_t node, const Stencil<P>& raw) {
            bundle.output[start_of(Side)].set(
                node, first.template indicators<Side>(cells, bundle.phi, node, raw, state)[which]);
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
