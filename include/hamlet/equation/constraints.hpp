#pragma once

#include <hamlet/equation/handle.hpp>
#include <hamlet/equation/tables.hpp>

namespace hamlet::detail {

/// The `RowConstraint` for two bounds, which read every coordinate from `tables`.
template <Scalar Lower, Scalar Upper, Packed P, std::size_t D>
class RowConstraintOf final : public RowConstraint<P> {
    using S = Element<P>;

    template <Scalar E>
    struct Bound {
        E at_any_time;
        decltype(substitute<Time>(at_any_time, Number{})) now =
            substitute<Time>(at_any_time, Number{});
    };

public:
    RowConstraintOf(Tables<P>&& tables, const Lower& lower, const Upper& upper)
        : tables_(std::move(tables)), lower_{lower}, upper_{upper} {}

    void set_time(double time) override {
        lower_.now = substitute<Time>(lower_.at_any_time, number(time));
        upper_.now = substitute<Time>(upper_.at_any_time, number(time));
    }

    void apply(S* values, const Row<S>& row, Extremes<P>& met) const override {
        const auto lower = lower_.now;
        const auto upper = upper_.now;
        Point<P, D> at{};
        unroll<D>([&](auto axis) { at.index[axis] = row.axis[axis].index; });
        Interval<P> range = met.output;
        P fault = met.fault;
        S* place = values + row.first;
        for (std::size_t left = row.count; left > 0; left -= std::min(left, P::size)) {
            put(place,
                math::greater(evaluate(lower, at),
                              math::lesser(load(place, left), evaluate(upper, at))),
                left);
            // Read again, since the spare lanes of a table hold other nodes.
            const P kept = load(place, left);
            range = hull(range, as_interval(kept));
            fault += P(0.0) * kept;
            place += P::size;
            at.index.back() += P::size;
        }
        met.output = range;
        met.fault = fault;
    }

private:
    Tables<P> tables_;
    Bound<Lower> lower_;
    Bound<Upper> upper_;
};

template <Packed P, std::size_t D, bool IsCurved, Scalar Lower, Scalar Upper>
Owned<RowConstraint<P>> make_row_constraint(const Lower& lower, const Upper& upper,
                                            const Mesh& mesh) {
    Tables<P> tables;
    auto below = tables.template hoist<D, true, IsCurved>(lower, mesh);
    auto above = tables.template hoist<D, true, IsCurved>(upper, mesh);
    return Owned<RowConstraint<P>>(new RowConstraintOf<decltype(below), decltype(above), P, D>(
        std::move(tables), below, above));
}

} // namespace hamlet::detail
