#pragma once

#include <hamlet/numeric/error.hpp>
#include <hamlet/numeric/linear_system.hpp>
#include <hamlet/scheme/stencil.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <span>
#include <string_view>

// Integrating D_R by parts gives D_R v(x_i) = e^{-ν} D_R v(x_{i-1}) + K_i, with ν = αh and
//     K_i = ∫ e^{-α(x_i - s)} v′(s) ds  over the cell from x_{i-1} to x_i.
// The paper integrates v itself and subtracts the result from v. The two are the same rule, but
// weights on the differences of v do not cancel when ν or v is large.
namespace hamlet::detail {

/// A basis of span{x, ..., x^(N-2), e^{λx}, e^{-λx}} modulo constants, for x in cells from x_i.
template <std::size_t N>
class ExponentialBasis {
public:
    ExponentialBasis(std::complex<double> lambda, double first_node, double last_node)
        : square_((lambda * lambda).real()), rate_(std::abs(lambda)), first_(first_node),
          last_(last_node) {}

    /// Function k, from 1 to N, or its derivative.
    [[nodiscard]] double operator()(std::size_t k, double x, bool derivative) const {
        const bool exponential = k + 2 > N;
        if (!exponential || rate_ * std::max(-first_, last_) <= 3) {
            return series(derivative ? k - 1 : k, x, exponential ? square_ : 0);
        }
        if (square_ < 0) {
            const std::complex<double> wave = std::polar(1.0, rate_ * x);
            const auto value = derivative ? std::complex<double>(0, rate_) * wave : wave;
            return k == N ? value.real() : value.imag();
        }
        // Each exponential is 1 at the end of the stencil where it peaks, so none overflows.
        const double rate = k == N ? rate_ : -rate_;
        return (derivative ? rate : 1) * std::exp(rate * (x - (k == N ? last_ : first_)));
    }

private:
    /// Σ λ^{2j} x^{n+2j} / (n+2j)!: cosh or sinh less its first terms, which tends to x^n / n!.
    static double series(std::size_t n, double x, double square) {
        double term = 1;
        for (std::size_t j = 1; j <= n; ++j) {
            term *= x / static_cast<double>(j);
        }
        double sum = term;
        for (std::size_t j = n + 2; square != 0 && std::abs(term) > 1e-18 * std::abs(sum); j += 2) {
            term *= square * x * x / static_cast<double>(j * (j - 1));
            sum += term;
        }
        return sum;
    }

    double square_;
    double rate_;
    double first_;
    double last_;
};

/// Gauss's rule of ten points. Boost.Math has it, and the tests hold this to that one, but its
/// header would add a tenth to the time that every program takes to compile.
double gauss_integral(const auto& f, double from, double to) {
    constexpr std::array<std::array<double, 2>, 5> points{
        {{0.14887433898163122, 0.295524224714753},
         {0.4333953941292472, 0.2692667193099965},
         {0.6794095682990244, 0.219086362515982},
         {0.8650633666889845, 0.14945134915058036},
         {0.9739065285171717, 0.06667134430868807}}};
    const double middle = (from + to) / 2;
    const double radius = (to - from) / 2;
    double sum = 0;
    for (const auto& [x, weight] : points) {
        sum += weight * (f(middle + radius * x) + f(middle - radius * x));
    }
    return radius * sum;
}

/// The weights on the mean slopes of the N cells between the nodes `x` that give K_i exactly for
/// every basis function. Closed forms of the moments cancel at small ν; Gauss's rule does not.
template <std::size_t N>
HAMLET_SELDOM std::array<double, N> exponential_weights(double nu, std::complex<double> lambda,
                                                        std::span<const double> x) {
    const ExponentialBasis<N> basis(lambda, x[0], x[N]);
    const double reach = std::min(1.0, 40 / std::max(nu - std::abs(lambda.real()), 1.0));
    const int panels = 1 + static_cast<int>(reach * (nu + std::abs(lambda)) / 4);
    Matrix<N> differences{};
    std::array<double, N> moments{};
    for (std::size_t k = 1; k <= N; ++k) {
        for (std::size_t j = 0; j < N; ++j) {
            differences[k - 1][j] =
                (basis(k, x[j + 1], false) - basis(k, x[j], false)) / (x[j + 1] - x[j]);
        }
        for (int panel = 0; panel < panels; ++panel) {
            moments[k - 1] +=
                gauss_integral([&](double s) { return std::exp(nu * s) * basis(k, s, true); },
                               -reach * (panel + 1) / panels, -reach * panel / panels);
        }
    }
    return solve_linear(differences, moments);
}

/// ∫ e^{νs} s^k ds from -1 to 0, by the recurrence in whichever direction is stable.
inline std::array<double, 5> power_moments(double nu) {
    const double decay = std::exp(-nu);
    std::array<double, 5> moments{-std::expm1(-nu) / nu};
    if (nu > 3) {
        for (std::size_t k = 1; k < 5; ++k) {
            moments[k] = (static_cast<double>(k) * moments[k - 1] - decay) / nu;
        }
    } else {
        for (double term = decay / 5, n = 6; term > 1e-18 * decay; term *= nu / n++) {
            moments[4] += term;
        }
        for (std::size_t k = 4; k > 1; --k) {
            moments[k - 1] = (nu * moments[k] + decay) / static_cast<double>(k);
        }
    }
    return {moments[0], -moments[1], moments[2], -moments[3], moments[4]};
}

/// The same weights with no tension, cheap enough to make for every cell of a graded axis. Each
/// term of Newton's interpolant is integrated, and its divided difference is then spread back over
/// the mean slopes. The nodes are taken from the cell outwards, so far ones cancel nothing.
template <std::size_t N>
std::array<double, N> polynomial_weights(const std::array<double, 5>& moments,
                                         std::span<const double> x) {
    std::array<double, N> integral{};   // Of the term whose k + 2 nodes
    std::array<std::size_t, N> first{}; // start here.
    std::size_t low = 0;
    while (x[low + 1] < 0) {
        ++low;
    }
    std::array<double, N + 1> term{1, 1}; // In powers of s.
    double newest = 0;
    unroll<N>([&](auto k) HAMLET_INLINE_LAMBDA {
        first[k] = low;
        unroll<k + 1>([&](auto m) HAMLET_INLINE_LAMBDA {
            integral[k] += (m + 1) * term[m + 1] * moments[m];
        });
        if constexpr (k + 1 < N) {
            unroll<k + 2>([&](auto m) HAMLET_INLINE_LAMBDA {
                term[k + 2 - m] = term[k + 1 - m] - newest * term[k + 2 - m];
            });
            term[0] *= -newest;
            newest = low > 0 && (k % 2 == 0 || low + k + 1 == N) ? x[--low] : x[low + k + 2];
        }
    });
    std::array<double, N> weights{};
    unroll<N>([&](auto done) HAMLET_INLINE_LAMBDA {
        constexpr std::size_t k = N - 1 - done;
        unroll<done>([&](auto back) HAMLET_INLINE_LAMBDA {
            const std::size_t j = N - 2 - k - back;
            const double share = weights[j] / (x[j + k + 2] - x[j]);
            weights[j + 1] += share;
            weights[j] = -share;
        });
        weights[first[k]] += integral[k];
    });
    return weights;
}

/// The rules for K_i on the five differences of a stencil.
template <Real T>
struct Quadrature {
    std::array<T, 5> whole;
    T monotone; ///< The first-order rule: the weight on the cell's own difference.
    std::array<std::array<T, 3>, 3> parts; ///< Part r starts at difference r.
    std::array<T, 3> ideal;                ///< The blend of the parts that gives `whole`.
};

inline void check_tension(std::complex<double> lambda) {
    const bool real = lambda.imag() == 0 && std::abs(lambda.real()) <= 100;
    const bool imaginary = lambda.real() == 0 && std::abs(lambda.imag()) <= 100;
    if (!real && !imaginary) {
        fail("the tension must be real or imaginary and at most 100 in size, but it is (",
             lambda.real(), ", ", lambda.imag(), ")");
    }
}

/// The default: exact on 1, x, x², x³ and e^{±λx}, and on polynomials in the limit λ = 0.
struct ExponentialQuadrature {
    static constexpr std::string_view name = "exponential";
    std::complex<double> lambda{};

