#pragma once

#include <hamlet/backend/device/grid.hpp>
#include <hamlet/equation/constraints.hpp>
#include <hamlet/equation/node_survey.hpp>

// The pass that knows H. On a device, its one row is the whole grid.
namespace hamlet::detail {

template <Floating S>
using TracedSides = PerAxis<std::array<Traced<S>, 2>>;

template <Floating S>
class RowUpdate<Traced<S>> : public Interface {
public:
    virtual void begin_pass(const RowInputs<S>& inputs) = 0;

    /// -Ĥ at the thread's node, from p⁻ and p⁺. It widens the `extremes`, but for the output's.
    virtual Traced<S> rate(const RowInputs<S>& inputs, Traced<S> phi, const TracedSides<S>& sides,
                           Extremes<Traced<S>>& extremes) const = 0;

    [[nodiscard]] virtual double value(const AnyPoint& at) const = 0;
};

template <Scalar H, class Flux, Floating S, std::size_t D>
class RowUpdateOf<H, Flux, Traced<S>, D> final
    : public RowFormulas<H, Flux, Traced<S>, D, RowUpdate<Traced<S>>> {
    using T = Traced<S>;
    using Formulas = RowFormulas<H, Flux, T, D, RowUpdate<T>>;

public:
    using Formulas::Formulas;

    T rate(const RowInputs<S>& inputs, T phi, const TracedSides<S>& sides,
           Extremes<T>& extremes) const override {
        const RowPlace<D> place{0, 1, {}};
        std::array<T, D> left;
        std::array<T, D> right;
        for (std::size_t axis = 0; axis < D; ++axis) {
            left[axis] = sides[axis][0];
            right[axis] = sides[axis][1];
        }
        Box<T, D> box{};
        read_point<typename Formulas::AtTime>(inputs, place, phi, box.centre);
        const auto found = this->node_rate()(box, left, right, inputs.bounds);
        for (std::size_t axis = 0; axis < D; ++axis) {
            box.centre.slope[axis].named("p_mean", axis);
            extremes.axis[axis].speed = found.speed[axis].named("speed", axis);
        }
        this->node_survey().store(inputs, place, box.centre, found);
        this->node_survey().note(inputs, true, place, box, found.speed, extremes);
        return found.rate.named("rate");
    }
};

template <Scalar Lower, Scalar Upper, Floating S, std::size_t D>
class RowConstraintOf<Lower, Upper, Traced<S>, D> final
    : public BoundsOnPhi<Lower, Upper, Traced<S>> {
    using T = Traced<S>;

public:
    using BoundsOnPhi<Lower, Upper, T>::BoundsOnPhi;

    [[nodiscard]] T held(T value) const override { return this->holder()(value, Point<T, D>{}); }
};

/// Launches the pass, and queues its report.
template <Floating S>
struct RowSink<Traced<S>> {
    using T = Traced<S>;

    const RowUpdate<T>& update;
    const RowInputs<S>& inputs;
    DeviceGrid<S>& grid;
    AxisSet axes;                 ///< Those along which H takes a slope.
    RowConstraint<T>* constraint; ///< It is applied to a fused stage, unless it is null.

    /// `slopes(axis)` gives p⁻ and p⁺ at the thread's node.
    void operator()(FunctionRef<std::array<T, 2>(std::size_t)> slopes) const {
        (*this)([&](const TracedArray<S>& /*phi*/, std::size_t axis) { return slopes(axis); });
    }

    void
    operator()(FunctionRef<std::array<T, 2>(const TracedArray<S>& phi, std::size_t)> slopes) const {
        using Traits = NumberTraits<T>;
        const std::size_t dimension = grid.mesh().dimension();
        grid.each_node_reported(
            inputs.fused != nullptr ? "stage" : "rate_alone", inputs.state.surveys, [&] {
                const TracedArray<S> phi = Traits::whole(inputs.state.phi, "phi", true);
                const T own = phi[Traits::node()].named("here");
                TracedSides<S> sides{};
                for (std::size_t axis = 0; axis < dimension; ++axis) {
                    if (axes[axis]) {
                        const auto [left, right] = slopes(phi, axis);
                        sides[axis] = {left.named("p_minus", axis), right.named("p_plus", axis)};
                    }
                }
                record_comment("The bounds on the wave speeds, and the numerical Hamiltonian");
                Extremes<T> extremes;
                extremes.clear(dimension);
                T output = update.rate(inputs, own, sides, extremes);
                if (const Stage<S>* stage = inputs.fused) {
                    record_comment("The Runge-Kutta stage");
                    output = combine({T::argument("carry", stage->weights.carry),
                                      T::argument("step", stage->weights.step)},
                                     Traits::whole(stage->base, "base")[Traits::node()].named(
                                         "at_start"),
                                     own, output)
                                 .named("combined");
                }
                extremes.fault = 0 * output;
                if (constraint != nullptr) {
                    record_comment("The bounds on phi");
                    constraint->set_time(inputs.fused->output_time);
                    output = constraint->held(output).named("bounded");
                    extremes.fault += 0 * output;
                }
                Traits::whole(inputs.output, "output").set(Traits::node(), output);
                extremes.output = as_interval(output);
                return extremes;
            });
    }
};

} // namespace hamlet::detail
