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

/// The period of each axis, or 0 if it has none.
using Periods = PerAxis<double>;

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
    at_nodes(std::span<const std::span<const double>> /*nodes*/) const {
        return nullptr;
    }

    /// Whether `require` can throw.
    [[nodiscard]] virtual bool may_lack_values() const { return false; }

    /// Throws, with the reason, unless there is a finite value at `position`.
    virtual void require(std::span<const double> /*position*/) const {}

    /// The function with its shapes wrapped round periodic axes, or null if it has none.
    [[nodiscard]] virtual std::shared_ptr<const Sampler>
    with_periods(const Periods& /*periods*/) const {
        return nullptr;
    }
};

/// A function whose derivatives are short differences, which are one-sided where its values end.
class DifferencedSampler : public Sampler {
public:
    [[nodiscard]] double at(std::span<const double> position, Orders orders) const final {
        const auto* const first =
            std::find_if(orders.begin(), orders.end(), [](int count) { return count > 0; });
        const auto axis = static_cast<std::size_t>(first - orders.data());
        if (axis >= position.size()) {
            return value(position);
        }
        --orders[axis];
        const double length = step(position, axis);
        const auto moved = [&](double steps) {
            PerAxis<double> there{};
            std::copy(position.begin(), position.end(), there.begin());
            there[axis] += steps * length;
            return at({there.data(), position.size()}, orders) / length;
        };
        const double above = moved(1);
        const double below = moved(-1);
        if (std::isnan(above) || std::isnan(below)) {
            const double side = std::isnan(above) ? -1 : 1;
            return side * (2 * moved(side) - 1.5 * moved(0) - 0.5 * moved(2 * side));
        }
        return (above - below) / 2;
    }

private:
    [[nodiscard]] virtual double value(std::span<const double> position) const = 0;

    /// The length of a difference. This one suits a function that is a distance.
    [[nodiscard]] virtual double step(std::span<const double> position, std::size_t axis) const {
        return 1e-5 * std::max(std::abs(position[axis]) + std::abs(value(position)), 1e-9);
    }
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
inline constexpr bool has_lookup = has_operation<Lookup, E>;

/// A lookup at the coordinates that are in `Used`, after the `earlier` arguments. It takes t last,
/// if that is in the set too.
template <Leaves Used>
auto at_coordinates_in(const Lookup& op, const auto&... earlier) {
    if constexpr ((Used & leaf::coordinates) != 0) {
        return at_coordinates_in<Used&(Used - 1)>(op, earlier..., Coordinate<axis_in(Used)>{});
    } else if constexpr ((Used & leaf::time) != 0) {
        return node(op, earlier..., Time{});
    } else {
        return node(op, earlier...);
    }
}

} // namespace hamlet::detail
