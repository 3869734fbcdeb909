#pragma once

#include <hamlet/scheme/weights/filter.hpp>

namespace hamlet::detail {

/// How the `Scaling` along one axis follows from the range of φ.
struct ScalingRule {
    interval range{}; ///< As much of the range as the processor knows.
    /// The least half range. The boundary can make φ vary where it is still flat, and the filter
    /// must be scaled for that.
    double least = 0;
    double span = 1;
    bool is_bare = false;
    double inflection_spacing = infinity; ///< In φ's own units.
    double slack = 0;                     ///< As a fraction of `filter_slack`.
    double widths = 1;                    ///< The `span`, in units of 1 / α.

    template <Floating S, Real R>
    [[nodiscard]] ScalingOf<R> for_range(const Interval<R>& whole) const {
        return along(scaling_for(math::max(half_range_of<S>(whole), as<R>(least))));
    }

    /// The scaling along this axis, given that along any.
    template <Real R>
    [[nodiscard]] ScalingOf<R> along(const ScalingOf<R>& unit) const {
        return {unit.scale,
                unit.half_range,
                inflection_spacing < infinity ? unit.scale * as<R>(inflection_spacing)
                                              : R(infinity),
                as<R>(slack) * filter_slack(unit.half_range, widths),
                span,
                is_bare};
    }
};

} // namespace hamlet::detail
