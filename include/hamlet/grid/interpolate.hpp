#pragma once

#include <hamlet/grid/grid.hpp>
#include <hamlet/grid/neighbours.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

namespace hamlet::detail {

inline bool lies_between_ends(const Axis& axis, double position) {
    const double slack = 1e-12 * (axis.high() - axis.low()) + 1e-15 * std::abs(position);
    return position >= axis.low() - slack && position <= axis.high() + slack;
}

inline bool covers(const Axis& axis, double position) {
    return std::isfinite(position) && (axis.is_periodic() || lies_between_ends(axis, position));
}

/// `position` wrapped into a periodic axis, or checked against a bounded one.
inline double position_within(const Axis& axis, std::size_t number, double position) {
    if (position >= axis.low() && position <= axis.high()) [[likely]] {
        return position;
    }
    if (!covers(axis, position)) {
        fail("cannot interpolate at ", coordinate_name(number), " = ", position,
             ": the grid covers [", axis.low(), ", ", axis.high(), "] on that axis");
    }
    if (!lies_between_ends(axis, position)) {
        const double length = axis.high() - axis.low();
        position -= length * std::floor((position - axis.low()) / length);
    }
    return std::clamp(position, axis.low(), axis.high());
}

/// The number of the cell that holds a position between the ends.
inline std::size_t cell_of(const Axis& axis, double position) {
    const std::span<const double> edges = axis.edges();
    if (axis.is_uniform()) {
        const auto last = std::ssize(edges) - 2;
        const double cells = static_cast<double>(last + 1) / (axis.high() - axis.low());
        const auto cell = static_cast<std::size_t>(
            std::min(static_cast<std::ptrdiff_t>((position - axis.low()) * cells), last));
        if (edges[cell] <= position && position < edges[cell + 1]) {
            return cell;
        }
    }
    return static_cast<std::size_t>(std::upper_bound(edges.begin() + 1, edges.end() - 1, position) -
                                    edges.begin() - 1);
}

/// The width of the cell that holds a point, along each axis.
inline Place cell_around(std::span<const Axis> axes, const Place& at) {
    Place cell{};
    for (std::size_t k = 0; k < axes.size(); ++k) {
        const std::size_t number = cell_of(axes[k], position_within(axes[k], k, at[k]));
        cell[k] = axes[k].edges()[number + 1] - axes[k].edges()[number];
    }
    return cell;
}

/// The interpolant of nodal values on a tensor grid, which is described at `LimitedCubic`. Unless
/// it `limits`, it is the cubic itself.
HAMLET_ONCE_HOT Interpolated interpolate(std::span<const Axis> axes, std::span<const double> values,
                                         std::span<const double> position,
                                         bool wants_gradient = false, bool limits = true);

#if HAMLET_DEFINITIONS
/// Interpolates along one axis after another. In a cell with the values f₀ and f₁ it is
///
///     f₀ + t Δ - θ t (1 - t) ((1 - t) Q₀ + t Q₁),   Δ = f₁ - f₀,
///
/// which with θ = 1 is the cubic through four nodes, and with θ = 0 is the chord. θ is 1 while
/// Q = max(|Q₀|, |Q₁|) is under a bound B, and falls to 0 at Q = 2B, so θ Q ≤ B. With B = |Δ|/3 the
/// result is therefore monotone. That would flatten smooth extrema and inflections, so B grows by
/// the second differences on which six nodes agree, much as in [Colella-Sekora]. Those of a jump
/// differ in sign, and add nothing.
class LimitedCubic {
public:
    HAMLET_INLINE LimitedCubic(std::span<const Axis> axes, std::span<const double> values,
                               std::span<const double> position, bool wants_gradient, bool limits)
        : axes_(axes), values_(values.data()), wants_gradient_(wants_gradient), limits_(limits) {
        for (std::size_t k = axes.size(), stride = 1; k-- > 0; stride *= axes[k].size()) {
            lines_[k].locate(axes[k], position_within(axes[k], k, position[k]), stride);
        }
    }

