#pragma once

#include <hamlet/steady/jacobian.hpp>
#include <hamlet/steady/levels.hpp>

namespace hamlet::detail {

/// Solves F(x, φ, ∇φ, ∇²φ) = 0 by Newton's method. For a Bellman equation that is the policy
/// iteration of [Howard], as [BMZ] explains. A free boundary moves by only one cell in an
/// iteration, so each grid starts from the solution on a coarser one.
HAMLET_STEADY_ONCE_HOT Solution iterate_policy(SteadyProblem& problem, MakeEquation make,
                                               std::vector<double> guess, SolveSparse solve);

#if HAMLET_STEADY_DEFINITIONS
/// The memory that the iteration takes at each node, besides any LU factors.
inline double doubles_a_node(std::size_t axes) {
    return 30 + 12 * static_cast<double>(axes);
}

/// A bound on what Eigen's LU factors take at each node, as they are made. They fill in as log n
/// on two axes and as the cube root of n on more. The factors are measured ones, with a margin.
inline double doubles_of_factors(std::size_t axes, double nodes) {
    return axes == 1 ? 100 : (axes == 2 ? 25 * std::log2(nodes) : 100 * std::cbrt(nodes));
}

class PolicyIteration {
public:
    /// `iterations` counts the linear systems.
    PolicyIteration(Discretisation& on, std::span<const double> guess, SolveSparse solve,
                    std::size_t& iterations)
        : on_(on), grid_(on.grid), values_(on.values), given_(on.values), guess_(guess),
          jacobian_(on, guess), solve_(solve), iterations_(iterations) {
        const bool diffuses = on.f->dependence.is_second_order();
        constexpr std::size_t most_factorised = 10'000; // In three dimensions or more.
        const auto nodes = static_cast<double>(grid_.size());
        system_.can_factorise = (grid_.dimension() <= 2 || grid_.size() <= most_factorised) &&
                                has_memory(nodes * sizeof(double) *
                                           (doubles_a_node(grid_.dimension()) +
                                            doubles_of_factors(grid_.dimension(), nodes)));
        system_.prefers_factors = system_.can_factorise &&
                                  (grid_.dimension() == 1 || (grid_.dimension() == 2 && diffuses));
        for (std::size_t node = 0; node < grid_.size() && diffuses; ++node) {
            check_noise(node);
        }
    }

    /// Iterates from `start`, with the guess where that is not finite. If that fails it starts
    /// again from the guess, first by Newton's method and then in pseudo-time. Returns whether it
    /// converged.
    bool converge(std::span<const double> start, double tolerance) {
        constexpr int most_newton_steps = 60;
        constexpr int most_time_steps = 400;
        return (!start.empty() && begin(start) &&
                (!on_.f->dependence.is_second_order() || assemble(0, true)) &&
                iterate(tolerance, most_newton_steps, false)) ||
               (begin(guess_) && iterate(tolerance, most_newton_steps, false)) ||
               (begin(guess_) && iterate(tolerance, most_time_steps, true));
    }

    /// `converge`, also for an F whose inputs are unbounded. A poor iterate may have no best input,
    /// but over a bounded set it has one, and policy iteration then converges from any start. So
    /// the inputs are cut off at a `reach` that grows until it no longer matters.
    bool converge_unbounded(std::span<const double> start, double tolerance, double& reach) {
        constexpr double growth = 8;
        constexpr double furthest = 1e15;
        if (!on_.f->is_unbounded) {
            return converge(start, tolerance);
        }
        std::vector<double> before;
        double last_gain = 0;
        for (; reach < furthest; reach *= growth) {
            on_.f->limit_inputs(reach);
            try {
                if (!converge(before.empty() ? start : before, tolerance)) {
                    break;
                }
            } catch (const error&) {
                // It may take a larger input to keep to a state constraint.
                if (!before.empty() || reach * growth >= furthest) {
                    throw;
                }
                continue;
            }
            double change = before.empty() ? infinity : 0;
            for (std::size_t node = 0; node < before.size(); ++node) {
                change =
                    std::max(change, math::number_or_zero(std::abs(values_[node] - before[node])));
            }
            // A reach that is far too short also changes little, but the gain from more then rises.
            const double gain = gain_from(growth * reach);
            if (gain <= 1e-15 * magnitude(range_) ||
                (change <= tolerance * width(range_) && gain <= last_gain / 2)) {
                return true;
            }
            last_gain = gain;
            before = values_;
        }
        grows_with_reach_ = !before.empty();
        return false;
    }

