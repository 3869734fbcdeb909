#include "mpi/ranks.hpp"

#include <stdexcept>
#include <thread>

// Each CHECK_ERROR must hold on every rank, and the next must still run.

namespace {

const auto oblong = grid(uniform(-1, 1, 40), uniform(-1, 1, 9));

Solution on_oblong(const auto& initial, const auto&... options) {
    return solve(waves, initial, oblong, 0.05, world, options...);
}

} // namespace

TEST_CASE("each rank has only its block until it is gathered") {
    const auto domain = grid(uniform(0, 1, 42), uniform(0, 1, 45));
    const Solution u = solve(waves, x + 2 * y, domain, 0, world);
    CHECK(u.is_distributed());
    CHECK(error_of<2>(u, [](double a, double b) { return a + 2 * b; }) < 1e-15);
    CHECK(static_cast<double>(u.values().size()) < 1.1 * 43 * 46 / rank_count());
    if (rank_count() == 4) {
        CHECK(u.shape()[0] < 23);
        CHECK(u.shape()[1] == 23);
    }
    const Solution whole = gather(u);
    CHECK(whole.values().size() == (own_rank() == 0 ? 43 * 46 : 0));
    if (own_rank() == 0) {
        CHECK(whole(0.9, 0.3) == doctest::Approx(1.5));
    } else {
        CHECK_ERROR(whole(0.9, 0.3), "this rank has no values");
    }
    CHECK_ERROR(u(0.5, 0.5), "call gather(u)");
    CHECK_ERROR(field(u), "field() needs a whole solution");
    CHECK_ERROR(area(u), "area() needs a whole solution");
    CHECK_ERROR(contours(u), "a picture needs a whole solution");
    CHECK_ERROR(on_oblong(u), "must be from the same grid");
}

TEST_CASE("a distributed solution goes on as initial data") {
    check_agrees(solve(waves, on_oblong(kinked), oblong, 0.1, world),
                 [] { return solve(waves, solve(waves, kinked, oblong, 0.05), oblong, 0.1); });
}

TEST_CASE("ranks can form groups that solve different problems") {
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, own_rank() % 2, own_rank(), &half);
    const double end = 0.02 + 0.03 * (own_rank() % 2);
    const Solution u = solve(waves, kinked, oblong, end, distributed(half));
    MPI_Comm_free(&half);
    if (const Solution whole = gather(u); own_rank() < 2) {
        CHECK(largest_difference(whole, solve(waves, kinked, oblong, end)) < 1e-10);
    }
    CHECK_ERROR(solve(waves, kinked, oblong, end, distributed(MPI_COMM_NULL)), "MPI_COMM_NULL");
}

TEST_CASE("bad data on one rank is an error on all") {
    CHECK_ERROR(on_oblong(sqrt(0.99 - x)), "the initial data is NaN at x = 1");
    CHECK_ERROR(on_oblong([](double a, double /*b*/) {
                    return a < 1 ? a : throw std::logic_error("no data here");
                }),
                "no data here");
    CHECK_ERROR(on_oblong(x, at_least(sqrt(1.02 - x - t))), "a constraint makes phi");
    const auto wall = grid(uniform(-1, 1, 40).dirichlet(-1, sqrt(0.02 - t)), uniform(-1, 1, 9));
    try {
        solve(waves, x, wall, 0.05, world);
        CHECK(false);
    } catch (const solve_error& failure) {
        CHECK(std::string(failure.what()).find("the boundary data is NaN") != std::string::npos);
        CHECK(failure.last_good().time() > 0);
        CHECK(gather(failure.last_good()).time() <= 0.02);
    }
}

TEST_CASE("a solution that fails on one rank does on all, and names the place") {
    const Grid<1> domain({uniform(-1, 1, 40)});
    CHECK_ERROR(solve(phi_t + p + sqrt(0.99 - x) - phi * phi, 0, domain, 1, world),
                "not finite at x = 1,");
    const auto peak = 50 * exp(-100 * pow<2>(x - 1));
    CHECK_ERROR(solve(phi_t + p + sqrt(2.0 - x) - phi * phi, peak, domain, 1, world), "at x = 1");
}

TEST_CASE("an observer on one rank stops or fails all, even if the others go on to gather") {
    CHECK(on_oblong(kinked,
                    observe([](const auto& run) { return !is_last_rank() || run.steps() < 2; }))
              .steps() == 2);
    CHECK_ERROR(on_oblong(kinked, observe([](const Solution& u) {
                              if (is_last_rank() && u.steps() == 1) {
                                  throw std::runtime_error("enough");
                              }
                              gather(u);
                          })),
                "enough");
    // Only the left of the grid ever moves.
    const auto settles = [](const auto&... more) {
        return solve(phi_t + p + sqrt(0.99 - x) - phi * phi, 0, Grid<1>({uniform(-1, 0.9, 40)}),
                     0.5, until_steady(1.2), more...);
    };
    check_agrees(settles);
}

TEST_CASE("another thread may not call MPI, if it was started for one") {
    std::thread([] { CHECK_ERROR(on_oblong(x), "only the thread that started MPI"); }).join();
}

TEST_CASE("ranks that disagree, or that are too many, are refused") {
    const int other = is_last_rank() ? 1 : 0;
    if (rank_count() > 1) {
        CHECK_ERROR(solve(waves, x, square(40 + other), 1, world), "differ in their grid");
        CHECK_ERROR(solve(waves, x, square(40), 1 + other, world), "differ in the final time");
        CHECK_ERROR(on_oblong(x, time_step(0.01 + 0.001 * other)),
                    "differ in the length of a step");
        CHECK_ERROR(solve(waves, x, square(6), 1, world), "at most 1 along axis 0 (x)");
    }
    CHECK_ERROR(solve(waves, x, square(40), other == 1 ? std::nan("") : 1, world),
                "must be finite");
    CHECK_ERROR(solve(waves, x, square(3'000'000), 1, world), "not enough memory");
}
