#pragma once

#include <hamlet/engine/lines/axis_kernel.hpp>
#include <hamlet/scheme/operators/plan.hpp>

#include <memory>
#include <vector>

namespace hamlet::detail {

/// One loop over the nodes of a bundle, and what the lines must do after it.
struct Pass {
    enum class Closure {
        none,
        sweep,     ///< `field` was swept from zero in `direction`, and lacks its tail.
        reflection ///< It was swept upwards, and the next field downwards, for the D_0 series.
    };

    Closure closure = Closure::none;
    bool extends = false; ///< Whether a later sweep reads `field`, which then needs its ghosts.
    std::size_t field = 0;
    std::size_t source = 0;
    int direction = 0;
    Series series{};        ///< Of `field`,
    Series source_series{}; ///< and of `source`.
    std::size_t level = 0;  ///< The number of the term, in the D_0 series.
};

/// What a pass needs besides its bundle.
template <class Cells>
struct PassInputs {
    const Cells& up;   ///< For sweeps from the low end,
    const Cells& down; ///< and from the high end.
    const Scaling& scaling;
    double alpha;

    template <int Direction>
    [[nodiscard]] const Cells& cells() const {
        return Direction > 0 ? up : down;
    }
};

/// Rows of cells that lie side by side in memory. They are read and written in whole packs.
template <Floating S>
struct CellRows {
    std::array<const S*, 6> nodes; ///< The stencil of the first cell.
    S* from_right;                 ///< For the slopes at the cells' low ends,
    S* from_left;                  ///< and at their high ends.
    std::size_t count;             ///< In a row.
    std::size_t rows = 1;
    std::size_t node_pitch = 0; ///< From row to row.
    std::size_t slope_pitch = 0;

    /// Takes the slopes from the left and from the right of the pack at an offset.
    HAMLET_INLINE void write(std::size_t slope, const std::array<PackOf<S>, 2>& sides) const {
        put(from_left + slope, sides[0]);
        put(from_right + slope, sides[1]);
    }

    /// Calls `run(each_pack)` for batches of up to so many `packs`: whole rows, or a part of one.
    /// `each_pack(visit)` calls `visit(node, slope)` with the offsets of each pack in the batch.
    HAMLET_INLINE void each_batch(std::size_t packs, std::size_t lanes, const auto& run) const {
        const std::size_t longest = packs * lanes;
        const std::size_t most_rows =
            rows == 1 || count >= longest ? 1 : quotient(packs, divide_up(count, lanes));
        for (std::size_t top = 0; top < rows; top += most_rows) {
            const std::size_t bottom = std::min(top + most_rows, rows);
            for (std::size_t first = 0; first < count; first += longest) {
                const std::size_t past = std::min(first + longest, count);
                run([&](const auto& visit) HAMLET_INLINE_LAMBDA {
                    for (std::size_t row = top; row < bottom; ++row) {
                        for (std::size_t k = first; k < past; k += lanes) {
                            visit(row * node_pitch + k, row * slope_pitch + k);
                        }
                    }
                });
            }
        }
    }
};

/// A derivative along a line as a list of passes, with the scheme's type forgotten. The scheme is
/// inlined into each pass, and the code that arranges lines in lanes is compiled once for all
/// schemes.
template <Packed P>
struct Derivative {
    using S = Element<P>;

    template <class Cells>
    using Runner = void (*)(const void* scheme, std::size_t pass, const Bundle<P>& bundle,
                            const PassInputs<Cells>& inputs);

    /// The slopes at the low and the high ends of equal cells.
    using CellRunner = void (*)(const void* scheme, const CellRows<S>& cells,
                                const AxisKernel& kernel, const Scaling& scaling);

    /// The same for one row of unequal cells, as passes `up` and `down` see them. With `T` a pack,
    /// there is one entry for each pack of cells. With a double, the first serves all.
    template <class T> // clang 14 crashes on a concept here.
    using GradedRunner = void (*)(const void* scheme, const CellRows<S>& cells,
                                  const GradedCell<T>* up, const GradedCell<T>* down, double alpha,
                                  const Scaling& scaling);

    std::vector<Pass> passes;
    std::size_t fields;  ///< The columns that it needs, φ included.
    std::size_t depth;   ///< The most sweeps that follow each other.
    std::size_t outputs; ///< The two sides of a slope, or one second derivative.
    bool is_classical;
    std::shared_ptr<const void> scheme{};

    // Each is null unless the domain can need it.
    Runner<EvenCells> on_even = nullptr;
    Runner<GradedCells> on_graded = nullptr;
    Runner<LaneCells<P>> on_lanes = nullptr;
    CellRunner on_cells = nullptr;
    GradedRunner<double> across_graded = nullptr;
    GradedRunner<P> along_graded = nullptr;

    /// A second derivative reflects at the ends, and extrapolates its ghosts from the line alone.
    [[nodiscard]] bool fits_ends() const { return outputs == 2; }

    /// Runs a pass over a bundle that holds the nodes of an axis from `first` on.
    void run(std::size_t pass, const Bundle<P>& bundle, const AxisKernel& kernel,
             const Scaling& scaling, std::size_t first, bool closed) const {
        if (kernel.axis().graded) {
            on_graded(scheme.get(), pass, bundle,
                      {kernel.graded_cells(0, first, bundle.length, closed),
                       kernel.graded_cells(1, first, bundle.length, closed), scaling,
                       kernel.alpha()});
        } else {
            on_even(scheme.get(), pass, bundle,
                    {kernel.even_cells(), kernel.even_cells(), scaling, kernel.alpha()});
        }
    }
};

} // namespace hamlet::detail
