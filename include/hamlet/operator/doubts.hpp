#pragma once

#include <hamlet/operator/parts.hpp>

#include <array>
#include <string>

// Signs that a run has left what its equation and its ends determine. Neither changes a result.
namespace hamlet::detail {

/// φ at any node of the whole grid, and H there. All ranks must ask for the same nodes.
class Probe {
public:
    Probe(const Mesh& mesh, const AnyHamiltonian& h, FunctionRef<double(std::size_t)> phi,
          double time)
        : mesh_(mesh), h_(h), phi_(phi), time_(time) {}

    /// The state at a node that is no end of an axis, by central differences along the axes.
    [[nodiscard]] AnyPoint state(std::size_t node) const {
        const std::span<const Axis> axes = mesh_.whole_axes();
        AnyPoint at = point_at<most_axes>(axes, node);
        at.time = time_;
        at.phi = value(node);
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            const auto index = static_cast<std::ptrdiff_t>(at.index[axis]);
            const double below = width_of(axes[axis], index - 1);
            const double above = width_of(axes[axis], index);
            const double left = (at.phi - value(node - stride_of(axes, axis))) / below;
            const double right = (value(node + stride_of(axes, axis)) - at.phi) / above;
            at.slope[axis] = (left + right) / 2;
            at.second[axis] = 2 * (right - left) / (below + above);
        }
        return at;
    }

    /// H after a change in one slope and in the second derivative along the same axis.
    [[nodiscard]] double h(AnyPoint at, std::size_t axis, double in_slope, double in_second) const {
        at.slope[axis] += in_slope;
        at.second[axis] += in_second;
        return h_.value(at);
    }

private:
    [[nodiscard]] double value(std::size_t node) const {
        const std::optional<std::size_t> own = mesh_.own_node(node);
        return mesh_.ranks().greatest(own ? phi_(*own) : -infinity);
    }

    const Mesh& mesh_;
    const AnyHamiltonian& h_;
    FunctionRef<double(std::size_t)> phi_;
    double time_;
};

struct DroppedDiffusion {
    double rate;   ///< How fast it would move φ.
    double weight; ///< It is under 1 if the effect stays in a thin layer.
};

/// An outflow end sets the second derivative across it to 0. This finds what that drops, on the
/// line through `node`. `range` is the width of φ's range, and `direction` that of time.
HAMLET_SELDOM inline DroppedDiffusion dropped_diffusion(const Probe& probe,
                                                        std::span<const Axis> axes,
                                                        std::size_t node, std::size_t axis,
                                                        std::size_t end, double elapsed,
                                                        double range, double direction) {
    const std::span<const double> x = axes[axis].nodes();
    const double length = x.back() - x.front();
    const auto at_depth = [&](std::size_t depth) {
        AnyPoint place = point_at<most_axes>(axes, node);
        std::size_t moved = 0;
        for (std::size_t k = 0; k < axes.size(); ++k) {
            const std::size_t last = axes[k].size() - 1;
            moved = moved * axes[k].size() +
                    (k != axis ? std::clamp<std::size_t>(place.index[k], 1, last - 1)
                               : (end == 0 ? depth : last - depth));
        }
        return probe.state(moved);
    };
    const AnyPoint beside = at_depth(1);
    constexpr double nudge = 1e-3;
    const double in_second = nudge * (std::abs(beside.second[axis]) + range / (length * length));
    const double in_slope = nudge * (std::abs(beside.slope[axis]) + range / length);
    const double diffusivity =
        std::abs(probe.h(beside, axis, 0, in_second) - probe.h(beside, axis, 0, -in_second)) /
        (2 * in_second);
    const double leaving =
        -direction * inward_at(end) *
        (probe.h(beside, axis, in_slope, 0) - probe.h(beside, axis, -in_slope, 0)) / (2 * in_slope);
    // The end straightens φ as far in as diffusion has reached, against any waves that leave. What
    // it has dropped shows at that depth.
    const double widest = length / 4;
    const double reach = std::min({widest, math::number_or_zero(std::sqrt(diffusivity * elapsed)),
                                   leaving > 0 ? diffusivity / leaving : infinity});
    std::size_t depth = 1;
    while (depth + 3 < x.size() &&
           (end == 0 ? x[depth + 1] - x.front() : x.back() - x[x.size() - 2 - depth]) <= reach) {
        ++depth;
    }
    const AnyPoint inside = at_depth(depth);
    return {finite_or_zero(std::abs(probe.h(inside, axis, 0, 0) -
                                    probe.h(inside, axis, 0, -inside.second[axis]))),
            reach / widest};
}

template <Real T>
class DoubtsOf final : public Doubts<Element<T>> {
    using S = Element<T>;

public:
    explicit DoubtsOf(OperatorParts<T>& parts) : parts_(parts), sums_(parts.evidence) {}

