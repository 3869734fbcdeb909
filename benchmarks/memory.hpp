#pragma once

#include <malloc.h>

#include <fstream>
#include <stdexcept>
#include <string>

namespace bench {

/// A line of Linux's account of this process, in bytes.
inline double status_of(const std::string& name) {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word;) {
        if (double kibibytes = 0; word == name && status >> kibibytes) {
            return 1024 * kibibytes;
        }
    }
    throw std::runtime_error("/proc/self/status has no line " + name);
}

/// The most by which `work` raises the resident memory.
double peak_bytes(const auto& work) {
    malloc_trim(0); // Or `work` could use pages that an earlier benchmark left resident.
    if (!(std::ofstream("/proc/self/clear_refs") << 5 << std::flush)) {
        throw std::runtime_error("cannot reset the peak memory through /proc/self/clear_refs");
    }
    const double before = status_of("VmRSS:");
    work();
    return status_of("VmHWM:") - before;
}

} // namespace bench
