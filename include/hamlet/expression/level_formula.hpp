#pragma once

#include <hamlet/expression/enclose.hpp>

#include <span>

namespace hamlet::detail {

/// A function of D coordinates and t, with its bounds over boxes. `enclose` varies only the slopes,
/// so the coordinates and t are renamed to slopes.
template <Scalar E, std::size_t D>
class LevelFormula {
    static constexpr bool moves = depends_on<E>(leaf::time);
    static constexpr std::size_t size = D + (moves ? 1 : 0);

    static auto renamed(const E& e) {
        return map_leaves<leaf::coordinates | leaf::time>(e, []<class V>(V /*leaf*/) {
            constexpr std::size_t axis = std::same_as<V, Time> ? D : axis_of<V>;
            return Slope<axis>{};
        });
    }

public:
    explicit LevelFormula(const E& e) : formula_(renamed(e)) {}

    [[nodiscard]] double value(std::span<const double> at, [[maybe_unused]] double time) const {
        Point<double, size> point{};
        std::copy_n(at.begin(), D, point.slope.begin());
        if constexpr (moves) {
            point.slope[D] = time;
        }
        return evaluate(formula_, point);
    }

    [[nodiscard]] interval range(std::span<const interval> sides,
                                 [[maybe_unused]] const interval& times) const {
        Box<double, size> box{};
        for (std::size_t axis = 0; axis < size; ++axis) {
            box.set(axis, axis < D ? sides[axis] : times);
        }
        const interval found = enclose<false>(formula_, box);
        return found.lo <= found.hi ? found : everything<double>();
    }

    void take_periods(const Periods& periods) { formula_ = with_periods(formula_, periods); }

private:
    decltype(renamed(std::declval<E>())) formula_;
};

} // namespace hamlet::detail
