#pragma once

#include <hamlet/steady/descent.hpp>
#include <hamlet/steady/problem.hpp>

#include <set>
#include <vector>

namespace hamlet::detail {

/// A table of times as rays read it: in the grid's own coordinates, and falling towards its
/// sources.
class RayTable {
public:
    /// A `velocity` takes the place of the one that the solution remembers.
    explicit RayTable(const Solution& times, const Characteristic& velocity = {})
        : times_(times.whole_for("ray()")), values_(times.values()), passage_(times.passage()) {
        passage_.velocity = velocity ? velocity : passage_.velocity;
        if (passage_.unreached == -infinity) {
            negate();
        }
        if (times.is_curvilinear()) {
            pull_back();
        }
    }

    RayTable(const RayTable&) = delete;
    RayTable& operator=(const RayTable&) = delete;
    ~RayTable() = default;

    [[nodiscard]] ReachedValues values() const { return {times_.axes(), values_, passage_}; }
    [[nodiscard]] std::span<const double> at_nodes() const { return values_; }
    [[nodiscard]] const Solution& solution() const { return times_; }

    /// The grid coordinates of a position. It throws if that is off the grid.
    [[nodiscard]] Place on_grid(std::span<const double> position) const {
        static_cast<void>(times_.at(position));
        return times_.is_curvilinear() ? times_.geometry()->preimage(position)
                                       : place_from(position);
    }

    [[nodiscard]] Place physical(const Place& at) const {
        Place image = at;
        for (std::size_t k = 0; times_.is_curvilinear() && k < times_.axes().size(); ++k) {
            image[k] = times_.geometry()->image(std::span(at).first(times_.axes().size()), k);
        }
        return image;
    }

private:
    /// Where the controls make φ greatest, it is -φ that falls towards the data.
    void negate() {
        std::ranges::transform(values_, std::back_inserter(negated_), std::negate{});
        values_ = negated_;
        passage_.unreached = infinity;
        if (passage_.velocity) {
            passage_.velocity = [own = passage_.velocity](const Place& at, const Place& p,
                                                          double phi) {
                return own(at, shifted({}, -1, p), -phi);
            };
        }
        for (Source& source : passage_.sources) {
            source.value = [own = source.value](const Place& at) { return -own(at); };
        }
    }

    /// Shapes are in physical coordinates. The nodes that they cover are not reached in any case.
    void pull_back() {
        passage_.walls.clear();
        passage_.sources.clear();
        passage_.velocity = [this, own = passage_.velocity](const Place& at, const Place& slopes,
                                                            double phi) {
            const std::vector<Place> metric = times_.geometry()->metric_between(at);
            Place p{};
            for (std::size_t j = 0; j < metric.size(); ++j) {
                p = shifted(p, slopes[j], metric[j]);
            }
            const Place v = own ? own(physical(at), p, phi) : shifted({}, 1 / length(p), p);
            Place rates{};
            std::ranges::transform(metric, rates.begin(),
                                   [&](const Place& row) { return inner(row, v); });
            return rates;
        };
    }

    const Solution& times_;
    std::span<const double> values_;
    std::vector<double> negated_;
    Passage passage_;
};

/// Follows a characteristic backward, against the velocity ∂F/∂p. In the open it takes steps of
/// half a cell by the midpoint rule. Beside a wall it takes the direction that loses least. Where
/// that makes no progress, it steps from a node to its lowest neighbour. A monotone scheme leaves
/// no local minimum of a time except at a source, so the descent ends.
class RayTracer {
public:
    /// `points` holds the first, and gets the others.
    RayTracer(const RayTable& table, std::vector<Place>& points)
        : table_(table), times_(table.values()), passage_(times_.passage()), axes_(times_.axes()),
          points_(points), falls_(passage_.meaning != Passage::Meaning::steady) {}

