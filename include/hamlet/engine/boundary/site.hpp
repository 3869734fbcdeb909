#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/boundary/differenced_data.hpp>
#include <hamlet/engine/stage.hpp>
#include <hamlet/grid/block.hpp>
#include <hamlet/grid/cut.hpp>
#include <hamlet/grid/frame.hpp>
#include <hamlet/scheme/progress.hpp>

#include <span>
#include <vector>

namespace hamlet::detail {

/// A place where a grid line meets the boundary.
struct Site {
    /// What the boundary does there during a step.
    enum class Role : std::uint8_t {
        free,     ///< Nothing: waves leave.
        frozen,   ///< Waves come in with no data, and bring the derivatives that φ had.
        barred,   ///< The data is out of reach, and φ takes the slope that comes closest.
        imposed,  ///< φ takes the data's value.
        inverted, ///< It takes the derivatives that follow from the equation too.
        sloped    ///< φ takes the data's slope.
    };

    std::size_t axis;
    std::size_t end;
    std::size_t line;
    std::size_t node; ///< The line's last.
    double gap;       ///< From that node to the boundary.
    const Formula* data;
    Boundary::Kind kind;
    bool on_face; ///< At the end of the axis, and not on an embedded boundary.

    std::size_t crowd =
        0; ///< The nodes after the last that are far closer to it than a cell nearby is wide.

    Role role = Role::free;
    bool viscous = false;
    Course datum{};
    double normal_slope = 0;        ///< Inwards, for the roles `barred` and `inverted`.
    std::array<double, 2> frozen{}; ///< The second and third derivatives.
};

inline bool takes_value(const Site& site) {
    return site.role == Site::Role::imposed || site.role == Site::Role::inverted;
}

/// The sites of a domain, and their data over the present step.
template <Domain G>
class Sites {
    static constexpr std::size_t dimension = G::dimension;
    static constexpr bool is_tensor = G::layout == Layout::tensor;

public:
    /// The first and second derivatives of a face's data along each of its axes.
    using AlongFace = std::array<std::array<Course, 2>, dimension>;

    /// Lists the ends of the lines along the `used` axes. A tensor grid's outflow ends need none.
    Sites(const G& domain, std::span<const LinesOn<G>> lines, Leaves used, bool has_bends) {
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            for (std::size_t k = 0;
                 k < 2 * lines[axis].count && (used & leaf::coordinate(axis)) != 0; ++k) {
                add(domain, lines[axis], axis, k / lines[axis].count, k % lines[axis].count);
            }
        }
        const auto is_neumann = [](const Site& site) {
            return site.kind == Boundary::Kind::neumann;
        };
        along_.resize(has_bends || std::ranges::any_of(sites_, is_neumann) ? sites_.size() : 0);
        differenced_.resize(std::ranges::any_of(sites_, needs_differences) ? sites_.size() : 0);
        has_bends_ = has_bends;
    }

    [[nodiscard]] std::span<Site> all() { return sites_; }
    [[nodiscard]] std::span<const Site> all() const { return sites_; }
    [[nodiscard]] const AlongFace& along(std::size_t k) const { return along_[k]; }

    [[nodiscard]] Frame<dimension> frame(const G& domain, std::size_t k) const {
        const Site& site = sites_[k];
        return is_tensor ? face_frame(domain, site.node, site.axis, inward_at(site.end))
                         : frames_[k];
    }

    /// The derivatives of a site's Dirichlet data. `step` is negative if time runs backward.
    [[nodiscard]] Jet<dimension> jet(std::size_t k, const Frame<dimension>& frame,
                                     const StageOn<G>& stage, double step) const {
        const Site& site = sites_[k];
        return needs_differences(site) ? differenced_[k].jet(site.datum, stage.before, step)
                                       : site.data->jet(frame.position, stage.time);
    }

    /// Takes the data at the start, the middle and the end of a step. It runs on one thread, so a
    /// callable may throw, and need not be safe on several.
    void sample(const G& domain, const std::array<double, 3>& times) {
        for (std::size_t k = 0; k < sites_.size(); ++k) {
            Site& site = sites_[k];
            if (site.data == nullptr) {
                continue;
            }
            const auto position =
                is_tensor ? physical_point(domain, site.node).position : frames_[k].position;
            for (std::size_t moment = 0; moment < 3; ++moment) {
                const double value = site.datum.samples[moment] =
                    unit(domain, site, site.node) * (*site.data)(position, times[moment]);
                if (!std::isfinite(value)) {
                    fail("the boundary data is ", std::isnan(value) ? "NaN" : text(value), " at ",
                         place_of(position), ", t = ", rounded(times[moment]),
                         "; it must be finite on the whole boundary");
                }
            }
            for (std::size_t axis = 0; axis < dimension; ++axis) {
                if (axis != site.axis && site.on_face &&
                    (has_bends_ || site.kind == Boundary::Kind::neumann)) {
                    along_[k][axis] = differences(whole_of(domain), site,
                                                  whole_node(domain, site.node), axis, times);
                }
            }
            if (needs_differences(site)) {
                difference_callable(domain, k, times);
            }
        }
    }

private:
    static bool needs_differences(const Site& site) {
        return site.kind == Boundary::Kind::dirichlet && !site.data->is_expression();
    }

