#pragma once

#include <hamlet/expression/input_search.hpp>
#include <hamlet/grid/geometry.hpp>

#include <algorithm>
#include <array>
#include <cmath>

// The sets from which inputs are chosen. For a box or a ball, `least` is the minimum of
// Σ (b_k v_k + a_k v_k²), and `best` is the input that attains it. `b` is a vec of expressions.
// With an array `a`, v is measured from the set's `origin_of`, and without one from its
// `centre_of`.
namespace hamlet {
namespace detail {

/// An entry of an array, or of a vec.
template <std::size_t K, class List>
auto entry(const List& list) {
    if constexpr (Vector<List>) {
        return component_of<K>(list);
    } else {
        return list[K];
    }
}

/// A radius, or NaN where it is negative, so that an empty set cannot pass for another.
auto checked_radius(const Scalar auto& radius) {
    return where(radius < 0, std::nan(""), radius);
}

/// A box between two corners, each a `vec`. Those of its ends that are numbers may be infinite.
template <Vector Low, Vector High>
struct BoxSet {
    static constexpr std::size_t size = length_of<Low>();
    static constexpr bool is_box = true;
    static constexpr bool varies = depends_on<Low>(~leaf::data) || depends_on<High>(~leaf::data);

    Low low;
    High high;

    [[nodiscard]] auto centre() const {
        return vec_of<size>([&](auto k) { return (entry<k>(low) + entry<k>(high)) / 2; });
    }

    /// The point nearest to 0.
    [[nodiscard]] auto origin() const {
        return vec_of<size>([&](auto k) { return max(entry<k>(low), min(entry<k>(high), 0)); });
    }

    [[nodiscard]] auto least(const Vector auto& b) const {
        return sum_over<size>([&](auto k) {
            require_bounded(k, is_linear);
            if constexpr (const auto radius = (entry<k>(high) - entry<k>(low)) / 2; varies) {
                return -checked_radius(radius) * abs(component_of<k>(b));
            } else {
                return -radius * abs(component_of<k>(b));
            }
        });
    }

    [[nodiscard]] auto least(const Vector auto& b, const std::array<double, size>& a) const {
        return sum_over<size>([&](auto k) {
            if (a[k] <= 0) {
                require_bounded(
                    k, a[k] < 0
                           ? "its square has the wrong sign, so use avoiding() if it is a reward"
                           : is_linear);
            }
            const auto gain = component_of<k>(b);
            const auto down = entry<k>(low) - entry<k>(origin());
            const auto up = entry<k>(high) - entry<k>(origin());
            // A concave cost is least at an end, and the slope of its chord says which.
            const auto knee = [&](const auto& end) {
                return -2 * a[k] * choose(a[k] > 0, end, (down + up) / 2);
            };
            const auto inside = (a[k] > 0 ? -0.25 / a[k] : 0) * pow<2>(gain);
            const auto least =
                where(gain < knee(up), a[k] * up * up + up * gain,
                      where(gain < knee(down), inside, a[k] * down * down + down * gain));
            if constexpr (varies) {
                return where(entry<k>(high) < entry<k>(low), std::nan(""), least);
            } else {
                return least;
            }
        });
    }

private:
    static constexpr std::string_view is_linear =
        "it enters linearly; a large bound comes close to singular control";

    template <Scalar A, Scalar B>
    static auto choose(bool is_first, const A& first, const B& second) {
        if constexpr (Constant<A> && Constant<B>) {
            return number(is_first ? first.value : second.value);
        } else {
            return where(is_first, first, second);
        }
    }

    template <std::size_t K>
    void require_bounded(Index<K> /*input*/, std::string_view reason) const {
        const auto is_infinite = []<Scalar E>([[maybe_unused]] const E& end) {
            if constexpr (Constant<E>) {
                return std::isinf(end.value);
            } else {
                return false;
            }
        };
        if (is_infinite(entry<K>(low)) || is_infinite(entry<K>(high))) {
            fail("there is no best input in a set that is not bounded, since ", reason);
        }
    }
};

/// A box at one state and time.
template <std::size_t N>
struct Intervals {
    std::array<interval, N> sides;