    /// Returns whether the ray arrives. It also ends at a point for which `stops` holds.
    bool run(FunctionRef<bool(const Place&)> stops) {
        if (corners(points_.back()).empty()) {
            return false;
        }
        // Where φ need not fall along a path, that may circle for ever.
        const std::size_t most_points = 1000 * std::ranges::max(axes_, {}, &Axis::cells).cells();
        while (!finish() && !stops(points_.back())) {
            if (points_.size() > most_points) {
                return false;
            }
            if (!glide() && !(falls_ ? creep() : descend() && !has_turned_back())) {
                return falls_;
            }
        }
        return true;
    }

    /// Straightens the ray where it crept, since beside a wall the times follow the grid's
    /// staircase. A run of steps is replaced by its chord, if that meets no wall and is quicker.
    void tighten() {
        constexpr std::size_t longest_chord = 32;
        if (!passage_.slowness || passage_.velocity || crept_.hi < crept_.lo) {
            return;
        }
        const auto first = static_cast<std::size_t>(std::max(crept_.lo - 0.5 * longest_chord, 0.0));
        const auto past =
            std::min(static_cast<std::size_t>(crept_.hi) + longest_chord / 2, points_.size());
        for (std::size_t span = 2; span <= longest_chord; span *= 4) {
            for (std::size_t start = first; start + span < past; start += span / 2) {
                straighten({&points_[start], span + 1});
            }
        }
    }

    /// The number of the source at which it arrived, if it knows one.
    [[nodiscard]] std::optional<std::size_t> source() const { return source_; }

private:
    using Corner = ReachedValues::Corner;

    /// The corners around a point. Those of the last point are kept.
    const std::vector<Corner>& corners(const Place& at) {
        if (corners_.empty() || at != cornered_) {
            corners_ = times_.corners(cornered_ = at);
        }
        return corners_;
    }

    Place downhill(const Place& at) {
        return descent_gradient(times_, at, corners(at), gradients_);
    }

    [[nodiscard]] Place velocity(const Place& at, const Place& slope, double value) const {
        return passage_.velocity ? passage_.velocity(at, slope, value)
                                 : shifted({}, 1 / length(slope), slope);
    }

