#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/sweep.hpp>
#include <hamlet/engine/threads.hpp>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

namespace hamlet::detail {

/// The only line of a 1D grid, cut into segments that fill the lanes and the threads. Each segment
/// is swept from zero, and then takes its predecessor's last value as a decaying tail.
///
/// Segments are equally long, so the first few overlap their successor by one node. The cut depends
/// on the line's length alone, which keeps results the same for any thread count.
template <bool MayBeGraded, Packed P>
class SplitLine {
    using S = Element<P>;
    static constexpr std::size_t lanes = P::size;

public:
    /// Shorter lines go whole into one lane.
    static constexpr std::size_t shortest = 8 * lanes;

    SplitLine(const Axis& axis, std::size_t fields, std::size_t threads)
        : bundles_(divide_up(axis.size(), longest_segment * lanes)), segments_(bundles_ * lanes),
          length_(divide_up(axis.size(), segments_)), overlaps_(segments_ * length_ - axis.size()),
          bundle_size_(Bundle<P>::own_size(length_) + Bundle<P>::scratch_size(length_, fields)),
          threads_(threads), storage_(bundles_ * bundle_size_), amounts_(segments_) {
        for (std::size_t end = 0; end < 2; ++end) {
            passages_[end].resize(segments_);
            cells_[end].resize(axis.is_uniform() ? 0 : bundles_ * (length_ + 2));
            detours_[end].resize(cells_[end].size());
        }
    }

    void load(const S* phi, const AxisLines<S>& lines, const auto& derivative, double scale) {
        if (std::exchange(kernel_, &lines.kernel) == nullptr && MayBeGraded && kernel_->abrupt) {
            plan_detours<1>();
            plan_detours<-1>();
        }
        if (std::exchange(alpha_, kernel_->alpha) != kernel_->alpha) {
            prepare<1>();
            prepare<-1>();
        }
        parallel_for(bundles_, threads_, [&](std::size_t b, std::size_t /*share*/) {
            gather_rows(phi, starts(b), length_, scale, bundle(b).phi);
        });
        for (std::size_t end = 0; end < 2 && !is_closed(); ++end) {
            const auto value = [&](std::size_t j) {
                return scale * phi[end == 0 ? j : kernel_->nodes - 1 - j];
            };
            const EndState<double> state = lines.state(end, 0, scale);
            ends_[end] = derivative.continuation(kernel_->fit[end], value, state);
            mirrors_[end] = state.mirror;
        }
        extend(0, {});
    }

    void store(std::size_t output, S* to) {
        parallel_for(bundles_, threads_, [&](std::size_t b, std::size_t /*share*/) {
            scatter(b, bundle(b).output[output], to);
        });
    }

    [[nodiscard]] bool is_closed() const { return kernel_->periodic; }
    [[nodiscard]] const Continuation<double>& continuation(std::size_t end) const {
        return ends_[end];
    }
    [[nodiscard]] const Mirror<double>& mirror(std::size_t end) const { return mirrors_[end]; }
    [[nodiscard]] double across() const { return kernel_->across; }

    void each(const auto& visit) {
        parallel_for(bundles_, threads_, [&](std::size_t b, std::size_t /*share*/) {
            if (!MayBeGraded || !kernel_->graded) {
                visit(bundle(b), kernel_->even, kernel_->even);
            } else if constexpr (MayBeGraded) {
                visit(bundle(b), cells<1>(b), cells<-1>(b));
            }
        });
    }

    [[nodiscard]] double at_end(std::size_t field, std::size_t end) {
        return end == 0 ? at(field, 0, 0) : at(field, segments_ - 1, length() - 1);
    }

    template <int Direction>
    [[nodiscard]] double arrival(std::size_t field) {
        return pass_carries<Direction>(field, 0);
    }

