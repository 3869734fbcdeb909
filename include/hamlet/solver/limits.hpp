#pragma once

#include <hamlet/engine/constraints.hpp>
#include <hamlet/solver/options.hpp>
#include <hamlet/solver/time_scale.hpp>

#include <algorithm>
#include <functional>

namespace hamlet::detail {

/// The constraints of a run, with their types forgotten. Either part may be empty.
template <class G>
struct Limits {
    Constrain<G> constrain;
    std::function<double(double from, double to)> frequency; ///< As of a `TimeScale`.
};

template <Scalar Lower, Scalar Upper, Domain G>
Limits<G> limits_of(const Lower& lower, const Upper& upper, const G& domain,
                    const Settings& settings) {
    Limits<G> limits{constrain_by(lower, upper, domain), {}};
    if constexpr (depends_on<Lower>(leaf::time) || depends_on<Upper>(leaf::time)) {
        const TimeScale<Lower, G::dimension> below(lower, whole_of(domain), settings.start,
                                                   settings.end);
        const TimeScale<Upper, G::dimension> above(upper, whole_of(domain), settings.start,
                                                   settings.end);
        limits.frequency = [=](double from, double to) {
            return std::max(below.frequency(from, to), above.frequency(from, to));
        };
    }
    return limits;
}

} // namespace hamlet::detail
