#pragma once

#include <hamlet/operator/band/box_derivatives.hpp>
#include <hamlet/operator/parts.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace hamlet::detail {

/// A narrow-band level set method, of the kind in Peng, Merriman, Osher, Zhao and Kang (1999). It
/// advances only the tiles in which |φ| is under the band's half-width w. All other nodes hold ±w,
/// in every array of the stepper. The set of tiles depends on φ alone.
///
/// Each stage adds the reinitialisation term λ S(φ) (1 - |∇φ|) of Sussman, Smereka and Osher (1994)
/// to φ_t, from the slopes that H has just used. The term relaxes φ to the signed distance at the
/// speed λ, outwards from the front. The smoothed sign S is linear near φ = 0, so the term leaves
/// the zero level where it is, and is smooth there.
template <Real T, std::size_t D>
class NarrowBand final : public Band<Element<T>> {
    using S = Element<T>;

public:
    HAMLET_SELDOM explicit NarrowBand(OperatorParts<T>& parts)
        : grid_(parts.derivatives), update_(parts.update), tiles_(grid_.mesh()),
          storage_(grid_.threads() * BoxDerivatives<T>::storage), tile_flags_(tiles_.size()),
          curvature_(parts.h.curvature ? grid_.mesh().size() : 0),
          most_cfl_(std::min(grid_.scheme().parameters.most_cfl, crossing_cfl)) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const double spacing = mean_spacing(grid_.mesh().axes()[axis]);
            per_cell_[3 - D + axis] = 1 / spacing;
            cell_ = std::max(cell_, spacing);
        }
        width_ = as<S>(grid_.plan().band_cells * cell_);
        update_.connect({.curvature = curvature_.data()}, {});
    }

    [[nodiscard]] interval range() const override { return {-width_, width_}; }

    /// Curvature is explicit in a band, so the step must also satisfy Δt · diffusion_rate ≤ 1.
    [[nodiscard]] StepLimit step_limit() const override {
        return {wave_cfl_fraction * most_cfl_, true, true};
    }

    void prepare(double step) override {
        most_lambda_ = (1 - wave_cfl_fraction) * most_cfl_ / length(per_cell_) / step;
    }

    StageReport rate(const StageState<S>& state, S* rate) override {
        return visit_boxes(state, rate, nullptr);
    }

    StageReport stage(const Stage<S>& stage) override {
        return visit_boxes(stage.input, stage.output, &stage);
    }

    void begin(S* phi, std::span<S* const> others, bool is_distance) override {
        const std::size_t size = grid_.mesh().size();
        if (is_distance) {
            for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
                tiles_.want(tile);
            }
            tiles_.renew([](const NodeBox& /*box*/) {});
        } else {
            normalise(phi, others[0]);
        }
        follow(phi, {});
        if (!is_distance) {
            std::copy_n(phi, size, others[0]);
            reinitialise(phi, others[0]);
        }
        for (S* other : others.subspan(is_distance ? 0 : 1)) {
            std::copy_n(phi, size, other);
        }
    }

    void follow(const S* phi, std::span<S* const> others) override {
        const std::span<const std::size_t> members = tiles_.members();
        parallel_for(members.size(), grid_.threads(), [&](std::size_t k, std::size_t /*thread*/) {
            tile_flags_[k] = flags_of(phi, tiles_.box_of(members[k]));
        });
        for (std::size_t k = 0; k < members.size(); ++k) {
            if (tile_flags_[k] != 0) {
                tiles_.want(members[k]);
            }
            for (std::size_t face = 6 - 2 * D; face < 6; ++face) {
                if ((tile_flags_[k] >> face & 1U) != 0) {
                    tiles_.want(tiles_.beside(members[k], face / 2, face % 2));
                }
            }
        }
        tiles_.renew([&](const NodeBox& box) {
            for (S* other : others) {
                copy(box, phi, other);
            }
        });
    }

