#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/dataset.hpp>

namespace hamlet::detail {

/// What `save` and `load` need of the optional HDF5 component.
struct Hdf5Hooks {
    void (*write)(const Solution& u, const std::filesystem::path& path, Drafts& drafts);
    std::string (*xdmf)(const Solution& u, std::span<const std::string> names,
                        std::span<const double> times);
    Dataset (*read)(const std::filesystem::path& path, const Request& request);
};

/// Set by including `<hamlet/hdf5.hpp>` anywhere in the program.
inline const Hdf5Hooks* hdf5_hooks = nullptr;

inline const Hdf5Hooks& hdf5_for(const std::filesystem::path& path) {
    if (hdf5_hooks == nullptr) {
        fail("\"", path.native(),
             "\" needs the HDF5 component: include <hamlet/hdf5.hpp>, and "
             "link to hamlet::hdf5 (on Debian: apt-get install libhdf5-dev)");
    }
    return *hdf5_hooks;
}

} // namespace hamlet::detail
