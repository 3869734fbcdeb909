#pragma once

#include <hamlet/grid/local_fit.hpp>
#include <hamlet/numeric/archive.hpp>
#include <hamlet/numeric/threads.hpp>
#include <hamlet/numeric/unroll.hpp>
#include <hamlet/operator/boundary/points.hpp>

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

namespace hamlet::detail {

/// 1 / α for the first and the second derivative along an axis, or 0 if H has none.
struct KernelWidths {
    double slope;
    double second;
};

/// The derivatives of φ at the end node of a segment, from a least-squares fit to the nodes around
/// it.
template <std::size_t D>
struct FittedDerivatives {
    Coordinates<D> gradient{};
    Coordinates<D> second{};
    std::array<double, 3> inwards{}; ///< The derivatives with which to continue the segment.
    double departure = 0;      ///< The part of the node's value that the others do not explain.
    double anchored_slope = 0; ///< The inward slope, for an end that takes Dirichlet data.
};

/// Fits a cubic around the end node of each segment of an embedded domain. A segment's own nodes
/// can be too few, and its end can be upwind although waves leave the domain there.
template <std::size_t D>
class EmbeddedFits {
public:
    explicit EmbeddedFits(std::size_t points)
        : fits_(points), patterns_(points), weights_(points) {}

    /// Makes the fits about as wide as the kernels, whose widths are `reach`. Narrower fits would
    /// multiply noise by powers of that width. They are rebuilt only when it changes substantially.
    void prepare(const Cut<D>& cut, std::span<const BoundaryPoint> points,
                 const std::array<KernelWidths, D>& reach, std::size_t threads) {
        bool changed = !std::exchange(made_, true);
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = cut.box().axes()[axis];
            const double least = along.is_uniform() ? mean_spacing(along) : 0;
            const double wanted = std::clamp(
                std::max(spacing_fraction * reach[axis].slope, reach[axis].second), least,
                std::max(least, (along.high() - along.low()) / spacings_per_axis));
            if (std::abs(wanted - spacing_[axis]) > refit_change * wanted) {
                spacing_[axis] = wanted;
                changed = true;
            }
        }
        if (changed) {
            refit(cut, points, threads);
        }
    }

    /// Evaluates the fit at point k. Where the cubic fits badly or its terms do not decay over
    /// `reach`, as at a kink, the gradient comes from a fitted plane and the continuation is
    /// constant. That is of first order, but monotone.
    [[nodiscard]] FittedDerivatives<D> operator()(std::size_t k, const BoundaryPoint& point,
                                                  const Floating auto* phi,
                                                  const KernelWidths& reach) const {
        const Fit& fit = fits_[k];
        const Sums sums = weighted_rises(fit, phi);
        FittedDerivatives<D> found{{}, {}, {}, sums[departure]};
        std::copy_n(sums.begin() + plane, D, found.gradient.begin());
        const double size = std::max({reach.slope, reach.second, fit.spacing});
        // Every axis counts: a line that drifts from its neighbours is smooth along itself.
        const auto largest = [&](Quantity row) {
            double most = 0;
            for (std::size_t axis = 0; axis < D; ++axis) {
                most = std::max(most, std::abs(sums[row + axis]));
            }
            return most;
        };
        const double roughness = (largest(third) * size * size +
                                  misfit_weight * std::abs(sums[departure]) / fit.spacing) /
                                 (largest(second) * size + length(found.gradient));
        const double trust = trust_in_cubic(roughness);

        // A kernel can be wider than any fit that the domain has room for.
        const double room = std::min(
            1.0, fit.spacing / std::max(reach.slope / widest.slope, reach.second / widest.second));
        const double fade = trust * room;
        for (std::size_t axis = 0; axis < D; ++axis) {
            found.gradient[axis] = std::lerp(found.gradient[axis], sums[axis], trust);
            found.second[axis] = fade * fade * sums[second + axis];
        }
        const double inward = inward_at(point.end);
        found.inwards = {inward * fade * sums[point.axis], found.second[point.axis],
                         inward * math::power<3>(fade) * sums[third + point.axis]};
        found.anchored_slope = inward * room * found.gradient[point.axis];
        return found;
    }

    /// The departure at point k is r · φ, for a vector r that is orthogonal to every cubic. This
    /// takes a `fraction` of φ's component along r away, and returns the largest change. So it
    /// keeps the order of the fit, and cannot increase the sum of the squares of any error.
    template <Floating S>
    double penalise(std::size_t k, S* phi, double fraction) const {
        const Fit& fit = fits_[k];
        Coordinates<most_nodes> r{};
        for (std::size_t j = 1; j < fit.count; ++j) {
            r[j] = weights_[fit.weights][j][departure];
            r[0] -= r[j];
        }
        // A fit that passes through its own node has no residual, and its r is rounding error.
        constexpr double least_square = 1e-12;
        const double push =
            fraction * weighted_rises(fit, phi)[departure] / (inner(r, r) + least_square);
        double largest = 0;
        for (std::size_t j = 0; j < fit.count; ++j) {
            phi[fit.nodes[j]] -= as<S>(push * r[j]);
            largest = std::max(largest, std::abs(push * r[j]));
        }
        return largest;
    }

    void transfer(Archive& archive) {
        const Coordinates<D> before = spacing_;
        archive("fits", spacing_);
        made_ = made_ && spacing_ == before;
    }

private:
    static constexpr std::size_t most_nodes = LocalFit<D>::most_nodes;

