#pragma once

#include <hamlet/engine/boundary/rim.hpp>
#include <hamlet/engine/curved.hpp>
#include <hamlet/engine/line_sweeps.hpp>
#include <hamlet/engine/lines_along.hpp>
#include <hamlet/engine/method.hpp>
#include <hamlet/engine/row_differences.hpp>
#include <hamlet/engine/second_derivative.hpp>
#include <hamlet/engine/segment_sweeps.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

namespace hamlet::detail {

/// Only `<hamlet/mpi.hpp>` defines it.
template <class Derivative, bool MayBeGraded, Floating S>
class BlockSweeps;

/// The derivatives of φ that an equation uses, under the conditions at the boundary. It knows the
/// equation only through its `leaves` and a `PointHamiltonian`.
template <class First, Domain G, bool HasBends>
class Derivatives {
    static constexpr std::size_t dimension = G::dimension;
    static constexpr bool is_uniform = G::layout == Layout::uniform;
    static constexpr bool is_embedded = G::layout == Layout::embedded;
    static constexpr bool is_curved = G::layout == Layout::curvilinear;
    static constexpr bool is_block = AnyBlock<G>;
    static constexpr bool is_one_line = dimension == 1 && !is_block;

    using S = Element<G>;

    /// On a uniform grid nothing but the flux reads the slopes, so they need not all be stored. A
    /// classical scheme then stores none, and the kernel none along the last of several axes, or
    /// along a single line that it can cut into windows.
    static constexpr bool by_rows = is_uniform && !HasBends && First::is_classical;
    static constexpr bool by_bundles = is_uniform && !HasBends && !by_rows && dimension > 1;
    static constexpr bool by_windows = is_uniform && !HasBends && !by_rows && is_one_line;

public:
    using PerAxis = std::array<double, dimension>;

    /// Whether every slope of a row is known before any of its neighbours is handed on.
    static constexpr bool works_in_place = !by_rows && !by_windows;

    /// How many values a node it keeps.
    static constexpr std::size_t stored_fields(Leaves leaves) {
        const Leaves streamed =
            works_in_place ? (by_bundles ? leaf::slope(dimension - 1) : 0) : leaf::slopes;
        return 2 * static_cast<std::size_t>(std::popcount(leaves & leaf::slopes & ~streamed)) +
               static_cast<std::size_t>(std::popcount(leaves & leaf::bends));
    }

    HAMLET_SELDOM Derivatives(const First& first, const Recipe& recipe, const G& domain,
                              const PointHamiltonian<dimension>& h, Leaves leaves,
                              std::size_t threads);

    [[nodiscard]] const AxisLines<S>& slopes(std::size_t axis) const { return slopes_[axis]; }
    [[nodiscard]] const AxisLines<S>& bends(std::size_t axis) const { return bends_[axis]; }

    /// Looks at the outflow ends of the state from which a step starts.
    void survey(const S* phi, double time, double step, const PerAxis& speeds);

    /// Sets α = β / (c Δt) for each slope and α² = β / (b Δt) for each second derivative, and
    /// returns the rates up to which the step is stable. Where c or b is tiny, α stops at a kernel
    /// narrower than a cell, which allows more.
    Rates<dimension> prepare(double step, const Rates<dimension>& assumed);

    void begin_step(const S* phi, double time, double step);

    /// Hands every row to `sink`. `turns` are the changes of slope over which H′ turns.
    void compute(const Stage<S>& stage, const PerAxis& turns, const PerAxis& smoothness,
                 const RowSink<S, dimension>& sink);

    /// The same, from the derivatives that are stored.
    void each_row(const RowSink<S, dimension>& sink) const {
        parallel_for(rows_.size(), threads_, [&](std::size_t item, std::size_t share) {
            const auto [first, count] = rows_[item];
            sink(stored_row(first, count, point_at(domain_.box(), first).index), share);
        });
    }

    /// Completes a stage's output, and returns the range of the values that it set.
    [[nodiscard]] interval finish(const Stage<S>& stage) const {
        if constexpr (is_uniform) {
            return nothing<double>();
        } else {
            return rim_.pin(stage);
        }
    }

    /// What another derivative gives in the last stage's place, from each side.
    template <class Other>
    [[nodiscard]] std::array<BufferOf<S>, 2> replay(const Other& other, std::size_t axis) const {
        AxisLines<S> lines = slopes_[axis];
        if (has(leaf::slope(axis))) {
            Sweeps<Other>(other, lines_of(domain_), threads_)(swept_, axis, lines, states_[axis]);
        }
        return lines.output;
    }

