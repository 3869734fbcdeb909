#pragma once

#include "hand/fluxes.hpp"
#include "hand/tuned.hpp"
#include "hand/weno5.hpp"
#include "support/fixed_steps.hpp"

#include <hamlet/hamlet.hpp>

#include <random>

// Holds the hand-coded kernels and the library to each other, on a periodic cube from -π to π.
namespace bench {

using namespace hamlet;
using namespace hamlet::symbols;

/// αh of kernel<3>() at the default CFL number.
inline constexpr double nu = 1.2 / 0.5;

inline hand::Cube cube_of(int side) {
    return {side, 2 * pi / side};
}

template <std::size_t D>
auto cube_with(const auto& axis) {
    return [&]<std::size_t... Axes>(std::index_sequence<Axes...>) {
        return grid((static_cast<void>(Axes), axis)...);
    }
    (std::make_index_sequence<D>{});
}

template <std::size_t D>
auto torus(int side) {
    return cube_with<D>(uniform(-pi, pi, side).periodic());
}

template <std::size_t D>
auto wave() {
    return [&]<std::size_t... Axes>(std::index_sequence<Axes...>) {
        return -cos((coordinate<Axes> + ...)) / D;
    }
    (std::make_index_sequence<D>{});
}

/// The tests' scalar reference, which is the kernel scheme in plain loops.
template <std::size_t D, class Flux>
class Plain {
public:
    Plain(hand::Cube cube, Flux flux, std::span<const double> initial)
        : side_(cube.side), flux_(std::move(flux)),
          solver_(lines(cube, std::make_index_sequence<D>{}), {initial.begin(), initial.end()}) {}

    [[nodiscard]] std::span<const double> values() const { return solver_.phi; }

    void step(double dt) {
        hand::Place next{0, 0};
        const hand::Size rows = hand::power<D - 1>(side_);
        solver_.step(dt, [&](const auto& minus, const auto& plus) {
            const hand::Place at = next;
            next = at.column + 1 < side_ ? hand::Place{at.row, at.column + 1}
                                         : hand::Place{(at.row + 1) % rows, 0};
            return flux_(minus, plus, at);
        });
    }

private:
    template <std::size_t... Axes>
    static auto lines(hand::Cube cube, std::index_sequence<Axes...> /*axes*/) {
        const auto line =
            reference::Line(static_cast<std::size_t>(cube.side), cube.spacing, true, nu, 3)
                .with_shortcuts();
        return std::array{(static_cast<void>(Axes), line)...};
    }

    hand::Size side_;
    Flux flux_;
    reference::Solver<D> solver_;
};

/// One step of the library at the hand-coded kernels' ν, which `solve` would choose by the speeds.
template <std::size_t D>
std::vector<double> library_step(const auto& equation, const auto& method, int side,
                                 const std::vector<double>& initial, double dt) {
    return fixed_steps(equation, method, torus<D>(side), initial, dt,
                       1.2 / D * cube_of(side).spacing / (nu * dt), 1);
}

template <class Flux>
Flux flux_on(hand::Cube cube) {
    if constexpr (std::constructible_from<Flux, hand::Cube>) {
        return Flux(cube);
    } else {
        return {};
    }
}

/// Throws unless each hand-coded kernel gives the library's answer. The data has a kink and noise,
/// so that the weights and the filter matter.
template <std::size_t D, class Flux>
void check(const auto& equation, int side, bool with_plain) {
    const Flux flux = flux_on<Flux>(cube_of(side));
    const Solution smooth = sample(wave<D>(), torus<D>(side));
    const hand::Cube cube = cube_of(side);
    const double dt = cube.spacing / (8 * D);
    std::vector<double> rough;
    std::mt19937 random(1);
    for (const double value : smooth.values()) {
        rough.push_back(value + std::abs(value) / 2 +
                        cube.spacing * std::uniform_real_distribution(0.0, 0.1)(random));
    }
    const auto hold = [&](const char* name, auto solver, const std::vector<double>& expected) {
        solver.step(dt);
        for (std::size_t node = 0; node < rough.size(); ++node) {
            if (!(std::abs(solver.values()[node] - expected[node]) < 1e-12)) {
                detail::fail("the ", name, " kernel gives ", solver.values()[node], " at node ",
                             node, " of ", rough.size(), ", but the library gives ",
                             expected[node]);
            }
        }
    };
    const std::vector<double> expected = library_step<D>(equation, kernel<3>(), side, rough, dt);
    hold("tuned", hand::Tuned<D, Flux>(cube, nu, flux, rough), expected);
    if (with_plain) {
        hold("plain", Plain<D, Flux>(cube, flux, rough), expected);
    }
    hold("WENO5", hand::Weno5<D, Flux>(cube, flux, rough),
         library_step<D>(equation, weno5(), side, rough, dt));
}

} // namespace bench