    HAMLET_INLINE Interpolated result() {
        Interpolated found;
        Jet jet;
        reduce(0, 0, jet);
        found.value = jet[0];
        for (std::size_t k = 0; k < axes_.size() && wants_gradient_; ++k) {
            found.gradient[k] = jet[axes_.size() - k];
        }
        found.is_limited = is_limited_;
        found.has_gaps = has_gaps_;
        found.greatest = std::max(greatest_, found.value);
        return found;
    }

private:
    /// A value, and then its derivatives along the last axis, the one before it, and so on.
    using Jet = std::array<double, most_axes + 1>;
    using Pair = std::array<double, 2>;

    /// The values at the two ends of the cell, and at the cubic's two other nodes.
    using Four = std::array<double, 4>;
    using Six = std::array<double, Neighbours::most>;

    HAMLET_INLINE static double weighted(const Pair& weights, const Pair& defects) {
        return weights[0] * defects[0] + weights[1] * defects[1];
    }

    /// Where the point lies on one axis. Q₀, Q₁ and the cubic's bend are linear in the `defects`.
    struct Line {
        std::ptrdiff_t cell;
        std::size_t stride;
        std::array<std::size_t, 4> offsets; ///< In storage, in the order of `Four`.
        double part;                        ///< t
        double per_width;
        Pair others; ///< The t of the two other nodes.
        Pair low;    ///< The weights of Q₀.
        Pair high;   ///< The weights of Q₁.
        Pair bend;
        Pair bend_slope;

        HAMLET_INLINE void locate(const Axis& axis, double position, std::size_t step) {
            const std::size_t own = cell_of(axis, position);
            const double* edges = &axis.edges()[own];
            cell = static_cast<std::ptrdiff_t>(own);
            stride = step;
            per_width = 1 / (edges[1] - edges[0]);
            part = position == edges[1] ? 1 : (position - edges[0]) * per_width;
            if (axis.is_uniform() && own > 0 && own + 2 < axis.size()) [[likely]] {
                offsets = {own * step, (own + 1) * step, (own - 1) * step, (own + 2) * step};
                others = {-1, 2};
                low = {1.0 / 3, 1.0 / 6};
                high = {1.0 / 6, 1.0 / 3};
            } else {
                locate_anywhere(axis);
            }
            for (std::size_t k = 0; k < 2; ++k) {
                const double q = low[k] + part * (high[k] - low[k]);
                bend[k] = part * (part - 1) * q;
                bend_slope[k] = (2 * part - 1) * q + part * (part - 1) * (high[k] - low[k]);
            }
        }

        /// Q is the linear function that takes the value defect / (t (t - 1)) at the other nodes.
        [[gnu::noinline]] void locate_anywhere(const Axis& axis) {
            const auto own = static_cast<std::size_t>(cell);
            const Neighbours near = nodes_from(axis, cell - 1, 4);
            const std::size_t first = axis.is_periodic() ? 1 : own - near.index[0];
            offsets.fill(own * stride);
            offsets[1] = near.index[first + 1] * stride;
            others = low = high = {};
            std::size_t count = 0;
            for (std::size_t k = 0; k < near.count; ++k) {
                if (k < first || k > first + 1) {
                    offsets[2 + count] = near.index[k] * stride;
                    others[count++] = (near.at[k] - near.at[first]) * per_width;
                }
            }
            for (std::size_t k = 0; k < count; ++k) {
                const double at = others[k];
                const double other = others[1 - k];
                const double weight = 1 / (at * (at - 1) * (count == 2 ? at - other : 1));
                low[k] = weight * (count == 2 ? -other : 1);
                high[k] = weight * (count == 2 ? 1 - other : 1);
            }
        }

        /// How far the two other values lie from the chord.
        [[nodiscard]] HAMLET_INLINE Pair defects(const Four& f) const {
            return {f[2] - f[0] - others[0] * (f[1] - f[0]),
                    f[3] - f[0] - others[1] * (f[1] - f[0])};
        }

        [[nodiscard]] HAMLET_INLINE double chord(const Four& f) const {
            return part == 0 || part == 1 ? f[part == 0 ? 0 : 1] : f[0] + part * (f[1] - f[0]);
        }

        [[nodiscard]] HAMLET_INLINE double value(const Four& f, double theta) const {
            return theta > 0 ? chord(f) + theta * weighted(bend, defects(f)) : chord(f);
        }
    };

    /// Interpolates along the axes from `axis` on, in the block of nodes that starts at `offset`.
    HAMLET_INLINE void reduce(std::size_t axis, std::size_t offset, Jet& jet) {
        if (axis + 1 < axes_.size()) {
            reduce_block(axis, offset, jet);
        } else {
            reduce_row(lines_[axis], offset, jet);
        }
    }