    void exchange(auto& record) {
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            slopes_[axis].template exchange<!is_uniform>(record, axis);
        }
        for (std::size_t axis = 0; axis < bends_.size(); ++axis) {
            bends_[axis].template exchange<!is_uniform>(record, axis);
        }
        if constexpr (!is_uniform) {
            rim_.exchange(record);
        }
    }

private:
    template <class Derivative>
    using Sweeps = std::conditional_t<is_embedded, SegmentSweeps<Derivative, S>,
                                      LineSweeps<Derivative, !is_uniform, is_one_line, S>>;
    template <class Derivative>
    using CutSweeps = std::conditional_t<is_block, BlockSweeps<Derivative, !is_uniform, S>, Absent>;
    using FirstPass =
        std::conditional_t<by_rows, RowDifferences<First, dimension, S>, Sweeps<First>>;

    static constexpr std::size_t lanes = PackOf<S>::size;
    static constexpr std::size_t bend_axes = HasBends ? dimension : 0;

    static const auto& lines_of(const G& domain) {
        if constexpr (is_embedded) {
            return *domain.geometry();
        } else {
            return domain.box().axes();
        }
    }

    static auto map_of(const G& domain) {
        if constexpr (is_curved) {
            return domain.geometry();
        } else {
            return nullptr;
        }
    }

    [[nodiscard]] bool has(Leaves set) const { return (leaves_ & set) != 0; }

