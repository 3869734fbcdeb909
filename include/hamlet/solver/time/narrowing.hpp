#pragma once

#include <hamlet/engine/grid_derivatives.hpp>
#include <hamlet/solver/time/tremor.hpp>

namespace hamlet::detail {

/// Decides when a scheme must go on with WENO5 and explicit steps. That is in the two cases that
/// would last as long as the run: φ trembles about a steady state, or waves circle along an
/// embedded boundary, where nothing flushes out the error of a wide kernel's fits.
class Narrowing {
public:
    /// Only a nonlinear problem that does not depend on t `can_settle_at_kinks`.
    Narrowing(const SchemeParameters& scheme, const DerivativePlan& plan, bool can_settle_at_kinks)
        : is_possible_(scheme.is_limited && plan.diffusing.none() && plan.slopes.any()),
          has_kernel_(!scheme.is_classical), to_weno_(scheme.narrows_to_weno()),
          last_level_(can_settle_at_kinks ? hopeless : 1),
          // About half of WENO5's limit with third order. With second order it is only just stable.
          cfl_(time_order(scheme.stages) > 2 ? 0.75 : 0.4) {}

    /// Whether there is anything to watch for,
    [[nodiscard]] bool is_possible() const { return is_possible_; }

    /// and whether the scheme has given way. It then stays so.
    [[nodiscard]] bool is_on() const { return is_possible_ && to_weno_ && level_ > 0; }

    /// WENO5 can tremble too, at a kink that the grid hardly resolves. It then gives way to the
    /// monotone rule at kinks, as it does if H turns after this share of the range of the slopes.
    [[nodiscard]] double kink_share() const {
        return is_possible_ && level_ > 1 ? std::ldexp(1.0, 1 - level_) : infinity;
    }

    /// Whether φ has gone on trembling through all of that.
    [[nodiscard]] bool has_given_up() const { return level_ == hopeless; }

    /// The CFL number once it is on.
    [[nodiscard]] double cfl() const { return cfl_; }

    /// A step as this class sees it.
    template <Floating S>
    struct Step {
        std::span<const S> before;
        std::span<const S> after;
        double length;
        double explicit_length; ///< That with `cfl()`.
        double fastest_change;  ///< No wave changes φ faster.
        std::span<const BoundaryPoint> points;
    };

    template <Floating S>
    void watch(const Mesh& mesh, const Step<S>& step) {
        // A tremor is small, and not worth steps that are shorter by more than this.
        constexpr double most_cost = 64;
        if (level_ < last_level_) {
            const bool trembles =
                step.length <= most_cost * step.explicit_length &&
                tremor_.watch(mesh, step.before, step.after, step.length * step.fastest_change);
            if (trembles ||
                (level_ == 0 && has_kernel_ && has_circled(mesh, step.points, step.length))) {
                ++level_;
                tremor_ = {};
            }
        }
    }

    void transfer(Archive& archive) {
        if (archive.version() >= 2) {
            archive("narrowing", level_, grazed_);
            tremor_.transfer(archive);
        } else if (archive.is_restoring()) {
            level_ = 0;
            grazed_ = 0;
            tremor_ = {};
        }
    }

private:
    static constexpr int hopeless = 6;

    /// Whether waves have run a quarter of the grid's size along much of the boundary.
    bool has_circled(const Mesh& mesh, std::span<const BoundaryPoint> points, double step) {
        double crossings = 0;
        double grazed = 0;
        double fastest = 0;
        for (const BoundaryPoint& point : points) {
            crossings += point.on_face ? 0 : 1;
            grazed += point.grazing > 0 && !point.takes_value() ? 1 : 0;
            fastest = std::max(fastest, point.grazing);
        }
        double size = 0;
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            size = std::max(size, width(mesh.extent(axis)));
        }
        grazed_ += 4 * grazed > crossings ? fastest * step : 0;
        return 4 * grazed_ > size;
    }

    bool is_possible_;
    bool has_kernel_;
    bool to_weno_;
    int last_level_;
    double cfl_;
    int level_ = 0;     ///< How often it has had cause to act.
    double grazed_ = 0; ///< How far waves have run along the boundary.
    Tremor tremor_;
};

} // namespace hamlet::detail
