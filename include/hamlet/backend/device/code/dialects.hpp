#pragma once

#include <hamlet/numeric/error.hpp>

namespace hamlet::detail {

/// The text that lets a kernel compile as CUDA C++, as OpenCL C and as plain C++.
///
/// Threads gather a greatest value by an atomic maximum on a `key`, which is an integer that is
/// ordered as the reals are. Memory that is zero stands for no value, and reads as NaN.
inline std::string dialect_prelude(bool is_single, bool is_wide) {
    constexpr std::string_view shared = R"(
// All that differs between CUDA, OpenCL and plain C++.
#if defined(__CUDACC__)
#define KERNEL extern "C" __global__
#define FUNCTION __device__ __forceinline__
#define GLOBAL
#define GIVEN(Numbers) const Numbers given
#define THREAD ((integer)blockIdx.x * (integer)blockDim.x + (integer)threadIdx.x)
#undef INFINITY
#undef NAN
#define INFINITY __int_as_float(0x7f800000)
#define NAN __int_as_float(0x7fc00000)
#define ATOMIC_MAX atomicMax
typedef long long int64;
typedef unsigned long long uint64;
#elif defined(__OPENCL_VERSION__)
#define KERNEL __kernel
#define FUNCTION static inline
#define GLOBAL __global
#define GIVEN(Numbers) __constant const Numbers* numbers
#define given (*numbers)
#define THREAD ((integer)get_global_id(0))
#if IN_DOUBLES
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL EXTENSION cl_khr_int64_extended_atomics : enable
#define ATOMIC_MAX atom_max
#else
#define ATOMIC_MAX atomic_max
#endif
typedef long int64;
typedef ulong uint64;
#else
#include <math.h>
#define KERNEL extern "C"
#define FUNCTION static inline
#define GLOBAL
#define GIVEN(Numbers) const Numbers given
#define THREAD ((integer)thread_number)
#define ATOMIC_MAX(slot, value) (*(slot) = (value))
typedef long long int64;
typedef unsigned long long uint64;
static int64 thread_number;
#endif
)";
    constexpr std::string_view functions = R"(
typedef union { real value; key bits; } Bits;
#define SIGN_BIT ((key)1 << (8 * sizeof(key) - 1))

FUNCTION real two_to(real power) { return ldexp((real)1, (int)power); }
FUNCTION real exponent_of(real value) { return (real)ilogb(value); }

// The greatest value that has been noted in a slot, or NaN if there is none.
FUNCTION real greatest(key slot) {
    Bits found;
    found.bits = slot & SIGN_BIT ? slot ^ SIGN_BIT : ~slot;
    return found.value;
}

FUNCTION void note(GLOBAL key* slot, real value) {
    Bits own;
    own.value = value;
    key most = value != value ? 0 : (own.bits & SIGN_BIT ? ~own.bits : own.bits | SIGN_BIT);
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 800
    // One thread speaks for its warp.
    const unsigned warp = __activemask();
    const unsigned high = (unsigned)((uint64)most >> 32);
    const unsigned highest = IN_DOUBLES ? __reduce_max_sync(warp, high) : 0;
    const unsigned low = __reduce_max_sync(warp, high == highest ? (unsigned)most : 0u);
    most = threadIdx.x % 32 + 1 == __ffs(warp) ? (key)((uint64)highest << 32 | low) : 0;
#endif
    if (most > *slot) ATOMIC_MAX(slot, most);
}
)";
    return concatenate("#define IN_DOUBLES ", is_single ? "0" : "1", "\n", shared, "\ntypedef ",
                       is_single ? "float" : "double", " real;\ntypedef ",
                       is_single ? "unsigned int" : "uint64", " key;\ntypedef ",
                       is_wide ? "int64" : "int", " integer;", functions);
}

} // namespace hamlet::detail
