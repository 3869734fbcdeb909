#pragma once

#include <hamlet/engine/sweep.hpp>

#include <array>

namespace hamlet::detail {

/// Fills the ghosts past one end of a field with so many nodes.
template <std::size_t End, Packed P>
HAMLET_INLINE void extrapolate_ghosts(Column<P> v, std::ptrdiff_t nodes, const AxisKernel& kernel,
                                      const Continuation<P>& continuation) {
    for (std::size_t g = 0; g < ghost_count; ++g) {
        const auto out = static_cast<std::ptrdiff_t>(g);
        const std::ptrdiff_t ghost = End == 0 ? -1 - out : nodes + out;
        v.set(ghost, continuation.extrapolate(kernel.ghost_rules[End][g], [&](std::ptrdiff_t k) {
            return v[End == 0 ? ghost + k : ghost - k];
        }));
    }
}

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
        add_tail<Direction>(bundle_.field(field), bundle_.length, kernel_.tail[start_of(Direction)],
                            amount);
    }

    void extend(std::size_t field, const Field& /*meaning*/) const {
        const Column<P> v = bundle_.field(field);
        const std::ptrdiff_t n = bundle_.length;
        for (std::ptrdiff_t g = 1; g <= ghosts && kernel_.periodic; ++g) {
            v.set(-g, v[n - g]);
            v.set(n - 1 + g, v[g - 1]);
        }
        if (!kernel_.periodic) {
            extrapolate_ghosts<0>(v, n, kernel_, ends_[0]);
            extrapolate_ghosts<1>(v, n, kernel_, ends_[1]);
        }
    }

private:
    std::array<Continuation<P>, 2> ends_{};
    std::array<Mirror<P>, 2> mirrors_{};
    const Bundle<P>& bundle_;
    const AxisKernel& kernel_;
};

} // namespace hamlet::detail
