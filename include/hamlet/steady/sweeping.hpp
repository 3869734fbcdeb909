#pragma once

#include <hamlet/steady/point_sources.hpp>

namespace hamlet::detail {

/// Solves F(x, ∇φ) = 0 by fast sweeping [Zhao], [TCOZ]: Gauss-Seidel iteration on Godunov's scheme,
/// from values that start above the solution.
HAMLET_STEADY_ONCE_HOT Solution sweep(SteadyProblem& problem, MakeEquation make);

#if HAMLET_STEADY_DEFINITIONS
/// Sweeps the grid in each of the 2^D orders in turn. A node is updated only if a neighbour has
/// changed, as in the locking sweeps of [BMR].
class Sweeper {
public:
    Sweeper(Discretisation& on, MakeEquation make, Report& report)
        : on_(on), report_(report), grid_(on.grid), points_(on, make), values_(on.values),
          stale_(grid_.size()) {
        for (std::size_t node = 0; node < values_.size(); ++node) {
            given_ += grid_.is_given(node) ? 1 : 0;
            base_ = std::min({base_, values_[node], on.upper[node]});
            for (std::size_t direction = 0; direction < grid_.directions() && grid_.has_cuts(node);
                 ++direction) {
                const CutEdge* cut = grid_.cut(node, direction);
                base_ = std::min(base_, cut != nullptr ? cut->value : infinity);
            }
        }
        if (base_ == infinity) {
            fail("nothing fixes the level of phi: no path leaves where it is given; give it on "
                 "another end, or add a source");
        }
    }

    Solution run() {
        floor_ = base_ - 1e9 * (crossing_cost() + std::abs(base_));
        const SteadyProblem& problem = grid_.problem();
        solve_under(infinity);
        // Every node that a path passes must have its neighbours' values. If some cannot move along
        // each axis alone, none gets the first, so all must start from a finite ceiling.
        if (grid_.dimension() == 1 || !needs_finite_ceiling()) {
            finish();
        } else if (problem.solve_by_tube && given_ >= std::pow(3, grid_.dimension())) {
            return problem.solve_by_tube(); // A tube needs a source with an interior.
        } else {
            solve_with_jumps();
        }
        return problem.solution(std::move(values_), sweeps_, problem.sources);
    }

private:
    static constexpr int corrections = 4;

    /// Times are computed up to this multiple of the horizon, so that the cut-off does not smear
    /// those below the horizon.
    static constexpr double past_horizon = 1.25;

    /// The relative tolerance for a solution that deferred correction will change again.
    [[nodiscard]] double rough_tolerance() const {
        return std::max(grid_.problem().tolerance,
                        std::min(1e-5, 0.01 * second_order_error(grid_.axes())));
    }

    /// Solves the monotone scheme with every free node starting at `ceiling`. That is also the cost
    /// of a path that meets a wall.
    void solve_under(double ceiling) {
        ceiling_ = ceiling;
        defect_.clear();
        for (std::size_t node = 0; node < values_.size(); ++node) {
            values_[node] = grid_.is_given(node) ? values_[node] : ceiling;
        }
        settle(rough_tolerance());
    }

    void finish() {
        if (!points_.empty()) {
            points_.fix_near_nodes(on_);
            // The first defects are those of the cones alone, which the present values are too
            // rough to show.
            take_defects(true);
            settle(rough_tolerance());
        }
        for (int round = 1; round <= corrections && !grid_.problem().is_first_order; ++round) {
            take_defects(false);
            settle(rough_tolerance());
        }
        settle(std::max(grid_.problem().tolerance, rough_tolerance() / 100));
    }

    /// Whether some unreached node has a reached neighbour, but no policy that uses reached
    /// neighbours alone. Sweeps that start from infinity can never give it a value.
    bool needs_finite_ceiling() {
        for (std::size_t node = 0; node < values_.size(); ++node) {
            if (values_[node] == infinity && grid_.is_free(node)) {
                const Indices index = grid_.indices(node);
                const NodeStencil stencil = stencil_at(grid_, node, index, values_, infinity);
                if (const double from = least_beside(stencil); from < infinity) {
                    move_to(at_, grid_, index);
                    const auto [left, right] = stencil.slopes(from);
                    if (on_.godunov(at_, left, right).value == -infinity) {
                        return true;
                    }
                }
            }
        }
        return false;
    }