    /// Deferred correction [Stetter], which gives second order where the solution is smooth. Each
    /// round holds its corrections to the slopes fixed, so the last system is as monotone as the
    /// first. If a round fails, the first-order solution is restored.
    bool finish(double tolerance, Report& report) {
        constexpr int corrections = 3;
        const std::vector<double> first = values_;
        bool goes_well = true;
        for (int round = 1; round <= corrections && goes_well; ++round) {
            jacobian_.freeze_corrections();
            goes_well =
                assemble(0) && (round < corrections ? step(0) : iterate(tolerance, 30, false));
        }
        if (!goes_well) {
            report.warnings.push_back(concatenate(
                "the corrections of second order did not converge near ",
                grid_.name(grid_.place(grid_.indices(worst_.node))),
                ", so the result is of first order; refine the grid, or pass upwind() to ask for "
                "that"));
            jacobian_.drop_corrections();
        }
        return goes_well || converge(first, tolerance);
    }

    [[noreturn]] void give_up() {
        const bool has_value = assemble(0);
        on_.give_up(
            grows_with_reach_ ? "the value keeps changing as the inputs get more room, so it may "
                                "be infinite; give data at the ends, or bound their set"
            : on_.f->is_unbounded && iterations_ == 0
                ? "no input is best there; if the running cost is a reward, use avoiding()"
            : !has_value ? "the equation has no value there; start from a guess at which it has"
            : jacobian_.discounts.lo < 0
                ? "the equation falls as phi rises, so it may never settle; check its sign"
                : "check that the equation has a solution and that its terms of second "
                  "order diffuse, or start from a better guess",
            worst_.node, worst_.residual, iterations_);
    }

    /// Whether φ itself played a part in the equation.
    [[nodiscard]] bool is_discounted() const {
        return jacobian_.discounts.lo != 0 || jacobian_.discounts.hi != 0;
    }

private:
    /// The most by which a `further` reach of the inputs changes a scaled residual.
    double gain_from(double further) {
        assemble(0);
        const std::vector<double> within = system_.right;
        on_.f->limit_inputs(further);
        double gain = assemble(0) ? 0 : infinity;
        for (std::size_t node = 0; node < system_.right.size(); ++node) {
            gain = std::max(gain, std::abs(system_.right[node] - within[node]));
        }
        return gain;
    }

    /// Throws if noise carries paths from a node into an obstacle or across a state constraint,
    /// whatever the control.
    void check_noise(std::size_t node) const {
        for (std::size_t direction = 0; direction < grid_.directions() && grid_.is_free(node);
             ++direction) {
            if (grid_.is_blocked(node, direction) && grid_.cut(node, direction) == nullptr) {
                const Indices index = grid_.indices(node);
                const Boundary* end = grid_.boundary(direction, index);
                if ((end == nullptr || end->kind == Boundary::Kind::state_constraint) &&
                    on_.least_diffusivity(on_.point(index), direction / 2) > 0) {
                    fail("noise crosses the state constraint or the obstacle at ",
                         grid_.name(grid_.place(index)),
                         " whatever the control; use neumann(0) to reflect it, or Dirichlet data");
                }
            }
        }
    }

    /// Sets the first iterate, and returns whether F has a value there. It may have none at
    /// `start`, as log(dx(phi)) has none at a constant. Then a rising and a falling linear function
    /// are tried, first added to `start` and then alone. A nonlinear diffusion gets no such tries,
    /// since they might pick the wrong branch. The given values are left for the first step to
    /// impose, so that the first iterate has no kink beside them.
    bool begin(std::span<const double> start) {
        for (const auto& [kept, tilt] : {std::array{1, 0}, {1, 1}, {1, -1}, {0, 1}, {0, -1}}) {
            for (std::size_t node = 0; node < values_.size(); ++node) {
                if (grid_.is_wall(node)) {
                    continue;
                }
                values_[node] = kept * (std::isfinite(start[node]) ? start[node] : guess_[node]);
                for (std::size_t k = 0; k < grid_.dimension() && tilt != 0; ++k) {
                    const Axis& along = grid_.axes()[k];
                    const double away = along.nodes()[grid_.indices(node)[k]] - along.low();
                    values_[node] +=
                        along.is_periodic() ? 0 : tilt * away / (along.high() - along.low());
                }
            }
            if (const bool has_value = assemble(0); has_value || on_.f->is_nonlinear_in_hessian) {
                return has_value;
            }
        }
        return false;
    }

    /// Adds a free node's row, and returns its residual and its diagonal. With `locally`, the row
    /// is linearised about the value that would solve the node's own equation. That is for a start
    /// from a coarser grid, whose rough second derivatives would pick the wrong branches of F.
    std::array<double, 2> row(std::size_t node, bool locally) {
        constexpr int local_steps = 3;
        const double phi = values_[node];
        const std::size_t first = system_.entries.size();
        std::array<double, 2> found = jacobian_.add_row(node, system_);
        for (int count = 0; count < local_steps && locally && found[1] > 0; ++count) {
            values_[node] -= finite_or_zero(found[0] / found[1]);
            system_.entries.resize(first);
            found = jacobian_.add_row(node, system_);
        }
        const double moved = std::exchange(values_[node], phi) - phi;
        found[0] -= moved != 0 ? found[1] * moved : 0;
        return found;
    }

