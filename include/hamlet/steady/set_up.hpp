#pragma once

#include <hamlet/grid/small_features.hpp>
#include <hamlet/numeric/threads.hpp>
#include <hamlet/scheme/analysis/analysis.hpp>
#include <hamlet/solver/bounds.hpp>
#include <hamlet/solver/options/checks.hpp>
#include <hamlet/steady/characteristic.hpp>
#include <hamlet/steady/marching.hpp>
#include <hamlet/steady/medium.hpp>
#include <hamlet/steady/sweeping.hpp>

#include <exception>

// Turns the expressions and the options of a stationary problem into a type-erased `SteadyProblem`.
// Nothing here needs Eigen.
namespace hamlet::detail {

template <Scalar Where, Scalar Value>
struct SourceOption {
    Where shape;
    Value value;
};

template <class T>
inline constexpr bool is_source = false;

template <Scalar Where, Scalar Value>
inline constexpr bool is_source<SourceOption<Where, Value>> = true;

/// Any number of sources of one type.
template <class T>
inline constexpr bool is_source_list = false;

template <Scalar Where, Scalar Value>
inline constexpr bool is_source_list<std::vector<SourceOption<Where, Value>>> = true;

/// What the expressions of an option depend on.
template <class Option>
constexpr Leaves leaves_of_option() {
    if constexpr (is_source<Option>) {
        return decltype(Option::shape)::leaves | decltype(Option::value)::leaves;
    } else if constexpr (is_source_list<Option>) {
        return leaves_of_option<typename Option::value_type>();
    } else if constexpr (AnyBound<Option>) {
        return decltype(Option::value)::leaves;
    } else {
        return 0;
    }
}

template <class... Options>
inline constexpr bool options_move = ((leaves_of_option<Options>() | ... | 0) & leaf::time) != 0;

template <std::size_t D, Scalar E>
Shape shape_on(const E& shape, const Mesh& mesh) {
    if constexpr (check_axes<E, D>()) {
        return Shape::of<D>(expand_on<D>(shape, mesh), mesh.axes());
    } else {
        return Shape::of<D>(One{}, mesh.axes());
    }
}

/// The left side of F = 0 as the solvers take it on D axes.
template <std::size_t D, Scalar F>
auto stationary_form(const F& f, const Mesh& mesh) {
    return with_periods(with_removable_singularities<D>(expand<D>(f)), mesh.periods());
}

template <std::size_t D, Scalar Where, Scalar Value = Zero>
Source source_on(const Mesh& mesh, const Where& shape, const Value& value = {}) {
    return {shape_on<D>(shape, mesh), place_value<D>(expand_on<D>(value, mesh))};
}

/// The problem of a least time, which is 0 at its sources.
template <Domain G, class... Options>
SteadyProblem time_problem(std::string_view call, const G& domain, double horizon,
                           [[maybe_unused]] const Options&... options) {
    SteadyProblem problem{Mesh(domain), call};
    problem.is_time = true;
    problem.horizon = horizon;
    problem.is_first_order = space_order_of(scheme_among(options...)) == 1;
    [[maybe_unused]] const auto take = [&]<class Option>([[maybe_unused]] const Option& given) {
        if constexpr (is_obstacle<Option>) {
            problem.walls.push_back(shape_on<G::dimension>(-given.value, problem.mesh));
        }
    };
    (take(options), ...);
    problem.prints_warnings = settings_from(0, 0, options...).prints_warnings;
    std::vector<Shape> solids = problem.walls;
    if constexpr ((0 + ... + (is_obstacle<Options> ? 1 : 0)) > 1) {
        solids = {shape_on<G::dimension>(joined_obstacles<false>(options...), problem.mesh)};
    }
    if (problem.mesh.is_embedded()) {
        problem.walls.push_back(*problem.mesh.geometry()->outside());
        solids.push_back(problem.walls.back());
    }
    for (const Shape& wall : solids) {
        if (std::string doubt = lost_feature(wall, problem.mesh.axes(), false,
                                             "a gap between walls", "it is closed");
            !doubt.empty() && problem.report.warnings.empty()) {
            problem.report.warnings.push_back(std::move(doubt));
        }
    }
    return problem;
}

template <std::size_t D, class... Options>
void take_sources([[maybe_unused]] SteadyProblem& problem,
                  [[maybe_unused]] const Options&... options) {
    [[maybe_unused]] const auto take = [&]<class Option>([[maybe_unused]] const Option& given) {
        if constexpr (is_source<Option>) {
            if constexpr (check_axes<decltype(given.value), D>()) {
                problem.sources.push_back(source_on<D>(problem.mesh, given.shape, given.value));
            }
        } else if constexpr (is_source_list<Option>) {
            for (const auto& each : given) {
                take_sources<D>(problem, each);
            }
        }
    };
    (take(options), ...);
}

template <class Option>
concept PlainBound = AnyBound<Option> && !is_obstacle<Option>;

/// Takes `at_least` and `at_most` as bounds on φ.
template <std::size_t D, class... Options>
void take_bounds([[maybe_unused]] SteadyProblem& problem,
                 [[maybe_unused]] const Options&... options) {
    [[maybe_unused]] const auto take = [&]<class Option>([[maybe_unused]] const Option& given) {
        if constexpr (PlainBound<Option>) {
            if constexpr (check_axes<decltype(given.value), D>()) {
                constexpr bool is_upper = is_bound<true, Option>;
                PlaceValue& kept = problem.bounds[is_upper ? 1 : 0];
                const PlaceValue own = place_value<D>(expand_on<D>(given.value, problem.mesh));
                kept = !kept ? own : PlaceValue([own, other = kept](const Place& at) {
                    return is_upper ? math::lesser(own(at), other(at))
                                    : math::greater(own(at), other(at));
                });
            }
        }
    };
    (take(options), ...);
}

/// A callable that builds the equation F = 0 on any axes, to be passed as a `MakeEquation`. It also
/// gives the problem its velocity.
template <std::size_t D, Scalar F>
auto equation_maker(const F& f, SteadyProblem& problem) {
    require_fields(f, problem.mesh, problem.walls);
    problem.velocity = characteristic_of<D>(f);
    return [f](std::span<const Axis> axes) {
        return Owned<SteadyEquation>(new SteadyEquationOf<F, D>(f, axes));
    };
}

/// Runs fast marching once for each list of sources. The runs share the walls and the slowness, and
/// go in parallel.
template <std::size_t D>
std::vector<Solution> march_each(const SteadyProblem& problem, const Medium& medium,
                                 std::span<const std::vector<Source>> lists, std::size_t threads) {
    const std::size_t size = problem.mesh.size();
    threads = std::min(thread_count(threads, size * lists.size()), lists.size());
    need_doubles(problem.call, size, 1 + lists.size() + 3 * threads);
    const MarkedGrid grid(problem, problem.mesh.axes());
    Buffer slowness = slowness_on(grid, medium);
    std::vector<std::optional<Solution>> found(lists.size());
    std::vector<std::exception_ptr> failures(lists.size());
    Monitor* monitor = Monitored::present();
    parallel_for(lists.size(), threads, [&](std::size_t k, std::size_t /*thread*/) {
        const Monitored watched(monitor);
        try {
            FastMarching<D> front(grid, lists[k], slowness,
                                  medium.metric ? &*medium.metric : nullptr);
            if (lists.size() == 1) {
                slowness = Buffer(); // Frees memory for the result.
            }
            front.run();
            found[k] = problem.solution(front.times(), 1, lists[k]);
        } catch (...) {
            failures[k] = std::current_exception();
        }
    });
    std::vector<Solution> all;
    for (std::size_t k = 0; k < lists.size(); ++k) {
        if (failures[k]) {
            std::rethrow_exception(failures[k]);
        }
        all.push_back(*std::move(found[k]));
    }
    return all;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a keyword.
#define HAMLET_MARCHING(Template, D)                                                               \
    Template std::vector<Solution> march_each<D>(                                                  \
        const SteadyProblem&, const Medium&, std::span<const std::vector<Source>>, std::size_t)
// NOLINTEND(bugprone-macro-parentheses)

#ifdef HAMLET_COMPILED_ALL
HAMLET_MARCHING(extern template, 1);
HAMLET_MARCHING(extern template, 2);
HAMLET_MARCHING(extern template, 3);
#endif

/// Solves F(x, ∇φ) = 0, with F written out for D axes.
template <std::size_t D, bool IsBounded, Scalar F>
Solution solve_undiscounted(const F& f, SteadyProblem problem) {
    problem.require_level();
    problem.descends_to_data = true;
    constexpr bool marches = steady_method<F, D, IsBounded> == SteadyMethod::marching;
    const auto march = [&](const auto& medium) {
        return std::move(march_each<D>(problem, medium, {&problem.sources, 1}, 1)[0]);
    };
    if constexpr (marches && !has_metric<F, D>()) {
        return march(medium_of<D>(f, problem));
    } else {
        if constexpr (marches) {
            // Sweeping takes the scale factors that are no metric, and Neumann data.
            if (auto metric = metric_of<D>(f, problem.mesh.axes());
                metric && !problem.mesh.has(Boundary::Kind::neumann)) {
                Medium medium = medium_of<D>(f, problem);
                medium.metric = std::move(metric);
                problem.velocity = characteristic_of<D>(f);
                return march(medium);
            }
        } else if constexpr (eikonal_power<F, D>() > 0) {
            // This checks the speed, and finds the walls between nodes.
            const Medium medium = medium_of<D>(f, problem);
            slowness_on(MarkedGrid(problem, problem.mesh.axes()), medium);
        }
        return sweep(problem, equation_maker<D>(f, problem));
    }
}

} // namespace hamlet::detail

namespace hamlet {

/// An option of `steady`: φ has this value on the shape, which may be a point or a line.
template <detail::Scalar Shape, detail::Operand Value = double>
auto source(const Shape& shape, const Value& value = 0) {
    using Given = decltype(detail::as_expression(value));
    constexpr bool known = ((Shape::leaves | Given::leaves) & detail::leaf::solution) == 0;
    static_assert(known, "hamlet: a source's shape and value may use the coordinates alone");
    if constexpr (known) {
        return detail::SourceOption<Shape, Given>{shape, detail::as_expression(value)};
    } else {
        return detail::SourceOption<detail::Zero, detail::Zero>{};
    }
}

/// The option that keeps every path out of a shape, which may move. In `solve` it keeps φ positive
/// there.
auto obstacle(const detail::Scalar auto& shape) {
    const auto bound = at_least(-shape);
    return detail::Obstacle<decltype(bound.value)>{bound};
}

} // namespace hamlet
