#pragma once

#include <hamlet/grid/interpolate.hpp>
#include <hamlet/grid/local_fit.hpp>
#include <hamlet/numeric/roots.hpp>

#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

namespace hamlet::detail {

/// With more axes, the least-squares fits at an embedded boundary would need too many nodes.
inline constexpr std::size_t most_embedded_axes = 3;

/// The part of a grid where a shape is negative: its nodes, and its segments along each axis.
template <std::size_t D>
class Cut final : public Geometry {
public:
    Cut(const Grid<D>& box, Formula shape, Shape outside)
        : box_(box), shape_(std::move(shape)), outside_(std::move(outside)), inside_(box.size()) {
        double least = infinity;
        for (std::size_t node = 0; node < box.size(); ++node) {
            const Coordinates<D> position = point_at(box, node).position;
            const double level = shape_(position, 0);
            if (std::isnan(level)) {
                fail("the shape of the embedded domain is NaN at ", place_of(position),
                     "; it must be defined at every node of the grid");
            }
            inside_[node] = holds(position) ? 1 : 0;
            least = std::min(least, level);
        }
        if (!(least < 0)) {
            fail("the embedded domain is empty: its shape must be negative inside, but its least "
                 "value at a node is ",
                 rounded(least), "; check its sign, or use a finer grid");
        }
        for (std::size_t axis = 0; axis < D; ++axis) {
            const std::size_t stride = stride_of(box.axes(), axis);
            const std::size_t size = box.axes()[axis].size();
            for (std::size_t line = 0; line < box.size() / size; ++line) {
                split(axis, line / stride * size * stride + line % stride);
            }
        }
    }

    [[nodiscard]] const Grid<D>& box() const { return box_; }
    [[nodiscard]] const Formula& shape() const { return shape_; }
    [[nodiscard]] bool is_inside(std::size_t node) const override { return inside_[node] != 0; }
    [[nodiscard]] const Shape* outside() const override { return &outside_; }
    [[nodiscard]] Region<D> region() const { return {box_, inside_}; }
    [[nodiscard]] std::span<const Segment> segments(std::size_t axis) const override {
        return segments_[axis];
    }

    /// The node at the low (0) or high (1) end of a segment.
    [[nodiscard]] std::size_t end_node(std::size_t axis, const Segment& s, std::size_t end) const {
        return s.line + (s.first + end * (s.length - 1)) % box_.axes()[axis].size() *
                            stride_of(box_.axes(), axis);
    }

    /// The point where the low (0) or high (1) end of a segment meets the boundary.
    [[nodiscard]] Coordinates<D> end_point(std::size_t axis, const Segment& s,
                                           std::size_t end) const {
        return moved(end_node(axis, s, end), axis, end == 0 ? -s.gap[0] : s.gap[1]);
    }

    [[nodiscard]] bool is_curved() const override { return false; }

    [[nodiscard]] interval extent(std::size_t axis) const override {
        return {box_.axes()[axis].low(), box_.axes()[axis].high()};
    }

    /// The seam between two parts that touch belongs to the domain too.
    [[nodiscard]] bool holds(std::span<const double> at) const override {
        const double level = shape_(at, 0);
        return level < 0 || (level >= 0 && !outside_.is_solid(place_from(at)));
    }

    [[nodiscard]] double image(std::span<const double> at, std::size_t axis) const override {
        return at[axis];
    }

    /// Where the tensor cubic would need a node outside, a fit to the nodes inside takes over.
    [[nodiscard]] Interpolated interpolate(std::span<const double> values,
                                           std::span<const double> position,
                                           bool wants_gradient) const override {
        Interpolated found = detail::interpolate(box_.axes(), values, position, wants_gradient);
        Coordinates<D> at{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            at[axis] = position_within(box_.axes()[axis], axis, position[axis]);
        }
        if (!is_within(at)) {
            found.gradient.fill(found.value = std::nan(""));
            return found;
        }
        const auto anchor = found.has_gaps ? region().nearest(at) : std::nullopt;
        if (!anchor) {
            return found;
        }
        LocalFit<D> fit(region(), anchor->node, anchor->offset);
        fit.set_degree(3);
        Coordinates<LocalFit<D>::most_nodes> own{};
        std::ranges::transform(fit.nodes(), own.begin(),
                               [&](std::size_t node) { return values[node]; });
        for (std::size_t axis = 0; axis < D && wants_gradient; ++axis) {
            found.gradient[axis] = inner(fit.weights(axis, 1), own);
        }
        // The fit may leave the range of its nodes only by more than its misfit could explain.
        constexpr double explained = 20;
        const double value = inner(fit.weights(0, 0), own);
        const interval range = range_of_numbers(std::span(own).first(fit.nodes().size()));
        const double held = std::max(range.lo, std::min(value, range.hi));
        const double excess = std::max(std::abs(value - held) - explained * fit.misfit(own), 0.0);
        found.value = std::isfinite(value) ? held + std::copysign(excess, value - held) : value;
        return found;
    }

