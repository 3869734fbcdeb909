#include "backend/problems.hpp"
#include "support/files.hpp"

#include <hamlet/hdf5.hpp>

#include <sys/wait.h>

#include <chrono>
#include <csignal>
#include <random>
#include <thread>

using namespace std::chrono_literals;

namespace {

// Its H is not convex, its speeds change, and its waves come in through open ends.
const auto waves = phi_t + sin(p + q) + x * p + y * q;
const auto start = sin(2 * x + y) - abs(y);

auto stop_after(std::size_t steps) {
    return observe([=](const auto& run) { return run.steps() < steps; });
}

} // namespace

TEST_CASE("a run that is resumed after every step is bitwise the same as an unbroken one") {
    const InFolder folder("resumed");
    double end = 0.6;
    const auto check = [&](const auto& equation, const auto& domain, const auto&... options) {
        const auto fresh = [&] {
            return stepper(equation, sin(3 * x) - abs(x), domain, end, options...);
        };
        auto whole = fresh();
        save_checkpoint(whole, "run.h5");
        while (!whole.done()) {
            auto part = fresh();
            load_checkpoint(part, "run.h5");
            part.step();
            whole.step();
            REQUIRE(same_bits(part.values(), whole.values()));
            REQUIRE(part.stages() == whole.stages());
            REQUIRE(to_string(part.report()) == to_string(whole.report()));
            save_checkpoint(part, "run.h5");
        }
        CHECK(whole.steps() > 5);
        return whole.report();
    };
    check(phi_t + p + 12 * phi == x, line(20), time_step(0.1));
    end = 30;
    const auto disk = embedded(square(20), x * x + y * y - 0.81).dirichlet(0);
    CHECK(check(phi_t + norm(grad(phi)) == 1, disk, cfl(2)).count("friction") > 0);
    end = 0.6;
    const auto side = geometric(-1, 1, 17, 2).ends(dirichlet(start * cos(t)), outflow());
    check(waves, square(20), cfl(1.5));
    check(waves, square(20), weno5(), cfl(1));
    check(waves, embedded(grid(side, side), 0.2 - x * x - y * y), cfl(3));
    check(phi_t + p * p - dxx(phi) / 50, grid(geometric(-1, 1, 60, 5).ends(neumann(t), outflow())),
          cfl(4));
    check(waves, square(20), tolerance(1e-4));
    check(phi_t + where(abs(y) < 0.05, 0, 1 + x * x) * norm(grad(phi)), square(30), cfl(4));
    check(phi_t - y * p + x * q, embedded(square(20), x * x + y * y - 0.9), time_step(0.05));
}

TEST_CASE("solve resumes with its snapshots, and refuses another problem") {
    const InFolder folder("options");
    const Solution whole = solve(waves, start, square(20), 1, snapshots(4, "whole.pvd"));
    const auto part = [](const auto&... more) {
        return solve(waves, start, square(20), 1, checkpoint("run.h5"),
                     resume("run.h5").if_present(), snapshots(4, "run.pvd"), more...);
    };
    CHECK(part(observe([](const auto& run) { return run.time() < 0.5; })).time() == 0.5);
    CHECK(load("run.h5", square(20)).time() == 0.5);
    CHECK(same_bits(part(stop_after(1000)).values(), whole.values()));
    CHECK(contents("run_0003.vtr") == contents("whole_0003.vtr"));
    CHECK(contents("run.pvd") == detail::replaced(contents("whole.pvd"), "whole", "run"));
    CHECK(solve(waves, start, square(20), 1.1, resume("run.h5")).steps() > whole.steps());

    CHECK_ERROR(solve(waves, start, square(20), 0.7, resume("run.h5")), "past the final time");
    CHECK_ERROR(solve(waves, start, square(21), 1, resume("run.h5")), "another grid");
    CHECK_ERROR(solve(waves, start, torus(20), 1, resume("run.h5")), "another");
    CHECK_ERROR(solve(waves, start, square(20), -1, resume("run.h5")), "direction");
    CHECK_ERROR(solve(waves, start, square(20), 1, resume("absent.h5")), "No such file");
    CHECK_ERROR(solve(waves, start, square(20), 1, checkpoint("absent/run.h5")), "No such file");
    save(whole, "plain.h5");
    CHECK_ERROR(solve(waves, start, square(20), 1, resume("plain.h5")), "no checkpoint");
    REQUIRE(python("import h5py\nh5py.File('run.h5', 'r+')['checkpoint_version'][()] = 4"));
    CHECK_ERROR(solve(waves, start, square(20), 1, resume("run.h5")), "version 4");

    const auto viscous = [](double b, const auto& option) {
        return solve(phi_t + p * p - dxx(phi) / b, x, grid(geometric(-1, 1, 9, 2)), 0.1, option);
    };
    viscous(50, checkpoint("b.h5"));
    CHECK_ERROR(viscous(51, resume("b.h5")), "another equation");
}

TEST_CASE("kills at any moment lose nothing") {
    const InFolder folder("killed");
    const auto job = [](const auto&... options) {
        return solve(waves, start, square(20), 3, threads(1), options...);
    };
    const auto restartable = [&] {
        return job(checkpoint("run.h5", 0s), resume("run.h5").if_present());
    };
    for (int round = 0; round < 25; ++round) {
        const pid_t child = fork();
        REQUIRE(child >= 0);
        if (child == 0) {
            restartable();
            std::_Exit(0);
        }
        std::this_thread::sleep_for(round * 1700us);
        kill(child, SIGKILL);
        int status = 0;
        waitpid(child, &status, 0);
        CHECK((status == 0 || WTERMSIG(status) == SIGKILL));
    }
    CHECK(same_bits(restartable().values(), job().values()));
    CHECK(files_here() == 1);
}