    [[nodiscard]] Row<S, dimension>
    stored_row(std::size_t first, std::size_t count,
               const std::array<std::size_t, dimension>& index) const {
        const auto from_first = [&](const BufferOf<S>& values) {
            return values.empty() ? nullptr : &values[first];
        };
        Row<S, dimension> row{first, count, index};
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            row.left[axis] = from_first(slopes_[axis].output[0]);
            row.right[axis] = from_first(slopes_[axis].output[1]);
            row.bend[axis] = HasBends ? from_first(bends_[axis].output[0]) : nullptr;
        }
        return row;
    }

    /// Sweeps the last axis, and hands each bundle of rows on.
    void finish_bundles(auto& sweeps, const S* phi, const RowSink<S, dimension>& sink) {
        const auto take = [&](std::size_t line, const auto& copy, std::size_t share) {
            finish_rows(copy, phi, line, sink, share);
        };
        if constexpr (is_block) {
            if (slopes_.back().is_cut()) {
                cut_first_.rows(phi, states_.back(), take);
                return;
            }
        }
        parallel_for(divide_up(slopes_.back().count, lanes), threads_,
                     [&](std::size_t item, std::size_t share) {
                         const auto sweep = [&](std::array<S*, 2> targets, std::size_t pitch) {
                             sweeps.rows(phi, slopes_.back(), states_.back(), item * lanes, targets,
                                         pitch, share);
                         };
                         take(item * lanes, sweep, share);
                     });
    }

    /// Hands on the rows from number `line` on, whose slopes `fill(targets, pitch)` gives.
    void finish_rows(const auto& fill, const S* phi, std::size_t line,
                     const RowSink<S, dimension>& sink, std::size_t share) {
        constexpr std::size_t last = dimension - 1;
        const AxisLines<S>& lines = slopes_[last];
        const std::size_t nodes = lines.nodes;
        S* left = &fresh_[share * 2 * lanes * row_pitch()];
        S* right = left + lanes * row_pitch();
        fill(std::array{left, right}, row_pitch());
        std::array<std::size_t, dimension> shape{};
        std::ranges::transform(domain_.box().axes(), shape.begin(), &Axis::size);
        auto index = point_at(domain_.box(), line * nodes).index;
        for (const std::size_t past = std::min(line + lanes, lines.count); line < past; ++line) {
            hold_inflow(phi + line * nodes, whole_axis(domain_, last), lines, line, 0, nodes, left,
                        right);
            Row<S, dimension> row = stored_row(line * nodes, nodes, index);
            row.left[last] = std::exchange(left, left + row_pitch());
            row.right[last] = std::exchange(right, right + row_pitch());
            sink(row, share);
            next_row(index, {}, shape);
        }
    }

    /// Says whether the only line could be swept and handed on in windows.
    bool finish_windows(auto& sweeps, const S* phi, const RowSink<S, dimension>& sink) {
        const auto take = [&](std::size_t first, std::size_t count, std::array<S*, 2> slopes,
                              std::size_t share) {
            hold_inflow(phi + first, domain_.box().axes()[0], slopes_[0], 0, first, count,
                        slopes[0], slopes[1]);
            sink({first, count, {first}, {slopes[0]}, {slopes[1]}}, share);
        };
        return has(leaf::slopes) && sweeps.in_windows(phi, slopes_[0], states_[0], take);
    }

    /// An odd number of cache lines, so that the rows of a bundle fall in different sets.
    [[nodiscard]] std::size_t row_pitch() const {
        constexpr std::size_t unit = cache_line / sizeof(S);
        return (divide_up(slopes_.back().nodes, unit) | 1U) * unit;
    }

    [[nodiscard]] FirstPass make_first(const First& first) const {
        if constexpr (by_rows) {
            return {first, slopes_, leaves_, threads_};
        } else {
            return {first, lines_of(domain_), threads_};
        }
    }

    /// Applies a derivative along one axis, whether or not other ranks have part of its lines.
    static void sweep_axis(auto& whole, [[maybe_unused]] auto& cut, const S* phi, std::size_t axis,
                           AxisLines<S>& lines, const Conditioning& state) {
        if constexpr (is_block) {
            if (lines.is_cut()) {
                cut(phi, axis, state);
                return;
            }
        }
        whole(phi, axis, lines, state);
    }

    /// Fills the output of one axis.
    void store_slopes(auto& sweeps, const S* phi, std::size_t axis) {
        AxisLines<S>& lines = slopes_[axis];
        sweep_axis(sweeps, cut_first_, phi, axis, lines, states_[axis]);
        if constexpr (!is_uniform) {
            divide_by_jacobian(lines, threads_);
        }
        parallel_for(!is_embedded && (lines.has_end(0) || lines.has_end(1)) ? lines.count : 0,
                     lines.count < 256 ? 1 : threads_,
                     [&](std::size_t line, std::size_t /*share*/) {
                         const std::size_t start = lines.start(line);
                         hold_inflow(phi + start, whole_axis(domain_, axis), lines, line, 0,
                                     lines.nodes, &lines.output[0][start], &lines.output[1][start]);
                     });
        if constexpr (is_curved) {
            plane_.restore(axis, lines);
        }
    }

    template <std::size_t... Axes>
    [[nodiscard]] std::array<AxisLines<S>, sizeof...(Axes)>
    make_lines([[maybe_unused]] const Recipe& recipe, [[maybe_unused]] bool for_bends,
               std::index_sequence<Axes...> /*axes*/) const {
        return {lines_along(domain_, Axes, recipe, for_bends,
                            has(for_bends ? leaf::bend(Axes) : leaf::slope(Axes)),
                            !by_rows && !(by_bundles && Axes + 1 == dimension))...};
    }

    G domain_;
    PointHamiltonian<dimension> h_;
    Leaves leaves_;
    std::size_t threads_;
    double slope_beta_; ///< The terms share the limit equally.
    double bend_beta_ = 0;
    std::array<AxisLines<S>, dimension> slopes_;
    std::array<AxisLines<S>, bend_axes> bends_;
    FirstPass first_;
    std::conditional_t<HasBends, Sweeps<SecondDerivative>, Absent> second_;
    CutSweeps<First> cut_first_;
    std::conditional_t<HasBends, CutSweeps<SecondDerivative>, Absent> cut_second_;
    Surroundings<G> around_;
    std::conditional_t<is_uniform, Absent, Rim<G>> rim_;
    std::conditional_t<is_curved, Plane<dimension, S>, Absent> plane_;
    Rows rows_;
    BufferOf<S> fresh_; ///< Each thread's slopes along the last axis, for one bundle.
    Rates<dimension> allowed_;
    const S* swept_ = nullptr;                     ///< What the last stage differentiated,
    std::array<Conditioning, dimension> states_{}; ///< and how.
};

template <class First, Domain G, bool HasBends>
Derivatives<First, G, HasBends>::Derivatives(const First& first, const Recipe& recipe,
                                             const G& domain, const PointHamiltonian<dimension>& h,
                                             Leaves leaves, std::size_t threads)
    : domain_(domain), h_(h), leaves_(leaves), threads_(threads), slope_beta_(recipe.beta),
      slopes_(make_lines(recipe, false, std::make_index_sequence<dimension>{})),
      bends_(make_lines(recipe, true, std::make_index_sequence<bend_axes>{})),
      first_(make_first(first)),
      second_(SecondDerivative(HasBends ? diffusion_terms(recipe.stages) : 0), lines_of(domain),
              threads),
      cut_first_(first, partition_of(domain), std::span(slopes_), threads),
      cut_second_(SecondDerivative(HasBends ? diffusion_terms(recipe.stages) : 0),
                  partition_of(domain), std::span(bends_), threads),
      around_(domain, true),
      rim_(domain, h, leaves, std::span(slopes_), std::span(bends_), threads),
      plane_(map_of(domain), threads), rows_(domain),
      fresh_(by_bundles ? threads * 2 * lanes * row_pitch() : 0) {
    const int terms = std::max(1, std::popcount(leaves & (leaf::slopes | leaf::bends)));
    slope_beta_ /= terms;
    if constexpr (HasBends) {
        bend_beta_ = diffusion_margin * diffusion_limit(recipe.stages) / terms;
    }
}

