#pragma once

#include <hamlet/operator/kernel_widths.hpp>
#include <hamlet/operator/lines/tridiagonal.hpp>
#include <hamlet/operator/speed_field.hpp>
#include <hamlet/scheme/weights/filter.hpp>

namespace hamlet::detail {

/// The kernel's series with a local α = β / (c(x) Δt). It is written as p⁻ = S (c φ_x) / c, where
/// φ_x is the slope from a narrow kernel. Since α D_R = W_R ∂ with W_R = I - D_R, each term of S is
/// a product of averages, and S = I + O(Δtᵏ) however roughly they are computed. So they need no
/// quadrature, and may have any width at any node. With travel time as the coordinate, S has
/// constant coefficients, so it is as stable as the series with a single α.
template <Real T>
class NodeWidths final : public LocalWidths<Element<T>> {
    using S = Element<T>;
    using I = NodeIndex<T>;

public:
    HAMLET_SELDOM explicit NodeWidths(OperatorParts<T>& parts)
        : derivatives_(parts.derivatives), loops_(parts.loops), speeds_(speeds_of(parts)),
          mesh_(parts.mesh), scheme_(derivatives_.scheme().parameters),
          direction_(parts.update.bounds().direction), narrow_{BufferOf<S>(mesh_.size()),
                                                               BufferOf<S>(mesh_.size())} {
        GridDerivatives<T>& derivatives = parts.derivatives;
        axes_.reserve(mesh_.dimension());
        for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
            if (derivatives.plan().slopes[axis]) {
                const Axis& whole = mesh_.whole_axes()[axis];
                Along& along = axes_.emplace_back(
                    Along{derivatives.scheme().lines(mesh_, axis, scheme_.quadrature, false, true),
                          {mesh_, axis, inputs, scratch + Tridiagonal<T>::columns,
                           derivatives.workers()}});
                along.lines.ends = derivatives.slope_lines()[axis].ends;
                along.sweeps =
                    derivatives.make_sweeps(along.lines, derivatives.scheme().narrow_slope);
                along.alpha = narrow_alpha(whole, scheme_);
                for (std::ptrdiff_t cell = -1; cell < std::ssize(whole.nodes()); ++cell) {
                    along.widths.push_back(as<S>(width_of(whole, cell)));
                }
                by_number_[axis] = &along;
            }
        }
    }

    AxisSet prepare(const S* phi, double time, double step, const PerAxis<double>& allowed,
                    double share) override {
        double cfl = 0;
        for (const Along& along : axes_) {
            cfl += allowed[along.lines.layout.axis] * step / along.lines.kernel.axis().spacing;
        }
        if (cfl <= shortest_cfl) {
            return {};
        }
        speeds_.update(phi, time, time + direction_ * step);
        step_ = step;
        beta_ = margin * share * scheme_.beta;
        AxisSet taken;
        for (Along& along : axes_) {
            const std::size_t axis = along.lines.layout.axis;
            const auto [slowest, fastest] = speeds_.range(axis);

            taken[axis] = least_contrast * slowest < std::min(allowed[axis], fastest);
            along.speed = speeds_.along(axis);
            along.most = allowed[axis];
            // The speed field misses a peak in time within the step, but `allowed` includes it.
            along.gain = std::max(1.0, allowed[axis] / fastest);
            if (taken[axis]) {
                along.lines.kernel.prepare(along.alpha);
            }
        }
        return taken;
    }