    /// The spacing of a fit's nodes, as a fraction of the first derivative's kernel width. A fit
    /// spans four nodes each way, and so the three widths that hold 95% of the kernel.
    static constexpr double spacing_fraction = 0.75;
    /// The spacing is at most the axis's length over this number, which leaves room for a whole fit
    /// and its neighbourhood.
    static constexpr double spacings_per_axis = 12;
    /// Refitting costs many stages, so a spacing is kept until the wanted one differs by this
    /// fraction.
    static constexpr double refit_change = 0.25;
    /// The widest kernels, in spacings of a fit, for which its derivatives are used in full. The
    /// limit for second derivatives is smaller, since their kernel multiplies noise twice.
    static constexpr KernelWidths widest{4, 1.5};
    /// How much the end node's misfit counts against the cubic, beside its third-order term. A kink
    /// at the node shows in the misfit first.
    static constexpr double misfit_weight = 3;
    /// The fraction of a spike on the end node that is reported as its departure. It is below 1 so
    /// that the correction does not overshoot. To reach it, the misfit is magnified by at most
    /// `most_gain`.
    static constexpr double spike_fraction = 0.7;
    static constexpr double most_gain = 3;

    /// The cubic's gradient comes first, and then its higher derivatives along each axis.
    enum Quantity : std::size_t { second = D, third = 2 * D, departure = 3 * D, plane };
    using Sums = Coordinates<plane + D>;
    using Weights = std::array<Sums, most_nodes>;

    struct Fit {
        std::size_t count;
        double spacing;
        std::array<std::size_t, most_nodes> nodes; ///< The point's own comes first.
        std::size_t weights;                       ///< Their number in `weights_`.
    };

    [[nodiscard]] HAMLET_INLINE Sums weighted_rises(const Fit& fit,
                                                    const Floating auto* phi) const {
        const Weights& weights = weights_[fit.weights];
        const auto add = [&](Sums& sums, std::size_t j) HAMLET_INLINE_LAMBDA {
            const double rise = phi[fit.nodes[j]] - phi[fit.nodes[0]];
            // Unrolled, the sums stay in registers.
            unroll<plane + D>([&](auto row)
                                  HAMLET_INLINE_LAMBDA { sums[row] += rise * weights[j][row]; });
        };
        // Two accumulators halve the chain of dependent additions. Node 0 adds nothing, so an odd
        // count skips it.
        Sums sums{};
        Sums others{};
        for (std::size_t j = fit.count % 2; j < fit.count; j += 2) {
            add(sums, j);
            add(others, j + 1);
        }
        return shifted(sums, 1, others);
    }

    /// Rebuilds the fits. On uniform axes, fits with the same pattern of nodes share their weights,
    /// which are then few enough to stay in cache.
    HAMLET_SELDOM void refit(const Cut<D>& cut, std::span<const BoundaryPoint> points,
                             std::size_t threads) {
        const auto around = [&](std::size_t k) {
            return LocalFit<D>(cut.region(), points[k].node, {}, spacing_);
        };
        parallel_for(points.size(), threads, [&](std::size_t k, std::size_t /*thread*/) {
            const LocalFit<D> local = around(k);
            fits_[k] = {local.nodes().size(), local.spacing(points[k].axis), {}, 0};
            std::ranges::copy(local.nodes(), fits_[k].nodes.begin());
            patterns_[k] = {local.pattern(), k};
        });
        std::sort(patterns_.begin(), patterns_.end());
        // The first point of each pattern moves to the front.
        const bool is_even = std::ranges::all_of(cut.box().axes(), &Axis::is_uniform);
        std::size_t count = 0;
        for (const auto& own : patterns_) {
            if (count == 0 || !is_even || own.first != patterns_[count - 1].first) {
                patterns_[count++] = own;
            }
            fits_[own.second].weights = count - 1;
        }
        parallel_for(count, threads, [&](std::size_t k, std::size_t /*thread*/) {
            weights_[k] = weights_of(around(patterns_[k].second));
        });
    }

    static Weights weights_of(LocalFit<D> local) {
        Weights all{};
        const auto set_row = [&](std::size_t row, std::size_t axis, std::size_t order,
                                 double factor) {
            const auto weights = local.weights(axis, order);
            for (std::size_t j = 0; j < local.nodes().size(); ++j) {
                all[j][row] = factor * weights[j];
            }
        };
        local.set_degree(3);
        // The cubic absorbs most of a spike on the node, so the residual is scaled up.
        const double left = 1 - local.weights(0, 0)[0];
        set_row(departure, 0, 0, -spike_fraction / std::max(left, spike_fraction / most_gain));
        for (std::size_t axis = 0; axis < D; ++axis) {
            set_row(second + axis, axis, 2, 1);
            set_row(third + axis, axis, 3, 1);
        }
        for (std::size_t k = 0; k < 2 * D; ++k) {
            if (k == D) {
                local.set_degree(1);
            }
            set_row(k < D ? k : plane + k - D, k % D, 1, 1);
        }
        return all;
    }

    std::vector<Fit> fits_;
    /// Each with its point's number.
    std::vector<std::pair<typename LocalFit<D>::Pattern, std::size_t>> patterns_;
    BufferOf<Weights> weights_; ///< Entries that are never written take no physical memory.
    Coordinates<D> spacing_{};
    bool made_ = false;
};

} // namespace hamlet::detail
