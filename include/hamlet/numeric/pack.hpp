#pragma once

#include <hamlet/numeric/buffer.hpp>
#include <hamlet/numeric/unroll.hpp>

// g++ 12 takes the deliberately undefined operands of its own AVX-512 intrinsics for mistakes.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <xsimd/xsimd.hpp>
#pragma GCC diagnostic pop

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <utility>

namespace hamlet::detail {

/// What φ is stored and computed in.
template <class S>
concept Floating = std::same_as<S, double> || std::same_as<S, float>;

/// The widest SIMD register that the compiler flags allow. AVX-512BW adds nothing for floating
/// point, and xsimd 8's `log` does not compile for it.
using Instructions = std::conditional_t<std::is_same_v<xsimd::default_arch, xsimd::avx512bw>,
                                        xsimd::avx512dq, xsimd::default_arch>;

template <class S>
using PackOf = xsimd::batch<S, Instructions>;
using Pack = PackOf<double>;

template <class P>
concept Packed = std::same_as<P, Pack> || std::same_as<P, PackOf<float>>;

/// One double, or one value a lane.
template <class T>
concept Real = std::same_as<T, double> || Packed<T>;

template <class T>
inline constexpr bool is_single = std::same_as<T, float> || std::same_as<T, PackOf<float>>;

template <class T>
using Element = std::conditional_t<is_single<T>, float, double>;

/// `value` as a `T`: rounded to its precision, and in every lane.
template <class T, class From>
HAMLET_INLINE T as(const From& value) {
    if constexpr (std::same_as<T, From>) {
        return value;
    } else {
        return T(static_cast<Element<T>>(value));
    }
}

/// -a, in a form that compilers fold into sums and products.
template <Real T>
HAMLET_INLINE T negated(const T& a) {
    if constexpr (Packed<T>) {
        return T(-static_cast<typename T::register_type>(a));
    } else {
        return -a;
    }
}

template <Packed P>
HAMLET_INLINE std::array<Element<P>, P::size> unpack(const P& pack) {
    std::array<Element<P>, P::size> values{};
    pack.store_unaligned(values.data());
    return values;
}

template <Packed P>
HAMLET_INLINE double lane_of(const P& pack, std::size_t lane) {
    return pack.data[lane];
}

template <Packed P, std::size_t... Lane>
HAMLET_INLINE P pack_of(const auto& value, std::index_sequence<Lane...> /*lanes*/) {
    return P(typename P::register_type{static_cast<Element<P>>(value(Lane))...});
}

/// The pack of `value(0)`, `value(1)` and so on, built in registers.
template <Packed P>
HAMLET_INLINE P pack_of(const auto& value) {
    return pack_of<P>(value, std::make_index_sequence<P::size>{});
}

/// Loads `count` values. Spare lanes repeat the last one, so they hold valid data.
template <Floating S>
HAMLET_INLINE PackOf<S> load(const S* from, std::size_t count = PackOf<S>::size) {
    using P = PackOf<S>;
    if (count >= P::size) [[likely]] {
        return P::load_unaligned(from);
    }
#ifdef __AVX512F__
    const unsigned mask = (1U << count) - 1;
    if constexpr (is_single<S>) {
        return _mm512_mask_loadu_ps(P(from[count - 1]), static_cast<__mmask16>(mask), from);
    } else {
        return _mm512_mask_loadu_pd(P(from[count - 1]), static_cast<__mmask8>(mask), from);
    }
#elif defined(__AVX2__)
    const auto wanted = pack_of<P>([](std::size_t lane) { return lane; }) <
                        P(static_cast<S>(static_cast<int>(count)));
    if constexpr (is_single<S>) {
        return xsimd::select(wanted, P(_mm256_maskload_ps(from, _mm256_castps_si256(wanted))),
                             P(from[count - 1]));
    } else {
        return xsimd::select(wanted, P(_mm256_maskload_pd(from, _mm256_castpd_si256(wanted))),
                             P(from[count - 1]));
    }
#else
    return pack_of<P>([=](std::size_t lane) { return from[lane < count ? lane : count - 1]; });
#endif
}

/// Stores the first `count` lanes. Were it named `store`, xsimd's aligned one would be called.
template <Packed P>
HAMLET_INLINE void put(Element<P>* to, const P& pack, std::size_t count = P::size) {
    if (count >= P::size) [[likely]] {
        pack.store_unaligned(to);
        return;
    }
#ifdef __AVX512F__
    const unsigned mask = (1U << count) - 1;
    if constexpr (is_single<P>) {
        _mm512_mask_storeu_ps(to, static_cast<__mmask16>(mask), pack);
    } else {
        _mm512_mask_storeu_pd(to, static_cast<__mmask8>(mask), pack);
    }
#else
    const auto values = unpack(pack);
    unroll<P::size - 1>([&](auto lane) HAMLET_INLINE_LAMBDA {
        if (lane < count) {
            to[lane] = values[lane];
        }
    });
#endif
}

/// Asks for the value `ahead` places on in the second-level cache. It need not exist.
template <Floating S>
HAMLET_INLINE void prefetch(const S* from, std::size_t ahead) {
    __builtin_prefetch(
        std::bit_cast<const S*>(std::bit_cast<std::uintptr_t>(from) + ahead * sizeof(S)), 0, 2);
}

/// Swaps the odd blocks of `a` with the even blocks of `b`.
template <std::size_t Block, Packed P, std::size_t... K>
HAMLET_INLINE void exchange_blocks(P& a, P& b, std::index_sequence<K...> /*lanes*/) {
    const typename P::register_type left = a;
    const typename P::register_type right = b;
    a = P(__builtin_shufflevector(left, right, ((K & Block) != 0 ? P::size + K - Block : K)...));
    b = P(__builtin_shufflevector(left, right, ((K & Block) != 0 ? P::size + K : K + Block)...));
}

/// Transposes a square of packs in registers. xsimd 8 has no transpose of its own.
template <std::size_t Block = 1, Packed P>
HAMLET_INLINE void transpose(std::array<P, P::size>& rows) {
    if constexpr (Block < P::size) {
        unroll<P::size>([&](auto row) HAMLET_INLINE_LAMBDA {
            if constexpr ((row & Block) == 0) {
                exchange_blocks<Block>(rows[row], rows[row + Block],
                                       std::make_index_sequence<P::size>{});
            }
        });
        transpose<2 * Block>(rows);
    }
}

/// While it lives, this thread rounds subnormal results to zero. The kernel's exponential tails
/// pass through that range wherever φ is flat, and x86 cores can take a hundred cycles over each.
class FlushSubnormals {
public:
    FlushSubnormals(const FlushSubnormals&) = delete;
    FlushSubnormals& operator=(const FlushSubnormals&) = delete;
#ifdef __SSE2__
    FlushSubnormals() {
        _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
    }
    ~FlushSubnormals() {
        _MM_SET_FLUSH_ZERO_MODE(saved_);
    }

private:
    unsigned saved_ = _MM_GET_FLUSH_ZERO_MODE();
#else
    FlushSubnormals() = default;
    ~FlushSubnormals() = default;
#endif
};

} // namespace hamlet::detail
