// Prices an American put under Heston's model on finer and finer grids. For each it prints the
// largest error at five spots and the fastest of five solves, in seconds.

#include "seconds.hpp"

#include <hamlet/hamlet.hpp>

#include <cstdio>
#include <optional>

using namespace hamlet;
using namespace hamlet::symbols;

namespace {

/// Cells that are narrowest at `centre`, and twice as wide about `spread` from it, as QuantLib's
/// are. The centre is a node.
Axis gathered(double top, int cells, double centre, double spread) {
    const double below = std::asinh(centre / spread);
    const double cell = (below + std::asinh((top - centre) / spread)) / cells;
    const double first = std::round(below / cell);
    std::vector<double> positions{0};
    for (int k = 1; k <= cells; ++k) {
        positions.push_back(centre + spread * std::sinh((k - first) * cell));
    }
    return nodes(positions);
}

} // namespace

int main() {
    const auto heston = phi_t == y * x * x * dxx(phi) / 2 + 0.09 * x * y * dxy(phi) +
                                     0.405 * y * dyy(phi) + 0.1 * x * dx(phi) +
                                     5 * (0.16 - y) * dy(phi) - 0.1 * phi;
    const auto payoff = max(10 - x, 0);
    for (const int cells : {48, 64, 80, 96, 128}) {
        for (const int rows : {12, 16, 24}) {
            for (const double share : {1e-3, 3e-4, 1e-4}) {
                const auto states = grid(gathered(20, cells, 10, 1.5), gathered(1, rows, 0, 0.05));
                double best = HUGE_VAL;
                double error = 0;
                for (int round = 0; round < 5; ++round) {
                    std::optional<Solution> u;
                    best = std::min(best, bench::seconds_of([&] {
                                        u = solve(heston, payoff, states, 0.25, at_least(payoff),
                                                  tolerance(share), threads(1));
                                    }));
                    // Ikonen and Toivanen's prices, as QuantLib's tests quote them.
                    for (double spot = 8;
                         const double price : {2.0, 1.10763, 0.520038, 0.213681, 0.082046}) {
                        error = std::max(error, std::abs((*u)(spot++, 0.0625) - price));
                    }
                }
                std::printf("%g %g %d by %d cells, tolerance %g\n", error, best, cells, rows,
                            share);
            }
        }
    }
}