template <class First, Domain G, bool HasBends>
void Derivatives<First, G, HasBends>::survey(const S* phi, double time, double step,
                                             const PerAxis& speeds) {
    if constexpr (!is_embedded) {
        around_.fetch_beside(phi);
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            if (has(leaf::slope(axis))) {
                InflowSurvey<G>{h_,   domain_, around_,      phi,          time,
                                step, axis,    speeds[axis], slopes_[axis]}(threads_);
            }
        }
    }
}

template <class First, Domain G, bool HasBends>
auto Derivatives<First, G, HasBends>::prepare(double step, const Rates<dimension>& assumed)
    -> Rates<dimension> {
    constexpr double classical_nu = 2.4; // It only sets the width of the fits at the boundary.
    constexpr double largest_slope_nu = 1e3;
    constexpr double largest_bend_nu = 4; // The quadrature's error in φ_xx grows with it.
    for (std::size_t axis = 0; axis < dimension; ++axis) {
        AxisKernel& kernel = slopes_[axis].kernel;
        allowed_.speed[axis] =
            std::max(assumed.speed[axis], slope_beta_ * kernel.spacing / (largest_slope_nu * step));
        if (has(leaf::slope(axis))) {
            kernel.prepare<!is_uniform>(First::is_classical
                                            ? classical_nu / kernel.spacing
                                            : slope_beta_ / (allowed_.speed[axis] * step));
        }
        if (HasBends && has(leaf::bend(axis))) {
            AxisKernel& wide = bends_[axis].kernel;
            const double least = bend_beta_ * math::power<2>(wide.spacing / largest_bend_nu) / step;
            allowed_.diffusivity[axis] = std::max(assumed.diffusivity[axis], least);
            wide.prepare<!is_uniform>(std::sqrt(bend_beta_ / (allowed_.diffusivity[axis] * step)));
        }
    }
    return allowed_;
}

template <class First, Domain G, bool HasBends>
void Derivatives<First, G, HasBends>::begin_step(const S* phi, double time, double step) {
    if constexpr (!is_uniform) {
        rim_.begin_step(phi, time, step, allowed_);
    }
}

template <class First, Domain G, bool HasBends>
void Derivatives<First, G, HasBends>::compute(const Stage<S>& stage, const PerAxis& turns,
                                              const PerAxis& smoothness,
                                              const RowSink<S, dimension>& sink) {
    const S* phi = stage.input;
    if constexpr (is_curved) {
        phi = plane_.take_from(phi);
        rim_.close_slopes(stage, plane_.gradient());
    } else if constexpr (!is_uniform) {
        rim_.close_slopes(stage, {});
    }
    swept_ = phi;
    double half_range = half_of<S>(stage.input_range);
    if constexpr (!is_uniform) {
        half_range = std::max(half_range, rim_.largest_rise());
    }

    for (std::size_t axis = 0; axis < dimension; ++axis) {
        Conditioning& state = states_[axis] = conditioning_for(half_range);
        state.span = slopes_[axis].kernel.span();
        state.turn = state.scale * turns[axis];
        state.slack = smoothness[axis] *
                      filter_slack(state.half_range, slopes_[axis].kernel.alpha * state.span);
        if constexpr (by_windows) {
            if (finish_windows(first_, phi, sink)) {
                return;
            }
        }
        if constexpr (!by_rows) {
            if (!slopes_[axis].output[0].empty()) {
                store_slopes(first_, phi, axis);
            }
        } else if constexpr (is_block) {
            if (slopes_[axis].is_cut() && has(leaf::slope(axis))) {
                cut_first_.fill(first_.ghosts_along(axis), phi, axis, state.scale);
            }
        }
    }
    if constexpr (!is_uniform) {
        rim_.impose_slopes();
    }
    if constexpr (HasBends) {
        if constexpr (!is_uniform) {
            rim_.close_bends(stage);
        }
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            if (has(leaf::bend(axis))) {
                sweep_axis(second_, cut_second_, phi, axis, bends_[axis],
                           {1, half_range, infinity});
            }
        }
    }
    if constexpr (by_rows) {
        first_(phi, states_, sink);
    } else if (!by_bundles || !has(leaf::slope(dimension - 1))) {
        each_row(sink);
    } else if constexpr (by_bundles) {
        finish_bundles(first_, phi, sink);
    }
}

} // namespace hamlet::detail
