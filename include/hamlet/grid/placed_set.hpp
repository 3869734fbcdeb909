#pragma once

#include <hamlet/grid/field.hpp>

#if HAMLET_DEFINITIONS
#include <hamlet/grid/set_survey.hpp>
#endif

// A run in time knows a set only by the values of its function at the nodes. This chooses values
// that describe the set, however its function is scaled or put together.
namespace hamlet::detail {

/// A set as a run takes it.
struct PlacedSet {
    /// The function of the coordinates that the shape uses. An obstacle's is its signed distance
    /// near the surface. For a shape that moves it is null.
    std::shared_ptr<const Sampler> level;
    bool is_changed = false; ///< Whether that differs from the shape's own expression.
    double slope = 0;        ///< The size of the gradient of the shape's own function, or 0.
    double median_slope = 0; ///< The same, even if other values have replaced that function's.
    std::string warning{};
};

/// Places a shape on a mesh. If it moves, it is only checked, at these `times`.
HAMLET_ONCE_HOT PlacedSet place_set(const Shape& shape, const Mesh& mesh, const SetUse& use,
                                    std::span<const double> times);

template <std::size_t D, Scalar E>
PlacedSet place_set(const E& e, const Mesh& mesh, bool is_obstacle, double start, double end) {
    const SetUse use{is_obstacle, may_have_slivers<E>(),
                     has_operation<Min, E> || has_operation<Max, E> || has_operation<Where, E> ||
                         has_lookup<E>};
    const std::array times{start, std::midpoint(start, end), end};
    const bool moves = depends_on<E>(leaf::time) && start != end;
    return place_set(Shape::of<D>(expand_on<D>(e, mesh), mesh.physical_axes()), mesh, use,
                     std::span(times).first(moves ? times.size() : 1));
}

/// The `level` of a placed set as an expression, in the coordinates that `E` uses on D axes.
template <std::size_t D, Scalar E>
auto level_of(const PlacedSet& placed) {
    constexpr Leaves used = decltype(expand<D>(std::declval<E>()))::leaves & leaf::coordinates;
    return at_coordinates_in<used>(Lookup{{}, placed.level});
}

#if HAMLET_DEFINITIONS
/// A shape's own function, of the coordinates that it uses.
class ShapeLevel final : public DifferencedSampler {
public:
    ShapeLevel(Shape shape, std::span<const Axis> axes, double time)
        : shape_(std::move(shape)), time_(time) {
        for (std::size_t k = 0; k < axes.size(); ++k) {
            if (shape_.uses(k)) {
                numbers_.push_back(k);
                box_.push_back({axes[k].low(), axes[k].high()});
            }
        }
    }

    [[nodiscard]] interval range() const override { return range_over(box_); }

    [[nodiscard]] interval range_over(std::span<const interval> box) const override {
        std::array<Place, 2> corners{};
        for (std::size_t k = 0; k < box.size(); ++k) {
            corners[0][numbers_[k]] = box[k].lo;
            corners[1][numbers_[k]] = box[k].hi;
        }
        return shape_.range(corners[0], corners[1], {time_, time_});
    }

private:
    [[nodiscard]] double value(std::span<const double> position) const override {
        Place at{};
        for (std::size_t k = 0; k < position.size(); ++k) {
            at[numbers_[k]] = position[k];
        }
        return shape_(at, time_);
    }

    Shape shape_;
    double time_;
    std::vector<std::size_t> numbers_;
    std::vector<interval> box_;
};

/// What the nodes miss of a set, or nothing. A thin part of an obstacle that stands still is kept.
inline std::string doubt_about(const SetSurvey& survey, const SetUse& use, bool moves,
                               std::size_t axes) {
    if (const auto thin = survey.thin_part(); thin && (moves || !use.is_obstacle)) {
        return use.is_obstacle
                   ? too_small("a moving obstacle", *thin, axes, "paths may cross it")
                   : too_small("a part of a shape", *thin, axes, "it may shrink or vanish");
    }
    if (const auto& gap = survey.lost_gap()) {
        return too_small(use.is_obstacle ? "a gap in an obstacle" : "a gap in a shape", *gap, axes,
                         "it is closed");
    }
    if (moves && survey.sticks_out()) {
        return "a moving shape sticks out of a periodic axis, and only balls, boxes and cylinders "
               "wrap as they move; build it from those";
    }
    return "";
}

PlacedSet place_set(const Shape& shape, const Mesh& mesh, const SetUse& use,
                    std::span<const double> times) {
    const std::vector<Axis> axes = mesh.physical_axes();
    const bool moves = times.size() > 1;
    PlacedSet placed;
    bool always_touches = moves; // Shapes that only pass each other leave no lasting gap.
    for (const double time : times) {
        const SetLattice lattice(shape, axes, time);
        const SetSurvey survey(lattice, use);
        // The cells of a curvilinear grid are not those of the lattice.
        if (placed.warning.empty() && !mesh.is_curved()) {
            placed.warning = doubt_about(survey, use, moves, axes.size());
        }
        if (moves) {
            always_touches = always_touches && survey.has_false_zeros();
            placed.slope = placed.slope > 0 ? placed.slope : survey.median_slope();
            continue;
        }
        placed.slope = survey.slope();
        placed.median_slope = survey.median_slope();
        placed.is_changed = survey.needs_repair() || survey.sticks_out();
        const double factor = use.is_obstacle && placed.slope > 0 ? 1 / placed.slope : 1;
        if (survey.needs_repair()) {
            std::vector<double> values = survey.values();
            for (double& value : values) {
                value *= factor;
            }
            placed.level = std::make_shared<FieldData>(
                Solution(Mesh(lattice.axes()), std::move(values), 0, 0));
        } else {
            placed.level = std::make_shared<ShapeLevel>(
                (survey.sticks_out() ? shape : shape.unwrapped()).scaled(factor), axes, time);
        }
    }
    if (always_touches && placed.warning.empty()) {
        placed.warning =
            "the parts of a moving shape touch each other or the edge of the grid, which "
            "leaves a gap; let them overlap by two cells, or give those that stand still "
            "separately";
    }
    return placed;
}
#endif

} // namespace hamlet::detail
