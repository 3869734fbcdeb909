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
    FunctionRef(const F& callable)
        : callable_(&callable), call_([](const void* erased, Arguments... arguments) -> Result {
              return (*static_cast<const F*>(erased))(arguments...);
          }) {}

    Result operator()(Arguments... arguments) const { return call_(callable_, arguments...); }

private:
    const void* callable_;
    Result (*call_)(const void*, Arguments...);
};

/// The base of a class that is used through virtual functions, and so is never copied.
class Interface {
public:
    Interface() = default;
    Interface(const Interface&) = delete;
    Interface& operator=(const Interface&) = delete;
    virtual ~Interface() = default;
};

} // namespace hamlet::detail
