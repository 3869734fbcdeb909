#pragma once

#include <hamlet/io/arrays.hpp>
#include <hamlet/io/hdf5/file.hpp>
#include <hamlet/io/hdf5/record.hpp>
#include <hamlet/solver/stepper.hpp>

#include <chrono>
#include <cmath>
#include <filesystem>

namespace hamlet {
namespace detail {

inline constexpr double checkpoint_version = 1;

/// What a resumed run must have in common with the stored one. The equation is known by its values
/// at a few states, so it may be spelled in another way.
template <Scalar H, AnyMethod M, Domain G>
Record identity_of(const Run<H, M, G>& run) {
    constexpr std::size_t dimension = G::dimension;
    const G& domain = run.domain();
    Record found;
    found.lists["start time or direction"] = {run.settings().start, run.settings().direction()};
    found.lists["precision"] = {sizeof(Element<G>)};
    for (const Axis& axis : domain.box().axes()) {
        std::vector<double>& edges = found.lists["grid"];
        edges.insert(edges.end(), axis.edges().begin(), axis.edges().end());
        for (const Boundary& end : axis.ends()) {
            found.lists["kind of boundary"].push_back(
                axis.is_periodic() ? -1 : static_cast<int>(end.kind));
        }
    }
    if constexpr (G::layout == Layout::embedded) {
        found.lists["kind of boundary"].push_back(static_cast<int>(domain.boundary().kind));
    }
    for (std::size_t k = 0; k < 32; ++k) {
        Point<double, dimension> at = physical_point(domain, spread_node(domain.box(), k + 1));
        const auto some = [&](std::size_t which) {
            return static_cast<double>((k + 1) * (which + 3) * 37 % 101) / 25 - 2.01;
        };
        at.time = run.settings().start + run.settings().direction() * std::abs(some(0));
        at.phi = some(1);
        at.curvature = some(40);
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            at.slope[axis] = some(2 * axis + 2);
            at.bend[axis] = some(2 * axis + 3);
            found.lists["map"].push_back(at.position[axis]);
        }
        found.lists["equation"].push_back(evaluate(run.hamiltonian(), at));
    }
    return found;
}

/// To within what another compiler may round differently.
inline bool agree(std::span<const double> stored, std::span<const double> own) {
    double size = 0;
    for (const double value : own) {
        size = std::isfinite(value) ? std::max(size, std::abs(value)) : size;
    }
    return std::ranges::equal(stored, own, [&](double a, double b) {
        return a == b || (std::isnan(a) && std::isnan(b)) || std::abs(a - b) <= 1e-12 * size;
    });
}

} // namespace detail

/// Stores all that a run needs to go on. A kill at any moment leaves the old file or the new one.
template <detail::Scalar H, detail::AnyMethod M, Domain G>
void save_checkpoint(Stepper<H, M, G>& run, const std::filesystem::path& path) {
    detail::Drafts drafts;
    {
        const detail::Hdf5File file(path, drafts);
        const auto write_lists = [&](const std::string& group, const detail::Record& record) {
            for (const auto& [name, list] : record.lists) {
                file.write(group + name, std::array{list.size()}, list);
            }
        };
        detail::need_doubles("a checkpoint", run.values().size(), 1);
        const Solution u = run.solution();
        detail::for_each_array(u, [&](const auto&... array) { file.write(array...); });
        detail::Record state;
        run.internals().exchange(state);
        write_lists("state/", state);
        write_lists("problem/", detail::identity_of(run.internals()));
        double sum = detail::checksum(u.values());
        for (const auto& [name, list] : state.lists) {
            sum = detail::checksum(list, sum);
        }
        file.write("checksum", {}, {&sum, 1});
        file.write("checkpoint_version", {}, {&detail::checkpoint_version, 1});
        file.finish();
    }
    drafts.commit();
}