    /// Assembles the system for the change in φ, with each row scaled to the units of φ.
    /// `inverse_step` is 1/Δt in pseudo-time, or 0 for Newton's method. Returns whether F has a
    /// value everywhere.
    bool assemble(double inverse_step, bool locally = false) {
        system_.clear();
        jacobian_.discounts = nothing<double>();
        worst_ = {};
        range_ = nothing<double>();
        scaled_residual_ = stiffness_ = 0;
        for (std::size_t node = 0; node < values_.size(); ++node) {
            const std::size_t first = system_.entries.size();
            const double phi = values_[node];
            range_ = grid_.is_wall(node) ? range_ : hull(range_, as_interval(phi));
            auto [residual, diagonal] =
                grid_.is_free(node) ? row(node, locally)
                                    : std::array{grid_.is_wall(node) ? 0 : phi - given_[node], 1.0};
            double scale = std::abs(diagonal + inverse_step);
            for (const auto& entry : std::span(system_.entries).subspan(first)) {
                scale = std::max(scale, std::abs(entry.value));
            }
            double excess = residual == 0 ? 0 : residual / scale;
            const double above = grid_.is_free(node) ? phi - on_.upper[node] : -infinity;
            const double below =
                grid_.is_free(node) && !on_.lower.empty() ? phi - on_.lower[node] : infinity;
            if (above > excess || (above > -infinity && !std::isfinite(residual + scale)) ||
                below < excess) {
                residual = excess =
                    std::min(math::number_or(std::max(excess, above), above), below);
                system_.entries.resize(first);
                diagonal = scale = 1;
            } else if (grid_.is_free(node)) {
                stiffness_ = std::max(stiffness_, scale);
                diagonal += inverse_step;
            }
            if (!std::isfinite(residual + scale)) {
                worst_ = {node, residual};
                return false;
            }
            worst_ =
                std::abs(residual) > std::abs(worst_.residual) ? Worst{node, residual} : worst_;
            scaled_residual_ = std::max(scaled_residual_, std::abs(excess));
            if (scale == 0) {
                // Any value solves the row, or none does.
                diagonal = residual == 0 ? 1 : 0;
                scale = 1;
            }
            system_.add(node, diagonal);
            for (auto& entry : std::span(system_.entries).subspan(first)) {
                entry.value /= scale;
            }
            system_.end_row(-residual / scale);
        }
        return true;
    }

    /// Solves the system that is assembled, and assembles the next. The step is halved until F has
    /// a value.
    bool step(double next_inverse_step) {
        constexpr int most_halvings = 30;
        ++iterations_;
        const std::vector<double> change = solve_(system_);
        change_ = 0;
        for (const double own : change) {
            change_ = math::greater(change_, std::abs(own));
        }
        if (change.empty() || !std::isfinite(change_)) {
            return false;
        }
        const std::vector<double> before = values_;
        double damping = 1;
        for (int halvings = 0; halvings < most_halvings; ++halvings, damping /= 2) {
            for (std::size_t node = 0; node < values_.size(); ++node) {
                values_[node] = grid_.is_free(node) || (halvings > 0 && !grid_.is_wall(node))
                                    ? before[node] + damping * change[node]
                                    : given_[node];
            }
            if (assemble(next_inverse_step)) {
                was_damped_ = halvings > 0;
                return true;
            }
        }
        values_ = before;
        return false;
    }

    /// Takes Newton steps until the change is under the tolerance. With `in_pseudo_time` it is
    /// pseudo-transient continuation [Kelley-Keyes]: linearised implicit Euler steps for
    /// φ_t + F = 0, which lengthen until they are Newton's.
    bool iterate(double tolerance, int most_steps, bool in_pseudo_time) {
        double inverse_step = in_pseudo_time ? std::max(stiffness_, 1e-300) : 0;
        if (in_pseudo_time && !assemble(inverse_step)) {
            return false;
        }
        double last_change = infinity;
        for (int count = 0; count < most_steps; ++count) {
            stop_if_asked();
            const double residual = std::abs(worst_.residual);
            // Where F falls as φ rises, a longer step would turn growth into decay.
            const double least = std::max(0.0, -2 * jacobian_.discounts.lo);
            const double next = in_pseudo_time ? std::max(inverse_step / 2, least) : 0;
            if (!step(next)) {
                if (!in_pseudo_time || !assemble(inverse_step *= 8)) {
                    return false;
                }
                continue;
            }
            const double size = std::max(std::abs(range_.lo), std::abs(range_.hi));
            const bool is_small = change_ <= tolerance * width(range_) + 1e-14 * size;
            const bool is_noise = scaled_residual_ <= 1e-13 * size && change_ > last_change / 2 &&
                                  change_ <= 1e-5 * size;
            if ((is_small || is_noise) && !was_damped_) {
                if (inverse_step == 0) {
                    return is_stable();
                }
                const std::vector<double> settled = values_;
                if (assemble(0) && iterate(tolerance, 10, false)) {
                    return true;
                }
                values_ = settled;
                return false;
            }
            last_change = change_;
            inverse_step = next;
            if (in_pseudo_time && (was_damped_ || std::abs(worst_.residual) > 2 * residual) &&
                !assemble(inverse_step *= 8)) {
                return false;
            }
        }
        return false;
    }

