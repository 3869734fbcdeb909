#pragma once

#include <hamlet/numeric/unroll.hpp>

#include <concepts>
#include <cstddef>
#include <type_traits>
#include <utility>

// The kinds of number on which the formulas run. A formula is written once, for one node, as a
// template on a `Real`. A float or a double is one node, a SIMD pack is several side by side, and a
// dual number is one node with a derivative. A traced number writes a device's kernel.

namespace hamlet::detail {

/// What φ is stored and computed in.
template <class S>
concept Floating = std::same_as<S, double> || std::same_as<S, float>;

/// A type becomes a `Real` by specialising this. It gives its `Element`, which is the floating type
/// of its values, and its count of `lanes`. Its functions, such as `sqrt` and `select`, are found
/// in its own namespace.
template <class T>
struct NumberTraits {};

template <Floating S>
struct NumberTraits<S> {
    using Element = S;
    static constexpr std::size_t lanes = 1;
};

template <class T>
concept Real = Floating<T> ||(NumberTraits<T>::lanes > 0);

/// A number with one node in each of several lanes.
template <class T>
concept Packed = Real<T> &&(NumberTraits<T>::lanes > 1);

/// A number that stands for a value in a device's kernel, and records what is done to it.
template <class T>
concept OnDevice = requires {
    typename NumberTraits<T>::NodeIndex;
};

/// The result of comparing two such numbers.
template <class M>
concept DeviceMask = M::is_on_device;

struct OnProcessor {
    using NodeIndex = std::ptrdiff_t;
};

/// The counter of a loop in a formula on T.
template <Real T>
using NodeIndex = typename std::conditional_t<OnDevice<T>, NumberTraits<T>, OnProcessor>::NodeIndex;

/// The type of a number that is the same in all the lanes of a T.
template <Real T>
using LaneWide = std::conditional_t<OnDevice<T>, T, double>;

template <class T>
using Element = typename NumberTraits<T>::Element;

/// The nodes that one `T` holds.
template <Real T>
inline constexpr std::size_t lanes_in = NumberTraits<T>::lanes;

template <Real T>
inline constexpr bool is_single = std::same_as<Element<T>, float>;

/// The result of comparing two `T`.
template <Real T>
using Mask = decltype(std::declval<T>() < std::declval<T>());

/// `value` as a `T`: rounded to its precision, and in every lane.
template <Real T, class From>
HAMLET_INLINE T as(const From& value) {
    if constexpr (std::same_as<T, From>) {
        return value;
    } else if constexpr (OnDevice<T>) {
        const auto number = static_cast<double>(value);
        return __builtin_constant_p(number) ? T(number) : T::given(number);
    } else {
        return T(static_cast<Element<T>>(value));
    }
}

/// `value`, which gets this name in the source of a device's kernel.
template <Real T>
HAMLET_INLINE T named([[maybe_unused]] const char* name, const T& value) {
    if constexpr (OnDevice<T>) {
        return value.named(name);
    } else {
        return value;
    }
}

/// Puts a comment into the source of a device's kernel.
template <Real T>
HAMLET_INLINE void remark([[maybe_unused]] const char* words) {
    if constexpr (OnDevice<T>) {
        NumberTraits<T>::remark(words);
    }
}

/// -a, in a form that compilers fold into sums and products.
template <Real T>
HAMLET_INLINE T negated(const T& a) {
    if constexpr (Packed<T>) {
        return T(-a.data);
    } else {
        return -a;
    }
}

/// The value in one lane. A dual number loses its derivative.
template <Real T>
HAMLET_INLINE double lane_of(const T& number, [[maybe_unused]] std::size_t lane) {
    if constexpr (Packed<T>) {
        return number.data[lane];
    } else {
        return static_cast<double>(number);
    }
}

template <Packed P, std::size_t... Lane>
HAMLET_INLINE P from_lanes(const auto& value, std::index_sequence<Lane...> /*lanes*/) {
    return P(typename P::register_type{static_cast<Element<P>>(value(Lane))...});
}

/// The number whose lanes hold `value(0)`, `value(1)` and so on. A pack is built in registers.
template <Real T>
HAMLET_INLINE T from_lanes(const auto& value) {
    if constexpr (Packed<T>) {
        return from_lanes<T>(value, std::make_index_sequence<lanes_in<T>>{});
    } else {
        return as<T>(value(std::size_t{0}));
    }
}

/// Reads one value for each lane. On a device, a field is read and written at the thread's node.
template <Real T>
HAMLET_INLINE T read(const Element<T>* from) {
    if constexpr (Packed<T>) {
        return T::load_unaligned(from);
    } else if constexpr (OnDevice<T>) {
        return NumberTraits<T>::read(from);
    } else {
        return T(*from);
    }
}

/// Reads a row in which `count` values are left. The spare lanes repeat the last of them.
template <Real T>
HAMLET_INLINE T read(const Element<T>* from, [[maybe_unused]] std::size_t count) {
    if constexpr (Packed<T>) {
        return NumberTraits<T>::read(from, count);
    } else {
        return read<T>(from);
    }
}

/// Stores the value of each lane.
template <Real T>
HAMLET_INLINE void put(Element<T>* to, const T& number) {
    if constexpr (Packed<T>) {
        number.store_unaligned(to);
    } else if constexpr (OnDevice<T>) {
        NumberTraits<T>::put(to, number);
    } else {
        *to = number;
    }
}

/// Stores the values of the first `count` lanes.
template <Real T>
HAMLET_INLINE void put(Element<T>* to, const T& number, [[maybe_unused]] std::size_t count) {
    if constexpr (Packed<T>) {
        NumberTraits<T>::put(to, number, count);
    } else {
        put(to, number);
    }
}

} // namespace hamlet::detail
