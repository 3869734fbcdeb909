#pragma once

#include <hamlet/engine/sweep.hpp>

#include <array>

namespace hamlet::detail {

/// A bundle in which each lane holds a whole line.
template <bool MayBeGraded, Packed P>
class WholeLines {
public:
    /// `state_at(end)` is asked only if the lines have ends.
    WholeLines(const Bundle<P>& bundle, const AxisKernel& kernel, const auto& derivative,
               const auto& state_at)
        : bundle_(bundle), kernel_(kernel) {
        for (std::size_t end = 0; end < 2 && !kernel.periodic; ++end) {
            const auto value = [&](std::size_t j) {
                const auto depth = static_cast<std::ptrdiff_t>(j);
                return bundle.phi[end == 0 ? depth : bundle.length - 1 - depth];
            };
            const EndState<P> state = state_at(end);
            ends_[end] = derivative.continuation(kernel.fit[end], value, state);
            mirrors_[end] = state.mirror;
        }
        extend(0, {});
    }

    [[nodiscard]] bool is_closed() const { return kernel_.periodic; }
    [[nodiscard]] const Continuation<P>& continuation(std::size_t end) const { return ends_[end]; }
    [[nodiscard]] const Mirror<P>& mirror(std::size_t end) const { return mirrors_[end]; }
    [[nodiscard]] P across() const { return as<P>(kernel_.across); }

    void each(const auto& visit) const {
        with_cells<MayBeGraded>(kernel_, bundle_, 0, is_closed(), visit);
    }

    [[nodiscard]] P at_end(std::size_t field, std::size_t end) const {
        return bundle_.field(field)[end == 0 ? 0 : bundle_.length - 1];
    }

    template <int Direction>
    [[nodiscard]] P arrival(std::size_t field) const {
        return at_end(field, start_of(-Direction));
    }

    template <int Direction>
    void add(std::size_t field, const P& amount) const {
        add_tail<Direction>(bundle_.field(field), bundle_.length, kernel_, amount);
    }

    void extend(std::size_t field, const Field& /*meaning*/) const {
        const Column<P> v = bundle_.field(field);
        const std::ptrdiff_t n = bundle_.length;
        for (std::size_t g = 0; g < ghost_count; ++g) {
            const std::ptrdiff_t low = -1 - static_cast<std::ptrdiff_t>(g);
            const std::ptrdiff_t high = n - 1 - low;
            if (kernel_.periodic) {
                v.set(low, v[low + n]);
                v.set(high, v[high - n]);
            } else {
                v.set(low, ends_[0].extrapolate(kernel_.ghost_rules[0][g],
                                                [&](std::ptrdiff_t k) { return v[low + k]; }));
                v.set(high, ends_[1].extrapolate(kernel_.ghost_rules[1][g],
                                                 [&](std::ptrdiff_t k) { return v[high - k]; }));
            }
        }
    }

private:
    std::array<Continuation<P>, 2> ends_{};
    std::array<Mirror<P>, 2> mirrors_{};
    const Bundle<P>& bundle_;
    const AxisKernel& kernel_;
};

} // namespace hamlet::detail