    void difference_callable(const G& domain, std::size_t k, const std::array<double, 3>& times) {
        const Site& site = sites_[k];
        const Frame<dimension> here = frame(domain, k);
        const auto data = [&](Coordinates<dimension> position, std::size_t moment) {
            for (std::size_t axis = 0; axis < dimension && G::layout != Layout::curvilinear;
                 ++axis) {
                const interval range = extent_of(whole_of(domain), axis);
                position[axis] = std::clamp(position[axis], range.lo, range.hi);
            }
            return (*site.data)(position, times[moment]);
        };
        differenced_[k] = {data, here,
                           chart_at(whole_of(domain), here, whole_node(domain, site.node),
                                    site.axis, site.on_face)};
    }

    void add(const G& domain, const LinesOn<G>& lines, std::size_t axis, std::size_t end,
             std::size_t line) {
        const Axis& along = whole_axis(domain, axis);
        const Boundary* boundary = &along.ends()[end];
        Site site{axis, end, line, 0, 0, nullptr, {}, true};
        std::size_t length = along.size();
        if constexpr (G::layout == Layout::embedded) {
            const Cut<dimension>& cut = *domain.geometry();
            const Segment& segment = cut.segments(axis)[line];
            if (segment.ends[end] == Segment::End::none) {
                return;
            }
            site.node = cut.end_node(axis, segment, end);
            site.gap = segment.gap[end];
            length = segment.length;
            site.on_face = segment.ends[end] == Segment::End::face;
            if (!site.on_face) {
                boundary = &domain.boundary();
                frames_.push_back(crossing_frame(cut.shape(), cut.end_point(axis, segment, end),
                                                 axis, inward_at(end)));
            }
        } else if (!lines.has_end(end) || (is_tensor && !boundary->data)) {
            return;
        } else {
            site.node = lines.end_node(end, line);
        }
        if (!is_tensor && site.on_face) {
            frames_.push_back(face_frame(domain, site.node, axis, inward_at(end)));
        }
        if (site.on_face) {
            site.crowd = std::min(lines.kernel.line.at_end(end).index[1] - 1,
                                  std::max<std::size_t>(length / 2, 1) - 1);
        }
        site.data = boundary->data.get();
        site.kind = boundary->kind;
        sites_.push_back(site);
    }

    /// Neumann data is per unit of length, and is kept per unit of the axis's coordinate.
    static double unit(const Domain auto& domain, const Site& site, std::size_t node) {
        return site.kind == Boundary::Kind::neumann ? length(tangent(domain, node, site.axis)) : 1;
    }

    static std::array<Course, 2> differences(const Domain auto& domain, const Site& site,
                                             std::size_t centre, std::size_t axis,
                                             const std::array<double, 3>& times) {
        const Axis& along = domain.box().axes()[axis];
        const std::size_t stride = stride_of(domain.box().axes(), axis);
        const std::size_t index = centre / stride % along.size();
        const bool inside = along.is_periodic() || (index > 0 && index + 1 < along.size());
        const std::array rules{differences_at(along, index, inside ? 3 : 4, 1),
                               differences_at(along, index, inside ? 3 : 4, 2)};
        std::array<Course, 2> found{};
        for (std::size_t k = 0; k < rules[0].count; ++k) {
            const std::size_t node = centre - index * stride + rules[0].index[k] * stride;
            const auto position = physical_point(domain, node).position;
            for (std::size_t moment = 0; moment < 3; ++moment) {
                const double rise =
                    unit(domain, site, node) * (*site.data)(position, times[moment]) -
                    site.datum.samples[moment];
                for (std::size_t order = 0; order < 2; ++order) {
                    // A neighbour may lie outside an embedded domain, where the data need not
                    // exist.
                    found[order].samples[moment] +=
                        rules[order].weight[k] * (std::isfinite(rise) ? rise : 0);
                }
            }
        }
        return found;
    }

    std::vector<Site> sites_;
    std::vector<Frame<dimension>> frames_;
    std::vector<AlongFace> along_;
    std::vector<DifferencedData<dimension>> differenced_;
    bool has_bends_ = false;
};

} // namespace hamlet::detail
