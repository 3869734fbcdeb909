#pragma once

#include <hamlet/numeric/error.hpp>
#include <hamlet/scheme/time/runge_kutta.hpp>

#include <vector>

namespace hamlet {
namespace detail {

/// A `TimeStepper` that was made from a tableau.
struct TableauStepper {
    static constexpr std::string_view name = "a user's tableau";
    std::vector<RungeKuttaStage> stages;
};

/// The rows of an explicit tableau, of which row k has k entries.
inline std::vector<std::vector<double>> explicit_rows(std::vector<std::vector<double>> a,
                                                      std::size_t stages) {
    if (a.size() + 1 == stages) {
        a.emplace(a.begin());
    }
    if (stages == 0 || a.size() != stages) {
        fail(
            "runge_kutta(a, b) needs a weight in b for each stage, and a row of a for each but the "
            "first; it has ",
            stages, " weights and ", a.size(), " rows");
    }
    for (std::size_t k = 0; k < stages; ++k) {
        if (a[k].size() < k || std::any_of(a[k].begin() + static_cast<std::ptrdiff_t>(k),
                                           a[k].end(), [](double entry) { return entry != 0; })) {
            fail("runge_kutta(a, b) needs an explicit method: the row for stage ", k + 1,
                 " must have ", k, k == 1 ? " entry" : " entries", ", and then zeros at most");
        }
        a[k].resize(k);
    }
    return a;
}

} // namespace detail

/// The explicit Runge-Kutta method with Butcher's coefficients `a` and weights `b`. The first row
/// of `a` and its zeros from the diagonal on may be left out.
///
/// A stage keeps only the one before it. So each row must be a multiple of the row before, followed
/// by an entry that is not 0. That holds for the classical method of fourth order.
HAMLET_SELDOM inline detail::TableauStepper runge_kutta(const std::vector<std::vector<double>>& a,
                                                        const std::vector<double>& b) {
    constexpr double tolerance = 1e-12;
    const std::vector<std::vector<double>> rows = detail::explicit_rows(a, b.size());
    std::vector<RungeKuttaStage> stages;
    for (std::size_t k = 1; k < rows.size(); ++k) {
        const double carry = k == 1 ? 1 : rows[k][k - 2] / rows[k - 1].back();
        bool fits = rows[k].back() != 0 && std::isfinite(carry * rows[k].back());
        for (std::size_t j = 0; j + 1 < k; ++j) {
            fits = fits && std::abs(rows[k][j] - carry * rows[k - 1][j]) < tolerance;
        }
        if (!fits) {
            detail::fail("runge_kutta(a, b) cannot store stage ", k + 1,
                         ": its row must be a multiple of the "
                         "row before, followed by an entry that is not 0");
        }
        stages.push_back({carry, rows[k].back()});
    }
    // The rest of b is a sum of the earlier stages' changes, by back substitution.
    std::vector<double> rest = b;
    for (std::size_t k = rows.size(); k-- > 1;) {
        const double keep = rest[k - 1] / rows[k].back();
        stages[k - 1].keep = std::abs(keep) < tolerance ? 0 : keep;
        for (std::size_t j = 0; j < k; ++j) {
            rest[j] -= keep * rows[k][j];
        }
    }
    // The last stage can carry the change of the one before it. It cannot carry all of it if
    // earlier stages keep a part too, since `Registers::keep` divides by 1 - carry.
    const bool carries =
        !stages.empty() && (std::abs(stages.back().keep - 1) > 0.01 ||
                            !detail::keeps(std::span(stages).first(stages.size() - 1)));
    stages.push_back({carries ? std::exchange(stages.back().keep, 0) : 0, b.back()});
    return {stages};
}

} // namespace hamlet
