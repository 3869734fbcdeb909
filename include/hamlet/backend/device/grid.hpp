#pragma once

#include <hamlet/backend/device/launcher.hpp>
#include <hamlet/operator/backend.hpp>

#include <deque>

namespace hamlet::detail {

/// A line of the grid, as its thread sees it.
struct TracedLine {
    TracedIndex number;
    TracedIndex start; ///< Its first node.
    TracedIndex stride;
    TracedIndex nodes;

    [[nodiscard]] TracedIndex node(TracedIndex i) const { return start + i * stride; }

    /// The node at a `depth` from the low or the high end.
    [[nodiscard]] TracedIndex from_end(TracedMask is_high, TracedIndex depth) const {
        return node(pick(is_high, nodes - 1 - depth, depth));
    }
};

/// The bounds on φ, at the thread's node.
template <Floating S>
class RowConstraint<Traced<S>> : public Interface {
public:
    virtual void set_time(double time) = 0;
    [[nodiscard]] virtual Traced<S> held(Traced<S> value) const = 0;
};

/// A tensor grid on a device, with all that the parts of one operator share there.
template <Floating S>
class DeviceGrid : public Launcher<S> {
    using T = Traced<S>;

public:
    /// The scratch memory of the threads that walk along lines holds up to this many nodes a
    /// column.
    static constexpr std::size_t most_in_column = 1U << 25U;

    /// What is known at the ends of the lines along one axis. `DeviceEnds` has the layout.
    struct EndArrays {
        BufferOf<S> inflow;
        BufferOf<S> data;
    };

    HAMLET_SELDOM DeviceGrid(const Mesh& mesh, Driver& driver)
        : Launcher<S>(driver, most_index(mesh)), mesh_(mesh) {}

    [[nodiscard]] const Mesh& mesh() const { return mesh_; }
    [[nodiscard]] EndArrays& ends(std::size_t axis) { return ends_[axis]; }

    /// Throws unless the device has room for so many fields.
    HAMLET_SELDOM void need_fields(std::size_t count) const {
        const auto bytes = static_cast<double>(count * mesh_.size() * sizeof(S));
        if (const double free = this->driver().free_bytes(); bytes > free) {
            fail("the grid does not fit on ", this->facts().device, ": its ", mesh_.size(),
                 " nodes need ", count_text(bytes), " bytes, and ", count_text(free),
                 " are free; use fewer nodes", is_single<S> ? "" : ", or precision<float>");
        }
    }

    /// Runs `body` with one thread for each node. If the shape `is_printed` in the source, the
    /// kernel finds its indices faster, but serves no other grid.
    void each_node(const char* name, bool is_printed, FunctionRef<void()> body) {
        this->launch(name, mesh_.size(), [&](TracedIndex thread) {
            go_to(thread, is_printed);
            body();
        });
    }

    /// Runs `body` with one thread for each of `count` lines, from number `first` on.
    void each_line(const char* name, const LineLayout& lines, std::size_t first, std::size_t count,
                   FunctionRef<void(const TracedLine&, TracedIndex thread)> body) {
        this->launch(name, count, [&](TracedIndex thread) {
            const TracedIndex number =
                (thread + TracedIndex::argument("first_line", first)).named("line");
            const auto stride = TracedIndex::argument("stride", lines.stride);
            const auto nodes = TracedIndex::argument("nodes", lines.nodes);
            const TracedIndex start =
                (number + number / stride * (nodes - 1) * stride).named("start");
            go_to(start, false);
            body({number, start, stride, nodes}, thread);
        });
    }

    void each_line(const char* name, const LineLayout& lines,
                   FunctionRef<void(const TracedLine&)> body) {
        each_line(name, lines, 0, lines.count,
                  [&](const TracedLine& line, TracedIndex /*thread*/) { body(line); });
    }

    /// In a kernel, makes a node the one at which fields and tables are read.
    void go_to(TracedIndex node, bool is_printed) const {
        Recording::Place& place = Recording::present().place();
        place = {node.id};
        for (std::size_t axis = mesh_.dimension(); axis-- > 0;) {
            const std::size_t size = place.shape[axis] = mesh_.axes()[axis].size();
            const TracedIndex nodes = is_printed ? TracedIndex(size) : TracedIndex::given(size);
            place.index[axis] = (axis == 0 ? node : node % nodes).named("i", axis).id;
            node = node / nodes;
        }
    }

