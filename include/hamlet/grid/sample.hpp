#pragma once

#include <hamlet/grid/solution.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <span>
#include <tuple>

// Initial data: an expression, a number, a callable or a Solution, taken at the nodes.
namespace hamlet {
namespace detail {

/// Whether `Data` can be initial data in D dimensions. It stops the compiler if not.
template <class Data, std::size_t D>
constexpr bool check_data() {
    if constexpr (!Scalar<Data>) {
        constexpr bool known =
            Arithmetic<Data> || takes_doubles<Data>(std::make_index_sequence<D>{});
        static_assert(known, "hamlet: initial data must be a scalar expression, a number, a "
                             "Solution, or a callable that takes one double for each axis");
        return known;
    } else if constexpr (depends_on<Data>(leaf::solution)) {
        static_assert(
            !depends_on<Data>(leaf::solution),
            "hamlet: initial data cannot use phi or its derivatives, only the coordinates and t");
        return false;
    } else {
        return check_axes<Data, D>();
    }
}

template <Scalar E, std::size_t D>
double value_at(const E& e, const Point<double, D>& point) {
    return evaluate(e, point);
}

template <class Data, std::size_t D>
double value_at(std::reference_wrapper<Data> data, const Point<double, D>& point) {
    if constexpr (Arithmetic<std::remove_const_t<Data>>) {
        return static_cast<double>(data.get());
    } else {
        return static_cast<double>(std::apply(data.get(), point.position));
    }
}

/// Throws if `u` is distributed, but not as the domain is.
template <Domain G>
bool is_on_block(const Solution& u, const G& domain) {
    const auto same_nodes = [](const Axis& a, const Axis& b) {
        return std::ranges::equal(a.nodes(), b.nodes());
    };
    if constexpr (AnyBlock<G>) {
        if (u.is_distributed() && !std::ranges::equal(u.axes(), domain.box().axes(), same_nodes)) {
            fail(
                "distributed initial data must be from the same grid and the same ranks; to change "
                "the ranks, save it as .h5 and use load(path, domain, distributed(comm))");
        }
    }
    return AnyBlock<G> && u.is_distributed();
}

/// Nodes outside the domain get NaN.
template <class Data, Domain G>
[[gnu::noinline]] void sample_into(std::span<Element<G>> values, Data& data, const G& domain,
                                   double time) {
    const auto given = [&] {
        if constexpr (Scalar<std::remove_const_t<Data>>) {
            return expand_on(data, domain);
        } else {
            return std::ref(data);
        }
    }();
    const double* same_nodes = nullptr;
    if constexpr (std::same_as<std::remove_const_t<Data>, Solution>) {
        const bool same = (data.geometry() && data.geometry() == geometry_of(domain)) ||
                          is_on_block(data, domain);
        same_nodes = same ? data.values().data() : nullptr;
    }
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (!holds(domain, node)) {
            values[node] = std::numeric_limits<Element<G>>::quiet_NaN();
            continue;
        }
        auto point = physical_point(domain, node);
        point.time = time;
        const double value = same_nodes != nullptr ? same_nodes[node] : value_at(given, point);
        if (!(std::abs(value) <= std::numeric_limits<Element<G>>::max())) {
            fail("the initial data is ", std::isnan(value) ? "NaN" : text(value), " at ",
                 place_of(point.position), ", t = ", time,
                 std::isfinite(value)
                     ? ", more than a float holds; rescale it, or use precision<double>"
                     : "; it must be finite at every node");
        }
        values[node] = as<Element<G>>(value);
    }
}

/// A `Solution`, an expression or a callable as a function of the position, to go with `u`.
template <class Given>
std::function<double(std::span<const double>)>
function_beside(const Solution& u, const Given& given, [[maybe_unused]] std::string_view role) {
    if constexpr (std::same_as<Given, Solution>) {
        return [&given](std::span<const double> at) { return given.at(at); };
    } else {
        const auto formula = formula_of(given);
        formula->check_axes(u.axes().size(), role);
        return
            [formula, time = u.time()](std::span<const double> at) { return (*formula)(at, time); };
    }
}

} // namespace detail

/// Anything that can be initial data, taken at the nodes of a domain.
template <class Data, Domain G>
Solution sample(Data&& data, const G& domain, double time = 0) {
    detail::need_doubles("a Solution", domain.box().size(), 1);
    std::vector<double> values(domain.box().size());
    if constexpr (detail::check_data<std::decay_t<Data>, G::dimension>()) {
        detail::sample_into(values, data, domain, time);
    }
    return {domain, std::move(values), time};
}

} // namespace hamlet
