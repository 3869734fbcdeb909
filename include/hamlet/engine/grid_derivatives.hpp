#pragma once

#include <hamlet/engine/boundary/end_slopes.hpp>
#include <hamlet/engine/parallel/threads.hpp>
#include <hamlet/engine/parts.hpp>
#include <hamlet/engine/traversal/rows.hpp>

#include <vector>

namespace hamlet::detail {

/// How a stage goes through the grid. Only the update reads the slopes, unless it has the D_0
/// series or the grid has a map, so otherwise they need not all be stored.
enum class Streaming {
    none,      ///< Every derivative is stored.
    last_axis, ///< Slopes along the last axis go to the update a bundle of rows at a time.
    windows,   ///< Those of a 1D grid do, window by window, while the kernel is narrow.
    all_axes,  ///< A classical scheme stores no slope, unless cells change abruptly.
    band       ///< The same, on the tiles near the zero level alone.
};

/// What a problem needs differentiated, and how.
struct DerivativePlan {
    AxisSet slopes;
    AxisSet diffusing; ///< The axes along which second derivatives are taken,
    bool by_series;    ///< by the D_0 series or else by differences.
    bool may_widen;    ///< Whether the kernel's width may come to vary from node to node.
    Streaming streaming = Streaming::none;
    double band_cells = 0; ///< The half-width of a narrow band.
    bool band_has_curvature = false;
    bool may_rest = false; ///< Whether boxes that have stopped changing are skipped.

    /// The distance needs every slope, and curvature is explicit.
    static DerivativePlan of_band(const Mesh& mesh, const Dependence& h, double cells) {
        return {
            (1U << mesh.dimension()) - 1, {}, false, false, Streaming::band, cells, h.curvature};
    }

    /// With `stores_all`, nothing is streamed. `long_steps` are those past the explicit limit.
    static DerivativePlan of(const Mesh& mesh, const Dependence& h, const SchemeParameters& scheme,
                             bool stores_all, bool long_steps) {
        DerivativePlan plan{h.slopes, h.second_derivatives, scheme.d0_series && h.is_second_order(),
                            long_steps && scheme.local_order > 0 && !h.is_second_order() &&
                                h.slopes.any() && (h.speeds_vary || mesh.is_curved())};
        if (plan.by_series && (h.mixed.any() || h.curvature || mesh.is_curved())) {
            fail("d0_series() has no mixed derivatives, which dxy(phi), curvature(phi) and a "
                 "curvilinear grid need; leave it out");
        }
        // A map mixes the derivatives, and how fast curvature diffuses depends on every slope.
        const AxisSet all = (1U << mesh.dimension()) - 1;
        if (h.curvature || (mesh.is_curved() && h.slopes.any())) {
            plan.slopes = all;
        }
        if (h.curvature || (mesh.is_curved() && h.is_second_order())) {
            plan.diffusing = all;
        }
        const std::span<const Axis> axes = mesh.whole_axes();
        const bool is_even = std::ranges::all_of(axes, &Axis::is_uniform);
        if (stores_all || plan.by_series || mesh.is_curved() ||
            (mesh.is_embedded() && !(scheme.is_classical && is_even)) ||
            (plan.is_damped() && plan.slopes.none())) {
            return plan;
        }
        const auto is_gradual = [](const Axis& axis) {
            return axis.cells() >= fewest_cells && !LineNodes(axis).is_abrupt();
        };
        if (scheme.is_classical && (is_even || (axes.size() > 1 && !scheme.mapped &&
                                                std::ranges::all_of(axes, is_gradual)))) {
            plan.streaming = Streaming::all_axes;
            // With more axes, a box would read several times its own nodes.
            plan.may_rest = h.is_tube && scheme.can_rest && axes.size() <= 3 &&
                            !mesh.has_boundary_data() && !mesh.is_embedded();
        } else if (plan.slopes[axes.size() - 1] && axes.size() > 1) {
            plan.streaming =
                scheme.mapped && !axes.back().is_uniform() ? Streaming::none : Streaming::last_axis;
        } else if (plan.slopes[0] && axes.size() == 1 && is_even && !mesh.partition()) {
            plan.streaming = Streaming::windows;
        }
        return plan;
    }

    /// Whether the rate is damped, as `RateDamping` has it.
    [[nodiscard]] bool is_damped() const { return diffusing.any() && !by_series; }

    /// Whether every slope of a row is known before any of its neighbours is updated.
    [[nodiscard]] bool works_in_place() const {
        return streaming == Streaming::none || streaming == Streaming::last_axis || is_damped();
    }