TEST_CASE("a stored checkpoint of version 1 goes on to the exact solution") {
    const fs::path stored = HAMLET_TESTS "/io/checkpoint_v1.h5";
    const auto plane = 0.3 * (x - y) * exp(-t) + 1;
    const auto side = uniform(-1, 1, 12).ends(dirichlet(plane), outflow());
    const auto domain = embedded(grid(side, side), 0.2 - x * x - y * y);
    // The initial data is not the stored run's, so the result can only come from the file.
    auto run = stepper(waves, 0, domain, 0.5);

    load_checkpoint(run, stored);
    CHECK(run.steps() == 5);
    run.advance_to(0.5);
    CHECK(run.solution()(0.8, -0.5) == doctest::Approx(1 + 0.39 * std::exp(-0.5)).epsilon(1e-4));
}

TEST_CASE("a stored checkpoint of version 2 goes on to the exact solution") {
    const auto fading = exp(-t) * sin(pi * x);
    const auto heat = phi_t == dxx(phi) / (pi * pi);
    // The initial data is not the stored run's, so the result can only come from the file.
    auto run = stepper(heat, 0, grid(uniform(-1, 1, 40).dirichlet(0)), 1);
    load_checkpoint(run, HAMLET_TESTS "/io/checkpoint_v2.h5");
    CHECK(run.steps() == 10);
    run.advance_to(1);
    CHECK(largest_difference(run.solution(), sample(fading, line(40), 1)) < 1e-4);
}

TEST_CASE("stored checkpoints of version 1 go on alike on both back ends, and as in bb5f36a") {
    // That release's values times four fixed patterns of ±1, over √n.
    const std::map<std::string, std::array<double, 4>> released{
        {"boundary_data",
         {-0.85762117708325, -0.12271318616143, -0.21694489761294, -0.37509460802565}},
        {"diffusion", {-0.54356149769419, 0.178347415902, -0.21183194046259, -0.47828620116483}},
        {"curvature", {-0.599053543368, 0.30558189766811, -0.014456175000027, -0.4550243593828}},
        {"embedded_diffusion",
         {0.18796456824789, -0.15362259432077, -0.12067209821589, 0.018936203050768}},
        {"curvilinear",
         {-0.82673646189246, -0.062256214528342, -0.1425358974923, -0.48474271675704}},
        {"uniform", {-0.4870829634636, -0.081137659761558, -0.47829839855319, -0.92919418245705}}};
    const auto resumed = [](const std::string& name, auto& run) {
        load_checkpoint(run, HAMLET_TESTS "/io/checkpoint_v1_" + name + ".h5");
        CHECK(run.steps() > 0);
        while (!run.done()) {
            run.step();
        }
        return run.solution();
    };
    std::map<std::string, Solution> specified;
    compared::start_stored_runs(
        [&](const std::string& name, auto run) { specified.emplace(name, resumed(name, run)); },
        backend(plain));
    compared::start_stored_runs([&](const std::string& name, auto run) {
        INFO(name);
        compared::check_same(resumed(name, run), specified.at(name));
        std::array<double, 4> found{};
        std::mt19937 signs(1);
        const double weight = 1 / std::sqrt(static_cast<double>(run.values().size()));
        for (const double value : run.values()) {
            for (double& sum : found) {
                sum += (signs() % 2 == 0 ? weight : -weight) * (std::isnan(value) ? 1 : value);
            }
        }
        // That release had ghosts of lower order at the Neumann and open ends of tensor and
        // curvilinear grids. Those may differ by their error, which is of order h = 1/6 at these
        // kinks.
        const bool has_other_ghosts = name != "embedded_diffusion";
        CHECK((has_other_ghosts || run.steps() == 21));
        CHECK(largest_difference(found, released.at(name)) <
              (has_other_ghosts ? 0.1 / 6 : compared::in_doubles));
    });
}

TEST_CASE("a run that resumes keeps its warnings, and is not held to its placeholder's bound") {
    const InFolder folder("placeholder");
    const auto run = [](const auto& initial, const auto&... more) {
        return solve(phi_t == dxx(phi), initial, line(40), 0.2, at_least(0), print_warnings(false),
                     more...);
    };
    const Solution whole = run(1 + cos(pi * x), checkpoint("whole.h5"));
    run(1 + cos(pi * x), checkpoint("part.h5"), stop_after(4));
    CHECK(largest_difference(run(0, resume("part.h5")), whole) == 0);
    REQUIRE(whole.report().warnings.size() == 1);
    CHECK(run(0, resume("whole.h5")).report().warnings == whole.report().warnings);
}

TEST_CASE("a checkpoint goes from one back end to the other") {
    const InFolder folder("backends");
    solve(waves, start, square(20), 0.5, backend(plain), checkpoint("run.h5"), stop_after(4));
    CHECK(largest_difference(solve(waves, 0, square(20), 0.5, resume("run.h5")),
                             solve(waves, start, square(20), 0.5)) < compared::in_doubles);
}