    [[nodiscard]] std::array<double, N> best(std::array<double, N> b,
                                             const std::array<double, N>& a) const {
        for (std::size_t k = 0; k < N; ++k) {
            const double anchor = anchor_of(sides[k]);
            const double origin = std::clamp(0.0, sides[k].lo, sides[k].hi);
            b[k] = least_of_parabola(a[k], b[k] + 2 * a[k] * (anchor - origin), anchor, sides[k]);
        }
        return b;
    }
};

/// A ball of inputs. With `AtZero` the compiler knows that its centre is 0, so it adds no drift
/// term to H, which may then be an eikonal form.
template <std::size_t N, Operand Radius = double, bool AtZero = false>
struct BallSet {
    static constexpr std::size_t size = N;
    static constexpr bool is_at_zero = AtZero;
    static constexpr bool varies = Expression<Radius>;

    std::array<double, N> centre;
    Radius radius;

    [[nodiscard]] auto least(const Vector auto& b) const { return -radius * norm(b); }

    [[nodiscard]] auto least(const Vector auto& b, const std::array<double, N>& a) const {
        if (std::ranges::count(a, a[0]) != N) {
            fail(
                "over a ball, the running cost must give the squares of all its inputs one weight; "
                "scale the inputs, or use sets::box");
        }
        if (a[0] < 0) {
            fail("over a ball, the running cost must be convex in what is minimised and concave in "
                 "what is maximised, but the squares of its inputs have the wrong sign");
        }
        const auto gain = norm(b);
        return where(gain < 2 * a[0] * radius, (a[0] > 0 ? -0.25 / a[0] : 0) * pow<2>(gain),
                     a[0] * radius * radius - radius * gain);
    }

    [[nodiscard]] std::array<double, N> best(std::array<double, N> b,
                                             const std::array<double, N>& a) const {
        double gain = 0;
        for (const double part : b) {
            gain = std::hypot(gain, part);
        }
        for (std::size_t k = 0; k < N; ++k) {
            b[k] = centre[k] - (gain == 0 ? 0 : b[k] / gain * std::min(radius, gain / (2 * a[0])));
        }
        return b;
    }
};

template <std::size_t N, std::size_t Count>
struct FiniteSet {
    static constexpr std::size_t size = N;
    static constexpr std::size_t count = Count;

