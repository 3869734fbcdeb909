#pragma once

#include <hamlet/numeric/roots.hpp>
#include <hamlet/scheme/operators/plan.hpp>
#include <hamlet/scheme/scheme.hpp>

#include <complex>
#include <vector>

// Von Neumann analysis of a scheme for smooth solutions: with exact quadrature, σ = 1 and WENO's
// linear weights. Lengths are in units of 1/α, or of h for a classical scheme.
namespace hamlet::detail {

/// What the analysis needs of a scheme, with its type erased.
struct Linearised {
    std::span<const PlanField> fields; ///< Empty for a classical scheme.
    /// The weight of each field, or of each of a classical stencil's differences.
    std::vector<double> weights;
    std::vector<RungeKuttaStage> stages;
    Tuning tuning;
    double margin = 1; ///< The fraction of its linear limit that a classical scheme may use.

    double first_node = -3; ///< Where the first of those differences starts.
    /// The range of the numerical Hamiltonian's dissipation for a linear H, over that of upwinding.
    interval dissipation{1, 1};

    [[nodiscard]] bool is_classical() const { return fields.empty(); }

    /// The leading term of the derivative's error: `factor` times ∂^(order + 1) φ, times the power
    /// `order` of 1/α or h. The order is 0 if it is no first derivative.
    struct Error {
        int order;
        double factor;
    };

    HAMLET_ONCE Error leading_error() const;
    [[nodiscard]] int space_order() const { return leading_error().order; }

    /// The factor by which Ĥ for H = p multiplies e^{iωx}, with this `share` of upwinding's
    /// dissipation.
    [[nodiscard]] std::complex<double> rate_symbol(double omega, double share) const {
        const std::complex<double> left = symbol(omega);
        return {share * left.real(), left.imag()};
    }

    /// The factor by which the left-biased derivative multiplies e^{iωx}.
    HAMLET_ONCE std::complex<double> symbol(double omega) const;

    /// The largest β, or CFL number of a classical scheme, at which no wave grows, or 0.
    HAMLET_ONCE double stability_limit() const;

    /// Takes the weights of that branch of a formula whose limit is least, but not 0. ENO does not
    /// stay on a branch that is unstable.
    HAMLET_ONCE void take_strictest(std::span<const LinearWeights> branches);