    /// Whether this is a stable state of φ_t + F = 0. It is if ∂F/∂φ ≥ 0 everywhere. Otherwise the
    /// Jacobian must map some positive vector to a positive one, as a nonsingular M-matrix does.
    bool is_stable() {
        if (jacobian_.discounts.lo >= 0) {
            return true;
        }
        std::ranges::fill(system_.right, 1.0);
        const std::vector<double> response = solve_(system_);
        return !response.empty() && std::ranges::min(response) > 0;
    }

    struct Worst {
        std::size_t node = 0;
        double residual = 0;
    };

    Discretisation& on_;
    const MarkedGrid& grid_;
    std::vector<double>& values_;
    std::vector<double> given_;
    std::span<const double> guess_;
    Jacobian jacobian_;
    SolveSparse solve_;
    std::size_t& iterations_;
    SparseSystem system_;
    Worst worst_;
    interval range_{};
    double scaled_residual_ = 0;
    double stiffness_ = 0; ///< The greatest derivative in a row.
    double change_ = 0;
    bool was_damped_ = false;
    bool grows_with_reach_ = false;
};

/// Nested iteration from coarse grids to fine ones, with the data that all the grids share.
struct NestedIteration {
    const SteadyProblem& problem;
    MakeEquation make;
    Convexity convexity;
    SolveSparse solve;
    std::size_t iterations = 0;
    double reach = 1; ///< That of unbounded inputs, as the last grid left it.

    /// A first iterate on `axes`, interpolated from the solution on a coarser grid. It is empty if
    /// there is no coarser grid, or the iteration fails there.
    std::vector<double> start_for(std::span<const Axis> axes, const std::vector<double>& guess) {
        const std::vector<Axis> coarse = coarser(axes);
        if (coarse.empty()) {
            return {};
        }
        try {
            Discretisation discrete(problem, coarse, make, convexity);
            const std::vector<double> own = resampled(guess, axes, coarse);
            PolicyIteration iteration(discrete, own, solve, iterations);
            const std::vector<double> start = start_for(coarse, own);
            double needed = reach;
            if (iteration.converge_unbounded(start, 100 * second_order_error(axes), needed)) {
                reach = needed;
                return resampled(discrete.values, coarse, axes);
            }
        } catch (const error&) {
            // A coarse grid can miss a source or a gap. A real error recurs on the finest grid.
            return {};
        }
        return {};
    }
};

Solution iterate_policy(SteadyProblem& problem, MakeEquation make, std::vector<double> guess,
                        SolveSparse solve) {
    const std::span<const Axis> axes = problem.mesh.axes();
    need_memory(problem.call, static_cast<double>(problem.mesh.size()), "nodes",
                doubles_a_node(axes.size()) * sizeof(double));
    problem.is_by_policy_iteration = true;
    NestedIteration nested{problem, make, orient(problem, make), solve};
    Discretisation discrete(problem, axes, make, nested.convexity);
    for (std::size_t node = 0; node < guess.size(); ++node) {
        guess[node] = discrete.grid.is_wall(node) ? infinity
                      : std::isfinite(guess[node])
                          ? problem.sign * guess[node]
                          : discrete.grid.checked(guess[node], "the guess",
                                                  discrete.grid.place(discrete.grid.indices(node)));
    }
    PolicyIteration iteration(discrete, guess, solve, nested.iterations);
    const bool finishes = !problem.is_first_order && discrete.f->dependence.slopes.any();
    const double tolerance =
        finishes ? std::max(100 * second_order_error(axes), problem.tolerance) : problem.tolerance;
    const std::vector<double> start = nested.start_for(axes, guess);
    const bool converges =
        iteration.converge_unbounded(start, std::min(tolerance, 1e-2), nested.reach) &&
        (!finishes || iteration.finish(problem.tolerance, problem.report));
    if (!iteration.is_discounted()) {
        problem.require_level();
    }
    if (!converges) {
        iteration.give_up();
    }
    return problem.solution(std::move(discrete.values), nested.iterations, problem.sources);
}
#endif

} // namespace hamlet::detail
