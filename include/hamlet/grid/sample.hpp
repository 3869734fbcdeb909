#pragma once

#include <hamlet/grid/placed_set.hpp>
#include <hamlet/grid/warnings.hpp>
#include <hamlet/numeric/threads.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <span>
#include <tuple>

// Initial data: an expression, a number, a callable or a Solution, taken at the nodes.
namespace hamlet {
namespace detail {

/// Whether `Data` can be initial data in D dimensions. If not, a static_assert says why.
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

/// Whether the values of `u` are at the nodes of `mesh` already. Throws if `u` is distributed, but
/// not as the mesh is.
HAMLET_SELDOM inline bool has_nodes_of(const Solution& u, const Mesh& mesh) {
    const auto same_nodes = [](const Axis& a, const Axis& b) {
        return std::ranges::equal(a.nodes(), b.nodes());
    };
    const bool has_same_axes = std::ranges::equal(u.axes(), mesh.axes(), same_nodes);
    if (!u.is_distributed() || !mesh.partition()) {
        return u.geometry() == mesh.geometry() && has_same_axes && !u.is_distributed() &&
               !u.values().empty();
    }
    if (!has_same_axes) {
        fail("distributed initial data must be from the same grid and the same ranks; to change "
             "the ranks, save it as .h5 and use load(path, domain, distributed(comm))");
    }
    return true;
}

template <class Data>
concept SetData = Scalar<Data> && is_set<Data>();

/// Initial data as a set at its time, if it is a shape.
template <std::size_t D, class Data>
PlacedSet placed_if_set([[maybe_unused]] const Data& data, [[maybe_unused]] const Mesh& mesh,
                        [[maybe_unused]] double time) {
    if constexpr (SetData<Data>) {
        return place_set<D>(data, mesh, false, time, time);
    } else {
        return {};
    }
}

/// Initial data as a callable that a `NodeValue` can refer to. If it is a shape, `placed` may have
/// other values for it.
template <std::size_t D, class Data>
auto node_values(Data& data, [[maybe_unused]] const Mesh& mesh,
                 [[maybe_unused]] const PlacedSet& placed = {}) {
    using Plain = std::remove_const_t<Data>;
    if constexpr (SetData<Plain>) {
        return [e = expand_on<D>(data, mesh), other = level_of<D, Plain>(placed),
                is_changed = placed.is_changed](std::size_t /*node*/, const AnyPoint& at) {
            return is_changed ? evaluate(other, at) : evaluate(e, at);
        };
    } else if constexpr (std::same_as<Plain, Solution>) {
        return [&data, same = has_nodes_of(data, mesh)](std::size_t node, const AnyPoint& at) {
            return same ? data.values()[node] : data.at(std::span(at.position).first(D));
        };
    } else if constexpr (Operand<Plain>) {
        return [e = expand_on<D>(as_expression(data), mesh)](
                   std::size_t /*node*/, const AnyPoint& at) { return evaluate(e, at); };
    } else {
        return [&data](std::size_t /*node*/, const AnyPoint& at) {
            Coordinates<D> position{};
            std::copy_n(at.position.begin(), D, position.begin());
            return static_cast<double>(std::apply(data, position));
        };
    }
}

/// Evaluates `data` at every node, and throws if a value is not finite. Nodes outside the domain
/// get NaN. If the mesh has several threads, `data` must not throw.
template <Floating S>
void sample_into(std::span<S> values, NodeValue data, const Mesh& mesh, double time) {
    const auto fits = [](double value) { return std::abs(value) <= std::numeric_limits<S>::max(); };
    const std::size_t row = mesh.axes().back().size();
    // Each thread's first value that does not fit, after its node.
    std::vector faults(mesh.threads(), std::pair{mesh.size(), 0.0});
    const auto take_row = [&](std::size_t number, std::size_t thread) {
        mesh.each_in_row(number * row, row, [&](std::size_t node, AnyPoint& at) {
            at.time = time;
            const double value = mesh.holds(node) ? data(node, at) : std::nan("");
            if (!fits(value) && node < faults[thread].first && mesh.holds(node)) {
                faults[thread] = {node, value};
            }
            values[node] = as<S>(value);
        });
    };
    parallel_for(mesh.size() / row, mesh.threads(), take_row);
    if (const auto [node, value] = std::ranges::min(faults); node < mesh.size()) {
        fail("the initial data is ", std::isnan(value) ? "NaN" : text(value), " at ",
             mesh.place(node), ", t = ", time,
             std::isfinite(value)
                 ? ", more than a float holds; rescale it, or use precision<double>"
                 : "; it must be finite at every node");
    }
}

HAMLET_SELDOM inline Solution sampled(NodeValue data, const Mesh& mesh, double time,
                                      const std::string& warning = "") {
    std::vector<double> values(mesh.size());
    sample_into<double>(values, data, mesh, time);
    Report report;
    if (!warning.empty()) {
        report.warnings = {warning};
    }
    print_warnings_of(report);
    return {mesh, std::move(values), time, 0, std::move(report)};
}

/// A `Solution`, an expression or a callable as a function of the position. An expression or a
/// callable is checked against the axes of `u`, and is taken at the time of `u`.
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
    const detail::Mesh mesh(domain);
    if constexpr (detail::check_data<std::decay_t<Data>, G::dimension>()) {
        const detail::PlacedSet placed = detail::placed_if_set<G::dimension>(data, mesh, time);
        return detail::sampled(detail::node_values<G::dimension>(data, mesh, placed), mesh, time,
                               placed.warning);
    } else {
        return {domain, {}};
    }
}

} // namespace hamlet
