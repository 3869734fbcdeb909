#pragma once

#include <hamlet/numeric/linkage.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace hamlet::detail {

template <std::size_t I>
using Index = std::integral_constant<std::size_t, I>;

template <class Body, std::size_t... I>
HAMLET_INLINE constexpr void unroll(const Body& body, std::index_sequence<I...> /*indices*/) {
    (body(Index<I>{}), ...);
}

/// Calls `body` with each of 0 to N - 1 as a compile-time constant.
template <std::size_t N, class Body>
HAMLET_INLINE constexpr void unroll(const Body& body) {
    unroll(body, std::make_index_sequence<N>{});
}

} // namespace hamlet::detail
