// For the sanitizers: the kernel and a classical scheme, on lines that do not fill their lanes.

#include "support/test.hpp"

TEST_CASE("the engines stay within their memory") {
    const auto exact = sin(x + y - 2 * t);
    const auto side = uniform(-1, 1, 13).dirichlet(exact);
    const auto disk = embedded(grid(side, geometric(-1, 1, 18, 2)), x * x + y * y - 0.8);
    CHECK(error_from(phi_t + p + q, exact, disk.dirichlet(exact), 0.1, kernel<1>()) < 0.05);
    const auto box = grid(uniform(-pi, pi, 21).periodic(), uniform(-1, 1, 10));
    CHECK(error_from(phi_t + p + q, sin(x - t) + y - t, box, 0.1) < 1e-3);
    CHECK(error_from(phi_t + p + q, sin(x - t) + y - t, box, 0.1, weno5()) < 1e-3);
}
