#pragma once

#include <hamlet/expression/level_formula.hpp>

#include <atomic>
#include <bit>
#include <memory>
#include <vector>

namespace hamlet::detail {

/// The least of the functions of many shapes of one type, which are known only at run time. Its
/// arguments are the first D coordinates, and then t if the shapes move.
///
/// Successive points lie close together, so each thread keeps a box around its last one, with the
/// few shapes whose bounds allow them to be the least somewhere in it.
template <Scalar E, std::size_t D>
class ManyShapes final : public DifferencedSampler {
public:
    explicit ManyShapes(const std::vector<E>& shapes) : members_(shapes.begin(), shapes.end()) {}

    [[nodiscard]] interval range() const override {
        std::array<interval, D + 1> all{};
        all.fill(everything<double>());
        return range_over(all);
    }

    [[nodiscard]] interval range_over(std::span<const interval> box) const override {
        interval found{infinity, infinity};
        for (const std::size_t k : candidates(box)) {
            found = math::lesser(found, members_[k].range(box, box.back()));
        }
        return found;
    }

    [[nodiscard]] std::shared_ptr<const Sampler>
    with_periods(const Periods& periods) const override {
        auto other = std::make_shared<ManyShapes>(*this);
        other->identity_ = new_identity();
        for (auto& member : other->members_) {
            member.take_periods(periods);
        }
        return other;
    }

private:
    static constexpr std::size_t arity = D + (depends_on<E>(leaf::time) ? 1 : 0);
    using Sides = std::array<interval, arity>;

    struct Neighbourhood {
        std::uint64_t identity = 0;
        Sides box{};
        std::vector<std::size_t> candidates;
        std::vector<double> bounds;
    };

    static std::uint64_t new_identity() {
        static std::atomic<std::uint64_t> count;
        return ++count;
    }

    [[nodiscard]] double value(std::span<const double> position) const override {
        Sides box{};
        std::ranges::transform(position, box.begin(), [](double at) { return as_interval(at); });
        double least = infinity;
        for (const std::size_t k : candidates(box)) {
            least = math::lesser(least, members_[k].value(position, position.back()));
        }
        return least;
    }

    [[nodiscard]] const std::vector<std::size_t>& candidates(std::span<const interval> box) const {
        thread_local Neighbourhood kept;
        double size = 0;
        bool is_within = kept.identity == identity_;
        for (std::size_t k = 0; k < arity; ++k) {
            is_within = is_within && box[k].lo >= kept.box[k].lo && box[k].hi <= kept.box[k].hi;
            size = std::max(size, k < D ? width(box[k]) : 0);
        }
        // A list from a far larger box would be too long to serve a small one.
        constexpr std::size_t few = 32;
        if (is_within && (kept.candidates.size() <= few || 8 * size >= width(kept.box[0]) ||
                          kept.bounds.empty())) {
            return kept.candidates;
        }
        // For distances, the box reaches half-way from the nearest shape to the eighth nearest.
        std::array<double, arity> middle{};
        std::ranges::transform(box.first(arity), middle.begin(),
                               [](const interval& side) { return midpoint(side); });
        kept.bounds.clear();
        for (const auto& member : members_) {
            kept.bounds.push_back(math::number_or(member.value(middle, middle.back()), infinity));
        }
        const auto eighth =
            kept.bounds.begin() + std::min<std::ptrdiff_t>(7, std::ssize(members_) - 1);
        std::ranges::nth_element(kept.bounds, eighth);
        const double reach = finite_or_zero((*eighth - std::ranges::min(kept.bounds)) / 2);
        for (std::size_t k = 0; k < arity; ++k) {
            kept.box[k] = k < D ? interval{box[k].lo - reach, box[k].hi + reach} : box[k];
        }
        double ceiling = infinity;
        for (std::size_t k = 0; k < members_.size(); ++k) {
            const interval own = members_[k].range(kept.box, kept.box.back());
            kept.bounds[k] = own.lo;
            ceiling = std::min(ceiling, own.hi);
        }
        kept.identity = identity_;
        kept.candidates.clear();
        for (std::size_t k = 0; k < members_.size(); ++k) {
            if (kept.bounds[k] <= ceiling) {
                kept.candidates.push_back(k);
            }
        }
        if (size <= reach) {
            kept.bounds.clear(); // No smaller box would do better.
        }
        return kept.candidates;
    }

    std::vector<LevelFormula<E, D>> members_;
    std::uint64_t identity_ = new_identity();
};

/// The union of shapes of one type, as an expression.
template <Scalar E>
auto union_of_many(const std::vector<E>& shapes) {
    constexpr auto axes = static_cast<std::size_t>(std::bit_width(E::leaves & leaf::coordinates));
    constexpr bool is_known = axes > 0 && !has_lookup<E> && !depends_on<E>(leaf::solution);
    static_assert(is_known,
                  "hamlet: shapes in a std::vector must be formulas of the coordinates and "
                  "t; give masks and fields as arguments of their own");
    if (shapes.empty()) {
        fail("a union or an intersection needs a shape, but its list is empty");
    }
    if constexpr (is_known) {
        const Lookup op{{}, std::make_shared<ManyShapes<E, axes>>(shapes)};
        return as_set(
            at_coordinates_in<(leaf::coordinate(axes) - 1) | (E::leaves & leaf::time)>(op));
    } else {
        return One{};
    }
}

} // namespace hamlet::detail
