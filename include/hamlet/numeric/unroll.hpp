#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

// At -O2 compilers stop inlining long before a whole expression tree is flat, so everything that
// runs once per node asks for it.
#define HAMLET_INLINE [[gnu::always_inline]] inline
#define HAMLET_INLINE_LAMBDA __attribute__((always_inline))

// What runs once a solve or once a file is not worth the time that optimising it for speed takes.
#define HAMLET_SELDOM [[gnu::cold, gnu::noinline]]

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