    /// In a kernel, the scaling for the output of the last stage that was queued, or for the rule's
    /// own range if there is none.
    ScalingOf<T> scaling(const ScalingRule& rule) {
        const Gathering* last = reports_.empty() ? nullptr : reports_.back().get();
        const Interval<T> range{
            min(T::argument("low", rule.range.lo), -this->noted(last, 0)).named("least_phi"),
            max(T::argument("high", rule.range.hi), this->noted(last, 1)).named("greatest_phi")};
        ScalingOf<T> found = rule.for_range<S>(range);
        found.scale.named("scale");
        return found;
    }

    /// Launches a pass whose `body` returns the extremes at its node, and queues their report.
    void each_node_reported(const char* name, bool surveys, FunctionRef<Extremes<T>()> body) {
        const Gathered report = this->gather(StageReport::count(mesh_.dimension()) + 1);
        each_node(name, true, [&] {
            Extremes<T> extremes = body();
            record_comment("For the control of the step: the greatest of -phi, phi and each speed");
            const auto is_of_survey = [&](const T& extreme) {
                return std::ranges::any_of(extremes.axis, [&](const auto& along) {
                    return &extreme == &along.jump || &extreme == &along.slope.lo ||
                           &extreme == &along.slope.hi;
                });
            };
            const auto note_all = [&](bool of_survey) {
                std::size_t k = 0;
                extremes.each(mesh_.dimension(), [&](const T& extreme, int sign) {
                    if (is_of_survey(extreme) == of_survey &&
                        (surveys || !extreme.is_known() || !of_survey)) {
                        this->note(*report, k, sign > 0 ? extreme : -extreme);
                    }
                    ++k;
                });
            };
            note_all(false);
            record_comment(
                "Once a step, for each axis: the greatest of |p_plus - p_minus|, -p and p");
            when(TracedIndex::argument("surveys", surveys) == 1, [&] { note_all(true); });
            record_comment("Whether any output is not finite");
            this->note(
                *report, report->greatest.size() - 1,
                pick(math::isnan(extremes.fault.named("zero_or_nan")), T(1.0), T(std::nan(""))));
        });
        reports_.push_back(report);
    }

    /// The oldest report in the queue.
    StageReport take_report() {
        const std::vector<double>& greatest = this->result(reports_.front());
        StageReport report;
        report.clear(mesh_.dimension());
        std::size_t k = 0;
        report.each(mesh_.dimension(), [&](double& extreme, double sign) {
            extreme = sign * std::max(sign * extreme, greatest[k++]);
        });
        report.fault = greatest.back() > 0 ? std::nan("") : 0;
        reports_.pop_front();
        return report;
    }

    void forget_reports() { reports_.clear(); }

    /// Applies the bounds on φ to a field.
    void hold(S* field, const RowConstraint<T>& bounds) {
        held_ = this->gather(3);
        each_node("hold", false, [&] {
            const T value = bounds.held(read<T>(field));
            put(field, value);
            this->note(*held_, 0, -value);
            this->note(*held_, 1, value);
            this->note(*held_, 2, math::select(abs(value) < infinity, T(0.0), T(1.0)));
        });
    }

    /// The range and the fault of the last `hold`. A field with a fault is fetched.
    StageReport report_of_hold(const S* field) {
        const std::vector<double>& greatest = this->result(held_);
        StageReport report{};
        report.output = {-greatest[0], greatest[1]};
        if (greatest[2] > 0) {
            report.fault = std::nan("");
            this->arrays().fetch(field);
        }
        return report;
    }

private:
    /// A bound on the size of every array: a table with its padded rows, the layers beside the
    /// faces with their data, and the scratch columns with their ghosts.
    static double most_index(const Mesh& mesh) {
        constexpr double most_for_a_line = 16;
        constexpr double most_columns_and_ghosts = 60;
        const auto size = static_cast<double>(mesh.size());
        double with_faces = size + 1024;
        auto in_column = static_cast<double>(most_in_column);
        for (const Axis& axis : mesh.axes()) {
            with_faces += most_for_a_line * size / static_cast<double>(axis.size());
            in_column = std::max(in_column, static_cast<double>(axis.size()));
        }
        return std::max(with_faces, most_columns_and_ghosts * std::min(size, in_column));
    }

    Mesh mesh_;
    PerAxis<EndArrays> ends_;
    std::deque<Gathered> reports_;
    Gathered held_;
};

} // namespace hamlet::detail