    void store_slopes(const S* phi, std::size_t axis) override {
        Along& along = *by_number_[axis];
        const AxisLines& wide = derivatives_.slope_lines()[axis];
        const std::array<S*, 2> sides = derivatives_.slopes()[axis];
        along.lines.ends = wide.ends;
        along.sweeps->store(phi, derivatives_.scaling(axis),
                            {narrow_[0].data(), narrow_[1].data()});
        // An average carries its start value into the domain, so that value must be as smooth as
        // the widest kernel's slope.
        const bool has_ends = !wide.layout.periodic || wide.layout.is_embedded;
        if (has_ends) {
            derivatives_.store_slopes(phi, axis);
            loops_.each_end(wide.layout, [&](std::size_t end, const auto& at) {
                at.set(narrow_[end].data(), at[sides[end]]);
            });
        }
        along.pass.run(
            std::array<const S*, inputs>{narrow_[0].data(), narrow_[1].data(), along.speed,
                                         has_ends ? sides[0] : nullptr,
                                         has_ends ? sides[1] : nullptr},
            sides, [&](const auto& columns, I length) {
                const auto scaling = derivatives_.present_scaling(axis);
                widen(along, columns, length,
                      as<T>(scaling.slack / scaling.scale * as<LaneWide<T>>(wide.kernel.alpha())));
            });
        derivatives_.impose_ends(phi, axis);
    }

private:
    /// Up to this CFL number, or under this ratio of speeds, a single α is about as accurate.
    static constexpr double shortest_cfl = 3.5;
    static constexpr double least_contrast = 2;
    /// A narrow kernel alone is stable up to this CFL number.
    static constexpr double explicit_cfl = 0.5;
    /// The fraction of β that is used. It is under 1 because, on short waves, the narrow kernel's
    /// slope exceeds the differences from which the averages are built.
    static constexpr double margin = 0.9;

    enum ColumnName : std::size_t {
        left,
        right,
        speed,
        wide_left,
        wide_right,
        below,
        above,
        first,
        second,
        third,
        scratch
    };
    static constexpr std::size_t inputs = below;
    using Columns = typename LineLoops<T>::Columns;

    struct Along {
        AxisLines lines;
        LineLoops<T> pass;
        Owned<Sweeps<T>> sweeps{};
        std::vector<S> widths{}; ///< The width of the cell below each node, and above the last.
        double alpha = 0;
        const S* speed = nullptr;
        double most = 0;
        double gain = 1;
    };

    [[nodiscard]] double count() const { return static_cast<double>(axes_.size()); }

    /// `slack` is the filter's, in units of slope.
    void widen(const Along& along, const Columns& shared, I length, const T slack) const {
        const Columns column = shared;
        const bool closed = along.lines.layout.periodic;
        const T time = as<T>(step_ * count() / beta_);
        const T free = as<T>(explicit_cfl / (step_ * count()));
        const T gain = as<T>(along.gain);
        const T most = as<T>(along.most);
        // The kernel's width in cells, towards a neighbour. It is 0 if that lies outside the
        // domain.
        const auto link = [&](I node, I next, I cell) HAMLET_INLINE_LAMBDA {
            const auto wraps = next < 0 || next == length;
            const T own = column[speed][node];
            const T cells =
                time * (math::min(most, gain * own) / entry_of<T>(along.widths, cell) - free);
            const T other = column[speed][pick(wraps, length - 1 - node, next)];
            return pick(wraps && !closed, T(0.0),
                        math::select(cells > T(0.0) && own + other >= T(0.0), cells, T(0.0)));
        };
        each_index<T>(0, length, [&](I node) HAMLET_INLINE_LAMBDA {
            column[below].set(node, link(node, node - 1, node));
            column[above].set(node, link(node, node + 1, node + 1));
        });
        each_index<T>(0, length, [&](I node) HAMLET_INLINE_LAMBDA {
            const T own = column[speed][node];
            column[speed].set(node, math::select(own >= T(0.0), math::min(most, gain * own), own));
        });
        Tridiagonal<T> kernel(&column[scratch], length, closed);
        average_from(0, kernel, column);
        for (std::size_t side = 0; side < 2; ++side) {
            widen_side(side, kernel, column, length, slack);
        }
        for (std::size_t side = 0; side < 2 && (!closed || along.lines.layout.is_embedded);
             ++side) {
            close_ends(side, column, length, closed);
        }
    }

