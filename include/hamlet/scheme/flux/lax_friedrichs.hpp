#pragma once

#include <hamlet/expression/slope_range.hpp>

// Lax-Friedrichs dissipation can take Ĥ to values that H has at no slope. The bottom of a narrow
// well then rises, and cars pass a red light. So Ĥ is held to the range of H at its node. That
// range does not depend on the slopes, so a monotone Ĥ stays monotone. It holds the true value,
// so the error can only shrink.
namespace hamlet::detail {

/// H, or one of its terms, with its dissipation.
template <Scalar E, std::size_t D>
class DissipatedTerm {
public:
    explicit DissipatedTerm(const E& e) : e_(e), range_(e) {}

    /// e + Σ dissipation_d over the slopes in e, held to its range widened by a `margin`.
    template <Real T>
    HAMLET_INLINE T operator()(const Point<T, D>& at, const std::array<T, D>& dissipation,
                               const T& margin) const {
        T value = evaluate(e_, at);
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<E>(leaf::slope(axis))) {
                value += dissipation[axis];
            }
        });
        return SlopeFree<E> ? value : held(value, range(at), margin);
    }

    template <Real T>
    [[nodiscard]] HAMLET_INLINE Interval<T> range(const Point<T, D>& at) const {
        return range_(e_, at);
    }

    /// A bound that is NaN is ignored, and a value that is NaN stays so.
    template <Real T>
    HAMLET_INLINE static T held(T value, [[maybe_unused]] const Interval<T>& range,
                                [[maybe_unused]] const T& margin) {
        if constexpr (ends.low) {
            value = math::raised_to(value, range.lo - margin);
        }
        if constexpr (ends.high) {
            value = math::lowered_to(value, range.hi + margin);
        }
        return value;
    }

private:
    static constexpr FiniteEnds ends = finite_ends<E>();

    E e_;
    RangeOverSlopes<E, D> range_;
};

/// The terms of H that are held to a range each. If H is a sum of functions of one slope, those
/// are its terms, since the sum may be unbounded although some of them are not.
template <std::size_t D, Scalar H, std::size_t... Axes>
auto dissipated_terms(const H& h, std::index_sequence<Axes...> /*axes*/) {
    const auto term = []<Scalar E>(const E& e) { return DissipatedTerm<E, D>(e); };
    constexpr bool is_linear = Polynomial<H> && terms_of<H>.degree() <= 1;
    if constexpr (is_separable<H>() && !is_linear && 1 < slopes_in<H>) {
        return hana::make_basic_tuple(term(terms_with<0>(h)),
                                      term(terms_with<leaf::slope(Axes)>(h))...);
    } else {
        return hana::make_basic_tuple(term(h));
    }
}

/// The Lax-Friedrichs Hamiltonian of one H.
template <Scalar H, std::size_t D>
class LaxFriedrichs {
public:
    LaxFriedrichs(const H& h, bool is_held)
        : terms_(dissipated_terms<D>(h, std::make_index_sequence<D>{})),
          margin_(is_held ? 0 : infinity) {}

    /// H + Σ dissipation_d, at a point that has the mean of the two sides of each slope.
    template <Real T>
    HAMLET_INLINE T operator()(const Point<T, D>& at, const std::array<T, D>& dissipation) const {
        T sum(-0.0);
        unroll<decltype(hana::length(terms_))::value>([&](auto k) HAMLET_INLINE_LAMBDA {
            if constexpr (!std::same_as<std::decay_t<decltype(hana::at_c<k>(terms_))>,
                                        DissipatedTerm<Zero, D>>) {
                sum += hana::at_c<k>(terms_)(at, dissipation, as<T>(margin_));
            }
        });
        return sum;
    }

    /// The `value` of another numerical Hamiltonian, held to the range of the whole of H.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE T held(const T& value, const Point<T, D>& at) const {
        Interval<T> range = as_interval(T(-0.0));
        unroll<decltype(hana::length(terms_))::value>(
            [&](auto k) HAMLET_INLINE_LAMBDA { range = range + hana::at_c<k>(terms_).range(at); });
        return DissipatedTerm<H, D>::held(value, range, as<T>(margin_));
    }

private:
    decltype(dissipated_terms<D>(std::declval<H>(), std::make_index_sequence<D>{})) terms_;
    double margin_;
};

} // namespace hamlet::detail