    /// The axes whose slopes are stored before the first row is visited.
    [[nodiscard]] AxisSet stored(std::size_t axes) const {
        return streaming == Streaming::none        ? slopes
               : streaming == Streaming::last_axis ? AxisSet(slopes).reset(axes - 1)
                                                   : AxisSet();
    }
};

/// The derivatives of φ along each axis: their lines, their sweeps, and their values where stored.
template <Packed P>
class GridDerivatives {
    using S = Element<P>;

public:
    /// The mesh and the scheme must stay where they are.
    HAMLET_SELDOM GridDerivatives(const Mesh& mesh, const CompiledScheme<P>& scheme,
                                  const DerivativePlan& plan, std::size_t threads)
        : mesh_(mesh), scheme_(scheme), plan_(plan), threads_(threads), rows_(mesh) {
        const std::size_t axes = mesh.dimension();
        const SchemeParameters& parameters = scheme.parameters;
        lines_.reserve(2 * axes);
        for (std::size_t k = 0; k < (plan.by_series ? 2 : 1) * axes; ++k) {
            lines_.push_back(scheme.parts.lines(mesh, k % axes, parameters.quadrature,
                                                k < axes && parameters.mapped,
                                                k < axes && plan.slopes[k]));
        }
        for (std::size_t axis = 0; axis < axes; ++axis) {
            if (plan.slopes[axis] && plan.streaming != Streaming::all_axes &&
                plan.streaming != Streaming::band) {
                slope_sweeps_[axis] = make_sweeps(slope_lines()[axis], scheme.slope);
            }
            // Memory that is never written costs nothing, as when windows serve for a whole run.
            if (plan.stored(axes)[axis] || plan.streaming == Streaming::windows ||
                (plan.may_widen && plan.slopes[axis])) {
                slopes_[axis] = {new_field(), new_field()};
            }
            if (plan.by_series && plan.diffusing[axis]) {
                second_sweeps_[axis] = make_sweeps(second_lines()[axis], scheme.second_derivative);
                second_fields_.along[axis] = second_[axis] = new_field();
            }
        }
    }

    GridDerivatives(const GridDerivatives&) = delete;
    GridDerivatives& operator=(const GridDerivatives&) = delete;
    ~GridDerivatives() = default;

    [[nodiscard]] const Mesh& mesh() const { return mesh_; }
    [[nodiscard]] const DerivativePlan& plan() const { return plan_; }
    [[nodiscard]] const CompiledScheme<P>& scheme() const { return scheme_; }
    [[nodiscard]] const Derivative<P>& slope_rule() const { return scheme_.slope; }
    [[nodiscard]] std::size_t threads() const { return threads_; }
    [[nodiscard]] const Rows& rows() const { return rows_; }

    [[nodiscard]] std::span<AxisLines> slope_lines() {
        return std::span(lines_).first(mesh_.dimension());
    }
    /// Empty without the D_0 series.
    [[nodiscard]] std::span<AxisLines> second_lines() {
        return std::span(lines_).subspan(mesh_.dimension());
    }

    /// From the left and from the right, or null where they are not stored.
    [[nodiscard]] const PerAxis<std::array<S*, 2>>& slopes() const { return slopes_; }

    /// Those of the D_0 series.
    [[nodiscard]] const SecondDerivatives<S>& second_fields() const { return second_fields_; }

    /// That of the present stage along an axis.
    [[nodiscard]] Scaling& scaling(std::size_t axis) { return scalings_[axis]; }

    /// Gives every axis the scaling for a convex H and this half of φ's range.
    HAMLET_SELDOM void scale_alike(double half_range) {
        for (const AxisLines& lines : slope_lines()) {
            Scaling& along = scaling(lines.layout.axis) = scaling_for(half_range);
            along.span = lines.kernel.axis().span;
        }
    }

    [[nodiscard]] Owned<Sweeps<P>> make_sweeps(const AxisLines& lines,
                                               const Derivative<P>& rule) const {
        if (lines.layout.is_cut()) {
            return scheme_.parts.cut_sweeps(mesh_, lines, rule, threads_);
        }
        return scheme_.parts.sweeps(mesh_, lines, rule, threads_);
    }

    [[gnu::noinline]] void store_slopes(const S* phi, std::size_t axis) {
        const AxisLines& lines = lines_[axis];
        const std::array<S*, 2> sides = slopes_[axis];
        slope_sweeps_[axis]->store(phi, scalings_[axis], sides);
        divide_by_jacobian(lines, sides);
        impose_ends(phi, axis);
    }

