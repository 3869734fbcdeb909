#pragma once

#include <hamlet/expression/node.hpp>
#include <hamlet/numeric/error.hpp>
#include <hamlet/numeric/interval.hpp>

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace hamlet::detail {

/// How often a function is differentiated by each argument.
using Orders = std::array<std::uint8_t, most_axes>;

/// A function that is known through data.
class Sampler {
public:
    virtual ~Sampler() = default;

    /// The value or a derivative at `position`, or NaN where there is no data. It is called from
    /// several threads, and does not throw.
    [[nodiscard]] virtual double at(std::span<const double> position, Orders orders) const = 0;

    [[nodiscard]] virtual interval range() const = 0;

    /// Bounds on the values over a box of positions. For a small box they are tighter than
    /// `range()`.
    [[nodiscard]] virtual interval range_over(std::span<const interval> box) const = 0;

    /// The data in C order if it is stored at just these nodes along each axis, and otherwise null.
    [[nodiscard]] virtual const double*
    at_nodes(std::span<const std::span<const double>> nodes) const = 0;

    /// Throws, with the reason, unless there is a finite value at `position`.
    virtual void require(std::span<const double> position) const = 0;
};

/// The operation of `field`. Its operands are the arguments, or `Position` until the grid is known.
struct Lookup : Operation<> {
    static constexpr std::string_view name = "field";

    std::shared_ptr<const Sampler> data;
    Orders orders{};

    [[nodiscard]] bool equals(const Lookup& other) const {
        return data == other.data && orders == other.orders;
    }

    /// The partial derivative by one argument.
    [[nodiscard]] Lookup by(std::size_t argument) const {
        Lookup slope = *this;
        ++slope.orders[argument];
        return slope;
    }

    template <class T, std::same_as<T>... More>
    [[nodiscard]] T apply(const T& first, const More&... more) const {
        if constexpr (std::same_as<T, double>) {
            return data->at(std::array{first, more...}, orders);
        } else if constexpr (OnDevice<T>) {
            fail("on a device, a field may depend on the coordinates alone, and not on t or phi; "
                 "use backend(simd)");
        } else if constexpr (Real<T>) {
            return from_lanes<T>([&](std::size_t lane) {
                return apply(lane_of(first, lane), lane_of(more, lane)...);
            });
        } else if constexpr (std::same_as<T, interval>) {
            return orders == Orders{} ? data->range_over(std::array{first, more...})
                                      : everything<double>();
        } else {
            return orders == Orders{} ? data->range() : everything<double>();
        }
    }
};

template <Expression E>
inline constexpr bool has_lookup = false;

template <class Op, Expression... Es>
inline constexpr bool has_lookup<Node<Op, Es...>> = (std::same_as<Op, Lookup> || ... ||
                                                     has_lookup<Es>);

} // namespace hamlet::detail