    /// Blends in the slopes of the single wide kernel near the ends on one `side`. The averages
    /// start without the terms that the boundary's continuation gives a sweep, so they are wrong
    /// until their start value has decayed.
    static void close_ends(std::size_t side, const Columns& column, I length, bool closed) {
        constexpr Ramp blend_ramp{5, 10}; // In local widths from the start.
        const Column<T> links = column[side == 0 ? below : above];
        T widths(0.0);
        Mask<T> starts(!closed);
        // On a periodic line, an extra first period finds the start of the segment across the seam.
        const auto visit = [&](I k) HAMLET_INLINE_LAMBDA {
            const I node = side == 0 ? (k + length) % length : length - 1 - (k + length) % length;
            widths = pick(k == -length, T(infinity),
                          math::select(starts, T(0.0), widths + T(1.0) / links[node]));
            starts = math::isnan(column[speed][node]);
            const T blend = linear_ramp(widths, blend_ramp);
            when(k >= 0, [&]() HAMLET_INLINE_LAMBDA {
                for (std::size_t which = 0; which < 2; ++which) {
                    const T local = column[which][node];
                    const T wide = column[wide_left + which][node];
                    column[which].set(
                        node, math::select(blend < T(1.0), wide + blend * (local - wide), local));
                }
            });
        };
        each_index<T>(closed ? -length : I(0), length, visit, widths, starts);
    }

    /// Makes the `kernel` W_R for side 0, and W_L for side 1.
    static void average_from(std::size_t side, Tridiagonal<T>& kernel, const Columns& column) {
        kernel.factorise([&](I node) HAMLET_INLINE_LAMBDA {
            return typename Tridiagonal<T>::Row{side == 0 ? column[below][node] : T(0.0),
                                                side == 0 ? T(0.0) : column[above][node], T(0.0)};
        });
    }

    /// Applies S = W + W D + W D² - D_0 W D, up to the scheme's order. `kernel` must be factorised
    /// for this side, and is left factorised for the other.
    void widen_side(std::size_t side, Tridiagonal<T>& kernel, const Columns& column, I length,
                    const T slack) const {
        const auto each = [&](std::size_t to, const auto& value) HAMLET_INLINE_LAMBDA {
            each_index<T>(0, length,
                          [&](I node) HAMLET_INLINE_LAMBDA { column[to].set(node, value(node)); });
        };
        const Column<T> slope = column[side];
        const Column<T> weight = column[speed];
        const Column<T> w = column[first];
        const Column<T> wd = column[second];
        const Column<T> rest = column[third];
        each(first, [&](auto i) {
            return math::select(weight[i] > T(0.0), weight[i] * slope[i], T(0.0));
        });
        kernel.solve(w, w);
        kernel.solve(w, wd);
        each(second, [&](auto i) { return scheme_.local_order > 1 ? w[i] - wd[i] : T(0.0); });
        if (scheme_.local_order > 2) {
            // The higher terms add up to W D + (W_L - W_R) W D / 2, for side 0.
            kernel.solve(wd, rest);
            each(third, [&](auto i) { return wd[i] - T(0.5) * rest[i]; });
        }
        average_from(1 - side, kernel, column);
        if (scheme_.local_order > 2) {
            kernel.solve(wd, wd);
            each(second, [&](auto i) { return rest[i] + T(0.5) * wd[i]; });
        }
        // As in `Kinks::limit`, the higher terms may halve or double the first, or bring it as far
        // as the local slope.
        each(side, [&](auto i) {
            const T per_weight = T(1.0) / weight[i];
            const T plain = w[i] * per_weight;
            const Interval<T> range =
                hull(between(T(0.5) * plain, T(2.0) * plain), as_interval(slope[i]));
            const T found = math::clamp(math::fma(wd[i], per_weight, plain), range.lo - slack,
                                        range.hi + slack);
            return math::select(column[side == 0 ? below : above][i] > T(0.0), found, slope[i]);
        });
    }

    GridDerivatives<T>& derivatives_;
    NodeLoops<T>& loops_;
    SpeedField<T>& speeds_;
    const Mesh& mesh_;
    const SchemeParameters& scheme_;
    double direction_;
    std::array<BufferOf<S>, 2> narrow_;
    std::vector<Along> axes_;
    PerAxis<Along*> by_number_{};
    double step_ = 0;
    double beta_ = 0;
};

template <Real T>
void add_local_widths(OperatorParts<T>& parts) {
    parts.local_widths = Owned<NodeWidths<T>>(new NodeWidths<T>(parts));
}

} // namespace hamlet::detail
