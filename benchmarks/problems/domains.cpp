#include "compare.hpp"

using namespace bench;

namespace {

// Other domains and floats, beside the periodic square in doubles. Each has about 512² nodes.
const bool added = contest("Domains", 4, 4, [] {
    const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + 1) / 2;
    const auto disk = embedded(cube_with<2>(uniform(-pi, pi, 578)), x * x + y * y - 9.86);
    Entrants field;
    const auto enter = [&](const std::string& name, const auto& domain, double inside,
                           const auto& initial, const auto&... options) {
        const auto library = [&](const auto& method) {
            return steps_of(stepper(burgers, initial, domain, 1e3, method, threads(1), options...),
                            inside);
        };
        field.push_back({"kernel_" + name, library(kernel<3>())});
        field.push_back({"weno5_" + name, library(weno5())});
    };
    enter("periodic", torus<2>(512), 1, wave<2>());
    enter("float", torus<2>(512), 1, wave<2>(), precision<float>);
    enter("outflow", cube_with<2>(uniform(-pi, pi, 511)), 1, wave<2>());
    // The data is an exact solution, which comes in through half of the boundary.
    const auto fan = pow<2>(x + y - 2 * t) / (8 * (t + 1)) - t / 2;
    enter("Dirichlet", cube_with<2>(uniform(-pi, pi, 511).dirichlet(fan)), 1, fan);
    enter("graded", cube_with<2>(geometric(-pi, pi, 511, 10)), 1, wave<2>());
    enter("embedded", disk, pi / 4, wave<2>());
    return field;
});

} // namespace
