#pragma once

#include <hamlet/solver/stepper.hpp>

#include <limits>
#include <vector>

namespace hamlet {

/// What a scheme finds from one side along one axis.
struct SideFields {
    Solution slope; ///< The one-sided derivative.
    Solution sigma; ///< The filter σ, or a classical rule's weight against first order.
    std::array<Solution, 3> weights; ///< The weights of the candidate stencils, most upwind first.
};

/// What a scheme finds along one axis.
struct AxisFields {
    SideFields left;  ///< For p⁻.
    SideFields right; ///< For p⁺.
    Solution speed;   ///< The node's own bound on |∂H/∂p|.
};

/// The fields of one stage. What the equation or the scheme does not have is NaN.
struct Inspection {
    std::vector<AxisFields> axes; ///< One for each axis of the grid.
    Solution hamiltonian;         ///< Ĥ
    Solution dissipation; ///< What Ĥ adds to the rate of φ: H at the mean slopes, less Ĥ.
    double step;          ///< Δt
};

namespace detail {

/// Replaces a numerical Hamiltonian, so that the rate is a field to inspect. The rate is the wave
/// speed along axis `which` if that is below D, Ĥ if it is D, and the dissipation if it is D + 1.
template <class Flux>
struct FluxProbe {
    OneNodeFlux<Flux> flux;
    std::size_t which;

    auto operator()(const auto& h) const {
        const auto value = keeps_to_range<Flux> ? flux(h) : h.held(flux(h));
        auto speeds = h.local_speeds();
        if (which < speeds.size()) {
            return -speeds[which];
        }
        speeds.fill(0);
        return which == speeds.size() ? -value : value - h.lax_friedrichs(speeds);
    }
};

template <class Flux>
inline constexpr bool takes_any_number<FluxProbe<Flux>> = true;

template <class Flux>
inline constexpr bool keeps_to_range<FluxProbe<Flux>> = true;

/// Replaces a derivative, and gives one of the `indicators` of its rule.
template <Floating S, class Rule>
Derivative<S> indicator_probe(const Rule& rule, std::size_t which) {
    return {Rule::use, [=](const Line<S>& line, int side) {
                LineField<S> found = line.new_field();
                for (std::ptrdiff_t i = 0; i < line.nodes(); ++i) {
                    found[i] = rule.indicators(line, i, side)[which];
                }
                return found;
            }};
}

/// `flux_probe(k)` makes the update of a `FluxProbe`, and `indicator(k)` an `indicator_probe`.
template <Floating S>
Inspection inspect_stage(TimeIntegrator<S>& run,
                         FunctionRef<Owned<RowUpdate<S>>(std::size_t)> flux_probe,
                         FunctionRef<Derivative<S>(std::size_t)> indicator) {
    if (run.settings().span() == 0) {
        fail("inspect() shows a step, so its final time must differ from the start, ",
             run.settings().start);
    }
    const Mesh& mesh = run.mesh();
    const auto start = run.prepare_first_step();
    auto& space = static_cast<GridOperator<S>&>(run.spatial_operator());
    GridDerivatives<S>& derivatives = space.parts().derivatives;
    std::array scratch{BufferOf<S>(mesh.size()), BufferOf<S>(mesh.size())};
    const auto field = [&](const S* values) {
        std::vector<double> inside(mesh.size(), std::numeric_limits<double>::quiet_NaN());
        for (std::size_t node = 0; node < inside.size() && values != nullptr; ++node) {
            inside[node] = mesh.holds(node) ? values[node] : inside[node];
        }
        return Solution(mesh, std::move(inside), run.time(), 0);
    };
    const auto from_flux = [&](std::size_t which) {
        space.parts().update.run_with(
            *flux_probe(which), start.state, scratch[0].data(), nullptr,
            [&](const RowSink<S>& sink) { derivatives.visit_stored_rows(sink); });
        return field(scratch[0].data());
    };
    Inspection found{{}, from_flux(mesh.dimension()), from_flux(mesh.dimension() + 1), start.step};
    for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
        const auto side = [&](std::size_t s) {
            const auto from_rule = [&](std::size_t which) {
                if (!derivatives.plan().slopes[axis]) {
                    return field(nullptr);
                }
                const Derivative<S> probe = indicator(which);
                derivatives.make_sweeps(derivatives.slope_lines()[axis], probe)
                    ->store(space.swept(), derivatives.scaling(axis),
                            {scratch[0].data(), scratch[1].data()});
                return field(scratch[s].data());
            };
            return SideFields{field(derivatives.slopes()[axis][s]),
                              from_rule(3),
                              {from_rule(0), from_rule(1), from_rule(2)}};
        };
        found.axes.push_back({side(0), side(1), from_flux(axis)});
    }
    return found;
}

} // namespace detail

/// The intermediate fields of the first stage that `solve` would run with the same arguments. The
/// plain back end finds them.
template <detail::EquationLike E, class Data, Domain G, class... Options>
auto inspect(const E& equation, Data&& initial, const G& domain, double final_time,
             const Options&... options) {
    constexpr bool is_distributed = detail::is_distributed<Options...>;
    static_assert(!is_distributed,
                  "hamlet: inspect cannot take distributed(...), since its fields are whole");
    static_assert(!detail::asks_for_device<Options...>,
                  "hamlet: inspect does not run on a GPU; leave backend(...) out");
    if constexpr (is_distributed || detail::asks_for_device<Options...>) {
        return detail::Refused{};
    } else if constexpr (detail::check_unwatched<E, Data, G, Options...>()) {
        if (detail::is_banded<Options...>) {
            detail::fail("narrow_band() does not take inspect; inspect the whole grid, or leave "
                         "narrow_band() out");
        }
        using S = detail::PrecisionOf<Options...>;
        const auto h = detail::hamiltonian_of<G::dimension>(equation);
        const auto method = detail::scheme_among(options...);
        const auto run = detail::make_run<S, G::dimension, G::layout>(
            equation, initial, detail::mesh_for(domain, options...), final_time, options...);
        return detail::inspect_stage<S>(
            *run,
            [&](std::size_t which) {
                return detail::make_row_update<S, G::dimension,
                                               G::layout == detail::Layout::curvilinear>(
                    h, detail::FluxProbe<decltype(method.flux)>{{method.flux}, which}, run->mesh());
            },
            [&](std::size_t which) { return detail::indicator_probe<S>(rule_of(method), which); });
    } else {
        return detail::Refused{};
    }
}

} // namespace hamlet
