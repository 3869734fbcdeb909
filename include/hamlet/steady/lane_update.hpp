#pragma once

#include <hamlet/simd/pack.hpp>
#include <hamlet/steady/front.hpp>
#include <hamlet/steady/upwind_terms.hpp>

namespace hamlet::detail {

/// A list of nodes, with room to pad it to a whole number of SIMD packs.
struct NodeBatch {
    static constexpr std::size_t most = 64;

    std::array<std::size_t, most + Pack::size> nodes{};
    std::size_t count = 0;

    void pad() { std::fill_n(&nodes[count], Pack::size, nodes[0]); }
};

/// The update of `NodeUpdate`, with one node in each SIMD lane and no branches. The nodes must
/// share one cone, and be at least two nodes from every wall, cut edge, end and periodic seam.
template <std::size_t D>
class LaneUpdate {
public:
    /// The `metric` is null in Cartesian coordinates.
    LaneUpdate(const MarkedGrid& grid, std::span<FrontNode> nodes, const Cone<D>& cone,
               const Metric* metric)
        : grid_(grid), nodes_(nodes), cone_(cone), metric_(metric),
          order_(grid.problem().is_first_order ? 1 : 2) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = grid.axes()[axis];
            AxisLayout& layout = layouts_[axis];
            layout.cell = along.is_uniform() ? mean_spacing(along) : 0;
            layout.per_cell = 1 / mean_spacing(along);
            layout.stride = static_cast<double>(grid.stride(axis));
            layout.per_stride = 1 / layout.stride;
            layout.is_linear = !cone.exists || (along.is_uniform() && !along.is_periodic());
            layout.offset_step = cone.exists ? layout.cell : 0;
            for (std::size_t index = 0; index < along.size(); ++index) {
                layout.offsets.push_back(cone.offset(grid, axis, index));
            }
            tip_ = std::min(tip_, 1e-6 * narrowest_cell(along));
        }
    }

    /// Whether nodes with this index on an axis are clear of its ends, and of the jump that the
    /// offset has half a period from the cone.
    [[nodiscard]] bool can_take(std::size_t axis, std::size_t index) const {
        const std::vector<double>& offsets = layouts_[axis].offsets;
        return index >= 2 && index + 2 < offsets.size() &&
               (metric_ != nullptr || offsets[index - 2] <= offsets[index + 2]);
    }

    /// Computes τ at nodes that have just been accepted. These may be irregular ones too.
    template <bool HasMetric>
    HAMLET_INLINE void take_factors(NodeBatch& batch) {
        batch.pad();
        for (std::size_t k = 0; k < batch.count; k += Pack::size) {
            const Places at = places_of<HasMetric>(&batch.nodes[k]);
            put(&found_[k],
                cone_.factor(at.read(0, &FrontNode::time), math::sqrt(at.squares), tip_));
        }
        for (std::size_t k = 0; k < batch.count; ++k) {
            nodes_[batch.nodes[k]].factor = found_[k];
        }
    }

    /// The trial time of each node, or NaN where `NodeUpdate` must find it instead. The work is
    /// split into two short loops, so that the square roots of several packs overlap in the
    /// processor.
    template <bool HasMetric>
    HAMLET_INLINE const double* times(NodeBatch& batch) {
        batch.pad();
        for (std::size_t k = 0; k < batch.count; k += Pack::size) {
            const Places at = places_of<HasMetric>(&batch.nodes[k]);
            Lanes& lanes = lanes_[k / Pack::size];
            lanes.r = math::sqrt(at.squares);
            lanes.slowness = at.read(0, &FrontNode::factor);
            lanes.earliest = Pack(infinity);
            unroll<D>([&](auto axis)
                          HAMLET_INLINE_LAMBDA { take_axis<HasMetric>(at, axis, lanes); });
        }
        for (std::size_t k = 0; k < batch.count; k += Pack::size) {
            auto [terms, r, slowness, earliest] = lanes_[k / Pack::size];
            const Pack tau = terms.solve(slowness * r);
            const Pack time = Pack(cone_.start) + r * tau;
            const Pack most = cone_.exists ? Pack(Cone<D>::most_factor) * slowness : Pack(infinity);
            put(&found_[k], math::select(time > earliest && tau <= most, time, Pack(std::nan(""))));
        }
        return found_.data();
    }

