// What each scheme costs a node, and how long it takes to reach an error. One thread.

#include "seconds.hpp"
#include "support/exact.hpp"

#include <hamlet/hamlet.hpp>

#include <cstdio>
#include <functional>
#include <memory>

using namespace hamlet;
using namespace hamlet::symbols;

namespace {

/// Work, and the fastest of its runs, since other load can only slow one down.
struct Timed {
    std::function<void()> work{}; ///< Empty if the scheme does not reach the error.
    double divisor = 1;
    double best = NAN;

    void run() {
        if (work) {
            best = std::fmin(best, bench::seconds_of(work) / divisor);
        }
    }
};

auto torus(int cells) {
    return grid(uniform(-2, 2, cells).periodic(), uniform(-2, 2, cells).periodic());
}

const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + 1) / 2;
const auto wave = -cos(pi * (x + y) / 2);

/// The first `run(n)` that reaches the error, as n grows.
Timed reaching(double error, double ConvergenceRow::*norm, const std::function<Solution(int)>& run,
               double end) {
    const auto ring = grid(uniform(-1, 1, 1 << 14).periodic());
    const Solution table = sample([&](double s) { return exact::burgers(s, end); }, ring);
    for (int size = 16; size <= 500; size += size / 8) {
        const Solution u = run(size);
        const auto same = [&](int /*cells*/) { return Solution(u); };
        const Convergence found =
            convergence({size}, same, [&](double a, double b) { return table((a + b) / 2); });
        if (found.rows[0].*norm < error) {
            return {[=] { run(size); }};
        }
    }
    return {};
}

struct Row {
    const char* name;
    double courant;
    std::array<Timed, 3> costs;
};

Row row_for(const char* name, const auto& method, double courant) {
    const auto until = [=](double end) {
        return [=](int cells) {
            return solve(burgers, wave, torus(cells), end, method, cfl(courant), threads(1));
        };
    };
    auto large = stepper(burgers, wave, torus(512), 1, method, cfl(0.1), threads(1));
    const auto shared = std::make_shared<decltype(large)>(std::move(large));
    const Timed stage{[=] { shared->step(); },
                      512e-9 * 512 * static_cast<double>(method.stepper.stages.size())};
    return {name,
            courant,
            {stage, reaching(1e-6, &ConvergenceRow::error, until(0.05), 0.05),
             reaching(2e-4, &ConvergenceRow::mean_error, until(0.35), 0.35)}};
}

} // namespace

int main() {
    using namespace hamlet::operators;
    const auto respelled = (1 + sigma * (1 + (D_R - D_L) / 2) * D_R) * weno(D_R) * alpha;
    std::array rows{row_for("weno5()", weno5(), 0.5),
                    row_for("weno5()", weno5(), 0.9),
                    row_for("weno5(), SSP(10,4)", weno5().with(ssp_rk_10_4), 2.7),
                    row_for("weno3()", weno3(), 0.9),
                    row_for("eno3()", eno3(), 0.9),
                    row_for("eno2()", eno2(), 0.5),
                    row_for("upwind()", upwind(), 0.9),
                    row_for("kernel<3>()", kernel<3>(), 0.5),
                    row_for("kernel<3>()", kernel<3>(), 2),
                    row_for("the same, respelled", scheme(respelled, llf, ssp_rk<3>), 2)};

    // Taking turns spreads any other load over all of them.
    for (int round = 0; round < 15; ++round) {
        for (Row& row : rows) {
            std::ranges::for_each(row.costs, &Timed::run);
        }
    }
    const auto& unit = rows[0].costs;
    std::printf("The first row takes %.1f ns a node a stage, %.3g s smooth and %.3g s kinked.\n",
                unit[0].best, unit[1].best, unit[2].best);
    std::printf("%-20s %3s %6s %7s %7s\n", "", "CFL", "stage", "smooth", "kinked");
    for (const auto& [name, courant, costs] : rows) {
        std::printf("%-20s %.1f %6.2f %7.2f %7.2f\n", name, courant, costs[0].best / unit[0].best,
                    costs[1].best / unit[1].best, costs[2].best / unit[2].best);
    }
}
