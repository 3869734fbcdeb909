#pragma once

#include <hamlet/engine/curvatures.hpp>
#include <hamlet/engine/derivatives.hpp>
#include <hamlet/engine/inflection.hpp>
#include <hamlet/engine/update.hpp>

#include <algorithm>
#include <vector>

namespace hamlet::detail {

/// Only `<hamlet/mpi.hpp>` defines it.
template <std::size_t D, Floating S>
class BlockCurvatures;

/// H as a stage evaluates it: in the grid's coordinates, and with its fixed parts in tables.
template <Scalar H, Domain G>
auto stage_form(const H& h, const G& domain, Tables<Element<G>>& tables) {
    if constexpr (G::layout == Layout::curvilinear) {
        return tables.hoist(in_grid_coordinates(h, *domain.geometry(), tables), domain.box());
    } else {
        return tables.hoist(h, domain.box());
    }
}

/// One over the width that the CFL number counts at each node: that of its narrower cell.
template <Floating S>
BufferOf<S> per_width_of(const Axis& axis, const AxisLines<S>& lines) {
    BufferOf<S> factors(lines.nodes);
    for (std::size_t node = 0; node < lines.nodes; ++node) {
        const auto cell = static_cast<std::ptrdiff_t>(lines.offset + node);
        factors[node] = as<S>(1 / (lines.jacobian.empty()
                                       ? std::min(width_of(axis, cell - 1), width_of(axis, cell))
                                       : lines.jacobian[lines.offset + node] * mean_spacing(axis)));
    }
    return factors;
}

/// Runs Runge-Kutta stages of a scheme for φ_t + H = 0 on a domain. All its memory is allocated
/// when it is made.
template <Scalar H, AnyMethod M, Domain G>
class Engine {
    static constexpr std::size_t dimension = G::dimension;
    static constexpr bool has_bends = depends_on<H>(leaf::bends);
    static constexpr bool has_curvature = depends_on<H>(leaf::curvature);
    using S = Element<G>;
    using Slopes = Derivatives<decltype(M::first), G, has_bends>;
    using Kappas =
        std::conditional_t<AnyBlock<G>, BlockCurvatures<dimension, S>, Curvatures<dimension, S>>;
    using StageForm =
        decltype(stage_form(std::declval<H>(), std::declval<G>(), std::declval<Tables<S>&>()));

    /// How fast curvature diffuses depends on the whole gradient.
    static constexpr Leaves leaves_needed =
        StageForm::leaves | (has_curvature ? leaf::slope(dimension) - leaf::slope(0) : 0);

public:
    static constexpr bool works_in_place = Slopes::works_in_place;

    /// The memory that it will take, leaving out tables and what lies along the boundary.
    static double bytes_on(const G& domain) {
        constexpr std::size_t metric =
            G::layout == Layout::curvilinear ? dimension * dimension + 1 : 0;
        const std::size_t fields = Slopes::stored_fields(leaves_needed) + metric +
                                   (has_curvature ? (AnyBlock<G> ? 2 : 1) : 0);
        std::size_t bytes = domain.box().size() * fields * sizeof(S);
        for (const Axis& axis : whole_of(domain).box().axes()) {
            bytes += axis.is_uniform()
                         ? 0
                         : 2 * axis.size() * (sizeof(Pick) + sizeof(GradedCell<double>));
        }
        return static_cast<double>(bytes);
    }

    /// `direction` is 1 if time runs forward and -1 if it runs backward.
    HAMLET_SELDOM Engine(const H& h, const M& method, const G& domain, double direction,
                         std::size_t threads)
        : h_(stage_form(h, domain, tables_)), flux_(method.flux), domain_(domain),
          direction_(direction), threads_(thread_count(threads, domain.box().size())),
          derivatives_(method.first, method.recipe, domain, {h, direction}, leaves_needed,
                       threads_),
          curvatures_(domain, threads_), extremes_(threads_) {
        slope_ranges_.fill(nothing<double>());
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            const Axis& along = domain.box().axes()[axis];
            if (depends_on<StageForm>(leaf::coordinate(axis))) {
                position_[axis].resize(along.size());
                std::ranges::transform(along.nodes(), position_[axis].begin(),
                                       [](double x) { return as<S>(x); });
            }
            if constexpr (G::layout != Layout::uniform) {
                per_width_[axis] =
                    per_width_of(whole_axis(domain, axis), derivatives_.slopes(axis));
            }
        }
    }