    void watch(const TakenStep<S>& step, const StageReport& first_stage, double explicit_step,
               Warnings& warnings) override {
        if (parts_.h.second_derivatives.any()) {
            watch_open_ends(step, warnings);
        } else if (parts_.h.speeds_use_phi && !parts_.h.curvature) {
            watch_for_jump(step, first_stage, explicit_step, warnings);
        }
    }

private:
    /// Adds up the diffusion that open ends drop, as a fraction of φ's range. It looks whenever the
    /// run has grown by a quarter, and so some dozens of times.
    HAMLET_SELDOM void watch_open_ends(const TakenStep<S>& step, Warnings& warnings) {
        constexpr std::size_t lines = 8;
        constexpr double most = 0.05;
        sums_.unwatched += step.length;
        if (4 * sums_.unwatched < sums_.watched || parts_.mesh.geometry() ||
            warnings.has(Doubt::open_end)) {
            return;
        }
        const bool is_first = sums_.watched == 0;
        const double elapsed = sums_.watched += sums_.unwatched;
        const std::span<const Axis> axes = parts_.mesh.whole_axes();
        const auto phi = [&](std::size_t node) { return static_cast<double>(step.after[node]); };
        const Probe probe(parts_.mesh, *parts_.equation.hamiltonian, phi, step.end);
        double fastest = 0;
        std::size_t worst = 0;
        for (std::size_t k = 0; k < 2 * axes.size() * lines; ++k) {
            const std::size_t face = k / lines;
            const Axis& along = axes[face / 2];
            if (parts_.h.second_derivatives[face / 2] && !along.is_periodic() &&
                along.ends()[face % 2].kind == Boundary::Kind::outflow &&
                (axes.size() > 1 || k % lines == 0)) {
                const auto [now, weight] = dropped_diffusion(
                    probe, axes, spread_node(axes, 1 + k % lines), face / 2, face % 2, elapsed,
                    width(step.range), step.end < step.time ? -1 : 1);
                // Once the end has straightened all of φ, only the start tells what it drops.
                double& at_first = sums_.at_first[face];
                at_first = is_first ? std::max(at_first, now) : at_first;
                const double rate = weight * std::max(now, at_first);
                worst = rate > fastest ? face : worst;
                fastest = std::max(fastest, rate);
            }
        }
        sums_.widest = std::max(sums_.widest, width(step.range));
        sums_.total += finite_or_zero(fastest * std::exchange(sums_.unwatched, 0) / sums_.widest);
        if (sums_.total > most) {
            const Axis& along = axes[worst / 2];
            warnings.add(Doubt::open_end,
                         concatenate("phi diffuses across the open end ",
                                     coordinate_name(worst / 2), " = ",
                                     rounded(worst % 2 == 0 ? along.low() : along.high()),
                                     ", where its second derivative is taken to be 0, and by t = ",
                                     rounded(step.end),
                                     " that matters to the result; give the end Dirichlet, Neumann "
                                     "or Robin data, or move it further out"));
        }
    }

    /// A slope grows along its characteristic at the rate -∂H/∂φ. If the speed depends on φ, that
    /// rate grows with the slope, which so becomes infinite. The sign of that is a slope that
    /// should have grown by e³, at a rate that only the width of a cell or a kernel limits.
    void watch_for_jump(const TakenStep<S>& step, const StageReport& first_stage,
                        double explicit_step, Warnings& warnings) {
        constexpr double most_growth = 3;
        constexpr double unresolved = 0.05;
        const double rate = std::max(0.0, -first_stage.damping.lo - growth_where_flat(step.range));
        sums_.total += rate * step.length;
        if (sums_.total > most_growth && rate * std::max(step.length, explicit_step) > unresolved &&
            !warnings.has(Doubt::jump)) {
            warnings.add(
                Doubt::jump,
                concatenate("a jump forms in phi near ", place_of_greatest_change(step),
                            " by t = ", rounded(step.end),
                            ", since the wave speed depends on phi. Viscosity solutions "
                            "do not say how it moves, so its place may be wrong; solve for "
                            "the integral of phi, or add a small diffusion that the grid "
                            "resolves"));
        }
    }

    /// The greatest -∂H/∂φ at a slope of 0, for φ in a `range`. A reaction term has that rate, and
    /// makes no jump by itself.
    [[nodiscard]] double growth_where_flat(const interval& range) const {
        constexpr int samples = 4;
        const double nudge = 1e-6 * magnitude(range);
        double most = 0;
        for (int k = 0; k <= samples; ++k) {
            const double phi = range.lo + width(range) * k / samples;
            const interval below = parts_.equation.range_at_zero_slope(as_interval(phi - nudge));
            const interval above = parts_.equation.range_at_zero_slope(as_interval(phi + nudge));
            most =
                std::max(most, finite_or_zero(std::max(below.lo - above.lo, below.hi - above.hi) /
                                              (2 * nudge)));
        }
        return most;
    }

    /// Where φ has changed most in a step, on any rank.
    [[nodiscard]] HAMLET_SELDOM std::string
    place_of_greatest_change(const TakenStep<S>& step) const {
        return parts_.mesh.whole().place(
            parts_.loops.node_that_moves_most(step.before, step.after));
    }

    OperatorParts<T>& parts_;
    Evidence& sums_;
};

template <Real T>
void add_doubts(OperatorParts<T>& parts) {
    parts.doubts = Owned<Doubts<Element<T>>>(new DoubtsOf<T>(parts));
}

} // namespace hamlet::detail
