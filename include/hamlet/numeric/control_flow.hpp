#pragma once

#include <hamlet/numeric/interval.hpp>

// Loops and branches that a formula can use with any number. On the processor they are those of
// C++. On a device they are recorded once, so the numbers that a body changes must be listed as
// `carried`.
namespace hamlet::detail {

/// Calls `body(i)` for each i from `first` to `past` - 1.
template <Real T, class... Carried>
HAMLET_INLINE void each_index(const NodeIndex<T>& first, const NodeIndex<T>& past, const auto& body,
                              [[maybe_unused]] Carried&... carried) {
    if constexpr (OnDevice<T>) {
        record_loop(first, past, body, carried...);
    } else {
        for (std::ptrdiff_t i = first, last = past; i < last; ++i) {
            body(i);
        }
    }
}

/// Calls `body()` for as long as `goes_on` holds in some lane, but at most `most` times.
template <Real T, class... Carried>
HAMLET_INLINE void repeat_while(Mask<T>& goes_on, const NodeIndex<T>& most, const auto& body,
                                [[maybe_unused]] Carried&... carried) {
    if constexpr (OnDevice<T>) {
        const auto pass = [&](const NodeIndex<T>& /*number*/) {
            record_exit_unless(goes_on);
            body();
        };
        record_loop(NodeIndex<T>(0), most, pass, goes_on, carried...);
    } else {
        for (std::ptrdiff_t pass = 0; pass < most && math::any(goes_on); ++pass) {
            body();
        }
    }
}

/// Calls `body()` if the mask holds in some lane.
template <class M, class... Carried>
HAMLET_INLINE void when(const M& mask, const auto& body, [[maybe_unused]] Carried&... carried) {
    if constexpr (DeviceMask<M>) {
        record_branch(mask, body, carried...);
    } else if (math::any(mask)) {
        body();
    }
}

/// `usual` where the mask holds. Elsewhere it is `rare()`, which is computed only if it is needed.
template <class M, class Value>
HAMLET_INLINE Value unless_rare(const M& is_usual, Value usual, const auto& rare) {
    if constexpr (DeviceMask<M>) {
        record_branch(
            !is_usual, [&] { usual = rare(); }, usual);
        return usual;
    } else {
        if (math::all(is_usual)) [[likely]] {
            return usual;
        }
        return math::select(is_usual, usual, rare());
    }
}

/// Whether a mask holds in some lane, as a condition for `pick`.
template <class M>
HAMLET_INLINE auto anywhere(const M& mask) {
    if constexpr (DeviceMask<M>) {
        return mask;
    } else {
        return math::any(mask);
    }
}

/// A loop's counter as a number.
template <Real T>
HAMLET_INLINE LaneWide<T> counted(const NodeIndex<T>& i) {
    if constexpr (OnDevice<T>) {
        return NumberTraits<T>::from_index(i);
    } else {
        return static_cast<double>(i);
    }
}

/// `yes` or `no`, by a condition on indices. It is the same in all the lanes of a pack.
template <class M, class Value>
HAMLET_INLINE Value pick(const M& condition, const Value& yes,
                         const std::type_identity_t<Value>& no) {
    if constexpr (DeviceMask<M>) {
        return record_choice(condition, yes, no);
    } else {
        return condition ? yes : no;
    }
}

/// Entry i of a table that never changes, in every lane.
template <Real T>
HAMLET_INLINE T entry_of(const auto& table, const NodeIndex<T>& i) {
    if constexpr (OnDevice<T>) {
        return NumberTraits<T>::entry(table.data(), table.size(), i);
    } else {
        return T(table[static_cast<std::size_t>(i)]);
    }
}

} // namespace hamlet::detail
