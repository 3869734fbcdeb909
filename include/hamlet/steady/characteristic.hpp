#pragma once

#include <hamlet/expression/equation.hpp>
#include <hamlet/grid/passage.hpp>

namespace hamlet::detail {

/// The velocity v = ∂F/∂p of F = 0 on D axes, divided by the size of its running cost p · v - F.
/// Second derivatives count as 0.
template <std::size_t D, Scalar F>
Characteristic characteristic_of(const F& f) {
    return [f, by_slope = PartialsBy<Slope, F, D>(f)](const Place& at, const Place& gradient,
                                                      double phi) {
        Point<double, D> point{{}, 0, phi, {}, {}};
        std::copy_n(at.begin(), D, point.position.begin());
        std::copy_n(gradient.begin(), D, point.slope.begin());
        Place v{};
        unroll<D>([&](auto axis) { v[axis] = evaluate(by_slope[axis], point); });
        const double cost = std::abs(inner(gradient, v) - evaluate(f, point));
        return cost > 0 ? shifted({}, 1 / cost, v) : v;
    };
}

/// The velocity of times T for which H(x, ∇T) = 1.
template <std::size_t D, Scalar H>
Characteristic velocity_of_times([[maybe_unused]] const H& h,
                                 [[maybe_unused]] const Periods& periods) {
    if constexpr (depends_on<H>(leaf::time)) {
        return [](const Place& /*at*/, const Place& /*slope*/, double /*phi*/) -> Place {
            fail("a table of times has no rays if its dynamics depend on t; use trajectory()");
        };
    } else {
        return characteristic_of<D>(with_periods(expand<D>(h - One{}), periods));
    }
}

} // namespace hamlet::detail
