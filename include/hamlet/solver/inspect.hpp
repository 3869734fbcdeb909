#pragma once

#include <hamlet/engine/probes.hpp>
#include <hamlet/solver/stepper.hpp>

#include <limits>
#include <vector>

namespace hamlet {

/// What a scheme finds from one side along one axis.
struct SideFields {
    Solution slope;
    Solution sigma;                  ///< The filter, or how far a classical rule is trusted.
    std::array<Solution, 3> weights; ///< Of the candidates, from the furthest upwind.
};

struct AxisFields {
    SideFields left;
    SideFields right;
    Solution speed; ///< The node's own bound on |∂H/∂p|.
};

/// The fields of one stage. What the equation or the scheme does not have is NaN.
struct Inspection {
    std::vector<AxisFields> axes;
    Solution hamiltonian; ///< Ĥ
    Solution dissipation; ///< What Ĥ adds to the rate of φ: H at the mean slopes, less Ĥ.
    double step;
};

namespace detail {

template <class H, class M, Domain G>
Inspection inspect_stage(Engine<H, M, G>& engine, const M& method, StageOn<G> stage) {
    const G& domain = engine.domain();
    const std::size_t size = domain.box().size();
    const auto field = [&](const BufferOf<Element<G>>& values) {
        std::vector<double> inside(size, std::numeric_limits<double>::quiet_NaN());
        for (std::size_t node = 0; node < values.size(); ++node) {
            inside[node] = holds(domain, node) ? values[node] : inside[node];
        }
        return Solution(domain, std::move(inside), stage.time);
    };
    const auto from_flux = [&](std::size_t which) {
        BufferOf<Element<G>> values(size);
        const StageOn<G> bare{
            values.data(), stage.input, values.data(), stage.input_range, stage.time, -1, 0};
        engine.update_with(FluxProbe<decltype(M::flux)>{method.flux, which}, bare);
        return field(values);
    };
    Inspection found{{}, from_flux(G::dimension), from_flux(G::dimension + 1), stage.step};
    for (std::size_t axis = 0; axis < G::dimension; ++axis) {
        std::array<std::array<BufferOf<Element<G>>, 2>, 4> probed;
        for (std::size_t k = 0; k < probed.size(); ++k) {
            probed[k] = engine.derivatives().replay(
                IndicatorProbe<decltype(M::first)>{method.first, k}, axis);
        }
        const auto side = [&](std::size_t s) {
            return SideFields{field(engine.derivatives().slopes(axis).output[s]),
                              field(probed[3][s]),
                              {field(probed[0][s]), field(probed[1][s]), field(probed[2][s])}};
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
        // A uniform grid's engine does not store its slopes, so the general one stands in.
        using General =
            std::conditional_t<G::layout == detail::Layout::uniform, Grid<G::dimension>, G>;
        auto run = detail::make_run(equation, initial, static_cast<const General&>(domain),
                                    final_time, options...);
        if (run.settings().span() == 0) {
            detail::fail("inspect() shows a step, so its final time must differ from the start, ",
                         run.settings().start);
        }
        const auto method = detail::method_of(detail::scheme_among(options...));
        const auto [stage, engine] = run.rehearse();
        return detail::inspect_stage(engine, method, stage);
    } else {
        return detail::Refused{};
    }
}

} // namespace hamlet
