// A tube that skips the boxes at rest must give, to the bit, what one that skips none does.

#include "support/test.hpp"

namespace {

thread_local std::size_t packs_taken = 0;

template <bool CanRest>
struct Counting {
    static constexpr bool can_rest = CanRest;

    auto operator()(const auto& h) const {
        ++packs_taken;
        return llf(h);
    }
};

/// The share of the work that is left.
double check_skipping(const auto& equation, const auto& data, const auto& domain, double end,
                      const auto& method, const auto&... options) {
    packs_taken = 0;
    const Solution whole =
        solve(equation, data, domain, end, method.with(Counting<false>{}), threads(1), options...);
    const auto all = static_cast<double>(std::exchange(packs_taken, 0));
    const Solution skipping =
        solve(equation, data, domain, end, method.with(Counting<true>{}), threads(1), options...);
    CHECK(whole.steps() > 20);
    CHECK(skipping.steps() == whole.steps());
    CHECK(largest_difference(skipping, whole) == 0);
    return static_cast<double>(packs_taken) / all;
}

const auto disk = norm(vec(x, y)) - 0.2;
const auto braking = y * p + abs(q);

} // namespace

TEST_CASE("a mass that keeps away from a disk, by a bound and by a cut-off H") {
    const auto domain = grid(uniform(-3, 3, 199), uniform(-3, 3, 255));
    // Only states that cannot brake in time change, and those are a strip.
    CHECK(check_skipping(phi_t + braking, disk, domain, -2, weno5(), at_most(disk)) < 0.75);
    CHECK(check_skipping(phi_t + min(0, braking), disk, domain, -2, weno5()) < 0.75);
    check_skipping(phi_t + min(0, braking), disk, domain, -1, weno5().with(ssp_rk_10_4), cfl(2.5));
    check_skipping(phi_t + min(0, braking), disk, domain, -0.5, weno5(), tolerance(1e-4));
}

TEST_CASE("threads skip with the same result") {
    const auto on = [](int count) {
        return solve(phi_t + min(0, braking), disk, grid(uniform(-3, 3, 199), uniform(-3, 3, 255)),
                     -0.5, weno5().with(Counting<true>{}), threads(count));
    };
    CHECK(largest_difference(on(3), on(1)) == 0);
}

TEST_CASE("a front wakes the boxes that it comes to, across a seam and at the ends") {
    const auto flat = min(disk, 0.1);
    const auto front = phi_t + max(0, norm(grad(phi)) + p / 2);
    const Axis side = uniform(-1, 1, 139);
    for (const Axis& first : {uniform(-0.4, 1.6, 90).Axis::periodic(), geometric(-1, 1, 90, 2)}) {
        CHECK(check_skipping(front, flat, grid(first, side), 1.2, weno5()) < 1);
    }
    CHECK(check_skipping(front, min(norm(vec(x, y, z)) - 0.2, 0.1),
                         grid(uniform(-1, 3, 79), uniform(-1, 1, 41), uniform(-1, 1, 20)), 0.6,
                         weno5()) < 1);
}
