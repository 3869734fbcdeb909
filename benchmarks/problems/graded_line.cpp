// The time to an error of 1e-5 for Burgers' equation on a line whose cells are graded 1:1000.

#include "compare.hpp"
#include "support/exact.hpp"

using namespace bench;

namespace {

constexpr double end = 0.5 / (pi * pi);

Solution burgers(const Grid<1>& line, const auto&... options) {
    return solve(phi_t + pow<2>(dx(phi) + 1) / 2, -cos(pi * x), line, end, threads(1), options...);
}

/// Times the first of `run(1)`, `run(2)` and so on that reaches the error.
Turn reaching(const std::function<Solution(int)>& run) {
    for (int effort = 1; effort < 100; ++effort) {
        if (convergence({effort}, run, exact::burgers).rows[0].error < 1e-5) {
            return whole_runs([=] { return run(effort); });
        }
    }
    detail::fail("no run reaches an error of 1e-5");
}

bool add_line(int cells) {
    return contest("Graded line " + std::to_string(cells), 8, 1, [=] {
        const auto line = grid(geometric(-1, 1, cells, 1000).periodic());
        const auto explicit_at = [&](double courant) {
            return reaching(
                [=](int effort) { return burgers(line, weno5(), cfl(courant / effort)); });
        };
        return Entrants{
            {"kernel", reaching([=](int steps) { return burgers(line, time_step(end / steps)); })},
            {"weno5", explicit_at(0.5)},
            {"weno5_at_limit", explicit_at(1.4)}};
    });
}

const bool added = add_line(320) && add_line(1280);

} // namespace
