#pragma once

#include <concepts>
#include <type_traits>

namespace hamlet::detail {

template <class Signature>
class FunctionRef;

/// Refers to a callable, which must outlive it. Unlike `std::function` it never allocates, and it
/// costs the compiler one small function for each type of callable.
template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
public:
    template <std::invocable<Arguments...> F>
    FunctionRef(const F& callable) : callable_(&callable), call_(call<F>) {}

    Result operator()(Arguments... arguments) const { return call_(callable_, arguments...); }

private:
    template <class F>
    static Result call(const void* callable, Arguments... arguments) {
        return (*static_cast<const F*>(callable))(arguments...);
    }

    const void* callable_;
    Result (*call_)(const void*, Arguments...);
};

} // namespace hamlet::detail