    /// Gives the stored slopes what the boundary prescribes.
    void impose_ends(const S* phi, std::size_t axis) {
        const AxisLines& lines = lines_[axis];
        const std::array<S*, 2> sides = slopes_[axis];
        constexpr std::size_t worth_threads = 256;
        const bool has_ends = !lines.ends[0].inflow.empty() || !lines.ends[1].inflow.empty();
        parallel_for(
            has_ends ? lines.layout.count : 0, lines.layout.count < worth_threads ? 1 : threads_,
            [&](std::size_t line, std::size_t /*thread*/) {
                for (std::size_t end = 0; end < 2; ++end) {
                    if (!lines.ends[end].inflow.empty()) {
                        const std::size_t node = lines.layout.end_node(end, line);
                        impose_end_slopes<S>(phi + node, lines, end, line, lines.layout.nodes,
                                             {sides[0] + node, sides[1] + node});
                    }
                }
            });
    }

    bool stream_slopes(const S* phi, typename Sweeps<P>::Take take) {
        const std::size_t last = mesh_.dimension() - 1;
        return slope_sweeps_[last]->stream(phi, scalings_[last], take);
    }

    void store_second_derivative(const S* phi, std::size_t axis) {
        second_sweeps_[axis]->store(phi, {1, 1, infinity}, {second_[axis], second_[axis]});
    }

    /// Points a row that has its place to the derivatives that are stored.
    void point_to_stored(Row<S>& row) const {
        const auto from_first = [&](const S* field) {
            return field == nullptr ? nullptr : field + row.first;
        };
        for (std::size_t axis = 0, axes = mesh_.dimension(); axis < axes; ++axis) {
            row.axis[axis].left = from_first(slopes_[axis][0]);
            row.axis[axis].right = from_first(slopes_[axis][1]);
        }
    }

    void transfer(Archive& archive, bool has_second_derivatives) {
        for (AxisLines& lines : slope_lines()) {
            transfer(archive, lines.kernel);
            for (std::size_t end = 0; end < 2; ++end) {
                const std::string name = concatenate("ends_", lines.layout.axis, "_", end);
                for (Inflow& inflow : lines.ends[end].inflow) {
                    archive(name, inflow.entering, inflow.admissible);
                }
            }
        }
        // The format has room for the D_0 series with any scheme, since that may change.
        for (std::size_t axis = 0; axis < mesh_.dimension() && has_second_derivatives; ++axis) {
            if (plan_.by_series) {
                transfer(archive, second_lines()[axis].kernel);
            } else {
                archive("kernels", 0.0);
            }
        }
    }

private:
    static void transfer(Archive& archive, AxisKernel& kernel) {
        double alpha = kernel.alpha();
        archive("kernels", alpha);
        if (alpha != kernel.alpha() && alpha > 0) {
            kernel.set_alpha(alpha);
        }
    }

    S* new_field() { return fields_.emplace_back(mesh_.size()).data(); }

    /// φ_x = φ_ξ / x_ξ on a mapped axis.
    void divide_by_jacobian(const AxisLines& lines, std::array<S*, 2> sides) const {
        const LineLayout& layout = lines.layout;
        parallel_for(
            lines.jacobian.empty() ? 0 : mesh_.size() / layout.stride, threads_,
            [&](std::size_t layer, std::size_t /*thread*/) {
                const S factor = as<S>(1 / lines.jacobian[layout.offset + layer % layout.nodes]);
                for (S* side : sides) {
                    for (S& slope : std::span(side + layer * layout.stride, layout.stride)) {
                        slope *= factor;
                    }
                }
            });
    }

    const Mesh& mesh_;
    const CompiledScheme<P>& scheme_;
    DerivativePlan plan_;
    std::size_t threads_;
    Rows rows_;
    std::vector<AxisLines> lines_; ///< For each slope, and then for each second derivative.
    PerAxis<Owned<Sweeps<P>>> slope_sweeps_;
    PerAxis<Owned<Sweeps<P>>> second_sweeps_;
    std::vector<BufferOf<S>> fields_;
    PerAxis<std::array<S*, 2>> slopes_{};
    PerAxis<S*> second_{};
    SecondDerivatives<S> second_fields_;
    PerAxis<Scaling> scalings_{};
};

} // namespace hamlet::detail
