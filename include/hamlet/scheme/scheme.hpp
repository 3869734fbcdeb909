#pragma once

#include <hamlet/scheme/formulas/flux_formula.hpp>
#include <hamlet/scheme/formulas/stencil_parts.hpp>
#include <hamlet/scheme/operators/algebra.hpp>
#include <hamlet/scheme/time/runge_kutta.hpp>
#include <hamlet/scheme/weights/weno.hpp>

#include <complex>
#include <optional>

namespace hamlet {
namespace detail {

/// The choices in a scheme that are plain numbers.
struct Tuning {
    std::optional<double> beta{};
    bool mapped = false;
    bool allows_instability = false;
    bool d0_series = false;
    bool is_bare = false;
};

template <class T>
concept BiasedDerivative = KernelOperator<T> || Difference<T> || WideDifference<T>;

/// Whether an expression can be a numerical Hamiltonian. If not, a static_assert says why.
template <Expression E>
constexpr bool check_flux_formula() {
    static_assert(FluxExpression<E>,
                  "hamlet: a numerical Hamiltonian is a scalar in H(...), p_minus, "
                  "p_plus and the speeds, with no other variable");
    return FluxExpression<E>;
}

/// A numerical Hamiltonian that is written as an expression, as a part.
template <class F>
constexpr auto as_flux(const F& flux) {
    if constexpr (!Expression<F>) {
        return flux;
    } else if constexpr (check_flux_formula<F>()) {
        return FluxFormula<F>(flux);
    } else {
        return llf;
    }
}

template <BiasedDerivative Space, NumericalHamiltonian F, TimeStepper S,
          NonlinearWeights W = ScaledWeights, Filter Sigma = KinkFilter,
          QuadratureRule Q = ExponentialQuadrature>
struct Scheme {
    /// Whether it takes finite differences, and so has a CFL limit.
    static constexpr bool is_classical = !KernelOperator<Space>;

    Space from_left;
    F flux;
    S stepper;
    W weights{};
    Sigma filter{};
    Q quadrature{};
    Tuning tuning{};

    /// Returns a copy of the scheme with `part` in place of the part of its kind.
    template <class Part>
    [[nodiscard]] constexpr auto with(const Part& part) const {
        if constexpr (Expression<Part>) {
            return with_formula(part);
        } else if constexpr (TimeStepper<Part>) {
            return assemble(from_left, flux, part, weights, filter, quadrature);
        } else if constexpr (NumericalHamiltonian<Part>) {
            return assemble(from_left, part, stepper, weights, filter, quadrature);
        } else {
            return with_kernel_part(part);
        }
    }

    /// Sets the β of α = β / (c Δt). The `total` is divided equally among the derivatives that H
    /// uses.
    [[nodiscard]] constexpr Scheme beta(double total) const {
        static_assert(!is_classical,
                      "hamlet: a classical scheme has no beta; give solve a cfl(...)");
        Scheme changed = *this;
        changed.tuning.beta = std::optional(total);
        return changed;
    }

    /// Sets the tension λh of the quadrature's basis functions e^{±λx}. It is real, or imaginary
    /// for sines and cosines.
    [[nodiscard]] constexpr auto tension(std::complex<double> per_cell) const {
        return with(ExponentialQuadrature::of(per_cell));
    }

    /// Chooses that tension at each cell from φ, in the sweeps that are `weno(...)`. It needs equal
    /// cells, or `mapped()`.
    [[nodiscard]] constexpr auto local_tension() const {
        static_assert(!is_classical,
                      "hamlet: a classical scheme has no quadrature, and so no tension");
        if constexpr (has_local_tension<W>) {
            return *this;
        } else {
            return assemble(from_left, flux, stepper, LocalTension<W>{weights}, filter,
                            ExponentialQuadrature{});
        }
    }

    /// Maps each nonuniform axis to a uniform one, as in [CSY], section 3.1, instead of working on
    /// its nodes. That needs smoothly varying cells and a modest step.
    [[nodiscard]] constexpr Scheme mapped() const {
        Scheme changed = *this;
        changed.tuning.mapped = true;
        return changed;
    }

    /// Takes second derivatives by the D_0 series of [CSY], equation (2.6), with one α for the
    /// grid. The series has no mixed terms, and its steady states depend on the step.
    [[nodiscard]] constexpr Scheme d0_series() const {
        Scheme changed = *this;
        changed.tuning.d0_series = true;
        return changed;
    }

    /// Turns off the filter (σ = 1).
    [[nodiscard]] constexpr auto unfiltered() const { return with(no_filter); }

    /// Runs the scheme exactly as it is written: no safeguard corrects it, and WENO5 never replaces
    /// its derivative. Its limit on the step still holds.
    [[nodiscard]] constexpr Scheme bare() const {
        Scheme changed = *this;
        changed.tuning.is_bare = true;
        return changed;
    }

    /// Lets β, or the step of a classical scheme, pass the limit of stability.
    [[nodiscard]] constexpr Scheme allow_unstable() const {
        Scheme changed = *this;
        changed.tuning.allows_instability = true;
        return changed;
    }

private:
    template <Expression E>
    [[nodiscard]] auto with_formula(const E& e) const {
        if constexpr (depends_on<E>(leaf::sides)) {
            return with(as_flux(e));
        } else {
            constexpr bool has_three = requires {
                requires NodeOf<E, Vec> && E::arity == 3;
            };
            constexpr bool is_part = StencilFormula<E> && (Scalar<E> || has_three);
            static_assert(is_part,
                          "hamlet: with(expression) needs a numerical Hamiltonian, a filter in "
                          "at<k> and h, or WENO's factors as a vec(...) of three such");
            static_assert(!is_part || fits_stencil<E>,
                          "hamlet: a kernel's filter and weights reach from at<-3> to at<2>");
            if constexpr (is_part && fits_stencil<E>) {
                return with(SweepFormula<E>(e));
            } else {
                return *this;
            }
        }
    }