/// Puts a stepper for the same problem into the stored state. If it throws, nothing has changed.
template <detail::Scalar H, detail::AnyMethod M, Domain G>
void load_checkpoint(Stepper<H, M, G>& run, const std::filesystem::path& path) {
    using detail::concatenate;
    const detail::Hdf5File file(path);
    if (!file.has("checkpoint_version")) {
        file.refuse("it is no checkpoint; to start from a saved solution, pass load(path, domain) "
                    "as the initial data");
    }
    if (const double version = file.read("checkpoint_version").values[0];
        version != detail::checkpoint_version) {
        file.refuse(concatenate("its format has version ", version,
                                ", and this Hamlet knows up to ", detail::checkpoint_version,
                                "; use a later one"));
    }
    const auto differs = [&](std::string_view what) {
        file.refuse(concatenate(
            "it is from a run with another ", what,
            "; state the same problem, or pass load(path, domain) as the initial data"));
    };
    const detail::Record identity = detail::identity_of(run.internals());
    for (const char* what :
         {"grid", "map", "kind of boundary", "start time or direction", "precision", "equation"}) {
        if (!detail::agree(file.read(concatenate("problem/", what)).values,
                           identity.lists.at(what))) {
            differs(what);
        }
    }
    const std::vector<double> phi = file.read("phi").values;
    const auto alike = [](double a, double b) { return std::isnan(a) == std::isnan(b); };
    if (!std::ranges::equal(phi, run.values(), alike)) {
        differs("domain, or is damaged");
    }
    detail::Record state;
    run.internals().exchange(state);
    double sum = detail::checksum(phi);
    for (auto& [name, list] : state.lists) {
        std::vector<double> stored = file.read("state/" + name).values;
        if (stored.size() != list.size()) {
            differs("kind of domain or equation");
        }
        list = std::move(stored);
        sum = detail::checksum(list, sum);
    }
    if (sum != file.read("checksum").values[0]) {
        file.refuse("it is damaged: its checksum is wrong");
    }
    const detail::Settings& settings = run.internals().settings();
    if (const double time = state.lists["run"][0];
        settings.direction() * (time - settings.end) > 0) {
        file.refuse(
            concatenate("it is at t = ", time, ", which is past the final time, ", settings.end));
    }
    state.rewind();
    run.internals().exchange(state);
    run.internals().overwrite(phi);
}

namespace detail {

class Checkpoints : public Watcher {
    using Clock = std::chrono::steady_clock;

public:
    Checkpoints(std::filesystem::path path, std::chrono::duration<double> pause)
        : path_(std::move(path)), pause_(pause) {}

    void keep(auto& run, bool last) {
        if (!last_written_) {
            begin();
        }
        if (last || Clock::now() - *last_written_ >= pause_) {
            save_checkpoint(run, path_);
            last_written_ = Clock::now();
        }
    }

private:
    /// Finds out now, and not hours on, if nothing can be written. Clears away what kills left.
    void begin() {
        Drafts().begin(path_);
        const std::filesystem::path target = std::filesystem::absolute(Drafts::resolved(path_));
        std::error_code ignored;
        for (const auto& entry :
             std::filesystem::directory_iterator(target.parent_path(), ignored)) {
            if (entry.path().filename().native().starts_with(Drafts::prefix(target))) {
                std::filesystem::remove(entry.path(), ignored);
            }
        }
        last_written_ = Clock::now();
    }

    std::filesystem::path path_;
    std::chrono::duration<double> pause_;
    std::optional<Clock::time_point> last_written_;
};

class Resume : public Watcher {
public:
    explicit Resume(std::filesystem::path path, bool needed = true)
        : path_(std::move(path)), needed_(needed) {}

    /// The same, but the run starts afresh if there is no such file.
    [[nodiscard]] Resume if_present() const { return Resume(path_, false); }

    void restore(auto& run) const {
        std::error_code unknown;
        if (needed_ || std::filesystem::exists(path_, unknown) || unknown) {
            load_checkpoint(run, path_);
        }
    }

private:
    std::filesystem::path path_;
    bool needed_;
};

} // namespace detail

/// Makes `solve` write a checkpoint after each `pause` of real time, and when it ends or is
/// stopped.
inline detail::Checkpoints
checkpoint(std::filesystem::path path,
           std::chrono::duration<double> pause = std::chrono::minutes(10)) {
    if (!(pause.count() >= 0)) {
        detail::fail("checkpoint() needs a pause of 0 seconds or more, but got ", pause.count());
    }
    return {std::move(path), pause};
}

/// Makes `solve` go on from a checkpoint of the same problem.
inline detail::Resume resume(std::filesystem::path path) {
    return detail::Resume(std::move(path));
}

} // namespace hamlet