    std::array<std::array<double, N>, Count> points;
};

template <class T>
concept Enumerated = requires(T set) {
    set.points;
};

template <class T>
concept InputSet = std::same_as<decltype(T::size), const std::size_t> &&
    (Enumerated<T> || requires { T::varies; });

template <class T>
concept AnyBox = T::is_box;

template <class Set>
auto centre_of([[maybe_unused]] const Set& set) {
    if constexpr (requires { requires Set::is_at_zero; }) {
        return vec_of<Set::size>([](auto /*k*/) { return Zero{}; });
    } else if constexpr (AnyBox<Set>) {
        return set.centre();
    } else {
        return set.centre;
    }
}

/// A point of a set that is finite even if the set is not.
template <class Set>
auto origin_of(const Set& set) {
    if constexpr (AnyBox<Set>) {
        return set.origin();
    } else {
        return centre_of(set);
    }
}

/// A point of a ball or of a finite set.
template <class Set>
std::array<double, Set::size> some_point_of(const Set& set) {
    if constexpr (Enumerated<Set>) {
        return set.points[0];
    } else {
        return set.centre;
    }
}

/// Whether a set depends on the state.
template <class T>
concept Varying = T::varies;

/// A set of inputs, with the shapes in its bounds wrapped round the axes that have a period.
template <class Set>
Set set_with_periods(Set set, [[maybe_unused]] const Periods& periods) {
    if constexpr (Varying<Set> && AnyBox<Set>) {
        set.low = with_periods(set.low, periods);
        set.high = with_periods(set.high, periods);
    } else if constexpr (Varying<Set>) {
        set.radius = with_periods(set.radius, periods);
    }
    return set;
}

inline bool has_a_point(const interval& side) {
    return side.lo <= side.hi && side.lo < infinity && side.hi > -infinity;
}

/// A set as it is at one point. Throws if it is empty there.
template <std::size_t D, class Set, std::size_t Axes>
auto set_at(const Set& set, [[maybe_unused]] const Point<double, Axes>& at) {
    [[maybe_unused]] const auto value = [&](const auto& part) {
        return evaluate(expand<D>(part), at);
    };
    [[maybe_unused]] const auto require = [&](bool holds) {
        if (!holds) {
            fail("a set of inputs must have ends that are numbers and be not empty, but is not so "
                 "at ",
                 place_of(std::span(at.position).first(D)));
        }
    };
    if constexpr (AnyBox<Set>) {
        Intervals<Set::size> box{};
        unroll<Set::size>([&](auto k) {
            box.sides[k] = {value(entry<k>(set.low)), value(entry<k>(set.high))};
            require(has_a_point(box.sides[k]));
        });
        return box;
    } else if constexpr (Varying<Set>) {
        const double radius = value(set.radius);
        require(std::isfinite(radius));
        return BallSet<Set::size>{set.centre, radius};
    } else {
        return set;
    }
}

template <Expression... Es>
constexpr void check_input_bounds() {
    static_assert(!(depends_on<Es>(leaf::solution) || ...),
                  "hamlet: the bounds on an input may use the coordinates and t alone");
}

template <std::size_t N>
std::array<double, N> checked_point(const std::array<double, N>& point) {
    for (const double value : point) {
        if (!std::isfinite(value)) {
            fail("a set of inputs must be bounded, but it has a point at ", value);
        }
    }
    return point;
}

std::array<double, 1> checked_point(Arithmetic auto value) {
    return checked_point(std::array{static_cast<double>(value)});
}

template <class T>
concept InputPoint = requires(const T& point) {
    checked_point(point);
};

} // namespace detail

/// The sets from which a control or a disturbance is chosen.
namespace sets {

/// A box between two corners, each a `vec` that may depend on the state and on t.
template <detail::Vector Low, detail::Vector High>
detail::BoxSet<Low, High> box(const Low& low, const High& high) {
    using namespace detail;
    check_input_bounds<Low, High>();
    unroll<length_of<decltype(low + high)>()>([&](auto k) {
        const auto from = component_of<k>(low);
        const auto to = component_of<k>(high);
        if constexpr (Constant<decltype(from)> && Constant<decltype(to)>) {
            if (!has_a_point({from.value, to.value})) {
                fail("a set of inputs must be an interval that is not empty, but it runs from ",
                     from.value, " to ", to.value);
            }
        }
    });
    return {low, high};
}

/// A box, with one interval for each input. An end may be infinite.
template <std::same_as<interval>... Sides>
auto box(const Sides&... sides) {
    static_assert(sizeof...(Sides) > 0,
                  "hamlet: the set of inputs is empty; sets::box needs an interval");
    if constexpr (sizeof...(Sides) > 0) {
        return box(vec(sides.lo...), vec(sides.hi...));
    } else {
        return box(vec(0), vec(0));
    }
}

/// A ball of N inputs around zero, with a radius that may depend on the state and on t.
template <std::size_t N, detail::Scalar Radius>
auto ball(const Radius& radius) {
    detail::check_input_bounds<Radius>();
    return detail::BallSet<N, decltype(detail::checked_radius(radius)), true>{
        {}, detail::checked_radius(radius)};
}

/// A ball of N inputs around a centre.
template <std::size_t N>
detail::BallSet<N> ball(const std::array<double, N>& centre, double radius) {
    static_assert(N > 0, "hamlet: the set of inputs is empty; sets::ball needs a dimension");
    if (!(radius >= 0) || !std::isfinite(radius)) {
        detail::fail("a set of inputs must be bounded and not empty, but its radius is ", radius);
    }
    return {detail::checked_point(centre), radius};
}

/// A ball of N inputs around zero.
template <std::size_t N>
detail::BallSet<N, double, true> ball(double radius) {
    return {{}, ball(std::array<double, N>{}, radius).radius};
}

/// A finite set of inputs. Each point is a number, or a `std::array<double, N>` for N inputs.
template <detail::InputPoint... Points>
auto finite(const Points&... points) {
    static_assert(sizeof...(Points) > 0,
                  "hamlet: the set of inputs is empty; sets::finite needs a point");
    if constexpr (sizeof...(Points) > 0) {
        using Point = std::common_type_t<decltype(detail::checked_point(points))...>;
        return detail::FiniteSet<std::tuple_size_v<Point>, sizeof...(Points)>{
            {detail::checked_point(points)...}};
    } else {
        return box(interval{0, 0});
    }
}

} // namespace sets
} // namespace hamlet
