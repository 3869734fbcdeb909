#pragma once

#include <hamlet/numeric/error.hpp>
#include <hamlet/scheme/plan.hpp>
#include <hamlet/scheme/scheme.hpp>

#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

// What follows from a scheme's expression for smooth solutions: with exact quadrature, an open
// filter and WENO's linear weights. Lengths are in units of 1/α, or of h for a classical scheme.
namespace hamlet {
namespace detail {

/// The derivative in powers of ∂.
template <KernelOperator Op>
Series series_of(const Op& from_left) {
    const auto mixture = mixture_of(from_left);
    Series sum{};
    for (std::size_t k = 0; k < mixture.plain.size(); ++k) {
        for (std::size_t m = 0; m < sum.size(); ++m) {
            sum[m] += (mixture.plain[k] + mixture.filtered[k]) * plan_of<Op, 1>.fields[k].series[m];
        }
    }
    return sum;
}

template <Difference Rule>
Series series_of(const Rule& rule) {
    Series sum{};
    for (std::size_t k = 0; k < 5; ++k) {
        std::array<double, 2> terms{1, 1};
        for (std::size_t m = 1; m < sum.size(); ++m) {
            terms = {terms[0] * even_nodes[k] / static_cast<double>(m),
                     terms[1] * even_nodes[k + 1] / static_cast<double>(m)};
            sum[m] += rule.linear[k] * (terms[1] - terms[0]);
        }
    }
    return sum;
}

template <KernelOperator Op>
std::complex<double> symbol_of(const Op& from_left, double omega) {
    constexpr auto& plan = plan_of<Op, 1>;
    const auto mixture = mixture_of(from_left);
    std::array<std::complex<double>, plan.field_count> symbol{1.0};
    const std::complex<double> right = std::complex(omega * omega, omega) / (1 + omega * omega);
    std::complex<double> sum = 0;
    for (std::size_t k = 0; k < symbol.size(); ++k) {
        const Field& field = plan.fields[k];
        symbol[k] = symbol[field.source] *
                    (field.direction > 0 ? right : (field.direction < 0 ? std::conj(right) : 1.0));
        if (field.pass == Field::Pass::mean) {
            symbol[k] = (symbol[k] + symbol[field.second]) / 2.0;
        }
        sum += (mixture.plain[k] + mixture.filtered[k]) * symbol[k];
    }
    return sum;
}

template <Difference Rule>
std::complex<double> symbol_of(const Rule& rule, double omega) {
    std::complex<double> sum = 0;
    for (std::size_t k = 0; k < 5; ++k) {
        sum += rule.linear[k] * std::polar(1.0, omega * (even_nodes[k] + 0.5));
    }
    return sum * std::complex<double>(0, 2 * std::sin(omega / 2));
}

/// The symbol on waves from very short to very long.
template <AnyScheme S>
std::vector<std::complex<double>> spectrum_of(const S& method) {
    constexpr int samples = 900;
    std::vector<std::complex<double>> symbols;
    for (int k = samples; k >= 0; --k) {
        const double share = static_cast<double>(k) / samples;
        symbols.push_back(symbol_of(method.from_left, S::is_classical
                                                          ? std::lerp(1e-3, std::numbers::pi, share)
                                                          : std::pow(10.0, 9 * share - 3)));
    }
    return symbols;
}

/// The largest factor on these symbols with which no wave grows, or 0.
inline double stability_limit(Stages stages, std::span<const std::complex<double>> symbols) {
    double limit = 1024;
    // Taken in order, nearly every symbol would lower the limit a little and start a bisection.
    constexpr std::size_t prime = 557;
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        const std::complex<double> symbol = symbols[k * prime % symbols.size()];
        for (double stable = 0; limit > 0 && amplifies(stages, -limit * symbol);) {
            const double middle = (stable + limit) / 2;
            if (limit - stable < 1e-10) {
                limit = stable;
            } else {
                (amplifies(stages, -middle * symbol) ? limit : stable) = middle;
            }
        }
    }
    return limit < 1e-3 ? 0 : limit;
}

} // namespace detail

/// The power of 1/α or h in the derivative's error, or 0 if it is no first derivative.
template <detail::AnyScheme S>
int space_order_of(const S& method) {
    const detail::Series series = detail::series_of(method.from_left);
    std::size_t m = 0;
    while (m < series.size() && std::abs(series[m] - (m == 1 ? 1 : 0)) < 1e-12) {
        ++m;
    }
    return m > 1 ? static_cast<int>(m) - 1 : 0;
}

/// The stepper's order, counted up to 4.
template <detail::AnyScheme S>
int time_order_of(const S& method) {
    return detail::time_order(method.stepper.stages);
}

/// The order at a fixed CFL number.
template <detail::AnyScheme S>
int order_of(const S& method) {
    return std::min(space_order_of(method), time_order_of(method));
}

/// The convolutions that one side of one derivative takes. A classical scheme has none.
template <detail::AnyScheme S>
constexpr std::size_t sweeps_of(const S& /*method*/) {
    if constexpr (S::is_classical) {
        return 0;
    } else {
        return detail::plan_of<decltype(S::from_left), 1>.sweeps();
    }
}

/// What the derivative from the left multiplies the wave e^{iωx} by. The exact one gives iω.
template <detail::AnyScheme S>
std::complex<double> fourier_symbol(const S& method, double omega) {
    return detail::symbol_of(method.from_left, omega);
}

/// What a step of φ_t + c φ_x = 0 multiplies that wave by. `number` is c Δt: β, or the CFL number
/// of a classical scheme. The exact factor is e^{-iω number}.
template <detail::AnyScheme S>
std::complex<double> amplification(const S& method, double number, double omega) {
    return 1.0 +
           detail::change_over(method.stepper.stages, -number * fourier_symbol(method, omega));
}

/// The largest β at which the scheme is stable for linear advection whatever the step. It is 0 if
/// there is none, as for every classical scheme.
template <detail::AnyScheme S>
double max_beta(const S& method) {
    return S::is_classical
               ? 0
               : detail::stability_limit(method.stepper.stages, detail::spectrum_of(method));
}

/// The largest stable CFL number. It is infinite for a kernel scheme that has a stable β. A
/// nonlinear `Difference` may declare the `margin`, or share of the linear limit, that it can use.
template <detail::AnyScheme S>
double max_cfl(const S& method) {
    const double limit =
        detail::stability_limit(method.stepper.stages, detail::spectrum_of(method));
    if constexpr (requires { method.from_left.margin; }) {
        return method.from_left.margin * limit;
    } else {
        return S::is_classical || limit == 0 ? limit : detail::infinity;
    }
}

namespace detail {

/// The chosen β, or the limit rounded down to two digits.
template <AnyScheme S>
double beta_of(const S& method, double limit) {
    limit *= 1 + 1e-6;
    const double scale = std::pow(10.0, 1 - std::floor(std::log10(limit)));
    return method.tuning.beta.value_or(limit > 0 ? std::floor(limit * scale) / scale : 0);
}

} // namespace detail
} // namespace hamlet
