#pragma once

#include <hamlet/equation/handle.hpp>
#include <hamlet/equation/tables.hpp>

namespace hamlet::detail {

/// Two bounds at the present time, which read every coordinate from `tables`.
template <Scalar Lower, Scalar Upper, Real T>
class BoundsOnPhi : public RowConstraint<T> {
    template <Scalar E>
    struct Bound {
        E at_any_time;
        decltype(substitute<Time>(at_any_time, Number{})) now =
            substitute<Time>(at_any_time, Number{});
    };

public:
    BoundsOnPhi(Tables<Element<T>>&& tables, const Lower& lower, const Upper& upper)
        : tables_(std::move(tables)), lower_{lower}, upper_{upper} {}

    void set_time(double time) final {
        lower_.now = substitute<Time>(lower_.at_any_time, number(time));
        upper_.now = substitute<Time>(upper_.at_any_time, number(time));
    }

protected:
    /// The function that holds a value within the bounds at a point.
    [[nodiscard]] HAMLET_INLINE auto holder() const {
        return [lower = lower_.now, upper = upper_.now](const T& value,
                                                        const auto& at) HAMLET_INLINE_LAMBDA {
            return math::greater(evaluate(lower, at), math::lesser(value, evaluate(upper, at)));
        };
    }

private:
    Tables<Element<T>> tables_;
    Bound<Lower> lower_;
    Bound<Upper> upper_;
};

/// The `RowConstraint` for two bounds.
template <Scalar Lower, Scalar Upper, Real T, std::size_t D>
class RowConstraintOf final : public BoundsOnPhi<Lower, Upper, T> {
    using S = Element<T>;

public:
    using BoundsOnPhi<Lower, Upper, T>::BoundsOnPhi;

    void apply(S* values, const Row<S>& row, Extremes<T>& extremes) const override {
        const auto held = this->holder();
        Point<T, D> at{};
        unroll<D>([&](auto axis) { at.index[axis] = row.axis[axis].index; });
        Interval<T> range = extremes.output;
        T fault = extremes.fault;
        S* place = values + row.first;
        for (std::size_t left = row.count; left > 0; left -= std::min(left, lanes_in<T>)) {
            put(place, held(read<T>(place, left), at), left);
            // Reading back pads the spare lanes with the last node. In a table they hold other
            // nodes.
            const T kept = read<T>(place, left);
            range = hull(range, as_interval(kept));
            fault += T(0.0) * kept;
            place += lanes_in<T>;
            at.index.back() += lanes_in<T>;
        }
        extremes.output = range;
        extremes.fault = fault;
    }
};

template <Real T, std::size_t D, bool IsCurved, Scalar Lower, Scalar Upper>
Owned<RowConstraint<T>> make_row_constraint(const Lower& lower, const Upper& upper,
                                            const Mesh& mesh) {
    Tables<Element<T>> tables;
    auto below = tables.template hoist<D, true, IsCurved>(lower, mesh);
    auto above = tables.template hoist<D, true, IsCurved>(upper, mesh);
    return Owned<RowConstraint<T>>(new RowConstraintOf<decltype(below), decltype(above), T, D>(
        std::move(tables), below, above));
}

} // namespace hamlet::detail
