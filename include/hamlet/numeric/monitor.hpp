#pragma once

#include <atomic>
#include <utility>

namespace hamlet::detail {

/// Lets another thread follow a long call, and stop it. The Python package does.
struct Monitor {
    std::atomic<double> share_done;
    std::atomic<bool> is_stopped;
};

/// Unwinds a call that was stopped. It is no `error`, which a solver might recover from.
struct Stopped {};

/// While it lives, a monitor, which may be null, watches what this thread does.
class Monitored {
public:
    explicit Monitored(Monitor* monitor) : outer_(std::exchange(present(), monitor)) {}
    Monitored(const Monitored&) = delete;
    Monitored& operator=(const Monitored&) = delete;
    ~Monitored() { present() = outer_; }

    static Monitor*& present() {
        thread_local Monitor* monitor = nullptr;
        return monitor;
    }

private:
    Monitor* outer_;
};

/// Every loop that can last for seconds calls this.
inline void stop_if_asked() {
    if (const Monitor* monitor = Monitored::present(); monitor != nullptr && monitor->is_stopped) {
        throw Stopped{};
    }
}

/// The same, for one that knows how far it is.
inline void stop_if_asked(double share_done) {
    if (Monitor* monitor = Monitored::present()) {
        monitor->share_done = share_done;
    }
    stop_if_asked();
}

} // namespace hamlet::detail