    /// An estimate of the cost of crossing the domain along each axis in turn.
    double crossing_cost() {
        constexpr std::size_t samples = 256;
        double cost = 0;
        Slopes speed{};
        for (std::size_t k = 0; k < samples; ++k) {
            const std::size_t node = spread_node(grid_.axes(), k);
            SteadyPoint at = on_.point(grid_.indices(node));
            cost += grid_.is_free(node) ? finite_or_zero(std::abs(on_.f->tangent(at).value)) : 0;
            for (std::size_t axis = 0; axis < grid_.dimension() && grid_.is_free(node); ++axis) {
                at.slope = shifted({}, k % 2 == 0 ? 1 : -1, unit_vector<most_steady_axes>(axis));
                speed[axis] += finite_or_zero(std::abs(on_.f->tangent(at).velocity[axis]));
            }
        }
        double sum = 0;
        for (std::size_t axis = 0; axis < grid_.dimension(); ++axis) {
            const Axis& along = grid_.axes()[axis];
            sum += finite_or_zero(cost * (along.high() - along.low()) / speed[axis]);
        }
        return sum > 0 ? sum : 1;
    }

    /// Solves for a φ that jumps. Numerical diffusion spreads a path, so a fraction w of it meets a
    /// wall and pays the ceiling. Lowering the ceiling a little measures w = ∂φ/∂ceiling, and a
    /// node counts as reached where w < ½. The ceiling doubles until it is well above the reached
    /// values. It is then lowered to just above them, where it adds the least error.
    void solve_with_jumps() {
        const double most = past_horizon * (grid_.problem().horizon - base_);
        std::vector<bool> is_reached(values_.size());
        double height = std::min(most, std::max(crossing_cost(), 4 * (highest_ - base_)));
        double needed = 0;
        for (;; height = std::min(2 * height, most)) {
            solve_under(base_ + height);
            const std::vector<double> before = values_;
            const double change = 0.02 * height;
            lower_ceiling(ceiling_ - change);
            for (std::size_t node = 0; node < values_.size(); ++node) {
                const double wall_fraction = (before[node] - values_[node]) / change;
                is_reached[node] =
                    grid_.is_given(node) || (wall_fraction < 0.5 && values_[node] < ceiling_);
                if (is_reached[node] && grid_.is_free(node)) {
                    needed = std::max(needed, before[node] - base_ - wall_fraction * height);
                }
            }
            if (needed < 0.75 * height || height == most) {
                break;
            }
        }
        lower_ceiling(std::min(ceiling_, base_ + 1.5 * needed));
        finish();
        for (std::size_t node = 0; node < values_.size(); ++node) {
            if (!is_reached[node]) {
                values_[node] = infinity;
            }
        }
    }

    void lower_ceiling(double ceiling) {
        ceiling_ = ceiling;
        for (std::size_t node = 0; node < values_.size(); ++node) {
            values_[node] = grid_.is_given(node) ? values_[node] : std::min(values_[node], ceiling);
        }
        settle(rough_tolerance());
    }

    static double least_beside(const NodeStencil& stencil) {
        double least = infinity;
        for (const NodeStencil::Neighbour& neighbour :
             std::span(stencil.neighbours).first(2 * stencil.axes)) {
            least = neighbour.holds_phi() ? std::min(least, neighbour.value) : least;
        }
        return least;
    }

