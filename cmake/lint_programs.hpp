#pragma once

// clang-tidy would spend most of its time on the engine, once for each equation. Where it checks
// programs alone, these stand in for their runs, their searches for a bound, and the engines that
// they drive themselves.

#include <hamlet/hamlet.hpp>

namespace hamlet::detail {

template <Scalar E, std::size_t D>
class Subdivision<100'000, E, D> {
public:
    explicit Subdivision(const auto&... /*arguments*/) {}
    double bound();
};

template <Scalar H, AnyMethod M, std::size_t D>
class Engine<H, M, UniformGrid<D>> {
public:
    explicit Engine(const auto&... /*arguments*/) {}
    void prepare(double step, const Rates<D>& assumed);
    void run(const Stage<double>& stage);
};

template <Scalar H, AnyMethod M, Domain G>
    requires std::is_class_v<G>
class Run<H, M, G> {
public:
    explicit Run(const auto&... /*arguments*/) {}
    [[nodiscard]] const Settings& settings() const;
    [[nodiscard]] const G& domain() const;
    [[nodiscard]] std::span<const Element<G>> values() const;
    [[nodiscard]] double time() const;
    [[nodiscard]] std::size_t steps() const;
    [[nodiscard]] std::size_t stages() const;
    void step_towards(double target);
    void retire();
    [[nodiscard]] const H& hamiltonian() const;
    void exchange(auto& /*record*/) {}
    void overwrite(std::span<const double> values);
    static double bytes_on(const G& domain, const M& method);
    std::pair<StageOn<G>, Engine<H, M, G>&> rehearse();

private:
    Buffer phi_;
};

} // namespace hamlet::detail
