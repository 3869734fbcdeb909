// The text of `emit`, compiled as plain C++, takes the same step as the library.

#include "gpu/device.hpp"
#include "support/files.hpp"

using namespace on_device;

namespace {

template <class S>
void check_step(const std::string& name, const auto& equation, const auto& data, const auto& domain,
                double step, double tolerance, const auto&... options) {
    INFO(name);
    const InFolder folder("emit");
    std::ofstream("stage.cpp") << emit(equation, data, domain, time_step(step), precision<S>,
                                       options...);
    const std::string compiler = detail::environment("CXX");
    REQUIRE(std::system(((compiler.empty() ? "c++" : compiler) +
                         " -std=c++11 -shared -fPIC stage.cpp -o " + name + ".so")
                            .c_str()) == 0);
    const detail::SharedLibrary library({"./" + name + ".so"}, "it does not load");
    auto* run_stage = library.find<void(const S*, const S*, S*, S, S)>("run_stage");

    auto run = stepper(equation, data, domain, 1, time_step(step), precision<S>, backend(plain),
                       options...);
    const std::vector<S> base(run.values().begin(), run.values().end());
    std::vector<S> values = base;
    for (const RungeKuttaStage& stage : ssp_rk<3>.stages) {
        const std::vector<S> input = values;
        run_stage(input.data(), base.data(), values.data(), static_cast<S>(stage.carry),
                  static_cast<S>(stage.length * step));
    }
    run.step();
    const std::vector<double> found(values.begin(), values.end());
    CHECK(largest_difference(found, run.solution().values()) < tolerance);
    CHECK(largest_difference(found, std::vector<double>(base.begin(), base.end())) > 1e-3);
}

} // namespace

TEST_CASE("the emitted source takes the same step") {
    check_step<double>("weno5", waves, kinked, cylinder(), 0.005, in_doubles, weno5().bare());
    check_step<float>("floats", burgers, hump, line(50), 0.005, in_floats, weno5(),
                      at_least(x / 4 - 0.4));
    check_step<double>("kernel", phi_t + p - x * q, kinked,
                       grid(uniform(-1, 1, 30).periodic(), geometric(-1, 1, 20, 2)), 0.05,
                       in_doubles, kernel<3>().bare());
}

TEST_CASE("it has the equation in a comment, and its parts named") {
    const std::string text = emit(phi_t + 3 * p * q, square(20), weno5());
    CHECK(text.starts_with("// phi_t + 3 * dx(phi) * dy(phi)\n"));
    for (const char* words :
         {"real p_minus_x = ", "real p_plus_y = ", "real speed_y = ", "real rate = ",
          "real smoothness = ", "real weight = ", "// The Runge-Kutta stage"}) {
        CHECK(text.find(words) != std::string::npos);
    }
    CHECK_ERROR(emit(phi_t + x * p, line(50), cfl(8)), "a kernel of local width");
}
