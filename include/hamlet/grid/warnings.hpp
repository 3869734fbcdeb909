#pragma once

#include <hamlet/grid/report.hpp>
#include <hamlet/numeric/archive.hpp>
#include <hamlet/numeric/monitor.hpp>

#include <array>
#include <cstdio>
#include <span>
#include <string>

namespace hamlet::detail {

/// The reasons to doubt a run in time. Checkpoints store those before `not_steady`.
enum class Doubt { open_end, jump, circling, not_steady, shape, obstacle, domain };

/// At most one message for each reason.
class Warnings {
public:
    [[nodiscard]] bool has(Doubt doubt) const { return !at(doubt).empty(); }

    void add(Doubt doubt, std::string message) {
        messages_[static_cast<std::size_t>(doubt)] = std::move(message);
    }

    /// Takes the messages of `other` for the reasons that have none here.
    void add_missing(const Warnings& other) {
        for (std::size_t k = 0; k < messages_.size(); ++k) {
            messages_[k] = messages_[k].empty() ? other.messages_[k] : messages_[k];
        }
    }

    HAMLET_SELDOM void write_to(Report& report) const {
        for (const std::string& message : messages_) {
            if (!message.empty()) {
                report.warnings.push_back(message);
            }
        }
    }

    /// A run that goes on may yet become steady, so that warning is not kept.
    HAMLET_SELDOM void transfer(Archive& archive) {
        // The size of a list must not depend on how far the run has come.
        constexpr std::size_t longest = 512;
        for (std::string& message : std::span(messages_).first(lasting)) {
            message.resize(longest);
            archive("warnings", message);
            std::erase(message, '\0');
        }
    }

private:
    static constexpr auto lasting = static_cast<std::size_t>(Doubt::not_steady);
    [[nodiscard]] const std::string& at(Doubt doubt) const {
        return messages_[static_cast<std::size_t>(doubt)];
    }

    std::array<std::string, static_cast<std::size_t>(Doubt::domain) + 1> messages_;
};

/// Prints a report's warnings on standard error. Under a monitor, its owner passes them on.
HAMLET_SELDOM inline void print_warnings_of(const Report& report) {
    for (const std::string& message : report.warnings) {
        if (Monitored::present() == nullptr) {
            static_cast<void>(std::fprintf(stderr, "hamlet: warning: %s\n", message.c_str()));
        }
    }
}

} // namespace hamlet::detail