    template <int Direction>
    void add(std::size_t field, double amount) {
        pass_carries<Direction>(field, amount);
        parallel_for(bundles_, threads_, [&](std::size_t b, std::size_t /*share*/) {
            const P amounts =
                pack_of<P>([&](std::size_t lane) { return amounts_[b * lanes + lane]; });
            if (!MayBeGraded || !kernel_->graded) {
                add_tail<Direction>(bundle(b).field(field), length(),
                                    kernel_->tail[start_of(Direction)], amounts);
            } else if constexpr (MayBeGraded) {
                const std::ptrdiff_t first = first_node<Direction>(length());
                add_tail_from<Direction>(bundle(b).field(field), first, length(),
                                         cells<Direction>(b), as<P>(first), amounts);
            }
        });
    }

    void extend(std::size_t field, const Field& /*meaning*/) {
        const std::size_t last = segments_ - 1;
        for (std::ptrdiff_t g = 1; g <= ghosts; ++g) {
            for (std::size_t s = 0; s < segments_; ++s) {
                const std::size_t next = s == last ? 0 : s + 1;
                at(field, next, -g) = at(field, s, advance(s) - g);
                at(field, s, length() - 1 + g) = at(field, next, length() - 1 + g - advance(s));
            }
            if (!is_closed()) {
                extrapolate(field, 0, g);
                extrapolate(field, 1, g);
            }
        }
    }

private:
    /// A bundle's columns then fit in the second-level cache.
    static constexpr std::size_t longest_segment = 512;

    /// The way of a sweep through a segment, as far as the node before the next segment's first.
    struct Passage {
        std::ptrdiff_t exit;
        double decay;
        double entry; ///< The decay over the cell that leads into the segment.
    };

    [[nodiscard]] std::ptrdiff_t length() const { return static_cast<std::ptrdiff_t>(length_); }

    [[nodiscard]] std::ptrdiff_t nodes() const {
        return static_cast<std::ptrdiff_t>(kernel_->nodes);
    }

    /// The nodes from the start of a segment to the start of the next.
    [[nodiscard]] std::ptrdiff_t advance(std::size_t segment) const {
        return length() - (segment < overlaps_ ? 1 : 0);
    }

    [[nodiscard]] std::size_t start(std::size_t segment) const {
        return segment * length_ - std::min(segment, overlaps_);
    }

    [[nodiscard]] RowStarts<P> starts(std::size_t b) const {
        RowStarts<P> rows{};
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            rows[lane] = start(b * lanes + lane);
        }
        return rows;
    }

    template <int Direction>
    [[nodiscard]] GradedCells<P> cells(std::size_t b) const {
        const std::size_t first = b * (length_ + 2) + 1;
        return {.at_first_node = &cells_[start_of(Direction)][first],
                .detours = kernel_->abrupt ? &detours_[start_of(Direction)][first] : nullptr};
    }

    /// Where a node of the line, or a ghost, is stored, counted from the first node.
    [[nodiscard]] std::ptrdiff_t place_of(std::ptrdiff_t node) const {
        const auto inside =
            static_cast<std::size_t>(std::clamp<std::ptrdiff_t>(node, 0, nodes() - 1));
        const std::size_t segment = inside < overlaps_ * (length_ - 1)
                                        ? quotient(inside, length_ - 1)
                                        : quotient(inside + overlaps_, length_);
        return static_cast<std::ptrdiff_t>(segment / lanes * bundle_size_ + segment % lanes) +
               (node - static_cast<std::ptrdiff_t>(start(segment))) * std::ptrdiff_t{lanes};
    }

