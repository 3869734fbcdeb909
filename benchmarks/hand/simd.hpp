#pragma once

// The little that the hand-coded kernels have in common. None of them includes the library.

// g++ 12 warns of its own AVX-512 intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <xsimd/xsimd.hpp>
#pragma GCC diagnostic pop

#include <sys/mman.h>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

#define HAND_INLINE [[gnu::always_inline]] inline
#define HAND_LAMBDA __attribute__((always_inline))

namespace hand {

using V = xsimd::batch<double>;
using Size = std::ptrdiff_t;
inline constexpr auto width = static_cast<Size>(V::size);

/// Large arrays get huge pages and start in different sets of the cache, as the library's do.
template <class T>
struct Pages {
    using value_type = T;
    static constexpr std::size_t huge = std::size_t{1} << 21U;

    static T* allocate(std::size_t count) {
        static std::size_t taken = 0;
        const std::size_t shift = 1088 * (taken++ % 15);
        const std::size_t bytes = count * sizeof(T) + shift;
        auto* memory = static_cast<char*>(std::aligned_alloc(huge, (bytes / huge + 1) * huge));
        if (memory == nullptr) {
            throw std::bad_alloc();
        }
        madvise(memory, bytes / huge * huge, MADV_HUGEPAGE);
        return static_cast<T*>(static_cast<void*>(memory + shift));
    }

    static void deallocate(T* memory, std::size_t /*count*/) {
        std::free(static_cast<char*>(static_cast<void*>(memory)) -
                  std::bit_cast<std::size_t>(memory) % huge);
    }

    bool operator==(const Pages&) const = default;
};

using Array = std::vector<double, Pages<double>>;

/// A periodic cube with `side` nodes along each axis. The side is a multiple of eight.
struct Cube {
    Size side;
    double spacing;
};

template <std::size_t D>
constexpr Size power(Size base) {
    if constexpr (D == 0) {
        return 1;
    } else {
        return base * power<D - 1>(base);
    }
}

/// Where a numerical Hamiltonian is taken: its row of the grid, and its first node in the row.
struct Place {
    Size row;
    Size column;
};

template <class T>
HAND_INLINE T read(const double* from) {
    if constexpr (std::is_same_v<T, V>) {
        return V::load_unaligned(from);
    } else {
        return *from;
    }
}

HAND_INLINE double choose(bool condition, double yes, double no) {
    return condition ? yes : no;
}

HAND_INLINE V choose(const V::batch_bool_type& condition, const V& yes, const V& no) {
    return xsimd::select(condition, yes, no);
}

/// Calls `body` with each of 0 to N - 1, with no loop left.
template <std::size_t N>
HAND_INLINE void each(const auto& body) {
    [&]<std::size_t... K>(std::index_sequence<K...>) HAND_LAMBDA {
        (body(std::integral_constant<std::size_t, K>{}), ...);
    }
    (std::make_index_sequence<N>{});
}

/// The shares of the old state in the three stages of SSP-RK3.
inline constexpr std::array<double, 3> keeps{0, 3.0 / 4, 1.0 / 3};

} // namespace hand
