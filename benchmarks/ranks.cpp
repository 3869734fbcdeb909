// mpirun -n 2 ranks: Burgers' equation in 3D on two ranks beside one process, with one thread each.
// It prints their ratios, what a rank sends in a stage, and a model of more ranks.

#include "memory.hpp"
#include "scaling_model.hpp"

#include <chrono>
#include <cstdio>
#include <string>
#include <thread>

using namespace hamlet;
using namespace hamlet::symbols;

namespace {

const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + dz(phi) + 1) / 2;
const auto smooth = -cos(pi * (x + y + z) / 3);

bool is_first() {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank == 0;
}

double greatest(double value) {
    PMPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return value;
}

/// A barrier at which a rank leaves its core alone.
void meet() {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    MPI_Barrier(MPI_COMM_WORLD);
}

double stage_seconds(auto& run) {
    const std::size_t before = run.stages();
    const double start = MPI_Wtime();
    run.step();
    return (MPI_Wtime() - start) / static_cast<double>(run.stages() - before);
}

/// Prints a row of the table.
bench::ScalingModel compare(const char* name, const UniformAxis& side, const auto& scheme,
                            double courant) {
    constexpr int turns = 8;
    const auto cube = grid(side, side, side);
    const auto start = [&](const auto& domain, const auto&... more) {
        return stepper(burgers, smooth, domain, 1, scheme, cfl(courant), threads(1), more...);
    };
    const auto weigh = [&](const auto&... more) {
        return bench::peak_bytes([&] { start(cube, more...).step(); });
    };
    const double shared_bytes = greatest(weigh(distributed()));
    const double whole_bytes = is_first() ? weigh() : 0;

    auto both = start(cube, distributed());
    const UniformAxis token = uniform(0, 1, 4);
    auto alone = start(is_first() ? cube : grid(token, token, token));
    double one = HUGE_VAL;
    double two = HUGE_VAL;
    bench::Traffic sent;
    for (int turn = 0; turn < turns; ++turn) {
        one = is_first() ? std::min(one, stage_seconds(alone)) : one;
        meet();
        const std::size_t before = both.stages();
        bench::traffic = {};
        two = std::min(two, greatest(stage_seconds(both)));
        const auto each = [&](double all) {
            return greatest(all) / static_cast<double>(both.stages() - before);
        };
        const auto [messages, bytes, rounds, reductions] = bench::traffic;
        sent = {each(messages), each(bytes), each(rounds), each(reductions)};
    }
    const Solution whole = gather(both.solution());
    const auto nodes = static_cast<double>(cube.size());
    if (is_first()) {
        double difference = 0;
        for (std::size_t node = 0; node < cube.size(); ++node) {
            difference =
                std::max(difference, std::abs(whole.values()[node] - alone.values()[node]));
        }
        std::printf("| %s | %.2f | %.2f | %.0f | %.0f | %.2f | %.1f | %.0e |\n", name, one / two,
                    shared_bytes / whole_bytes, sent.messages, sent.rounds, sent.bytes / 1e6,
                    sent.reductions, difference);
    }
    return {one / nodes, std::max(0.0, 2 * two - one) / nodes, static_cast<double>(side.size()),
            sent};
}

void print_model(const char* name, const bench::ScalingModel& model, int side, std::size_t axes) {
    // The work at a node grows with the number of axes.
    bench::ScalingModel scaled = model;
    scaled.node_seconds *= static_cast<double>(axes) / 3;
    for (const std::size_t ranks : {64U, 216U, 1000U}) {
        const auto [counts, stage, efficiency] =
            scaled.on(std::vector<Axis>(axes, uniform(0, 1, side).periodic()), ranks);
        std::printf("| %s | %zu | %s | %.0f | %.1f | %.0f |\n", name, ranks,
                    detail::shape_text(counts).c_str(), stage.messages, stage.bytes / 1e6,
                    efficiency * static_cast<double>(ranks));
    }
}

} // namespace

int main(int argc, char** argv) {
    MPI_Init(&argc, &argv);
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks != 2) {
        static_cast<void>(std::fputs("usage: mpirun -n 2 ranks\n", stderr));
        MPI_Abort(MPI_COMM_WORLD, 2);
    }
    if (is_first()) {
        std::puts("| Run | Speed-up | Memory a rank | Messages | Rounds | MB | Reductions | "
                  "Difference |\n"
                  "|---|---|---|---|---|---|---|---|");
    }
    const UniformAxis ring = uniform(-3, 3, 256).periodic();
    const auto kernel_model = compare("`kernel<3>()`, 256³", ring, kernel<3>(), 0.5);
    compare("The same at CFL 10", ring, kernel<3>(), 10);
    compare("The same at CFL 0.5, with outflow ends", uniform(-3, 3, 255), kernel<3>(), 0.5);
    compare("`kernel<3>()`, 128³", uniform(-3, 3, 128).periodic(), kernel<3>(), 0.5);
    const auto classical_model = compare("`weno5()`, 256³", ring, weno5(), 0.5);
    if (is_first()) {
        std::puts(
            "\n| Model | Ranks | Blocks | Messages | MB | Speed-up |\n|---|---|---|---|---|---|");
        print_model("`kernel<3>()`, 1000³", kernel_model, 1000, 3);
        print_model("`kernel<3>()`, 50⁶", kernel_model, 50, 6);
        print_model("`weno5()`, 50⁶", classical_model, 50, 6);
    }
    MPI_Finalize();
}
