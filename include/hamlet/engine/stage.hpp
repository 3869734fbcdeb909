#pragma once

#include <hamlet/grid/block.hpp>
#include <hamlet/numeric/interval.hpp>
#include <hamlet/scheme/progress.hpp>

#include <array>
#include <cstddef>

namespace hamlet::detail {

/// One Runge-Kutta stage: output = base + carry (input - base) - step Ĥ(input).
/// `output` may be `input` if the engine `works_in_place`.
template <Floating S>
struct Stage {
    const S* base;
    const S* input;
    S* output;
    interval input_range;
    double time;
    double step; ///< Its sign does not depend on which way time runs.
    double carry;
    Progress before{};   ///< Of the input,
    Progress after{};    ///< and of the output.
    bool surveys = true; ///< Whether to report the slopes and their jumps.
};

template <class G>
using StageOn = Stage<Element<G>>;

/// What a step assumes, or what it allows, along each axis.
template <std::size_t D>
struct Rates {
    std::array<double, D> speed{};
    std::array<double, D> diffusivity{};
};

/// The extremes that a stage met. Minima and maxima are exact, so no order of merging changes them.
template <Real T, std::size_t D>
struct Extremes {
    std::array<T, D> speed;
    std::array<Interval<T>, D> slope;
    Interval<T> damping; ///< ∂H/∂φ, signed so that a positive value makes φ decay.
    Interval<T> output;
    T fault;                     ///< Zero while every output is finite, and NaN otherwise.
    std::array<T, D> crossing{}; ///< Speed over cell width. Only a graded axis reports it.
    std::array<T, D> jump{};     ///< The largest difference between the two sides of a slope.
    std::array<Interval<T>, D> diffusivity{}; ///< The b of b φ_xx, and 0.
    Interval<T> stiffness{};                  ///< The b of b κ |∇φ|, and 0.

    HAMLET_INLINE static Extremes none() {
        Extremes empty{{}, {}, as_interval(T(0.0)), nothing<T>(), T(0.0)};
        empty.speed.fill(T(0.0));
        empty.slope.fill(nothing<T>());
        empty.crossing.fill(T(0.0));
        empty.jump.fill(T(0.0));
        empty.diffusivity.fill(as_interval(T(0.0)));
        empty.stiffness = as_interval(T(0.0));
        return empty;
    }

    HAMLET_INLINE void merge(const Extremes& other) {
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            speed[axis] = math::max(speed[axis], other.speed[axis]);
            slope[axis] = hull(slope[axis], other.slope[axis]);
            crossing[axis] = math::max(crossing[axis], other.crossing[axis]);
            jump[axis] = math::max(jump[axis], other.jump[axis]);
            diffusivity[axis] = hull(diffusivity[axis], other.diffusivity[axis]);
        });
        damping = hull(damping, other.damping);
        stiffness = hull(stiffness, other.stiffness);
        output = hull(output, other.output);
        fault = fault + other.fault;
    }
};

template <std::size_t D>
using StageReport = Extremes<double, D>;

template <Packed P, std::size_t D>
StageReport<D> lane_of(const Extremes<P, D>& all, std::size_t lane) {
    StageReport<D> one{
        {}, {}, lane_of(all.damping, lane), lane_of(all.output, lane), lane_of(all.fault, lane)};
    for (std::size_t axis = 0; axis < D; ++axis) {
        one.speed[axis] = lane_of(all.speed[axis], lane);
        one.slope[axis] = lane_of(all.slope[axis], lane);
        one.crossing[axis] = lane_of(all.crossing[axis], lane);
        one.jump[axis] = lane_of(all.jump[axis], lane);
        one.diffusivity[axis] = lane_of(all.diffusivity[axis], lane);
    }
    one.stiffness = lane_of(all.stiffness, lane);
    return one;
}

/// Merges the reports of all ranks, in one reduction.
template <AnyBlock G>
void merge_on_ranks(const G& domain, StageReport<G::dimension>& report) {
    std::array<double, sizeof report / sizeof(double)> greatest{};
    const auto each = [&, all = greatest.data()](const auto& visit) {
        double* next = all;
        const auto range = [&](interval& ends) {
            visit(ends.lo, *next++, -1);
            visit(ends.hi, *next++, 1);
        };
        for (std::size_t axis = 0; axis < G::dimension; ++axis) {
            for (auto* part : {&report.speed, &report.crossing, &report.jump}) {
                visit((*part)[axis], *next++, 1);
            }
            range(report.slope[axis]);
            range(report.diffusivity[axis]);
        }
        for (interval* ends : {&report.damping, &report.output, &report.stiffness}) {
            range(*ends);
        }
    };
    each([](double& own, double& shared, double sign) { shared = sign * own; });
    greatest.back() = report.fault == 0 ? 0 : 1;
    domain.ranks().maximise(greatest);
    each([](double& own, double& shared, double sign) { own = sign * shared; });
    report.fault = greatest.back() == 0 ? 0 : std::nan("");
}

} // namespace hamlet::detail
