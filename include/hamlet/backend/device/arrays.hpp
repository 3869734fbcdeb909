#pragma once

#include <hamlet/backend/device/drivers/driver.hpp>
#include <hamlet/numeric/memory.hpp>

#include <unordered_map>

namespace hamlet::detail {

/// A run's arrays on a device. Each is known by the address of its copy on the processor, so the
/// operator passes the same pointers as on any back end. An array takes the device's memory when a
/// kernel first uses it, and the processor's when it is first fetched.
class DeviceArrays {
public:
    struct Entry {
        DeviceAddress address = 0;
        std::size_t bytes = 0;
        bool is_fetched = false; ///< Whether the processor's copy is up to date.
        std::size_t version = 0; ///< It grows whenever the array changes.
    };

    explicit DeviceArrays(Driver& driver) : driver_(driver) {}
    DeviceArrays(const DeviceArrays&) = delete;
    DeviceArrays& operator=(const DeviceArrays&) = delete;

    ~DeviceArrays() {
        for (const auto& [host, entry] : entries_) {
            if (entry.address != 0) {
                driver_.release(entry.address);
            }
        }
    }

    [[nodiscard]] bool has(const void* host) const {
        const auto found = entries_.find(host);
        return found != entries_.end() && found->second.address != 0;
    }

    /// The array, with room for at least these bytes. One that is new or has grown holds zeros.
    Entry& at(const void* host, std::size_t bytes = 0) {
        Entry& entry = entries_[host];
        if (entry.bytes < bytes) {
            if (entry.address != 0) {
                driver_.release(entry.address);
            }
            entry = {.version = entry.version + 1};
            entry.address = driver_.allocate(bytes);
            if (entry.address == 0) {
                fail("the grid does not fit on ", driver_.facts().device,
                     ": it refuses an array of ", bytes,
                     " bytes; use fewer nodes, or precision<float>");
            }
            entry.bytes = bytes;
            driver_.clear(entry.address, bytes);
        }
        return entry;
    }

    void send(const void* host, std::size_t bytes) {
        Entry& entry = at(host, bytes);
        driver_.write(entry.address, host, bytes);
        entry.is_fetched = true;
        ++entry.version;
    }

    /// The processor's copy is only a cache, so this counts as no change to it.
    void fetch(const void* host) {
        if (Entry& entry = at(host); entry.address != 0 && !entry.is_fetched) {
            // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast)
            driver_.read(entry.address, 0, const_cast<void*>(host), entry.bytes);
            entry.is_fetched = true;
        }
    }

    /// The array of a launch, which then counts as changed if it `is_written`.
    DeviceAddress use(const ArrayUse& array, bool is_table, bool is_written) {
        if (is_table && !has(array.address)) {
            send(array.address, array.bytes);
        }
        Entry& entry = at(array.address, array.bytes);
        entry.is_fetched = entry.is_fetched && !is_written;
        entry.version += is_written ? 1 : 0;
        return entry.address;
    }

private:
    Driver& driver_;
    std::unordered_map<const void*, Entry> entries_;
};

} // namespace hamlet::detail