private:
    /// The spacing, the stride and the cone's offsets along one axis, as doubles for the lanes.
    struct AxisLayout {
        double cell; ///< The spacing, or 0 if the axis is not uniform.
        double per_cell;
        double stride;
        double per_stride;
        std::vector<double> offsets; ///< Of each node, from the cone's centre.
        bool is_linear;              ///< Whether the offsets rise by equal steps.
        double offset_step;
    };

    struct Places {
        std::array<const FrontNode*, Pack::size> nodes;
        std::array<Pack, D> index;
        std::array<Pack, D> offset;
        Pack squares;              ///< r²
        std::array<Pack, D> scale; ///< h_k, if there is a metric.

        [[nodiscard]] HAMLET_INLINE Pack read(std::ptrdiff_t step, double FrontNode::*part) const {
            return from_lanes<Pack>([&](std::size_t lane)
                                        HAMLET_INLINE_LAMBDA { return nodes[lane][step].*part; });
        }

        /// A pack of `value(index)`, where `index` is that of each lane's node on an axis.
        [[nodiscard]] HAMLET_INLINE Pack by_index(std::size_t axis, const auto& value) const {
            return from_lanes<Pack>([&](std::size_t lane) HAMLET_INLINE_LAMBDA {
                return value(static_cast<std::size_t>(lane_of(index[axis], lane)));
            });
        }
    };

    /// The quadratic equations of one pack. Each term is multiplied by r, which saves a division.
    struct Lanes {
        UpwindTerms<D, Pack> terms;
        Pack r;
        Pack slowness;
        Pack earliest;
    };

    template <bool HasMetric>
    [[nodiscard]] HAMLET_INLINE Places places_of(const std::size_t* nodes) const {
        Places at;
        unroll<Pack::size>([&](auto lane)
                               HAMLET_INLINE_LAMBDA { at.nodes[lane] = &nodes_[nodes[lane]]; });
        Pack rest = from_lanes<Pack>([&](std::size_t lane) HAMLET_INLINE_LAMBDA {
            return static_cast<std::int64_t>(nodes[lane]);
        });
        at.squares = Pack(cone_.exists ? 0.0 : 1.0);
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const AxisLayout& layout = layouts_[axis];
            at.index[axis] =
                axis + 1 < D ? math::floor((rest + Pack(0.5)) * Pack(layout.per_stride)) : rest;
            rest -= at.index[axis] * Pack(layout.stride);
            at.offset[axis] =
                layout.is_linear
                    ? Pack(layout.offsets[0]) + at.index[axis] * Pack(layout.offset_step)
                    : at.by_index(axis, [&](std::size_t index) { return layout.offsets[index]; });
            at.squares += math::power<2>(at.offset[axis]);
        });
        if constexpr (HasMetric) {
            measure(at);
        }
        return at;
    }

    /// Gives the places their scale factors, and the r² and r ∇r of the metric's cone.
    HAMLET_INLINE void measure(Places& at) const {
        std::array<std::array<std::size_t, Pack::size>, D> index;
        unroll<D * Pack::size>([&](auto n) HAMLET_INLINE_LAMBDA {
            index[n % D][n / D] = static_cast<std::size_t>(lane_of(at.index[n % D], n / D));
        });
        const auto along = [&](std::size_t j, const auto& entry) HAMLET_INLINE_LAMBDA {
            return from_lanes<Pack>([&](std::size_t lane)
                                        HAMLET_INLINE_LAMBDA { return entry(index[j][lane]); });
        };
        unroll<D>([&](auto k) HAMLET_INLINE_LAMBDA {
            at.scale[k] = Pack(1.0);
            unroll<D>([&](auto j) HAMLET_INLINE_LAMBDA {
                at.scale[k] *= along(j, [&](std::size_t i) HAMLET_INLINE_LAMBDA {
                    return metric_->factors(k, j)[i];
                });
            });
        });
        if (!cone_.exists) {
            return;
        }
        at.squares = Pack(0.0);
        at.offset.fill(Pack(0.0));
        unroll<D>([&](auto k) HAMLET_INLINE_LAMBDA {
            // Term k is a product over the axes, and `slopes` has its derivatives by the product
            // rule.
            Pack term(1.0);
            std::array<Pack, D> slopes;
            unroll<D>([&](auto j) HAMLET_INLINE_LAMBDA {
                const auto entries = cone_.distance.along(j);
                const Pack value = along(
                    j, [&](std::size_t i) HAMLET_INLINE_LAMBDA { return entries[i].value[k]; });
                unroll<j>([&](auto earlier) HAMLET_INLINE_LAMBDA { slopes[earlier] *= value; });
                slopes[j] = term * along(j, [&](std::size_t i) HAMLET_INLINE_LAMBDA {
                                return entries[i].slope[k];
                            });
                term *= value;
            });
            at.squares += term;
            unroll<D>([&](auto j) HAMLET_INLINE_LAMBDA { at.offset[j] += slopes[j]; });
        });
        unroll<D>([&](auto j) HAMLET_INLINE_LAMBDA { at.offset[j] /= Pack(2.0) * at.scale[j]; });
    }

    /// Sets the upwind term of one axis. It reads both sides and then chooses, so that no load
    /// waits for another.
    template <bool HasMetric>
    HAMLET_INLINE void take_axis(const Places& at, std::size_t axis, Lanes& lanes) const {
        const AxisLayout& layout = layouts_[axis];
        const auto stride = static_cast<std::ptrdiff_t>(grid_.stride(axis));
        const auto is_up = at.read(stride, &FrontNode::time) < at.read(-stride, &FrontNode::time);
        const auto upwind = [&](std::ptrdiff_t cells, double FrontNode::*part)
                                HAMLET_INLINE_LAMBDA {
                                    return math::select(is_up, at.read(cells * stride, part),
                                                        at.read(-cells * stride, part));
                                };
        const auto width = [&](std::size_t side, std::size_t beyond) HAMLET_INLINE_LAMBDA {
            return at.by_index(axis, [&](std::size_t index) {
                return grid_.length(2 * axis + side, index + (2 * side - 1) * beyond);
            });
        };
        const Pack next = upwind(1, &FrontNode::time);
        const Pack offset = at.offset[axis];
        const auto is_wide = upwind(2, &FrontNode::time) <= next && Pack(order_) > Pack(1.0);
        Pack cell(layout.cell);
        auto rule = OneSided<Pack>::even(Pack(layout.per_cell), is_wide);
        if (layout.cell == 0) [[unlikely]] {
            cell = math::select(offset < Pack(0.0), width(1, 0), width(0, 0));
            rule = OneSided<Pack>::graded(math::select(is_up, width(1, 0), width(0, 0)),
                                          math::select(is_up, width(1, 1), width(0, 1)), is_wide);
        }
        if constexpr (HasMetric) {
            const Pack per_scale = Pack(1.0) / at.scale[axis];
            cell *= at.scale[axis];
            rule = {per_scale * rule.own, per_scale * rule.next, per_scale * rule.far};
        }
        const auto has_next = next < Pack(infinity);
        const Pack far = math::select(is_wide, upwind(2, &FrontNode::factor), Pack(0.0));
        lanes.terms.a[axis] =
            math::select(has_next, rule.own * at.squares + math::select(is_up, -offset, offset),
                         cone_.transverse_offset(axis, offset, at.squares, cell));
        lanes.terms.b[axis] = math::select(
            has_next, at.squares * (rule.next * upwind(1, &FrontNode::factor) - rule.far * far),
            Pack(0.0));
        lanes.earliest = math::min(lanes.earliest, next);
    }

    std::array<Lanes, NodeBatch::most / Pack::size> lanes_{};
    const MarkedGrid& grid_;
    std::span<FrontNode> nodes_;
    Cone<D> cone_;
    const Metric* metric_;
    double order_;
    double tip_ = infinity;
    std::array<AxisLayout, D> layouts_{};
    std::array<double, NodeBatch::most> found_{};
};

} // namespace hamlet::detail
