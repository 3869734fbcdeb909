#pragma once

#include <hamlet/steady/grid_graph.hpp>

#include <functional>
#include <optional>

// Orthogonal coordinates, such as spherical ones, in which a step dξ along axis k has the length
// h_k dξ. Each scale factor h_k is a product of functions of one coordinate.
namespace hamlet::detail {

/// h_k at a place, for the axis k.
using ScaleFactor = std::function<double(std::size_t, const Place&)>;

class Metric {
public:
    /// The metric, unless a scale factor is not finite, or vanishes anywhere but at the end of an
    /// axis, as it does at a pole.
    static std::optional<Metric> on(std::span<const Axis> axes, ScaleFactor scale) {
        Metric metric;
        metric.axes_ = axes;
        metric.scale_ = std::move(scale);
        for (std::size_t j = 0; j < axes.size(); ++j) {
            metric.reference_[j] = axes[j].nodes()[axes[j].size() / 2];
        }
        for (std::size_t k = 0; k < axes.size(); ++k) {
            for (std::size_t j = 0; j < axes.size(); ++j) {
                for (const double at : axes[j].nodes()) {
                    const double own = metric.factor(k, j, at);
                    const bool is_end = at == axes[j].low() || at == axes[j].high();
                    if (!(own < infinity && (own > 0 || (is_end && j != k)))) {
                        return {};
                    }
                    metric.tables_[k][j].push_back(own);
                }
            }
            metric.turning_[k] = metric.turning_rate(k);
        }
        return metric;
    }

    /// The factor of h_k that depends on the coordinate j. At a pole it is exactly 0.
    [[nodiscard]] double factor(std::size_t k, std::size_t j, double at) const {
        Place there = reference_;
        there[j] = at;
        const double whole = scale_(k, reference_);
        const double ratio = scale_(k, there) / whole;
        return ratio < 1e-12 ? 0 : (j == k ? whole * ratio : ratio);
    }

    /// That factor at each node of axis j.
    [[nodiscard]] HAMLET_INLINE const double* factors(std::size_t k, std::size_t j) const {
        return tables_[k][j].data();
    }

    /// h_k at a node.
    template <std::size_t D>
    [[nodiscard]] HAMLET_INLINE double scale(std::size_t k, const Indices& index) const {
        double product = 1;
        unroll<D>([&](auto j) HAMLET_INLINE_LAMBDA { product *= tables_[k][j][index[j]]; });
        return product;
    }

    /// h_k in the middle of the grid.
    [[nodiscard]] double typical_scale(std::size_t k) const { return scale_(k, reference_); }

    /// h_k anywhere.
    [[nodiscard]] double scale_at(std::size_t k, const Place& at) const { return scale_(k, at); }

    /// Term k of the squared `distance` from `centre` is a product over the coordinates. This is
    /// its factor for the coordinate j, and the derivative of that.
    [[nodiscard]] std::array<double, 2> term(std::size_t k, std::size_t j, double at,
                                             double centre) const {
        const Axis& axis = axes_[j];
        const double step = (at < midpoint(interval{axis.low(), axis.high()}) ? 1e-7 : -1e-7) *
                            (axis.high() - axis.low());
        const double weight = factor(k, j, centre);
        const double own = weight * factor(k, j, at);
        const double slope = (weight * factor(k, j, at + step) - own) / step;
        if (j != k) {
            return {own, slope};
        }
        double chord = offset_on(axis, at, centre);
        double turn = 1;
        if (const double rate = turning_[k] / 2; rate > 0) {
            turn = std::cos(rate * chord);
            chord = std::sin(rate * chord) / rate;
        }
        return {own * chord * chord, (slope * chord + 2 * own * turn) * chord};
    }

