#pragma once

#include <hamlet/equation/eikonal_form.hpp>
#include <hamlet/expression/print.hpp>
#include <hamlet/solver/analysis/document.hpp>

namespace hamlet::detail {

/// Which method `steady` takes for F = 0, and why.
template <std::size_t D, Scalar F>
void explain_steady(Document& page, const F& f) {
    const Printer printer(page.is_latex());
    page.heading("Stationary equation");
    page.formula(page.either("F = 0, with F = ", "F = 0, \\qquad F = "), printer.print(f).words);
    page.heading("Method");
    if constexpr (steady_method<F, D> == SteadyMethod::marching) {
        const auto a = Differentiate<Phi>::of(with_norm<D>(f, Phi{}));
        page.sentence("It is fast marching, since F is an eikonal form: ",
                      eikonal_power<F, D>() == 1 ? "the length" : "the squared length",
                      " of the gradient equals");
        page.formula(printer.print(-with_norm<D>(f, Zero{}) / a).words);
        page.sentence("Each node then depends on earlier ones alone, so one pass in the order of "
                      "phi solves it. Differences are of second order, and the cone at a point "
                      "source is factored out.");
        page.sentence("With at_least or at_most it is sweeping instead.");
        if constexpr (has_metric<F, D>()) {
            page.sentence(
                "The length has the scale factors of orthogonal coordinates. It is sweeping "
                "too if one is infinite, or vanishes anywhere but at the end of an axis.");
        }
    } else if constexpr (steady_method<F, D> == SteadyMethod::sweeping) {
        page.sentence(
            "It is sweeping, since F is of first order and does not hold phi itself, but ",
            D > 3 ? "has more than three axes" : "is not an eikonal form", ".");
        page.sentence(
            "Gauss-Seidel sweeps solve Godunov's monotone scheme, from the data outwards. "
            "Deferred correction then gives second order where phi is smooth.");
    } else {
        page.sentence("It is policy iteration, which is Newton's method, since F ",
                      depends_on<F>(second_order_leaves) ? "has terms of second order"
                                                         : "holds phi itself",
                      ", so that each node depends on all that its paths visit.");
        page.sentence(
            "The scheme is Godunov's in the slopes, with deferred correction, and central "
            "in the second derivatives. It starts from coarser grids, and falls back on "
            "steps in pseudo-time.");
    }
    if constexpr (steady_method<F, D> != SteadyMethod::marching) {
        const auto partial = [&]<Variable V>(V by) {
            if constexpr (!std::same_as<Partial<V, F>, Zero>) {
                const std::string name = printer.print(by).words;
                page.formula(
                    page.either("dF/d " + name, R"(\frac{\partial F}{\partial )" + name + "}"),
                    " = ", printer.print(Differentiate<V>::of(f)).words);
            }
        };
        page.heading("Jacobian");
        partial(Phi{});
        unroll<D>([&](auto axis) {
            partial(Slope<axis>{});
            partial(SecondDerivative<axis>{});
        });
        each_mixed<F, D>([&](auto i, auto j) { partial(MixedDerivative<i, j>{}); });
    }
}

} // namespace hamlet::detail