    /// The point `cells` cells from `at` against the velocity `v`, along the axis that limits it.
    [[nodiscard]] Place behind(Place at, const Place& v, double cells) const {
        double step = infinity;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            step = std::min(step, cells * cell_[k] / std::abs(v[k]));
        }
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            at[k] -= step * v[k];
        }
        return at;
    }

    /// The time and its gradient, if the point is on the grid, with no wall or unreached node near.
    [[nodiscard]] std::optional<Interpolated> in_the_open(const Place& at) const {
        if (!times_.covers(at)) {
            return {};
        }
        if (!times_.is_far_from_walls(at)) {
            return {};
        }
        const Interpolated found = interpolate(axes_, table_.at_nodes(), at, true);
        return times_.is_reached(found) ? std::optional(found) : std::nullopt;
    }

    /// One step in the open, if that leads to a time below all so far. At a kink the interpolant's
    /// gradient is a mean of two fronts', so the step then follows one of them.
    bool glide() {
        const Place at = points_.back();
        here_ = here_ ? here_ : in_the_open(at);
        const std::optional<Interpolated> here = std::exchange(here_, {});
        if (!here) {
            return false;
        }
        Place v = velocity(at, here->is_limited ? downhill(at) : here->gradient, here->value);
        const Place middle = behind(at, v, 0.25);
        if (const auto half = here->is_limited ? std::nullopt : in_the_open(middle);
            half && !half->is_limited) {
            v = velocity(middle, half->gradient, half->value);
        }
        const Place next = behind(at, v, 0.5);
        const auto there = in_the_open(next);
        if (!there || (falls_ && !(there->value < std::min(lowest_, here->value)))) {
            return false;
        }
        points_.push_back(next);
        if (!falls_ && has_turned_back()) {
            points_.pop_back();
            return false;
        }
        lowest_ = there->value;
        here_ = there;
        best_.reset();
        return true;
    }

    [[nodiscard]] bool has_turned_back() const {
        const auto last = points_.end() - 1;
        return points_.size() > 2 &&
               inner(shifted(last[0], -1, last[-1]), shifted(last[-1], -1, last[-2])) < 0;
    }

    /// One step beside a wall, an end or a kink. Returns false at a local minimum.
    bool creep() {
        constexpr int patience = 16;
        crept_ = hull(crept_, as_interval(static_cast<double>(points_.size())));
        if (!best_) {
            best_ = lowest_corner();
            kept_ = points_.size();
            idle_ = 0;
        }
        if (idle_++ < patience && descend()) {
            if (const Corner own = lowest_corner(); times_.value(own) < times_.value(*best_)) {
                best_ = own;
                kept_ = points_.size();
                idle_ = 0;
            }
            return true;
        }
        points_.resize(kept_);
        points_.push_back(best_->place);
        if (finish()) {
            return false;
        }
        const std::vector<Corner> way = way_down(*best_);
        for (const Corner& corner : way) {
            points_.push_back(corner.place);
            best_ = corner;
        }
        lowest_ = std::min(lowest_, times_.value(*best_));
        kept_ = points_.size();
        idle_ = 0;
        return !way.empty();
    }

    /// The nodes from one to a lower one. They may cross nodes of one time, as at a pole, and then
    /// end at the lowest neighbour of any of those.
    [[nodiscard]] std::vector<Corner> way_down(const Corner& from) const {
        std::vector<std::pair<Corner, std::size_t>> level{{from, 0}};
        std::set<std::size_t> seen{from.node};
        std::pair<Corner, std::size_t> lowest = level[0];
        for (std::size_t k = 0; k < level.size() && times_.value(from) > passage_.least; ++k) {
            for (std::size_t direction = 0; direction < 2 * axes_.size(); ++direction) {
                const auto next = times_.beside(level[k].first, direction / 2, direction % 2);
                if (next && times_.value(*next) < times_.value(lowest.first)) {
                    lowest = {*next, k};
                } else if (next && passage_.velocity && times_.value(*next) == times_.value(from) &&
                           seen.insert(next->node).second) {
                    level.emplace_back(*next, k);
                }
            }
        }
        std::vector<Corner> way;
        for (auto link = lowest; link.first.node != from.node; link = level[link.second]) {
            way.insert(way.begin(), link.first);
        }
        return way;
    }

    [[nodiscard]] Corner lowest_corner() {
        return std::ranges::min(corners(points_.back()), {},
                                [&](const Corner& corner) { return times_.value(corner); });
    }

    /// A step of under half a cell along the ray, or as near to that as the walls allow.
    bool descend() {
        const Place at = points_.back();
        const Place slope = downhill(at);
        const double value = passage_.velocity ? times_.value(lowest_corner()) : 0;
        std::vector<std::pair<double, Place>> steps;
        const auto consider = [&](const Place& guess) {
            const Place v = velocity(at, guess, value);
            if (const double fall = inner(v, slope); fall > 0 || (!falls_ && length(v) > 0)) {
                steps.emplace_back(-fall, behind(at, v, 0.4));
            }
        };
        const auto take_first = [&] {
            const auto open = std::ranges::find_if(steps, [&](const auto& step) {
                return times_.covers(step.second) && is_clear(passage_.walls, at, step.second) &&
                       !corners(step.second).empty();
            });
            if (open != steps.end()) {
                points_.push_back(open->second);
            }
            return open != steps.end();
        };
        consider(slope);
        if (take_first()) {
            return true;
        }
        steps.clear();
        each_deflection(slope, cell_, axes_.size(), consider);
        std::ranges::sort(steps, {}, &std::pair<double, Place>::first);
        return falls_ && take_first();
    }

    void straighten(std::span<Place> run) const {
        const auto on_chord = [&](std::size_t k) {
            return part_way(run.front(), run.back(),
                            static_cast<double>(k) / static_cast<double>(run.size() - 1));
        };
        const auto time = [&](const Place& from, const Place& to) {
            return length(shifted(to, -1, from)) *
                   mean_slowness(passage_.slowness, axes_, from, to, infinity, 1);
        };
        double gain = 0;
        for (std::size_t k = 1; k < run.size(); ++k) {
            gain += time(run[k - 1], run[k]) - time(on_chord(k - 1), on_chord(k));
        }
        if (!(gain > 1e-4 * time(run[0], run[1])) ||
            !is_clear(passage_.walls, run.front(), run.back())) {
            return;
        }
        // The points of a run are at most half a cell apart, so every other one meets each cell.
        for (std::size_t k = 1; k + 1 < run.size(); k += 2) {
            if (times_.any_around(on_chord(k),
                                  [&](double own) { return !passage_.is_reached(own); }) &&
                times_.corners(on_chord(k)).empty()) {
                return;
            }
        }
        for (std::size_t k = 1; k + 1 < run.size(); ++k) {
            run[k] = on_chord(k);
        }
    }

    /// Goes straight to a source or to Dirichlet data that is near, if the front began there.
    bool finish() {
        const Place at = points_.back();
        cell_ = cell_around(axes_, at);
        const auto ends_at = [&](const Place& end, double value) {
            if (!times_.covers(end) || !is_clear(passage_.walls, at, part_way(at, end, 1 - 1e-6))) {
                return false;
            }
            const Place slope = downhill(at);
            double rise = 1e-12 * std::abs(value);
            for (std::size_t k = 0; k < axes_.size(); ++k) {
                rise += 0.5 * std::abs(slope[k]) * cell_[k];
            }
            const bool began = !falls_ || value <= times_.value(lowest_corner()) + rise;
            if (began && end != at) {
                points_.push_back(end);
            }
            return began;
        };
        for (const std::size_t k : sources_near(at)) {
            const Source& source = passage_.sources[k];
            if (const auto nearest = source.shape.foot(at, shifted({}, 1.5, cell_));
                nearest && ends_at(*nearest, source.value(*nearest))) {
                source_ = k;
                return true;
            }
        }
        for (std::size_t direction = 0; direction < 2 * axes_.size(); ++direction) {
            const Axis& axis = axes_[direction / 2];
            const Boundary& side = axis.ends()[direction % 2];
            if (side.kind == Boundary::Kind::dirichlet) {
                Place end = at;
                end[direction / 2] = direction % 2 == 0 ? axis.low() : axis.high();
                const Place there = table_.physical(end);
                const double sign = table_.solution().passage().unreached == -infinity ? -1 : 1;
                if (std::abs(end[direction / 2] - at[direction / 2]) < cell_[direction / 2] / 2 &&
                    ends_at(end, sign * (*side.data)(std::span(there).first(axes_.size()), 0))) {
                    return true;
                }
            }
        }
        return false;
    }

    /// The sources that may lie within two cells. The list serves until the ray has gone eight.
    const std::vector<std::size_t>& sources_near(const Place& at) {
        bool serves = true;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            serves = serves && at[k] - 2 * cell_[k] > listed_[0][k] &&
                     at[k] + 2 * cell_[k] < listed_[1][k];
        }
        if (!serves) {
            listed_ = {shifted(at, -10, cell_), shifted(at, 10, cell_)};
            near_.clear();
            for (std::size_t k = 0; k < passage_.sources.size(); ++k) {
                if (passage_.sources[k].shape.least(listed_[0], listed_[1]) <= 0) {
                    near_.push_back(k);
                }
            }
        }
        return near_;
    }

    const RayTable& table_;
    ReachedValues times_;
    const Passage& passage_;
    std::span<const Axis> axes_;
    std::vector<Place>& points_;
    bool falls_; ///< Whether φ falls along every ray.
    Place cell_{};
    Place cornered_{};
    std::vector<Corner> corners_;
    NodeGradients gradients_;
    std::optional<Interpolated> here_; ///< The interpolant at the last point, if that is known.
    double lowest_ = infinity;
    std::optional<Corner> best_; ///< The lowest node that creeping has come to.
    std::size_t kept_ = 0;       ///< The number of points when it did.
    int idle_ = 0;
    interval crept_ = nothing<double>(); ///< The numbers of the points that crept.
    std::array<Place, 2> listed_{};
    std::vector<std::size_t> near_;
    std::optional<std::size_t> source_;
};

} // namespace hamlet::detail
