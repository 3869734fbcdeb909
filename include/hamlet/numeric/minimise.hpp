#pragma once

#include <hamlet/numeric/control_flow.hpp>
#include <hamlet/numeric/interval.hpp>

// The least of a function of one variable over an interval, in each lane. No lane's result depends
// on what the others hold, provided that all or none are unbounded.
namespace hamlet::detail {

/// The middle of a bounded interval, the end of a half-line, or 0 for the whole line.
template <Real T>
HAMLET_INLINE T anchor_of(const Interval<T>& range) {
    const T low = math::select(range.lo > T(-infinity), range.lo, finite_or_zero(range.hi));
    return midpoint(Interval<T>{low, math::select(range.hi < T(infinity), range.hi, low)});
}

/// `range` with each infinite end brought to within `reach` of the anchor.
template <Real T>
HAMLET_INLINE Interval<T> within_reach(const Interval<T>& range, double reach) {
    const T anchor = anchor_of(range);
    return {math::select(range.lo > T(-infinity), range.lo, anchor - as<T>(reach)),
            math::select(range.hi < T(infinity), range.hi, anchor + as<T>(reach))};
}

/// The u in a range at which a u² + b u is least, with u measured from the `anchor`. A tie goes to
/// that.
template <Real T>
HAMLET_INLINE T least_of_parabola(const T& a, const T& b, const T& anchor,
                                  const Interval<T>& range) {
    const T zero(0.0);
    const T vertex = math::clamp(anchor - b / (a + a), range.lo, range.hi);
    // The chord between the ends has this slope.
    const T chord = b + math::number_or_zero(a * ((range.lo - anchor) + (range.hi - anchor)));
    const T end = math::select(chord < zero, range.hi, range.lo);
    return math::select(a > zero, vertex, math::select(a == zero && b == zero, anchor, end));
}

/// A function's slope at a point.
template <Real T>
struct SlopeAt {
    T place;
    T slope;
};

/// Where `slope` changes sign between `a`, at which it falls, and `b`, at which it does not. It is
/// the method of [Chandrupatla]: inverse quadratic interpolation where three points allow it, and
/// otherwise bisection. A point with no slope is taken to lie beside the end that has none.
template <Real T>
T sign_change(const auto& slope, SlopeAt<T> a, SlopeAt<T> b, const Mask<T>& is_wanted) {
    constexpr int most_steps = 200;
    const T rounding = as<T>(is_single<T> ? 5e-7 : 1e-14);
    const T zero(0.0);
    const T one(1.0);
    const T half(0.5);
    const auto choose = [](const Mask<T>& mask, const SlopeAt<T>& yes, const SlopeAt<T>& no) {
        return SlopeAt<T>{math::select(mask, yes.place, no.place),
                          math::select(mask, yes.slope, no.slope)};
    };
    const T undefined = math::select(math::isnan(b.slope), T(infinity), T(-infinity));
    a.slope = math::number_or(a.slope, T(-infinity));
    b.slope = math::number_or(b.slope, T(infinity));
    // Beside 0, a relative tolerance would never be met.
    const T least_size = math::masked(a.place * b.place <= zero, b.place - a.place);
    T root = b.place;
    T fraction = half;
    Mask<T> goes_on = is_wanted && b.slope > zero;
    const auto narrow = [&]() HAMLET_INLINE_LAMBDA {
        const T place = a.place + fraction * (b.place - a.place);
        const SlopeAt<T> next{place, math::number_or(slope(place), undefined)};
        const Mask<T> stays =
            (next.slope < zero && a.slope < zero) || (next.slope >= zero && a.slope >= zero);
        const SlopeAt<T> c = choose(stays, a, b);
        b = choose(stays, b, a);
        a = next;
        const T best = math::select(math::abs(a.slope) < math::abs(b.slope), a.place, b.place);
        root = math::select(goes_on, best, root);
        const T margin = rounding * (math::abs(best) + least_size) / math::abs(b.place - a.place);
        goes_on = goes_on && margin < half && math::abs(a.slope) > zero;
        const T xi = (a.place - b.place) / (c.place - b.place);
        const T rise = (a.slope - b.slope) / (c.slope - b.slope);
        const T interpolated = a.slope / (b.slope - a.slope) * c.slope / (b.slope - c.slope) +
                               (c.place - a.place) / (b.place - a.place) * a.slope /
                                   (c.slope - a.slope) * b.slope / (c.slope - b.slope);
        const Mask<T> is_safe = rise * rise < xi && (one - rise) * (one - rise) < one - xi;
        fraction =
            math::select(is_safe && goes_on, math::clamp(interpolated, margin, one - margin), half);
    };
    repeat_while<T>(goes_on, most_steps, narrow, a, b, root, fraction);
    return root;
}

/// Calls `visit` with the points at which a range is scanned, in rising order: 16 equal cells if it
/// is bounded, and otherwise cells that grow fourfold from the anchor. `ends` is the finite part of
/// the range that counts.
template <Real T>
void each_sample(const Interval<T>& range, const Interval<T>& ends, const auto& visit,
                 auto&... carried) {
    using I = NodeIndex<T>;
    using W = LaneWide<T>;
    constexpr int cells = 16;
    const T anchor = anchor_of(range);
    const auto is_unbounded = anywhere(width(range) == T(infinity));
    const I first = pick(is_unbounded && anywhere(range.lo < anchor), I(-cells - 1), 1);
    const I last =
        pick(is_unbounded, pick(anywhere(range.hi > anchor), I(cells + 1), -1), cells - 1);
    const auto sample = [&](const I& k) HAMLET_INLINE_LAMBDA {
        const W number = counted<T>(k);
        T place = range.lo + as<T>(number / cells) * width(range);
        const auto step_out = [&] {
            const W offset = math::sign(number) * math::two_to(2 * math::abs(number) - (cells + 2));
            place = math::clamp(anchor + as<T>(offset), ends.lo, ends.hi);
        };
        when(is_unbounded, step_out, place);
        visit(pick(k < first, ends.lo, pick(k > last, ends.hi, place)));
    };
    each_index<T>(first - 1, last + 2, sample, carried...);
}

/// The point of a range at which `value` is least. It compares the anchor, the ends, and each point
/// at which `slope` turns upward between two samples. If the function `IsMonotone`, there are no
/// such points. A point with no value is left out. The result is infinite if the function falls all
/// the way to an infinite end, unless that has a finite `reach`.
template <bool IsMonotone, Real T>
T minimiser(const auto& value, [[maybe_unused]] const auto& slope, const Interval<T>& range,
            double reach) {
    const Interval<T> ends = within_reach(range, std::min(reach, is_single<T> ? 1e15 : 1e30));
    T best = anchor_of(range);
    T least = math::number_or(value(best), T(infinity));
    const auto consider = [&](const T& place) {
        const T found = value(place);
        best = math::select(found < least, place, best);
        least = math::select(found < least, found, least);
    };
    if constexpr (!IsMonotone) {
        // A lane's bracket waits until the lane finds another, so most packs refine only once.
        const T zero(0.0);
        SlopeAt<T> before{zero, zero};
        SlopeAt<T> low = before;
        SlopeAt<T> high = before;
        const auto refine = [&] {
            const Mask<T> waits = low.place < high.place;
            consider(math::select(waits, sign_change(slope, low, high, waits), best));
            low = high;
        };
        const auto look = [&](const T& place) {
            const SlopeAt<T> here{place, slope(place)};
            const Mask<T> turns = (before.slope < zero && math::opposite(here.slope < zero)) ||
                                  (math::isnan(before.slope) && here.slope >= zero);
            when(turns && low.place < high.place, refine, best, least, low);
            low = {math::select(turns, before.place, low.place),
                   math::select(turns, before.slope, low.slope)};
            high = {math::select(turns, place, high.place),
                    math::select(turns, here.slope, high.slope)};
            before = here;
        };
        each_sample(range, ends, look, best, least, before, low, high);
        when(low.place < high.place, refine, best, least, low);
    }
    consider(ends.lo);
    consider(ends.hi);
    const Interval<T> last = within_reach(range, reach);
    return math::select(best <= ends.lo, last.lo, math::select(best >= ends.hi, last.hi, best));
}

} // namespace hamlet::detail