    template <class Part>
    [[nodiscard]] constexpr auto with_kernel_part(const Part& part) const {
        constexpr bool known =
            NonlinearWeights<Part> || (Filter<Part> && !Difference<Part>) || QuadratureRule<Part>;
        static_assert(known,
                      "hamlet: with(part) needs a Filter, NonlinearWeights, a QuadratureRule, "
                      "a NumericalHamiltonian or a TimeStepper");
        static_assert(!known || !is_classical,
                      "hamlet: a classical scheme has no filter, kernel weights or quadrature");
        if constexpr (has_local_tension<W> && (NonlinearWeights<Part> || QuadratureRule<Part>)) {
            // Other weights keep the local tension, and another quadrature replaces it.
            const auto fixed =
                assemble(from_left, flux, stepper, weights.weights, filter, quadrature).with(part);
            if constexpr (NonlinearWeights<Part>) {
                return fixed.local_tension();
            } else {
                return fixed;
            }
        } else if constexpr (NonlinearWeights<Part>) {
            return assemble(from_left, flux, stepper, part, filter, quadrature);
        } else if constexpr (Filter<Part>) {
            return assemble(from_left, flux, stepper, weights, part, quadrature);
        } else if constexpr (QuadratureRule<Part>) {
            return assemble(from_left, flux, stepper, weights, filter, part);
        } else {
            return *this;
        }
    }

    template <class A, class B, class C, class D, class E, class G>
    [[nodiscard]] constexpr Scheme<A, B, C, D, E, G> assemble(A a, B b, C c, D d, E e, G g) const {
        return {a, b, c, d, e, g, tuning};
    }
};

template <class T>
inline constexpr bool is_scheme = false;

template <class A, class B, class C, class D, class E, class G>
inline constexpr bool is_scheme<Scheme<A, B, C, D, E, G>> = true;

template <class T>
concept AnyScheme = is_scheme<T>;

template <KernelOperator Op>
inline constexpr bool has_one_alpha = false;

template <class... Terms>
inline constexpr bool has_one_alpha<Operator<Terms...>> = ((Terms::alpha_power == 1) && ...);

} // namespace detail

/// A scheme from its left-biased derivative, whose mirror image is the right-biased one.
///
/// The derivative is a sum of kernel operators, a `Difference`, or an expression in `stencil::at`
/// and `stencil::h`. The flux is a `NumericalHamiltonian`, or an expression in `stencil::H`, the
/// two sides and the speeds. It throws if an expression is not consistent.
template <class Derivative, class F, TimeStepper S>
constexpr auto scheme(const Derivative& from_left, const F& flux, const S& stepper) {
    using namespace detail;
    using Flux = decltype(as_flux(flux));
    if constexpr (!NumericalHamiltonian<Flux>) {
        static_assert(never<F>,
                      "hamlet: scheme(derivative, flux, stepper) needs a flux such as llf, an "
                      "expression, or a function f(h) that returns a Pack");
        return scheme(from_left, llf, stepper);
    } else if constexpr (KernelOperator<Derivative>) {
        static_assert(
            has_one_alpha<Derivative>,
            "hamlet: every term of a scheme's first derivative needs exactly one factor alpha");
        return Scheme<Derivative, Flux, S>{from_left, as_flux(flux), stepper};
    } else if constexpr (Scalar<Derivative> && StencilFormula<Derivative>) {
        using Rule = DifferenceFormula<Derivative>;
        return Scheme<Rule, Flux, S>{Rule(from_left), as_flux(flux), stepper};
    } else if constexpr (Difference<Derivative> || WideDifference<Derivative>) {
        return Scheme<Derivative, Flux, S>{from_left, as_flux(flux), stepper};
    } else {
        constexpr bool is_formula = Expression<Derivative>;
        static_assert(!is_formula,
                      "hamlet: a difference is a scalar in at<k> and h, with no other variable");
        static_assert(is_formula,
                      "hamlet: a Difference needs `Pack operator()(const auto& stencil, const "
                      "CellInfo& cell) const` and `std::array<double, 5> linear`; or write it in "
                      "at<k> and h");
        return scheme(operators::alpha * operators::D_R, flux, stepper);
    }
}

/// The scheme of Christlieb, Sands and Yang: the first `Order` terms of ∂ = α Σ D_R^p, as in [CSY],
/// equation (2.14). Order 3 is unconditionally stable only with its D_0 term.
template <int Order = 3>
constexpr auto kernel() {
    static_assert(Order >= 1 && Order <= 3, "hamlet: kernel<k>() has the orders 1, 2 and 3");
    using operators::alpha, operators::D_0, operators::D_R, operators::sigma;
    constexpr auto first = weno(D_R);
    if constexpr (Order == 1) {
        return scheme(alpha * first, llf, ssp_rk<1>);
    } else if constexpr (Order == 2) {
        return scheme(alpha * (first + sigma * D_R * first), llf, ssp_rk<2>);
    } else {
        return scheme(alpha * (first + sigma * (D_R + D_R * D_R - D_0 * D_R) * first), llf,
                      ssp_rk<3>);
    }
}

} // namespace hamlet