    template <std::size_t N>
    [[nodiscard]] std::array<double, N> weights(double nu, const std::array<double, 5>& moments,
                                                std::span<const double> x) const {
        return lambda == 0.0 ? polynomial_weights<N>(moments, x)
                             : exponential_weights<N>(nu, lambda, x);
    }

    void operator()(double nu, std::span<const double> x, std::span<double> found) const {
        if (found.size() == 5) {
            std::ranges::copy(weights<5>(nu, power_moments(nu), x), found.begin());
        } else {
            std::ranges::copy(weights<3>(nu, power_moments(nu), x), found.begin());
        }
    }
};

/// Sets the blend of the parts that gives the whole rule its outermost weights.
inline void find_ideal(Quadrature<double>& rule) {
    const double first = rule.whole[0] == 0 ? 0 : rule.whole[0] / rule.parts[0][0];
    const double last = rule.whole[4] == 0 ? 0 : rule.whole[4] / rule.parts[2][2];
    rule.ideal = {first, 1 - first - last, last};
}

inline Quadrature<double> solve_quadrature(double nu, std::complex<double> lambda,
                                           const StencilNodes& x) {
    const auto moments = power_moments(nu);
    const ExponentialQuadrature basis{lambda};
    Quadrature<double> rule{basis.weights<5>(nu, moments, x), moments[0], {}, {}};
    for (std::size_t r = 0; r < 3; ++r) {
        rule.parts[r] = basis.weights<3>(nu, moments, std::span(x).subspan(r));
    }
    find_ideal(rule);
    return rule;
}

[[noreturn]] inline void refuse_tension(double nu, std::complex<double> lambda) {
    fail("a tension of size ", std::abs(lambda),
         " gives the quadrature negative or unbounded weights at alpha h = ", rounded(nu),
         "; use a smaller tension");
}

inline Quadrature<double> make_quadrature(double nu, std::complex<double> lambda) {
    const Quadrature<double> rule = solve_quadrature(nu, lambda, even_nodes);
    // Sines that the grid cannot tell from a polynomial, as at λh = iπ, make the weights blow up.
    const auto [least, most] = std::minmax_element(rule.whole.begin(), rule.whole.end());
    if (!(rule.ideal[0] >= 0 && rule.ideal[1] >= 0 && rule.ideal[2] >= 0 &&
          (*most - *least) * std::max(1.0, nu) < 1e3)) {
        refuse_tension(nu, lambda);
    }
    return rule;
}

/// The rules on unequal cells. Where their widths differ so much that rounding spoils the weights,
/// the rule is of first order.
inline Quadrature<double> make_graded_quadrature(double nu, std::complex<double> lambda,
                                                 const StencilNodes& x) {
    const Quadrature<double> rule = solve_quadrature(nu, lambda, x);
    if (std::ranges::all_of(rule.ideal, [](double weight) { return weight > -1e-9; })) {
        return rule;
    }
    if (lambda != 0.0) {
        refuse_tension(nu, lambda);
    }
    return {
        {0, 0, rule.monotone, 0, 0}, rule.monotone, {{{}, {0, rule.monotone, 0}, {}}}, {0, 1, 0}};
}

} // namespace hamlet::detail
