// A device against the plain back end, on each kind of axis and end.

#include "gpu/device.hpp"

using namespace on_device;

namespace {

void check_on_each_grid(const std::string& name, double end, const auto&... options) {
    auto domains = tensor_grids(kinked);
    domains.emplace("cylinder", cylinder());
    for (const auto& entry : domains) {
        check_solve(name + "/" + entry.first, waves, kinked, entry.second, end, options...);
    }
}

} // namespace

TEST_CASE("WENO5 agrees on every grid") {
    check_on_each_grid("doubles", 0.02, weno5());
    check_solve("floats", waves, kinked, tensor_grids(kinked).at("mixed"), 0.02, weno5(),
                precision<float>);
    check_solve("five nodes", waves, kinked, square(4), 0.5, weno5());
}

TEST_CASE("the kernel scheme agrees on every grid, at short and long steps") {
    check_on_each_grid("short", 0.02, cfl(0.5));
    check_on_each_grid("long", 0.2, cfl(6));
    check_solve("floats", waves, kinked, cylinder(), 0.04, cfl(0.5), precision<float>);
}

TEST_CASE("they agree where data is out of reach, at a state constraint, and at monotone ends") {
    for (const Boundary& end : {Boundary(dirichlet(9)), state_constraint(), outflow()}) {
        const auto walled = grid(uniform(0, 1, 60).ends(end, end));
        check_solve("weno5", burgers, x * x, walled, 0.2, weno5());
        check_solve("upwind", burgers, x * x, walled, 0.2, upwind());
    }
}