private:
    struct Upwind {
        T phi;
        T slope;            ///< |∇φ| by Godunov's scheme [Osher-Shu], upwind towards the front.
        T reinitialisation; ///< S(φ) (1 - |∇φ|)
    };

    /// The fraction of the scheme's CFL limit that the waves of H may use. The reinitialisation
    /// term uses the rest.
    static constexpr double wave_cfl_fraction = 0.5;
    /// The CFL limit is capped at this value, so that a front crosses less than a cell in a step.
    static constexpr double crossing_cfl = 1.5;

    /// Writes the rate on each box to `output`. If `stage` is not null, the result of that stage
    /// then replaces the rate.
    StageReport visit_boxes(const StageState<S>& state, S* output, const Stage<S>* stage) {
        StageReport report = update_.run(state, output, nullptr, [&](const RowSink<T>& sink) {
            each_box(state.phi, [&](const NodeBox& box, const BoxDerivatives<T>& slopes,
                                    std::size_t thread) {
                Extremes<T> extremes;
                extremes.clear(D);
                tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                    if (!curvature_.empty()) {
                        slopes.template find_curvature<D>(i, j, per_cell_, &curvature_[node]);
                    }
                    sink.update.advance(sink.inputs, slopes.row(node, i, j), extremes);
                });
                if (stage != nullptr) {
                    combine_box(*stage, box, slopes, extremes);
                }
                sink.extremes[thread].merge(extremes, D, std::identity());
            });
        });
        complete_report(report);
        return report;
    }

    /// Adds the reinitialisation term to the rate, which the stage's output holds, and combines the
    /// stage from the sum.
    void combine_box(const Stage<S>& stage, const NodeBox& box, const BoxDerivatives<T>& slopes,
                     Extremes<T>& extremes) const {
        const T speed = as<T>(reinitialisation_speed(extremes));
        const StageWeights weights = stage.weights;
        tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
            each_pack(
                slopes, node, i, j, stage.input.phi,
                [&](std::size_t at, std::size_t count, const Upwind& own) HAMLET_INLINE_LAMBDA {
                    const T rate =
                        math::fma(speed, own.reinitialisation, read<T>(stage.output + at, count));
                    const T base = read<T>(stage.base + at, count);
                    put(stage.output + at, clipped(combine(weights, base, own.phi, rate)), count);
                });
            if (const RowConstraint<T>* constraint = update_.constraint()) {
                constraint->apply(stage.output, slopes.row(node, i, j), extremes);
                for (S& value : std::span(stage.output + node, box.count[2])) {
                    value = std::clamp(value, -width_, width_);
                }
            }
        });
    }

    /// Adds to the report the range and the slopes that any distance function has, even after its
    /// front has vanished. Also adds the rate at which curvature limits an explicit step.
    void complete_report(StageReport& report) const {
        report.output = range();
        double least = infinity;
        for (std::size_t axis = 0; axis < D; ++axis) {
            report.axis[axis].slope = hull(report.axis[axis].slope, interval{-1, 1});
            const double along = 2 * report.stiffness.hi * math::power<2>(per_cell_[3 - D + axis]);
            report.diffusion_rate += along;
            least = std::min(least, along);
        }
        report.diffusion_rate -= least; // Nothing diffuses along the normal.
    }

    void each_box(const S* phi, const auto& visit) { each_box(phi, {width_, cell_}, visit); }

    void each_box(const S* phi, const BandSize& size, const auto& visit) {
        parallel_for(tiles_.boxes().size(), grid_.threads(),
                     [&](std::size_t item, std::size_t thread) {
                         const NodeBox& box = tiles_.boxes()[item];
                         visit(box,
                               BoxDerivatives<T>(grid_, phi, tiles_.nodes(), box, size,
                                                 &storage_[thread * BoxDerivatives<T>::storage]),
                               thread);
                     });
    }

    /// Calls `visit(node, count, upwind)` along a row.
    HAMLET_INLINE void each_pack(const BoxDerivatives<T>& slopes, std::size_t node, std::size_t i,
                                 std::size_t j, const S* phi, const auto& visit) const {
        const Row<S> row = slopes.row(node, i, j);
        const T per_ramp = as<T>(1 / (ramp * cell_));
        for (std::size_t k = 0; k < row.count; k += lanes_in<T>) {
            const T value = read<T>(phi + node + k, row.count - k);
            const T sign = math::copysign(T(1.0), value);
            T squares(0.0);
            unroll<D>([&](auto a) HAMLET_INLINE_LAMBDA {
                const T from_left = sign * read<T>(row.axis[a].left + k);
                const T from_right = negated(sign * read<T>(row.axis[a].right + k));
                const T steeper = math::max(math::max(from_left, from_right), T(0.0));
                squares = math::fma(steeper, steeper, squares);
            });
            const T slope = math::sqrt(squares);
            // Bounding 1 - |∇φ| below by -1 keeps the term from changing the sign of φ.
            const T residual = math::max(T(1.0) - slope, T(-1.0));
            visit(node + k, row.count - k,
                  Upwind{value, slope, math::clamp(value * per_ramp, T(-1.0), T(1.0)) * residual});
        }
    }

    /// Clamps a value to ±w. A NaN passes through.
    [[nodiscard]] HAMLET_INLINE T clipped(const T& value) const {
        return math::select(math::abs(value) > T(width_), math::copysign(T(width_), value), value);
    }

    /// The reinitialisation speed λ on a box. It is twice the front's speed if the CFL limit
    /// allows, and so it is zero where nothing moves.
    [[nodiscard]] double reinitialisation_speed(const Extremes<T>& extremes) const {
        const auto greatest = [](const T& lanes) {
            double most = lane_of(lanes, 0);
            for (std::size_t lane = 1; lane < lanes_in<T>; ++lane) {
                most = std::max(most, lane_of(lanes, lane));
            }
            return most;
        };
        // Under curvature, a front counts as no slower than a circle of ten cells in radius.
        double fastest = greatest(extremes.stiffness.hi) / (10 * cell_);
        for (std::size_t axis = 0; axis < D; ++axis) {
            fastest += greatest(extremes.axis[axis].speed);
        }
        return std::min(2 * fastest, most_lambda_);
    }

    /// Flags for one tile. Bit 2 axis + end is set if the band goes on past that face, and bit 6 if
    /// the tile itself is in the band.
    [[nodiscard]] std::uint8_t flags_of(const S* phi, const NodeBox& box) const {
        const S near = width_ - as<S>(cell_ / 2);
        unsigned flags = 0;
        tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
            const std::size_t last = box.count[2] - 1;
            S least = width_;
            for (std::size_t k = 0; k <= last; ++k) {
                least = std::min(least, std::abs(phi[node + k]));
            }
            const unsigned faces = (i == 0 ? 1U : 0U) | (i + 1 == box.count[0] ? 2U : 0U) |
                                   (j == 0 ? 4U : 0U) | (j + 1 == box.count[1] ? 8U : 0U);
            flags |= (least < width_ ? 64U : 0U) | (least < near ? faces : 0U) |
                     (std::abs(phi[node]) < near ? 16U : 0U) |
                     (std::abs(phi[node + last]) < near ? 32U : 0U);
        });
        return static_cast<std::uint8_t>(flags);
    }

    void copy(const NodeBox& box, const S* from, S* to) const {
        tiles_.each_row(box, [&](std::size_t node, std::size_t /*i*/, std::size_t /*j*/) {
            std::copy_n(from + node, box.count[2], to + node);
        });
    }

    /// Activates the tiles that lie within the half-width of a change of sign in φ.
    HAMLET_SELDOM void find_front(const S* phi) {
        parallel_for(tiles_.size(), grid_.threads(), [&](std::size_t tile, std::size_t /*thread*/) {
            const NodeBox box = tiles_.box_of(tile);
            unsigned signs = 0;
            tiles_.each_row(box, [&](std::size_t node, std::size_t /*i*/, std::size_t /*j*/) {
                for (const S value : std::span(phi + node, box.count[2])) {
                    signs |= (value <= 0 ? 1U : 0U) | (value >= 0 ? 2U : 0U);
                }
            });
            tile_flags_[tile] = static_cast<std::uint8_t>(signs);
        });
        for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
            for (std::size_t face = 6 - 2 * D; face < 6; ++face) {
                const unsigned other = tile_flags_[tiles_.beside(tile, face / 2, face % 2)];
                if (tile_flags_[tile] == 3 || (tile_flags_[tile] ^ other) == 3) {
                    tiles_.want(tile);
                }
            }
        }
        tiles_.renew([](const NodeBox& /*box*/) {});
        for (std::size_t axis = 3 - D; axis < 3; ++axis) {
            const double cells =
                std::min(width_ * per_cell_[axis], static_cast<double>(tiles_.nodes()[axis]));
            for (std::size_t covered = 0; static_cast<double>(covered) < cells;
                 covered += TileSet::side) {
                for (const std::size_t tile : tiles_.members()) {
                    for (const std::size_t wanted :
                         {tile, tiles_.beside(tile, axis, 0), tiles_.beside(tile, axis, 1)}) {
                        tiles_.want(wanted);
                    }
                }
                tiles_.renew([](const NodeBox& /*box*/) {});
            }
        }
    }

    /// Replaces φ by φ / |∇φ|, which is the distance to first order and has the same zero level.
    /// WENO finds no slope at a jump, so |∇φ| is at least half the steepest fall to a neighbour.
    void normalise(S* phi, S* spare) {
        find_front(phi);
        // φ is not yet a distance, so every line is extrapolated linearly.
        each_box(phi, {infinity, infinity},
                 [&](const NodeBox& box, const BoxDerivatives<T>& slopes, std::size_t /*thread*/) {
                     tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                         each_pack(
                             slopes, node, i, j, phi,
                             [&](std::size_t at, std::size_t count, const Upwind& own) {
                                 const T slope = math::max(
                                     own.slope,
                                     T(0.5) * slopes.steepest_fall(i, j, at - node, per_cell_));
                                 put(spare + at,
                                     clipped(math::number_or(own.phi / math::abs(slope), T(0.0))),
                                     count);
                             });
                     });
                 });
        std::transform(phi, phi + grid_.mesh().size(), phi,
                       [&](S value) { return std::copysign(width_, value); });
        for (const NodeBox& box : tiles_.boxes()) {
            copy(box, spare, phi);
        }
    }

    /// Solves the reinitialisation equation φ_t = S(φ) (1 - |∇φ|) by Euler steps, until φ is a
    /// distance or its waves have crossed the band three times. Both arrays hold φ before and
    /// after.
    void reinitialise(S* phi, S* spare) {
        constexpr double tolerance = 0.02; // The tolerance on 1 - |∇φ|.
        const double pseudo_step = 0.5 / length(per_cell_);
        grid_.scale_all_axes({-width_, width_});
        std::atomic<bool> is_unconverged = true;
        for (std::size_t round = 0; static_cast<double>(round) * pseudo_step < 3 * width_ &&
                                    is_unconverged.exchange(false);
             ++round) {
            each_box(phi, [&](const NodeBox& box, const BoxDerivatives<T>& slopes,
                              std::size_t /*thread*/) {
                T most(0.0);
                tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                    each_pack(slopes, node, i, j, phi,
                              [&](std::size_t at, std::size_t count,
                                  const Upwind& own) HAMLET_INLINE_LAMBDA {
                                  put(spare + at,
                                      clipped(math::fma(as<T>(pseudo_step), own.reinitialisation,
                                                        own.phi)),
                                      count);
                                  const T change = math::abs(read<T>(spare + at, count) - own.phi);
                                  most = math::max(most, math::select(math::abs(own.phi) <
                                                                          as<T>(width_ - 2 * cell_),
                                                                      change, T(0.0)));
                              });
                });
                if (math::any(most > as<T>(tolerance * pseudo_step))) {
                    is_unconverged = true;
                }
            });
            for (const NodeBox& box : tiles_.boxes()) {
                copy(box, spare, phi);
            }
            follow(phi, {});
        }
    }

    static constexpr double ramp = 3; ///< The cells over which S rises to 1.

    GridDerivatives<T>& grid_;
    GridUpdate<T>& update_;
    TileSet tiles_;
    BufferOf<S> storage_;
    std::vector<std::uint8_t> tile_flags_; ///< What a pass over tiles has found on each.
    BufferOf<S> curvature_;
    double most_cfl_; ///< The limit for H and reinitialisation together.
    std::array<double, 3> per_cell_{};
    double cell_ = 0; ///< The largest spacing of any axis.
    S width_ = 0;
    double most_lambda_ = 0; ///< The greatest λ in the present step.
};

template <Real T, std::size_t D>
void add_narrow_band(OperatorParts<T>& parts) {
    parts.band = Owned<NarrowBand<T, D>>(new NarrowBand<T, D>(parts));
}

} // namespace hamlet::detail
