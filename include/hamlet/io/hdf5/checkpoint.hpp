#pragma once

#include <hamlet/io/hdf5/identity.hpp>
#include <hamlet/io/hdf5/shared_file.hpp>
#include <hamlet/io/hdf5/state_parts.hpp>
#include <hamlet/solver/stepper.hpp>

#include <chrono>
#include <cmath>
#include <filesystem>

namespace hamlet {
namespace detail {

inline constexpr double checkpoint_version = 1;

template <Scalar H, AnyMethod M, Domain G>
void draft_checkpoint(Stepper<H, M, G>& run, const std::filesystem::path& path, Drafts& drafts) {
    need_doubles("a checkpoint", run.values().size(), 1);
    const Solution u = run.solution();
    Record state;
    run.internals().exchange(state);
    const StateParts parts(run.internals().domain(), state);
    const double sum = parts.checksum(u.values(), state);
    const Record identity = identity_of(run.internals());
    const auto write_state = [&](auto& file) {
        for (const auto& [name, list] : state.lists) {
            if (const Part* part = parts.of("state/" + name); part == nullptr) {
                file.write("state/" + name, std::array{list.size()}, list);
            } else if constexpr (AnyBlock<G>) {
                file.write("state/" + name, *part, list);
            }
        }
        for (const auto& [name, list] : identity.lists) {
            file.write("problem/" + name, std::array{list.size()}, list);
        }
        file.write("checksum", std::span<const std::size_t>(), {&sum, 1});
        file.write("checkpoint_version", std::span<const std::size_t>(), {&checkpoint_version, 1});
    };
    if constexpr (AnyBlock<G>) {
        SharedFile file(u, path);
        write_state(file);
        file.finish(drafts);
    } else {
        const Hdf5File file(path, drafts);
        for_each_array(u, [&](const auto&... array) { file.write(array...); });
        write_state(file);
        file.finish();
    }
}

[[noreturn]] inline void refuse_another(const Hdf5File& file, std::string_view what) {
    file.refuse(
        concatenate("it is from a run with another ", what,
                    "; state the same problem, or pass load(path, domain) as the initial data"));
}

/// Throws unless the file is a checkpoint of the problem with this `identity`.
inline void check_problem_in(const Hdf5File& file, const Record& identity) {
    if (!file.has("checkpoint_version")) {
        file.refuse("it is no checkpoint; to start from a saved solution, pass load(path, domain) "
                    "as the initial data");
    }
    if (const double version = file.read("checkpoint_version").values[0];
        version != checkpoint_version) {
        file.refuse(concatenate("its format has version ", version,
                                ", and this Hamlet knows up to ", checkpoint_version,
                                "; use a later one"));
    }
    for (const char* what :
         {"grid", "map", "kind of boundary", "start time or direction", "precision", "equation"}) {
        if (!agree(file.read(concatenate("problem/", what)).values, identity.lists.at(what))) {
            refuse_another(file, what);
        }
    }
}

template <Scalar H, AnyMethod M, Domain G>
void restore_from(const Hdf5File& file, Run<H, M, G>& run) {
    check_problem_in(file, identity_of(run));
    Record state;
    run.exchange(state);
    const StateParts parts(run.domain(), state);
    const auto phi = parts.read(file, "phi", run.values().size());
    const auto alike = [](double a, double b) { return std::isnan(a) == std::isnan(b); };
    if (!phi || !std::ranges::equal(*phi, run.values(), alike)) {
        refuse_another(file, "domain, or is damaged");
    }
    for (auto& [name, list] : state.lists) {
        auto stored = parts.read(file, "state/" + name, list.size());
        if (!stored) {
            refuse_another(file, "kind of domain or equation");
        }
        list = std::move(*stored);
    }
    if (parts.checksum(*phi, state) != file.read("checksum").values[0]) {
        file.refuse("it is damaged: its checksum is wrong");
    }
    const Settings& settings = run.settings();
    if (const double time = state.lists["run"][0];
        settings.direction() * (time - settings.end) > 0) {
        file.refuse(
            concatenate("it is at t = ", time, ", which is past the final time, ", settings.end));
    }
    check_ranks(run.domain());
    state.rewind();
    run.exchange(state);
    run.overwrite(*phi);
}

} // namespace detail

/// Stores all that a run needs to go on. A kill at any moment leaves the old file or the new one.
template <detail::Scalar H, detail::AnyMethod M, Domain G>
void save_checkpoint(Stepper<H, M, G>& run, const std::filesystem::path& path) {
    detail::sharing_failure(run.internals().domain(), [&] {
        detail::Drafts drafts;
        detail::draft_checkpoint(run, path, drafts);
        drafts.commit();
        detail::check_ranks(run.internals().domain());
    });
}

/// Puts a stepper for the same problem into the stored state. If it throws, nothing has changed.
template <detail::Scalar H, detail::AnyMethod M, Domain G>
void load_checkpoint(Stepper<H, M, G>& run, const std::filesystem::path& path) {
    detail::sharing_failure(run.internals().domain(),
                            [&] { detail::restore_from(detail::Hdf5File(path), run.internals()); });
}

namespace detail {

class Checkpoints : public Watcher {
    using Clock = std::chrono::steady_clock;

public:
    Checkpoints(std::filesystem::path path, std::chrono::duration<double> pause)
        : path_(std::move(path)), pause_(pause) {}

    void keep(auto& run, bool last) {
        const auto& domain = run.internals().domain();
        if (!last_written_) {
            if (is_first_rank(domain)) {
                begin();
            }
            last_written_ = Clock::now();
        }
        if (on_any_rank(domain, last || Clock::now() - *last_written_ >= pause_)) {
            save_checkpoint(run, path_);
            last_written_ = Clock::now();
        }
    }

private:
    /// Finds out now, and not hours on, if nothing can be written. Clears away what kills left.
    void begin() const {
        Drafts().begin(path_);
        const std::filesystem::path target = std::filesystem::absolute(Drafts::resolved(path_));
        std::error_code ignored;
        for (const auto& entry :
             std::filesystem::directory_iterator(target.parent_path(), ignored)) {
            if (entry.path().filename().native().starts_with(Drafts::prefix(target))) {
                std::filesystem::remove(entry.path(), ignored);
            }
        }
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
        if (on_any_rank(run.internals().domain(),
                        needed_ || std::filesystem::exists(path_, unknown) || unknown)) {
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