    /// A stencil that passes over nodes can reach into any other segment.
    template <int Direction>
    void plan_detours() {
        const Pick* picks = kernel_->cells<Direction>(0).picks;
        for (std::size_t k = 0; k < detours_[0].size() && picks != nullptr; ++k) {
            const std::size_t b = k / (length_ + 2);
            const auto node_in = [&](std::size_t lane) {
                return static_cast<std::ptrdiff_t>(start(b * lanes + lane) + k -
                                                   b * (length_ + 2)) -
                       1;
            };
            Detour<P>& detour = detours_[start_of(Direction)][k];
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                detour.taken = detour.taken || picks[node_in(lane)].skips;
            }
            for (std::size_t lane = 0; lane < lanes && detour.taken; ++lane) {
                const auto six = picked(picks[node_in(lane)], node_in(lane), nodes(), is_closed());
                for (std::size_t j = 0; j < 6; ++j) {
                    detour.place[j][lane] =
                        place_of(six[j]) - static_cast<std::ptrdiff_t>(b * bundle_size_);
                }
            }
        }
    }

    template <int Direction>
    void prepare() {
        for (std::size_t s = 0; s < segments_; ++s) {
            const std::ptrdiff_t steps =
                advance(Direction > 0 ? s : (s + segments_ - 1) % segments_) - 1;
            const std::ptrdiff_t exit = first_node<Direction>(length()) + Direction * steps;
            const std::size_t from = start(s) + (Direction > 0 ? 0 : length_ - 1);
            const std::size_t to = start(s) + static_cast<std::size_t>(exit);
            passages_[start_of(Direction)][s] = {
                exit, kernel_->decay_between(std::min(from, to), std::max(from, to)),
                kernel_->decay_into<Direction>(from)};
        }
        if constexpr (MayBeGraded) {
            auto& packed = cells_[start_of(Direction)];
            parallel_for(kernel_->graded ? packed.size() : 0, threads_,
                         [&](std::size_t k, std::size_t /*share*/) {
                             const RowStarts<P> rows = starts(k / (length_ + 2));
                             const auto node = static_cast<std::ptrdiff_t>(k % (length_ + 2)) - 1;
                             packed[k] = in_lanes<P>([&](std::size_t lane) {
                                 return kernel_->cells<Direction>(rows[lane]).at_first_node[node];
                             });
                         });
        }
    }

    Bundle<P> bundle(std::size_t b) { return Bundle<P>::at(&storage_[b * bundle_size_], length_); }

    S& at(std::size_t field, std::size_t segment, std::ptrdiff_t node) {
        return bundle(segment / lanes).field(field).at(node, segment % lanes);
    }

    /// Finds each segment's tail from the first one's, and returns the value at the line's end.
    template <int Direction>
    double pass_carries(std::size_t field, double amount) {
        double leaving = 0;
        for (std::size_t k = 0; k < segments_; ++k) {
            const std::size_t s = Direction > 0 ? k : segments_ - 1 - k;
            const Passage& passage = passages_[start_of(Direction)][s];
            amounts_[s] = k == 0 ? amount : passage.entry * leaving;
            leaving = amounts_[s] * passage.decay + at(field, s, passage.exit);
        }
        return leaving;
    }

    void extrapolate(std::size_t field, std::size_t end, std::ptrdiff_t g) {
        const auto value = [&](std::ptrdiff_t k) -> S& {
            return (&at(field, 0, 0))[place_of(end == 0 ? k - g : nodes() - 1 + g - k)];
        };
        value(0) = as<S>(ends_[end].extrapolate(
            kernel_->ghost_rules[end][static_cast<std::size_t>(g - 1)], value));
    }

    /// A node that two segments share is written by the later one alone.
    void scatter(std::size_t b, Column<P> column, S* to) const {
        const RowStarts<P> rows = starts(b);
        scatter_rows(column, rows, length_ - 1, to);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            if (advance(b * lanes + lane) == length()) {
                to[rows[lane] + length_ - 1] = column.at(length() - 1, lane);
            }
        }
    }

    std::size_t bundles_;
    std::size_t segments_;
    std::size_t length_;
    std::size_t overlaps_;
    std::size_t bundle_size_;
    std::size_t threads_;
    BufferOf<S> storage_;
    std::vector<double> amounts_;
    std::array<std::vector<Passage>, 2> passages_;
    std::array<std::vector<GradedCell<P>>, 2> cells_;
    std::array<BufferOf<Detour<P>>, 2> detours_;
    const AxisKernel* kernel_ = nullptr;
    double alpha_ = 0; ///< For which the passages and cells were made.
    std::array<Mirror<double>, 2> mirrors_{};
    std::array<Continuation<double>, 2> ends_{};
};

} // namespace hamlet::detail
