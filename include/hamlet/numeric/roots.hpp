#pragma once

#include <hamlet/numeric/function_ref.hpp>
#include <hamlet/numeric/interval.hpp>

#if HAMLET_DEFINITIONS
#include <boost/math/tools/roots.hpp>
#endif

// Roots of functions of one variable, by Boost.Math.
namespace hamlet::detail {

/// Bisects a `bracket` until it is no wider than `tolerance`, or than rounding allows. `is_past` is
/// taken to be false at its low end and true at its high end, and is asked only between them.
HAMLET_ONCE interval bisect(FunctionRef<bool(double)> is_past, interval bracket, double tolerance);

#if HAMLET_DEFINITIONS
/// The function below changes sign by its construction, so the code that reports that it does not
/// is left out. Deriving this from the default policy compiles faster than making a new one.
struct WithoutReports : boost::math::policies::policy<> {
    using evaluation_error_type =
        boost::math::policies::evaluation_error<boost::math::policies::ignore_error>;
};

interval bisect(FunctionRef<bool(double)> is_past, interval bracket, double tolerance) {
    const auto side = [&](double x) {
        return x == bracket.hi || (x != bracket.lo && is_past(x)) ? 1.0 : -1.0;
    };
    const auto is_narrow = [=](double lo, double hi) { return hi - lo <= tolerance; };
    auto most_steps = std::numeric_limits<std::uintmax_t>::max();
    const auto [lo, hi] = boost::math::tools::bisect(side, bracket.lo, bracket.hi, is_narrow,
                                                     most_steps, WithoutReports());
    return {lo, hi};
}
#endif

} // namespace hamlet::detail