    /// Deferred correction [Stetter]. The defect is the second-order scheme minus the first-order
    /// one, at the present values. The first-order scheme is then solved again with the defect as
    /// part of the running cost. The defect may cancel only part of the true cost, so that no
    /// closed path gains by going round.
    void take_defects(bool of_cones) {
        defect_.resize(values_.size());
        points_.take_factors(values_, ceiling_);
        bool has_warned = false;
        for (std::size_t node = 0; node < values_.size(); ++node) {
            if (!grid_.is_free(node) || !(values_[node] < ceiling_)) {
                continue;
            }
            const Indices index = grid_.indices(node);
            const NodeStencil stencil = stencil_at(grid_, node, index, values_, ceiling_);
            auto rough = stencil.slopes(values_[node]);
            auto fine = rough;
            const bool has_cone = points_.serves(node, index);
            if (has_cone) {
                if (of_cones) {
                    points_.fit_cone(*on_.f, on_.point(index), node);
                    rough = points_.slopes_of_cone(node, index);
                }
                fine = points_.slopes(node, index, of_cones);
            } else if (!of_cones) {
                const auto more =
                    slope_corrections(grid_, stencil, index, values_[node], values_, ceiling_);
                fine = {shifted(fine[0], 1, more[0]), shifted(fine[1], 1, more[1])};
            }
            move_to(at_, grid_, index);
            const double first = on_.godunov(at_, rough[0], rough[1]).value;
            const double second = on_.godunov(at_, fine[0], fine[1]).value;
            const double most = (has_cone ? 0.95 : 0.5) * cost_of_waiting();
            defect_[node] = finite_or_zero(std::min(second - first, most));
            if (of_cones && second - first > most && !has_warned) {
                has_warned = true;
                report_.warnings.push_back(concatenate(
                    "at ", grid_.name(grid_.place(index)),
                    ", the front from a point is too pointed for the grid, so times are of first "
                    "order and rays may stray; align an axis with the fastest direction"));
            }
        }
    }

    /// The running cost -F(x, 0). If that is not positive, it is the greatest -F over all slopes,
    /// or 0.
    double cost_of_waiting() {
        at_.slope = {};
        const double flat = -on_.f->tangent(at_).value;
        Slopes far;
        far.fill(infinity);
        return flat > 0 ? flat : std::max(0.0, -on_.godunov(at_, shifted({}, -1, far), far).value);
    }

    /// Sweeps until no node changes by more than the tolerance, relative to the range of φ.
    void settle(double relative_tolerance) {
        constexpr std::size_t patience = 1000; // The most updates for each node, on average.
        relative_tolerance_ = relative_tolerance;
        visits_ = 0;
        for (std::size_t node = 0; node < values_.size(); ++node) {
            stale_[node] = grid_.is_free(node) ? 1 : 0;
        }
        for (std::size_t before = 1; before != visits_; ++sweeps_) {
            before = visits_;
            sweep_from(0, 0);
            if (visits_ > patience * std::max<std::size_t>(values_.size(), 1000)) {
                give_up();
            }
        }
    }

    [[noreturn]] void give_up() {
        std::size_t worst = 0;
        double most = 0;
        for (std::size_t node = 0; node < values_.size(); ++node) {
            if (grid_.is_free(node) && values_[node] < std::min(ceiling_, on_.upper[node])) {
                const Indices index = grid_.indices(node);
                move_to(at_, grid_, index);
                const auto [left, right] =
                    stencil_at(grid_, node, index, values_, ceiling_).slopes(values_[node]);
                if (const double own = on_.godunov(at_, left, right).value;
                    std::abs(own) > std::abs(most)) {
                    most = own;
                    worst = node;
                }
            }
        }
        on_.give_up(no_solution, worst, most, sweeps_);
    }

    static constexpr std::string_view no_solution =
        "check that the equation has a solution, and that no path gains by going round and round";

    void sweep_from(std::size_t axis, std::size_t first) {
        const std::size_t extent = grid_.extent(axis);
        const bool is_row = axis + 1 == grid_.dimension();
        const bool is_down = (sweeps_ >> axis & 1U) != 0;
        stop_if_asked();
        for (std::size_t k = 0; k < extent; ++k) {
            const std::size_t node = first + (is_down ? extent - 1 - k : k) * grid_.stride(axis);
            index_[axis] = is_down ? extent - 1 - k : k;
            if (!is_row) {
                sweep_from(axis + 1, node);
            } else if (stale_[node] != 0) {
                update(node);
            }
        }
    }