    HAMLET_INLINE void reduce_row(const Line& line, std::size_t offset, Jet& jet) {
        const double* row = values_ + offset;
        if (line.part == 0 && !wants_gradient_) {
            jet[0] = row[line.offsets[0]];
            return;
        }
        combine(line, axes_.size() - 1, offset,
                {row[line.offsets[0]], row[line.offsets[1]], row[line.offsets[2]],
                 row[line.offsets[3]]},
                jet[0], jet[1]);
    }

    [[gnu::noinline]] void reduce_block(std::size_t axis, std::size_t offset, Jet& jet) {
        const Line& line = lines_[axis];
        if (line.part == 0 && !wants_gradient_) {
            reduce(axis + 1, offset + line.offsets[0], jet);
            return;
        }
        std::array<Jet, 4> inner_jets;
        const double outer_doubt = std::exchange(doubt_, 0);
        if (axis + 2 == axes_.size()) {
            // A copy of the line stays in registers, where the stores to the jets cannot alias it.
            const Line last = lines_[axis + 1];
            unroll<4>([&](auto k) HAMLET_INLINE_LAMBDA {
                reduce_row(last, offset + line.offsets[k], inner_jets[k]);
            });
        } else {
            for (std::size_t k = 0; k < 4; ++k) {
                reduce_block(axis + 1, offset + line.offsets[k], inner_jets[k]);
            }
        }
        const auto entries = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
            return Four{inner_jets[0][k], inner_jets[1][k], inner_jets[2][k], inner_jets[3][k]};
        };
        const std::size_t own = axes_.size() - axis;
        const double theta = combine(line, axis, offset, entries(0), jet[0], jet[own]);
        for (std::size_t k = 1; k < own && wants_gradient_; ++k) {
            jet[k] = line.value(entries(k), theta);
        }
        doubt_ = std::max(doubt_, outer_doubt);
    }

    /// Sets the value and the slope along one axis, and returns θ.
    HAMLET_INLINE double combine(const Line& line, std::size_t axis, std::size_t offset,
                                 const Four& f, double& value, double& slope) {
        const Pair defects = line.defects(f);
        const double rise = f[1] - f[0];
        greatest_ = std::max(greatest_, std::max(std::max(f[0], f[1]), std::max(f[2], f[3])));
        const double q =
            std::max(std::abs(weighted(line.low, defects)), std::abs(weighted(line.high, defects)));
        // The second term lets rounding errors on level data pass.
        const double bound = std::abs(rise) * (1.0 / 3) + 1e-15 * std::abs(f[0]);
        if (q - bound <= 0) [[likely]] {
            value = line.chord(f) + weighted(line.bend, defects);
            slope = (rise + weighted(line.bend_slope, defects)) * line.per_width;
            return 1;
        }
        const double theta = limiter(axis, offset, f, q, bound);
        doubt_ = std::fmax(doubt_, (1 - theta) * std::abs(weighted(line.bend, defects)));
        value = std::isinf(f[0]) && line.part < 1 ? f[0] : line.value(f, theta);
        slope =
            (rise + (theta > 0 ? theta * weighted(line.bend_slope, defects) : 0)) * line.per_width;
        return theta;
    }

    /// θ, for a cubic whose Q exceeds the monotone `bound`.
    [[gnu::noinline]] double limiter(std::size_t axis, std::size_t offset, const Four f, double q,
                                     double bound) {
        if (std::isfinite(q) && !limits_) {
            return 1;
        }
        constexpr double margin = 3; // It leaves waves of eight cells alone.
        const double smooth = std::isfinite(q) ? agreed_bend(axis, offset, f) : q;
        has_gaps_ = has_gaps_ || !std::isfinite(smooth);
        // Values that come from rough rows may agree by chance.
        const double doubt = axis + 1 < axes_.size() ? 32 * doubt_ : 0;
        const double theta = 2 - q / (bound + margin * finite_or_zero(std::fdim(smooth, doubt)));
        is_limited_ = is_limited_ || !(theta >= 1);
        return theta > 0 ? std::min(theta, 1.0) : 0;
    }

