#pragma once

#include <hamlet/numeric/buffer.hpp>
#include <hamlet/numeric/interval.hpp>
#include <hamlet/numeric/monomials.hpp>
#include <hamlet/scheme/time/stage_time.hpp>

#include <optional>
#include <span>

// What passes between the time integrator, the operator and an equation's loops.
namespace hamlet::detail {

/// A state at which the rate is taken.
template <Floating S>
struct StageState {
    const S* phi;
    interval range; ///< Of φ, on all ranks.
    double time;
    StageTime in_step{}; ///< Where in the step it stands.
    bool surveys = true; ///< Whether to report the slopes and their jumps.
};

/// One Runge-Kutta stage: output = `combine`(weights, base, φ, rate). The output may be the input's
/// φ if the operator `works_in_place`.
template <Floating S>
struct Stage {
    StageState<S> input;
    StageWeights weights;
    const S* base;
    S* output;
    StageTime output_in_step;
    double output_time;
};

/// A run of nodes along the last axis, with the derivatives there. Only the entries for the grid's
/// own axes are ever set.
template <Floating S>
struct Row {
    struct Along {
        std::size_t index; ///< The index of the first node.
        const S* left;
        const S* right;
    };

    std::size_t first;
    std::size_t count;
    PerAxis<Along> axis;
};

/// The wave speed and the diffusivity that a step assumes, or allows, along each axis.
struct Rates {
    PerAxis<double> speed{};
    PerAxis<double> diffusivity{};
};

/// The extremes over the nodes of a stage. Minima and maxima are exact, so no order of merging
/// changes them.
template <Real T>
struct alignas(cache_line) Extremes {
    struct Along {
        T speed;
        T crossing; ///< Speed over cell width. Only a grid with a graded axis reports it.
        T jump;     ///< The largest difference between the two sides of a slope.
        Interval<T> slope;
        /// The range of 0 and the b of b φ_xx, after mixed terms are eliminated.
        Interval<T> diffusivity;
    };

    Interval<T> output;
    /// The range of 0 and ∂H/∂φ, signed so that a positive value makes φ decay.
    Interval<T> damping;
    Interval<T> stiffness; ///< The range of 0 and the b of b κ |∇φ|.
    T diffusion_rate;      ///< Explicit diffusion is stable for Δt · diffusion_rate ≤ 1.
    T fault;               ///< Zero while every output is finite, and NaN otherwise.
    PerAxis<Along> axis;

    void clear(std::size_t axes) {
        const T zero(0.0);
        output = nothing<T>();
        damping = stiffness = as_interval(zero);
        fault = diffusion_rate = zero;
        std::fill_n(axis.begin(), axes, Along{zero, zero, zero, nothing<T>(), as_interval(zero)});
    }

    /// Calls `visit(extreme, sign)` for all but the `fault`. The sign is -1 for a least value, and
    /// 1 for a greatest.
    void each(std::size_t axes, const auto& visit) {
        const auto range = [&](Interval<T>& ends) {
            visit(ends.lo, -1);
            visit(ends.hi, 1);
        };
        for (Interval<T>* ends : {&output, &damping, &stiffness}) {
            range(*ends);
        }
        visit(diffusion_rate, 1);
        for (Along& along : std::span(axis).first(axes)) {
            for (T* part : {&along.speed, &along.crossing, &along.jump}) {
                visit(*part, 1);
            }
            range(along.slope);
            range(along.diffusivity);
        }
    }

    /// The number of calls that `each` makes.
    static constexpr std::size_t count(std::size_t axes) { return 7 * (axes + 1); }

    /// Widens these extremes to include `other`. `read` converts each of its numbers to a `T`.
    template <Real Other>
    void merge(const Extremes<Other>& other, std::size_t axes, const auto& read) {
        const auto widen = [&](Interval<T>& range, const Interval<Other>& more) {
            range = hull(range, {read(more.lo), read(more.hi)});
        };
        for (std::size_t k = 0; k < axes; ++k) {
            axis[k].speed = math::max(axis[k].speed, read(other.axis[k].speed));
            axis[k].crossing = math::max(axis[k].crossing, read(other.axis[k].crossing));
            axis[k].jump = math::max(axis[k].jump, read(other.axis[k].jump));
            widen(axis[k].slope, other.axis[k].slope);
            widen(axis[k].diffusivity, other.axis[k].diffusivity);
        }
        widen(output, other.output);
        widen(damping, other.damping);
        widen(stiffness, other.stiffness);
        diffusion_rate = math::max(diffusion_rate, read(other.diffusion_rate));
        fault += read(other.fault);
    }
};

using StageReport = Extremes<double>;

/// Merges all lanes of `each` of some extremes into one report.
template <Real T>
StageReport report_of(std::span<const Extremes<T>> each, std::size_t axes) {
    StageReport report;
    report.clear(axes);
    for (const Extremes<T>& extremes : each) {
        for (std::size_t lane = 0; lane < lanes_in<T>; ++lane) {
            report.merge(extremes, axes, [=](const T& all) { return lane_of(all, lane); });
        }
    }
    return report;
}

} // namespace hamlet::detail