    void update(std::size_t node) {
        stale_[node] = 0;
        ++visits_;
        const NodeStencil stencil = stencil_at(grid_, node, index_, values_, ceiling_);
        const double old = values_[node];
        const double from = least_beside(stencil);
        const double most = std::min(ceiling_, on_.upper[node]);
        const double tolerance = relative_tolerance_ * (highest_ > base_ ? highest_ - base_ : 0);
        double phi = most;
        if (from < ceiling_) {
            move_to(at_, grid_, index_);
            phi = local_solution(on_.godunov, at_, stencil, old < infinity ? old : from + rise_,
                                 most, defect_.empty() ? 0 : defect_[node], tolerance);
        }
        if (!(phi > floor_)) {
            on_.give_up(
                std::isnan(phi)
                    ? "the equation has no value there; check its coefficients"
                    : "phi falls for ever there; check the signs of the speed and of the cost",
                node, std::isnan(phi) ? phi : on_.f->tangent(at_).value, sweeps_);
        }
        phi = on_.lower.empty() ? phi : std::max(phi, on_.lower[node]);
        if (phi > base_ + past_horizon * (grid_.problem().horizon - base_)) {
            phi = ceiling_;
        }
        values_[node] = phi;
        if (phi < ceiling_) {
            highest_ = std::max(highest_, phi);
            rise_ = old == infinity && phi > from ? phi - from : rise_;
        }
        // A change must also be small beside the node's own height above `base_`, since a slow
        // region elsewhere may make the range of φ very large.
        if (phi != old && !(std::abs(phi - old) <=
                            std::min(tolerance, 100 * relative_tolerance_ * std::abs(phi - base_)) +
                                1e-14 * std::abs(phi))) {
            for (const NodeStencil::Neighbour& neighbour :
                 std::span(stencil.neighbours).first(2 * stencil.axes)) {
                if (neighbour.kind == NodeStencil::Neighbour::Kind::node &&
                    grid_.is_free(neighbour.node)) {
                    stale_[neighbour.node] = 1;
                }
            }
        }
    }

    Discretisation& on_;
    Report& report_;
    const MarkedGrid& grid_;
    PointSources points_;
    std::vector<double>& values_;
    std::vector<std::uint8_t> stale_;
    std::vector<double> defect_;
    SteadyPoint at_{};
    Indices index_{};
    double base_ = infinity;   ///< The least value that is given.
    double given_ = 0;         ///< The number of nodes in sources.
    double floor_ = -infinity; ///< A value below this is taken to diverge to -∞.
    double highest_ = -infinity;
    double ceiling_ = infinity;
    /// The rise in φ across a cell at the last node reached, to start Newton's method at the next.
    double rise_ = 0;
    double relative_tolerance_ = 0;
    std::size_t sweeps_ = 0;
    std::size_t visits_ = 0;
};

/// Warns if F rises through 0 and falls below it again along some ray of slopes. The surface F = 0
/// then has several sheets, and a node's equation has a root on each.
inline void warn_of_sheets(const Discretisation& on, Report& report) {
    constexpr std::size_t rays = 64;
    constexpr int steps = 160;
    const MarkedGrid& grid = on.grid;
    double turn = 0;
    for (std::size_t ray = 0; ray < rays && !on.is_convex; ++ray) {
        const std::size_t node = spread_node(grid.axes(), ray);
        SteadyPoint at = on.point(grid.indices(node));
        for (std::size_t axis = 0; axis < grid.dimension(); ++axis) {
            at.slope[axis] = 1e-9 * std::sin(math::power<2>(++turn));
        }
        int crossings = 0;
        for (int k = 0; k < steps && grid.is_free(node); ++k) {
            const double value = on.f->tangent(at).value;
            crossings += (crossings % 2 == 0 ? value < 0 : value > 0) ? 1 : 0;
            at.slope = shifted({}, 1.3, at.slope);
        }
        if (crossings > 2) {
            report.warnings.push_back(concatenate(
                "at ", grid.name(grid.place(grid.indices(node))),
                ", the equation holds for several sizes of the gradient in one direction, so the "
                "result may be on the wrong sheet; solve the equation for the sheet that you "
                "want"));
            return;
        }
    }
}

Solution sweep(SteadyProblem& problem, MakeEquation make) {
    need_doubles(problem.call, problem.mesh.size(), 6);
    const Convexity convexity = orient(problem, make);
    Discretisation discrete(problem, problem.mesh.axes(), make, convexity);
    warn_of_sheets(discrete, problem.report);
    return Sweeper(discrete, make, problem.report).run();
}
#endif

} // namespace hamlet::detail