    [[nodiscard]] const G& domain() const { return domain_; }
    [[nodiscard]] std::size_t threads() const { return threads_; }
    [[nodiscard]] const auto& derivatives() const { return derivatives_; }

    /// Looks at the state from which a step starts. `met` is from a stage on a recent state.
    void survey(const S* phi, double time, double step, const StageReport<dimension>& met,
                const std::array<double, dimension>& speeds) {
        slope_ranges_ = met.slope;
        inflections_.update(at_time(time), domain_, phi, met.slope);
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            smoothness_[axis] = smoothness(met.jump[axis], met.slope[axis]);
        }
        derivatives_.survey(phi, time, step, speeds);
    }

    /// Fits the kernels to a step, and returns the rates up to which it is stable.
    Rates<dimension> prepare(double step, const Rates<dimension>& assumed) {
        return allowed_ = derivatives_.prepare(step, assumed);
    }

    /// Reads the boundary data for a step from `phi`.
    void begin_step(const S* phi, double time, double step) {
        derivatives_.begin_step(phi, time, step);
    }

    StageReport<dimension> run(const Stage<S>& stage) {
        auto report = update(flux_, stage, [&](const RowSink<S, dimension>& sink) {
            derivatives_.compute(stage, inflections_.spacing(), smoothness_, sink);
        });
        report.output = hull(report.output, derivatives_.finish(stage));
        if constexpr (AnyBlock<G>) {
            merge_on_ranks(domain_, report);
        }
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            if (const AxisLines<S>& lines = derivatives_.slopes(axis); !lines.jacobian.empty()) {
                report.speed[axis] = report.crossing[axis] * lines.kernel.spacing;
            }
        }
        return report;
    }

    /// Takes the last stage again with another flux, where its derivatives were stored.
    template <NumericalHamiltonian F>
    void update_with(const F& flux, const Stage<S>& stage) {
        update(flux, stage,
               [&](const RowSink<S, dimension>& sink) { derivatives_.each_row(sink); });
    }

    void exchange(auto& record) {
        inflections_.exchange(record);
        derivatives_.exchange(record);
    }

private:
    /// Advances the rows that `feed` hands to its argument.
    template <NumericalHamiltonian F>
    StageReport<dimension> update(const F& flux, const Stage<S>& stage, const auto& feed) {
        const auto h = at_time(stage.time);
        Update<std::remove_const_t<decltype(h)>, F, dimension, G::layout, S> pass{
            h, flux, {h, allowed_.speed}, stage, {direction_, allowed_.speed, slope_ranges_}};
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            pass.position[axis] = position_[axis].data();
            pass.per_width[axis] = per_width_[axis].data();
        }
        if constexpr (has_curvature) {
            pass.curvature = curvatures_(stage.input, stage.time);
        }
        std::fill(extremes_.begin(), extremes_.end(), Partial{});
        const auto take = [&](const Row<S, dimension>& row, std::size_t share) {
            pass.run(row, extremes_[share].met);
        };
        feed(RowSink<S, dimension>(&take));
        auto report = StageReport<dimension>::none();
        for (const Partial& partial : extremes_) {
            for (std::size_t lane = 0; lane < PackOf<S>::size; ++lane) {
                report.merge(lane_of(partial.met, lane));
            }
        }
        return report;
    }

    struct alignas(cache_line) Partial {
        Extremes<PackOf<S>, dimension> met = Extremes<PackOf<S>, dimension>::none();
    };

    /// Putting a number for t folds the parts of H that depend on t alone.
    [[nodiscard]] auto at_time(double time) const { return substitute<Time>(h_, number(time)); }

    Tables<S> tables_;
    StageForm h_;
    decltype(M::flux) flux_;
    G domain_;
    double direction_;
    std::size_t threads_;
    Slopes derivatives_;
    std::conditional_t<has_curvature, Kappas, Absent> curvatures_;
    std::array<BufferOf<S>, dimension> position_;
    std::array<BufferOf<S>, dimension> per_width_;
    std::vector<Partial> extremes_;
    Rates<dimension> allowed_;
    Inflections<dimension> inflections_;
    std::array<double, dimension> smoothness_{};
    std::array<interval, dimension> slope_ranges_{};
};

} // namespace hamlet::detail
