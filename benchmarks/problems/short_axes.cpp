#include "compare.hpp"

using namespace bench;

namespace {

/// With so many `waves` along each axis.
template <std::size_t D>
void enter(Entrants& field, int side, int waves = 1) {
    const auto sum = [&]<std::size_t... Axes>(std::index_sequence<Axes...>) {
        return (d<Axes>(phi) + ...);
    }
    (std::make_index_sequence<D>{});
    const auto library = [&](const auto& method) {
        return steps_of(stepper(phi_t + pow<2>(sum + 1) / 2, wave<D>(),
                                cube_with<D>(uniform(-pi * waves, pi * waves, side).periodic()),
                                1e3, method, threads(1)),
                        D);
    };
    field.push_back({"kernel_" + size_name(side, D), library(kernel<3>())});
    field.push_back({"weno5_" + size_name(side, D), library(weno5())});
}

// Times are for a node and an axis.
const bool added = contest("Short axes", 3, 1, [] {
    Entrants field;
    enter<2>(field, 512);
    enter<4>(field, 24);
    // The weights and the filter have as much to do here as on the short axes.
    enter<2>(field, 504, 504 / 24);
    enter<2>(field, 510, 510 / 15);
    enter<6>(field, 15);
    return field;
});

} // namespace
