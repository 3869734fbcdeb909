#pragma once

#include <hamlet/solver/analysis/probes.hpp>
#include <hamlet/solver/stepper.hpp>

#include <limits>
#include <vector>

namespace hamlet {

/// What a scheme finds from one side along one axis.
struct SideFields {
    Solution slope;                  ///< The one-sided derivative.
    Solution sigma;                  ///< The filter, or how far a classical rule is trusted.
    std::array<Solution, 3> weights; ///< Of the candidates, from the furthest upwind.
};

/// What it finds along one axis.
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

/// `flux_probe(k)` makes the update of a `FluxProbe`, and `indicator_probe(k)` the derivative of an
/// `IndicatorProbe`.
template <Packed P>
Inspection inspect_stage(TimeIntegrator<P>& run,
                         FunctionRef<Owned<RowUpdate<P>>(std::size_t)> flux_probe,
                         FunctionRef<Derivative<P>(std::size_t)> indicator_probe) {
    using S = Element<P>;
    if (run.settings().span() == 0) {
        fail("inspect() shows a step, so its final time must differ from the start, ",
             run.settings().start);
    }
    const Mesh& mesh = run.mesh();
    const Stage<S> stage = run.rehearse();
    SpatialOperator<P>& space = run.spatial_operator();
    GridDerivatives<P>& derivatives = space.derivatives();
    std::array scratch{BufferOf<S>(mesh.size()), BufferOf<S>(mesh.size())};
    const auto field = [&](const S* values) {
        std::vector<double> inside(mesh.size(), std::numeric_limits<double>::quiet_NaN());
        for (std::size_t node = 0; node < inside.size() && values != nullptr; ++node) {
            inside[node] = mesh.holds(node) ? values[node] : inside[node];
        }
        return Solution(mesh, std::move(inside), stage.time, 0);
    };
    const auto from_flux = [&](std::size_t which) {
        // With these factors, a stage's output is its flux.
        std::ranges::fill(scratch[0], 0);
        space.update_with(*flux_probe(which), {scratch[0].data(), stage.input, scratch[0].data(),
                                               stage.input_range, stage.time, -1, 0});
        return field(scratch[0].data());
    };
    Inspection found{{}, from_flux(mesh.dimension()), from_flux(mesh.dimension() + 1), stage.step};
    for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
        const auto side = [&](std::size_t s) {
            const auto indicator = [&](std::size_t which) {
                if (!derivatives.plan().slopes[axis]) {
                    return field(nullptr);
                }
                const Derivative<P> probe = indicator_probe(which);
                derivatives.make_sweeps(derivatives.slope_lines()[axis], probe)
                    ->store(space.swept(), derivatives.scaling(axis),
                            {scratch[0].data(), scratch[1].data()});
                return field(scratch[s].data());
            };
            return SideFields{field(derivatives.slopes()[axis][s]),
                              indicator(3),
                              {indicator(0), indicator(1), indicator(2)}};
        };
        found.axes.push_back({side(0), side(1), from_flux(axis)});
    }
    return found;
}

} // namespace detail

/// The intermediate fields of the first stage that `solve` would run with the same arguments.
template <detail::EquationLike E, class Data, Domain G, class... Options>
auto inspect(const E& equation, Data&& initial, const G& domain, double final_time,
             const Options&... options) {
    constexpr bool is_distributed = detail::is_distributed<Options...>;
    static_assert(!is_distributed,
                  "hamlet: inspect cannot take distributed(...), since its fields are whole");
    if constexpr (is_distributed) {
        return detail::Refused{};
    } else if constexpr (detail::check_unwatched<E, Data, G, Options...>()) {
        using P = detail::PackFor<Options...>;
        const auto h = detail::hamiltonian_of<G::dimension>(equation);
        const auto method = detail::scheme_among(options...);
        auto run = detail::make_stepper(equation, initial, domain, final_time, options...,
                                        detail::StoreSlopes{});
        return detail::inspect_stage<P>(
            run.internals(),
            [&](std::size_t which) {
                return detail::make_row_update<P, G::dimension,
                                               G::layout == detail::Layout::curvilinear>(
                    h, detail::FluxProbe<decltype(method.flux)>{method.flux, which},
                    run.internals().mesh());
            },
            [&](std::size_t which) {
                constexpr detail::Grading grading =
                    detail::needs_of<std::decay_t<decltype(h)>, G>.grading();
                return detail::compile_derivative<P, grading>(
                    detail::IndicatorProbe<detail::PassesOf<decltype(method)>>{passes_of(method),
                                                                               which});
            });
    } else {
        return detail::Refused{};
    }
}

} // namespace hamlet
