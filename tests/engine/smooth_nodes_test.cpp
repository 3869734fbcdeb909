// Holds the shortcut for smooth stretches of a graded line to the rules that it stands in for.

#include "support/test.hpp"

#include <random>

namespace {

using namespace hamlet::detail;

/// The widths of neighbouring cells differ by up to this `ratio`.
Axis ragged(std::mt19937& random, double ratio) {
    std::vector<double> positions{0};
    for (int cell = 0; cell < 40; ++cell) {
        positions.push_back(positions.back() +
                            std::pow(ratio, std::uniform_real_distribution<>()(random)) / 100);
    }
    return nodes(positions).periodic();
}

/// The largest difference between WENO's integral and the linear rule's, over a line's. It is
/// infinite if the filter is not open.
template <int Side>
double miss(const GradedCells& cells, Column<Pack> values, std::ptrdiff_t node) {
    const Stencil<Pack> raw = around<Side>(values, node);
    const auto stencil = stencil_at(cells, values, node, raw);
    const CellInfo cell = info_of<Pack>(cells[node], scaling_for(1.0));
    const Pack weno = WenoIntegral<ScaledWeights>().sharp(cells[node].rule, stencil, cell);
    const double difference = lane_of(weno - weighted<0>(cells.linear(node).on_rises, raw), 0);
    return KinkFilter::is_open(stencil, cell) ? std::abs(difference) / cells[node].rule.monotone
                                              : infinity;
}

} // namespace

TEST_CASE("a node is marked only where the weights and the filter change nothing but rounding") {
    std::mt19937 random(1);
    const auto draw = [&](double decades) {
        return std::normal_distribution<>()(random) *
               std::pow(10, -std::uniform_real_distribution<>(0, decades)(random));
    };
    for (const double ratio : {1.01, 1.5, 4.0}) {
        for (const double nu : {0.01, 2.4, 50.0}) {
            const Axis axis = ragged(random, ratio);
            AxisKernel kernel(axis, QuadratureSource());
            kernel.grade(1);
            kernel.prepare(nu / mean_spacing(axis));
            const std::array cells{kernel.graded_cells(0, 3), kernel.graded_cells(1, 3)};
            REQUIRE(!cells[0].skips_nodes());
            constexpr std::size_t length = 30;
            Buffer storage(Bundle<Pack>::own_size(length) + Bundle<Pack>::scratch_size(length, 1));
            const auto bundle = Bundle<Pack>::at(storage.data(), length);
            int marked = 0;
            double worst = 0;
            for (int trial = 0; trial < 2000; ++trial) {
                const std::array cubic{draw(4), draw(4), draw(4)};
                const double roughness = draw(9) / 1e4;
                for (std::size_t k = 0; k < length + 6; ++k) {
                    const double s = axis.nodes()[k] - axis.nodes()[15];
                    bundle.phi.from(k).set(-3, Pack(s * (cubic[0] + s * (cubic[1] + s * cubic[2])) +
                                                    roughness * draw(1)));
                }
                mark_smooth_nodes(bundle, cells[0], scaling_for(1.0));
                for (std::ptrdiff_t node = 0; node < bundle.length; ++node) {
                    if (bundle.marks()[node] == Mark::is_linear) {
                        ++marked;
                        worst = std::max({worst, miss<1>(cells[0], bundle.phi, node),
                                          miss<-1>(cells[1], bundle.phi, node)});
                    }
                }
            }
            INFO("ratio ", ratio, ", nu ", nu, ", marked ", marked);
            CHECK((marked > 6000 && marked < 54'000));
            CHECK(worst < 1e-14);
        }
    }
}

TEST_CASE("a solve through smooth and kinked stretches is that of weights which take no shortcut") {
    const auto same_weights = [](const auto& stencil, const CellInfo& cell) {
        return scaled_weights(stencil, cell);
    };
    const auto domain = grid(geometric(-1, 1, 900, 4), geometric(-1, 1, 9, 0.5).periodic());
    const auto run = [&](const auto& method) {
        return solve(phi_t + pow<2>(p + q + 1) / 2, abs(x - 0.3) + sin(x), domain, 0.01, method);
    };
    CHECK(largest_difference(run(kernel<3>()), run(kernel<3>().with(same_weights))) < 1e-11);
}