    /// The chosen β, or else the `limit` rounded down to two digits.
    HAMLET_ONCE double beta(double limit) const;
};

template <AnyScheme S>
Linearised linearised(const S& method) {
    const Stages stages(method.stepper.stages);
    Linearised linear{{}, {}, {stages.begin(), stages.end()}, method.tuning};
    if constexpr (FormulaPart<decltype(S::flux)>) {
        linear.dissipation = method.flux.dissipation.share;
    }
    if constexpr (FormulaPart<decltype(S::from_left)>) {
        linear.take_strictest(method.from_left.branches);
    } else if constexpr (S::is_classical) {
        const std::array<double, 5> weights = method.from_left.linear;
        linear.weights.assign(weights.begin(), weights.end());
        if constexpr (requires { method.from_left.margin; }) {
            linear.margin = method.from_left.margin;
        }
    } else {
        constexpr auto& plan = plan_of<decltype(S::from_left), 1>;
        const auto mixture = mixture_of(method.from_left);
        linear.fields = plan.made();
        for (std::size_t k = 0; k < plan.field_count; ++k) {
            linear.weights.push_back(mixture.plain[k] + mixture.filtered[k]);
        }
    }
    return linear;
}

#if HAMLET_DEFINITIONS
Linearised::Error Linearised::leading_error() const {
    // The derivative in powers of ∂. Eleven nodes are of order 10 at most.
    std::vector<double> series(is_classical() ? 2 * farthest_node + 2 : Series().size());
    for (std::size_t k = 0; k < weights.size(); ++k) {
        std::array<double, 2> taylor{1, 1}; // xᵐ / m! at the two nodes of difference k.
        for (std::size_t m = 0; m < series.size(); ++m) {
            if (is_classical()) {
                series[m] += weights[k] * (taylor[1] - taylor[0]);
                const double low = first_node + static_cast<double>(k);
                taylor = {taylor[0] * low / static_cast<double>(m + 1),
                          taylor[1] * (low + 1) / static_cast<double>(m + 1)};
            } else {
                series[m] += weights[k] * fields[k].series[m];
            }
        }
    }
    std::size_t m = 0;
    while (m < series.size() && std::abs(series[m] - (m == 1 ? 1 : 0)) < 1e-9) {
        ++m;
    }
    return {m > 1 ? static_cast<int>(m) - 1 : 0, m < series.size() ? series[m] : 0};
}

/// The symbol of field `k`, given that of D_R.
inline std::complex<double> field_symbol(std::span<const PlanField> fields, std::size_t k,
                                         std::complex<double> right) {
    if (k == 0) {
        return 1;
    }
    const PlanField& field = fields[k];
    const std::complex<double> source = field_symbol(fields, field.source, right);
    if (field.made == PlanField::Made::mean) {
        return (source + field_symbol(fields, field.second, right)) / 2.0;
    }
    return field.direction == 0 ? source
                                : source * (field.direction > 0 ? right : std::conj(right));
}

std::complex<double> Linearised::symbol(double omega) const {
    const std::complex<double> right = std::complex(omega * omega, omega) / (1 + omega * omega);
    std::complex<double> sum = 0;
    for (std::size_t k = 0; k < weights.size(); ++k) {
        sum +=
            weights[k] * (is_classical()
                              ? std::polar(1.0, omega * (first_node + static_cast<double>(k) + 0.5))
                              : field_symbol(fields, k, right));
    }
    return is_classical() ? sum * std::complex<double>(0, 2 * std::sin(omega / 2)) : sum;
}

double Linearised::stability_limit() const {
    // ω runs from 10⁻³ to π on a grid, and to 10⁶ under a kernel, with 100 samples a decade.
    constexpr int samples = 900;
    // The samples are shuffled. In order, nearly every one would lower the limit a little and start
    // a bisection.
    constexpr int shuffle = 557;
    double limit = 1024;
    for (int k = 0; k <= samples; ++k) {
        const double part = static_cast<double>(samples - k * shuffle % (samples + 1)) / samples;
        const double omega =
            is_classical() ? std::lerp(1e-3, std::numbers::pi, part) : std::pow(10.0, 9 * part - 3);
        const std::complex<double> least = rate_symbol(omega, dissipation.lo);
        const std::complex<double> most =
            width(dissipation) > 0 ? rate_symbol(omega, dissipation.hi) : least;
        const auto grows = [&](double number) {
            return amplifies(stages, -number * least) ||
                   (most != least && amplifies(stages, -number * most));
        };
        if (limit > 0 && grows(limit)) {
            limit = bisect(grows, {0, limit}, limit_tolerance).lo;
        }
    }
    // A limit below this counts as 0: the longest sampled wave merely grows too slowly to show.
    constexpr double none = 1e-3;
    return limit < none ? 0 : limit;
}

void Linearised::take_strictest(std::span<const LinearWeights> branches) {
    first_node = -farthest_node;
    const auto take = [&](const LinearWeights& branch) {
        weights.assign(branch.begin(), branch.end());
    };
    const auto limit_on = [&](const LinearWeights& branch) {
        take(branch);
        const double limit = stability_limit();
        return limit > 0 ? limit : std::numeric_limits<double>::max();
    };
    take(*std::ranges::min_element(branches, {}, limit_on));
}

double Linearised::beta(double limit) const {
    limit *= 1 + 1e-6; // Bisection leaves a limit of exactly 2 just below it.
    const double scale = std::pow(10.0, 1 - std::floor(std::log10(limit)));
    return tuning.beta.value_or(limit > 0 ? std::floor(limit * scale) / scale : 0);
}
#endif

} // namespace hamlet::detail
