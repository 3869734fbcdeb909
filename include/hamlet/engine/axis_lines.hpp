#pragma once

#include <hamlet/numeric/interval.hpp>
#include <hamlet/scheme/axis_kernel.hpp>
#include <hamlet/scheme/diffusion.hpp>

#include <array>
#include <cstdint>
#include <vector>

namespace hamlet::detail {

/// Stands in for a part that this kind of problem does not have.
struct Absent {
    explicit Absent(const auto&... /*arguments*/) {}
};

/// 1 at the low end (0) of a line and -1 at its high end (1).
constexpr double inward_at(std::size_t end) {
    return end == 0 ? 1 : -1;
}

/// One outflow end of one line. Until the waves' directions are known, it is continued straight.
struct LineEnd {
    bool entering = true;
    interval admissible = everything<double>(); ///< The slopes that may come in.
};

/// What the boundary says of one end of one line in the present stage.
struct EndData {
    enum class Known : std::uint8_t { nothing, slope, all };

    Known known = Known::nothing;
    std::array<double, 3> derivative{}; ///< Of φ at the end node, inwards.
    double excess = 0;                  ///< As in a `Continuation`.
    double plane_slope = 0;             ///< That of the plane which was taken out of φ.
    Mirror<double> mirror{};            ///< For a second derivative.
};

/// One derivative along one axis: its kernel, its lines' ends, and its values at every node.
/// Line `l` of a tensor grid starts at node `l / stride * nodes * stride + l % stride`. The lines
/// of an embedded domain are its segments. On a rank's block they are stretches of the kernel's.
template <Floating S = double>
struct AxisLines {
    using P = PackOf<S>;

    AxisKernel kernel;
    std::size_t stride;
    std::size_t count;
    /// φ_x from the left and from the right, or φ_xx alone. Empty if they are used as they are
    /// made.
    std::array<BufferOf<S>, 2> output{};
    std::array<std::vector<LineEnd>, 2> ends{}; ///< Low and high, where it `has_end`.
    std::array<std::vector<EndData>, 2> data{}; ///< Empty if the boundary has nothing to say.
    std::vector<double> jacobian{};             ///< dx/dξ, if the kernel works on a uniform ξ.
    std::array<double, 2> end_width{};          ///< Of the first and the last cell, in x.
    std::size_t nodes = kernel.nodes;           ///< Of each line,
    std::size_t offset = 0;                     ///< which begins at this node of the axis.

    /// Whether other ranks have the rest of the lines.
    [[nodiscard]] bool is_cut() const { return nodes != kernel.nodes; }

    [[nodiscard]] bool has_end(std::size_t end) const {
        return !kernel.periodic && offset + end * nodes == end * kernel.nodes;
    }

    [[nodiscard]] std::size_t start(std::size_t line) const {
        return line + quotient(line, stride) * (nodes - 1) * stride;
    }

    [[nodiscard]] std::size_t end_node(std::size_t end, std::size_t line) const {
        return start(line) + end * (nodes - 1) * stride;
    }

    /// In the kernel's units, for φ times `scale`.
    [[nodiscard]] EndState<double> state(std::size_t end, std::size_t line, double scale) const {
        const LineEnd held = ends[end].empty() ? LineEnd{} : ends[end][line];
        const EndData given = data[end].empty() ? EndData{} : data[end][line];
        double stretch = 1;
        double stretching = 0;
        if (!jacobian.empty()) {
            stretch = end == 0 ? jacobian.front() : jacobian.back();
            stretching = (jacobian[end == 0 ? 1 : kernel.nodes - 2] - stretch) / kernel.spacing;
        }
        const auto [first, second, third] = given.derivative;
        const double unit = stretch / kernel.alpha;
        return {held.entering,
                inward_at(end) * scale * stretch * kernel.depth[end][1] *
                    (held.admissible + as_interval(-given.plane_slope)),
                given.known != EndData::Known::nothing,
                given.known == EndData::Known::all,
                {scale * unit * first,
                 scale * unit * (unit * second + stretching / stretch * first / kernel.alpha),
                 scale * math::power<3>(unit) * third},
                scale * given.excess,
                given.mirror};
    }

    /// The states of the lines that `line_in(lane)` names, one a lane.
    [[nodiscard]] EndState<P> states(std::size_t end, const auto& line_in, double scale) const {
        if (data[end].empty() && jacobian.empty() && !ends[end].empty()) {
            return outflow_states(end, line_in, scale);
        }
        std::array<EndState<double>, P::size> each{};
        for (std::size_t lane = 0; lane < P::size; ++lane) {
            each[lane] = state(end, line_in(lane), scale);
        }
        return in_lanes<P>(each);
    }

    template <bool MayBeGraded>
    void exchange(auto& record, std::size_t axis) {
        double alpha = kernel.alpha;
        record("kernels", alpha);
        if (alpha != kernel.alpha) {
            kernel.alpha = 0;
            kernel.prepare<MayBeGraded>(alpha);
        }
        for (std::size_t end = 0; end < 2; ++end) {
            const std::string name = concatenate("ends_", axis, "_", end);
            for (LineEnd& held : ends[end]) {
                record(name, held.entering, held.admissible);
            }
        }
    }

private:
    /// The common case, in which most of a state is zero.
    [[nodiscard]] EndState<P> outflow_states(std::size_t end, const auto& line_in,
                                             double scale) const {
        std::array<std::array<S, P::size>, 3> parts{};
        for (std::size_t lane = 0; lane < P::size; ++lane) {
            const LineEnd& held = ends[end][line_in(lane)];
            parts[0][lane] = held.entering ? 1 : 0;
            parts[1][lane] = as<S>(held.admissible.lo);
            parts[2][lane] = as<S>(held.admissible.hi);
        }
        const P zero(0.0);
        return {load(parts[0].data()) > zero,
                as<P>(inward_at(end) * scale * kernel.depth[end][1]) *
                    Interval<P>{load(parts[1].data()), load(parts[2].data())},
                Mask<P>(false),
                Mask<P>(false),
                {zero, zero, zero},
                zero,
                {}};
    }
};

/// The lines of a bundle. Spare lanes repeat the last.
struct LineGroup {
    std::size_t first;
    std::size_t count;

    std::size_t operator()(std::size_t lane) const { return first + std::min(lane, count - 1); }
};

/// Groups lines that lie side by side, or that follow each other along the last axis.
template <Floating S>
class Bundling {
public:
    explicit Bundling(const AxisLines<S>& lines)
        : run_(lines.stride == 1 ? lines.count : lines.stride), per_run_(divide_up(run_, lanes)),
          size_(lines.count / run_ * per_run_) {}

    [[nodiscard]] std::size_t size() const { return size_; }

    LineGroup operator[](std::size_t bundle) const {
        const std::size_t runs = quotient(bundle, per_run_);
        const std::size_t offset = (bundle - runs * per_run_) * lanes;
        return {runs * run_ + offset, std::min(lanes, run_ - offset)};
    }

private:
    static constexpr std::size_t lanes = PackOf<S>::size;

    std::size_t run_;
    std::size_t per_run_;
    std::size_t size_;
};

template <class G>
using LinesOn = AxisLines<Element<G>>;

} // namespace hamlet::detail
