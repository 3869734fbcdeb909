#pragma once

#include <hamlet/numeric/error.hpp>

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>

// Linux hands out more memory than it has, and kills the program that uses it. So sizes are checked
// before they are allocated.
namespace hamlet::detail {

/// The number after `key` in a short system file, or `fallback`.
HAMLET_SELDOM inline double system_figure(const char* path, const char* key, double fallback) {
    std::array<char, 4096> content{};
    if (std::FILE* file = std::fopen(path, "r")) {
        content[std::fread(content.data(), 1, content.size() - 1, file)] = '\0';
        static_cast<void>(std::fclose(file));
    }
    const char* found = std::strstr(content.data(), key);
    const auto figure = found == nullptr ? 0 : std::strtoull(found + std::strlen(key), nullptr, 10);
    return figure > 0 ? static_cast<double>(figure) : fallback;
}

/// What is free now for each of so many `processes`, within its limits and those of its container.
HAMLET_SELDOM inline double free_bytes(std::size_t processes) {
    const double installed =
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    double least = 1024 * (system_figure("/proc/meminfo", "MemAvailable:", installed / 1024) +
                           system_figure("/proc/meminfo", "SwapFree:", 0));
    for (const char* path :
         {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
        least = std::min(least, system_figure(path, "", least));
    }
    least /= static_cast<double>(processes);
    rlimit space{};
    return getrlimit(RLIMIT_AS, &space) == 0 ? std::min(least, static_cast<double>(space.rlim_cur))
                                             : least;
}

HAMLET_SELDOM inline std::string count_text(double count) {
    return count < 0x1p53 ? text(static_cast<std::uint64_t>(count)) : rounded(count);
}

[[noreturn]] HAMLET_SELDOM inline void refuse_size(double bytes, std::string_view subject,
                                                   double count, std::string_view unit,
                                                   std::size_t processes = 1) {
    fail("there is not enough memory: ", subject, " of ", count_text(count), " ", unit, " needs ",
         count_text(bytes), " bytes, and ", count_text(free_bytes(processes)),
         " are free; use fewer ", unit);
}

/// Throws unless there is room for `subject`, which has `count` of some `unit`, of this size each.
inline void need_memory(std::string_view subject, double count, std::string_view unit,
                        double bytes_each, std::size_t processes = 1) {
    constexpr double always_there = 0x1p25;
    if (count * bytes_each > always_there && count * bytes_each > free_bytes(processes)) {
        refuse_size(count * bytes_each, subject, count, unit, processes);
    }
}

/// The same for so many doubles at each node of a grid.
inline void need_doubles(std::string_view subject, std::size_t nodes, std::size_t each) {
    need_memory(subject, static_cast<double>(nodes), "nodes",
                static_cast<double>(each * sizeof(double)));
}

} // namespace hamlet::detail