    /// The size of Q that six nodes agree on: their least second difference if all have one sign,
    /// and the change across them that their third differences make, as far as those are equal. For
    /// a cubic the sum is at least Q. It is NaN if a value is not finite.
    HAMLET_INLINE double agreed_bend(std::size_t axis, std::size_t offset, const Four& f) {
        const Line& line = lines_[axis];
        const auto value_at = [&](std::size_t own) HAMLET_INLINE_LAMBDA {
            if (axis + 1 == axes_.size()) {
                return values_[offset + own];
            }
            Jet jet;
            reduce(axis + 1, offset + own, jet);
            return jet[0];
        };
        const Axis& along = axes_[axis];
        if (along.is_uniform() && line.cell >= 2 && line.cell + 3 < std::ssize(along.nodes())) {
            return agreed_among({value_at(line.offsets[2] - line.stride), f[2], f[0], f[1], f[3],
                                 value_at(line.offsets[3] + line.stride)},
                                {0, 1, 2, 3, 4, 5}, Neighbours::most);
        }
        const Neighbours near = nodes_from(along, line.cell - 2, 6);
        Six table{};
        Six places{};
        double narrowest = 1;
        for (std::size_t k = 0; k < near.count; ++k) {
            const std::size_t own = near.index[k] * line.stride;
            const auto* known = std::ranges::find(line.offsets, own);
            table[k] = known != line.offsets.end() ? *(f.begin() + (known - line.offsets.begin()))
                                                   : value_at(own);
            places[k] = (near.at[k] - near.at[0]) * line.per_width;
            narrowest = k > 0 ? std::min(narrowest, places[k] - places[k - 1]) : narrowest;
        }
        // Fewer values agree by chance. So do the jumps across cells that are far thinner than
        // this.
        if (near.count < 6 || narrowest < 1.0 / 20) {
            return 0 * std::reduce(table.begin(), table.end());
        }
        // Beside an end of the axis, the farthest second difference says little about this cell.
        const std::size_t before =
            along.is_periodic() ? 2 : static_cast<std::size_t>(line.cell) - near.index[0];
        return agreed_among(table, places, before == 2 ? Neighbours::most : (before < 2 ? 3 : 0));
    }

    /// `agreed_bend` for six values at these `places`, in cells. One second difference may be
    /// `left_out`.
    HAMLET_INLINE static double agreed_among(Six table, const Six& places, std::size_t left_out) {
        constexpr std::size_t count = std::tuple_size_v<Six>;
        double total = 0;
        bool is_layered = false;
        unroll<count>([&](auto k) HAMLET_INLINE_LAMBDA {
            total += table[k];
            // Two level cells with a step between them are layers, however much they look like a
            // cubic.
            if constexpr (k + 3 < count) {
                is_layered =
                    is_layered || (table[k] == table[k + 1] && table[k + 2] == table[k + 3]);
            }
        });
        if (is_layered || !std::isfinite(total)) {
            return std::isfinite(total) ? 0 : std::nan("");
        }
        double sum = 0;
        unroll<3>([&](auto step) HAMLET_INLINE_LAMBDA {
            constexpr std::size_t order = step + 1;
            interval range = nothing<double>();
            double spans = 0;
            unroll<count - order>([&](auto k) HAMLET_INLINE_LAMBDA {
                const double span = places[k + order] - places[k];
                table[k] = (table[k + 1] - table[k]) * (1 / span);
                range = order == 2 && k == left_out ? range : hull(range, as_interval(table[k]));
                spans += span;
            });
            const double least = std::max(std::max(range.lo, -range.hi), 0.0);
            if constexpr (order > 1) {
                sum += order == 2 || least == 0
                           ? least
                           : spans * least * least / std::max(range.hi, -range.lo);
            }
        });
        return sum;
    }

    std::span<const Axis> axes_;
    const double* values_;
    bool wants_gradient_;
    bool limits_;
    bool is_limited_ = false;
    bool has_gaps_ = false;
    double greatest_ = -infinity;
    double doubt_ = 0; ///< The most that the limiter has changed a value in the present block.
    std::array<Line, most_axes> lines_;
};

Interpolated interpolate(std::span<const Axis> axes, std::span<const double> values,
                         std::span<const double> position, bool wants_gradient, bool limits) {
    return LimitedCubic(axes, values, position, wants_gradient, limits).result();
}
#endif

} // namespace hamlet::detail
