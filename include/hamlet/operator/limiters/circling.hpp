#pragma once

#include <hamlet/operator/parts.hpp>

#include <algorithm>

namespace hamlet::detail {

/// Where waves run along an embedded boundary for long, nothing carries the errors of its fits
/// away, and they would grow exponentially. Once that has begun, a penalty on the fits' residuals
/// follows each step.
template <Real T>
class Circling final : public Limiter<Element<T>> {
    using S = Element<T>;

public:
    /// Under a kernel of more cells than this, longer modes grow than the penalty can see.
    static constexpr double widest_kernel = 1.0 / 3;

    explicit Circling(OperatorParts<T>& parts) : parts_(parts) {
        for (std::size_t axis = 0; axis < parts.mesh.dimension(); ++axis) {
            size_ = std::max(size_, width(parts.mesh.extent(axis)));
        }
    }

    [[nodiscard]] Safeguard kind() const override { return Safeguard::stable_fits; }

    /// Whether waves have run a quarter of the grid's size along much of the boundary.
    [[nodiscard]] bool has_begun() const { return 4 * distance_ > size_; }

    void begin_step(const S* /*phi*/, double /*time*/, const StageReport& /*recent*/,
                    S* /*spare*/) override {}

    double apply(TakenStep<S>& step) override {
        if (!has_begun()) {
            return 0;
        }
        const double change = parts_.boundary->penalise_fits(step.after);
        parts_.boundary->impose_values(step.after, StageTime::whole_step());
        step.range = parts_.constrained_range(step.after, step.end);
        return change;
    }

    /// Records an accepted step.
    void watch(const TakenStep<S>& step, Warnings& warnings) {
        double crossings = 0;
        double grazed = 0;
        double fastest = 0;
        for (const BoundaryPoint& point : parts_.boundary->points()) {
            crossings += point.on_face ? 0 : 1;
            if (point.is_grazed()) {
                ++grazed;
                fastest = std::max(fastest, point.grazing);
            }
        }
        distance_ += 4 * grazed > crossings ? fastest * step.length : 0;
        // That is some 35 turns, after which errors grow faster than time on coarse grids.
        constexpr double most_sizes = 100;
        if (distance_ > most_sizes * size_ && !warnings.has(Doubt::circling)) {
            warnings.add(Doubt::circling,
                         concatenate("by t = ", rounded(step.end),
                                     " waves have run a hundred times the grid's size along the "
                                     "embedded boundary; if they circle, its errors add up, so "
                                     "check the result with estimate_error(), or use a curvilinear "
                                     "grid"));
        }
    }

    HAMLET_SELDOM void transfer(Archive& archive) {
        if (archive.version() >= 2) {
            archive("narrowing", distance_);
        } else if (archive.is_restoring()) {
            distance_ = 0;
        }
    }

private:
    OperatorParts<T>& parts_;
    double size_ = 0;     ///< The length of the longest axis.
    double distance_ = 0; ///< How far waves have run along the boundary.
};

} // namespace hamlet::detail
