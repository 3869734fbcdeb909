#pragma once

#include <glue/call.hpp>

#include <mutex>

namespace hamlet::detail::python {

/// A `Stepper` with its type forgotten.
class AnyStepper : public Interface {
public:
    enum class Action { look, step, step_towards, advance_to, solution };

    /// Gives the time, the steps, the stages and whether it is done, or else the solution.
    virtual void act(const Call& call, Action action, double target) = 0;

    /// Goes on from the counts of an `earlier` run, which has the same precision.
    virtual void succeed(AnyStepper& earlier) = 0;

    /// The `TimeIntegrator`.
    virtual void* integrator() = 0;
};

template <std::move_constructible Run>
class StepperOf final : public AnyStepper {
public:
    explicit StepperOf(Run run) : run_(std::move(run)) {}

    void act(const Call& call, Action action, double target) override {
        const std::scoped_lock lock(mutex_);
        switch (action) {
        case Action::solution: give(call, run_.solution()); return;
        case Action::step: run_.step(); break;
        case Action::step_towards: run_.step_towards(target); break;
        case Action::advance_to: run_.advance_to(target); break;
        case Action::look: break;
        }
        give(call, std::array{run_.time(), static_cast<double>(run_.steps()),
                              static_cast<double>(run_.stages()), run_.done() ? 1.0 : 0.0});
    }

    void succeed(AnyStepper& earlier) override {
        auto& own = run_.internals();
        own.succeed(*static_cast<std::remove_reference_t<decltype(own)>*>(earlier.integrator()));
    }

    void* integrator() override { return &run_.internals(); }

private:
    Run run_;
    std::mutex mutex_; ///< Python's threads may share it.
};

template <std::move_constructible Run>
    requires requires(Run run) {
        run.advance_to(0.0);
    }
void give(const Call& call, Run run) {
    if constexpr (requires { run.internals(); }) {
        give_object(call, Owned<AnyStepper>(new StepperOf<Run>(std::move(run))));
    }
}

} // namespace hamlet::detail::python
