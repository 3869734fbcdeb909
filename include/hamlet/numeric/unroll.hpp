#pragma once

#include <hamlet/numeric/linkage.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace hamlet::detail {

template <std::size_t I>
using Index = std::integral_constant<std::size_t, I>;

template <class Indices>
struct Unroll;

template <std::size_t... I>
struct Unroll<std::index_sequence<I...>> {
    HAMLET_INLINE constexpr void operator()([[maybe_unused]] const auto& body) const {
        (body(Index<I>{}), ...);
    }
};

/// `unroll<N>(body)` calls `body` with each of 0 to N - 1 as a compile-time constant.
template <std::size_t N>
inline constexpr Unroll<std::make_index_sequence<N>> unroll{};

} // namespace hamlet::detail
