#pragma once

#include "check.hpp"
#include "contest.hpp"
#include "memory.hpp"

#include <memory>

// Times the library against the hand-coded kernels.
namespace bench {

/// A turn is one step of the library.
Turn steps_of(auto run, double share_of_nodes = 1) {
    const auto shared = std::make_shared<decltype(run)>(std::move(run));
    shared->step();
    return [=] {
        const std::size_t before = shared->stages();
        shared->step();
        return share_of_nodes *
               static_cast<double>((shared->stages() - before) * shared->values().size());
    };
}

/// A turn is one step of a hand-coded kernel.
Turn hand_steps(auto solver, double dt) {
    return [shared = std::make_shared<decltype(solver)>(std::move(solver)), dt] {
        shared->step(dt);
        benchmark::ClobberMemory();
        return 3 * static_cast<double>(shared->values().size());
    };
}

inline std::string size_name(int side, std::size_t dimension) {
    return std::to_string(side) + (dimension > 1 ? "^" + std::to_string(dimension) : "");
}

/// Adds a benchmark that finds the peak memory of a short solve with outflow ends, in values a
/// node.
template <std::size_t D>
bool weigh(const auto& equation, int side) {
    return add("Memory " + size_name(side, D), [=](benchmark::State& state) {
        const auto box = cube_with<D>(uniform(-pi, pi, side - 1));
        const auto values = [&](const auto& method) {
            return peak_bytes([&] { solve(equation, wave<D>(), box, 0.1 / side, method); }) /
                   static_cast<double>(sizeof(double) * box.size());
        };
        while (state.KeepRunning()) {
            state.counters["kernel"] = values(kernel<3>());
            state.counters["weno5"] = values(weno5());
        }
    });
}

/// Adds a contest for each of the `sides`, which are multiples of 8. `flux` is the equation's
/// numerical Hamiltonian by hand, made from a `hand::Cube` if it needs one.
template <std::size_t D, class Flux>
bool compare(const std::string& name, const auto& equation, std::initializer_list<int> sides) {
    for (const int side : sides) {
        const bool large = hand::power<D>(side) > 2'000'000;
        contest(
            name + " " + size_name(side, D), large ? 3 : 4, large ? 1 : 6,
            [=, checked = false]() mutable {
                const hand::Cube cube = cube_of(side);
                const Flux flux = flux_on<Flux>(cube);
                if (!std::exchange(checked, true)) {
                    check<D, Flux>(equation, side, !large);
                }
                const auto library = [&](const auto& method, int count) {
                    return steps_of(
                        stepper(equation, wave<D>(), torus<D>(side), 1e3, method, threads(count)));
                };
                const Solution start = sample(wave<D>(), torus<D>(side));
                const double dt = cube.spacing / (4 * D);
                Entrants field{
                    {"kernel", library(kernel<3>(), 1)},
                    {"tuned", hand_steps(hand::Tuned<D, Flux>(cube, nu, flux, start.values()), dt)},
                    {"kernel_2", library(kernel<3>(), 2)},
                    {"weno5_2", library(weno5(), 2)},
                    {"weno5", library(weno5(), 1)},
                    {"hand_weno5",
                     hand_steps(hand::Weno5<D, Flux>(cube, flux, start.values()), dt)}};
                if (!large) {
                    field.push_back(
                        {"plain", hand_steps(Plain<D, Flux>(cube, flux, start.values()), dt)});
                }
                return field;
            });
    }
    return true;
}

} // namespace bench