    [[nodiscard]] std::vector<double> crossings(std::size_t axis) const override {
        std::vector<double> points;
        for (const Segment& segment : segments_[axis]) {
            for (std::size_t end = 0; end < 2; ++end) {
                if (segment.ends[end] == Segment::End::crossing) {
                    const Coordinates<D> point = end_point(axis, segment, end);
                    points.insert(points.end(), point.begin(), point.end());
                }
            }
        }
        return points;
    }

private:
    /// Whether a point is inside the domain, or on its boundary to within rounding.
    [[nodiscard]] bool is_within(const Coordinates<D>& at) const {
        bool within = shape_(at, 0) <= 0 || holds(at);
        for (std::size_t k = 0; k < 2 * D && !within; ++k) {
            Coordinates<D> near = at;
            near[k / 2] += (k % 2 == 0 ? 1e-11 : -1e-11) * mean_spacing(box_.axes()[k / 2]);
            within = holds(near);
        }
        return within;
    }

    [[nodiscard]] Coordinates<D> moved(std::size_t node, std::size_t axis, double distance) const {
        const Axis& along = box_.axes()[axis];
        Coordinates<D> position = point_at(box_, node).position;
        position[axis] += distance;
        if (along.is_periodic() && position[axis] < along.low()) {
            position[axis] += along.high() - along.low();
        }
        return position;
    }

    /// The distance from a node to the boundary. `to_outside` is the signed distance to its
    /// neighbour outside the domain. It is found by bisection, since a shape may have kinks and
    /// jumps.
    [[nodiscard]] double gap_from(std::size_t node, std::size_t axis, double to_outside) const {
        const auto is_outside = [&](double gap) {
            return !holds(moved(node, axis, std::copysign(gap, to_outside)));
        };
        const double cell = std::abs(to_outside);
        return bisect(is_outside, {0, cell}, cell * std::numeric_limits<double>::epsilon() / 2).hi;
    }

    /// Finds the segments of the grid line along `axis` whose first node is `line`.
    void split(std::size_t axis, std::size_t line) {
        using End = Segment::End;
        const Axis& along = box_.axes()[axis];
        const std::size_t size = along.size();
        const std::size_t stride = stride_of(box_.axes(), axis);
        const auto has = [&](std::size_t i) {
            return (along.is_periodic() || i < size) && is_inside(line + i % size * stride);
        };
        bool whole = along.is_periodic();
        for (std::size_t first = 0; first < size; ++first) {
            whole = whole && has(first);
            if (!has(first) || has(first > 0 ? first - 1 : 2 * size - 1)) {
                continue;
            }
            Segment segment{line, first, 1, {End::face, End::face}, {}};
            while (has(first + segment.length)) {
                ++segment.length;
            }
            const std::size_t last = first + segment.length - 1;
            if (along.is_periodic() || first > 0) {
                segment.ends[0] = End::crossing;
                segment.gap[0] = gap_from(end_node(axis, segment, 0), axis,
                                          -width_of(along, static_cast<std::ptrdiff_t>(first) - 1));
            }
            if (along.is_periodic() || last + 1 < size) {
                segment.ends[1] = End::crossing;
                segment.gap[1] = gap_from(end_node(axis, segment, 1), axis,
                                          width_of(along, static_cast<std::ptrdiff_t>(last)));
            }
            segments_[axis].push_back(segment);
        }
        if (whole) {
            segments_[axis].push_back({line, 0, size, {End::none, End::none}, {}});
        }
    }

    Grid<D> box_;
    Formula shape_;
    Shape outside_;
    std::vector<std::uint8_t> inside_;
    std::array<std::vector<Segment>, D> segments_;
};

} // namespace hamlet::detail