    /// The root of Σ h_k(a) h_k(b) c_k², where c_k is the difference in coordinate k, or for an
    /// angle the chord of that. In polar coordinates it is the straight distance. In any others it
    /// differs from the true one by O(|a - b|³), and its square is smooth.
    [[nodiscard]] double distance(const Place& a, const Place& b) const {
        double sum = 0;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            double product = 1;
            for (std::size_t j = 0; j < axes_.size(); ++j) {
                product *= term(k, j, a[j], b[j])[0];
            }
            sum += product;
        }
        return std::sqrt(sum);
    }

private:
    /// The angle through which the lines of an axis turn for each unit of their coordinate. That is
    /// |∇h_k| across them, or a whole turn in a period. It is 0 if they would come back too near.
    [[nodiscard]] double turning_rate(std::size_t k) const {
        double rate = 0;
        for (std::size_t j = 0; j < axes_.size(); ++j) {
            const double step = 1e-5 * mean_spacing(axes_[j]);
            const Place beside = shifted(reference_, -step, unit_vector<most_axes>(j));
            const double rise = scale_(k, reference_) - scale_(k, beside);
            rate = std::hypot(rate, j == k ? 0 : rise / step / scale_(j, reference_));
        }
        const double length = axes_[k].high() - axes_[k].low();
        if (axes_[k].is_periodic()) {
            return rate > 0 ? 2 * std::numbers::pi / length : 0;
        }
        return rate * length < 1.5 * std::numbers::pi ? rate : 0;
    }

    std::span<const Axis> axes_;
    ScaleFactor scale_;
    Place reference_{};
    Coordinates<3> turning_{};
    std::array<std::array<std::vector<double>, 3>, 3> tables_;
};

/// A `Metric`'s distance from one point, at the nodes.
template <std::size_t D>
class MetricDistance {
public:
    MetricDistance() = default;

    MetricDistance(const Metric& metric, std::span<const Axis> axes, const Place& centre) {
        for (std::size_t j = 0; j < D; ++j) {
            for (const double at : axes[j].nodes()) {
                Entry& entry = tables_[j].emplace_back();
                for (std::size_t k = 0; k < D; ++k) {
                    const auto [value, slope] = metric.term(k, j, at, centre[j]);
                    entry.value[k] = value;
                    entry.slope[k] = slope;
                }
            }
        }
    }

    /// The distance at a node and along the lines through it.
    class Around {
    public:
        HAMLET_INLINE Around(const MetricDistance& all, const Indices& index)
            : all_(all), index_(index) {
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                others_[axis].fill(1);
                unroll<D * D>([&](auto n) HAMLET_INLINE_LAMBDA {
                    if (n / D != axis) {
                        others_[axis][n % D] *= all.tables_[n / D][index[n / D]].value[n % D];
                    }
                });
            });
        }

        /// r² at the node that has this index on an axis.
        [[nodiscard]] HAMLET_INLINE double square(std::size_t axis, std::size_t index) const {
            return sum_with(axis, all_.tables_[axis][index].value);
        }

        /// r ∂r/∂ξ along an axis.
        [[nodiscard]] HAMLET_INLINE double rise(std::size_t axis) const {
            return sum_with(axis, all_.tables_[axis][index_[axis]].slope) / 2;
        }

    private:
        [[nodiscard]] HAMLET_INLINE double sum_with(std::size_t axis,
                                                    const Coordinates<D>& own) const {
            double sum = 0;
            unroll<D>([&](auto k) HAMLET_INLINE_LAMBDA { sum += others_[axis][k] * own[k]; });
            return sum;
        }

        const MetricDistance& all_;
        const Indices& index_;
        std::array<Coordinates<D>, D> others_; ///< The terms without their factors for each axis.
    };

    /// For one coordinate of a node, the factor of each term of r², and its derivative.
    struct Entry {
        Coordinates<D> value;
        Coordinates<D> slope;
    };

    [[nodiscard]] HAMLET_INLINE const Entry* along(std::size_t axis) const {
        return tables_[axis].data();
    }

private:
    std::array<std::vector<Entry>, D> tables_;
};

} // namespace hamlet::detail
