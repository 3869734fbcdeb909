#pragma once

#include <hamlet/numeric/math.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

namespace hamlet::detail {

/// A priority queue for keys that mostly grow, as a front's do. The order is exact. Entries wait
/// unsorted until they are among the least quarter or so, and are then sorted together by counting.
/// Only those that come too late for that go through a heap.
class FrontQueue {
public:
    struct Entry {
        double key;
        std::uint64_t item;
    };

    [[nodiscard]] bool empty() const {
        return next_ == sorted_.size() && late_.empty() && waiting_.empty();
    }

    HAMLET_INLINE void push(const Entry& entry) {
        if (entry.key > threshold_) {
            waiting_.push_back(entry);
        } else {
            late_.push_back(entry);
            std::push_heap(late_.begin(), late_.end(), is_later);
        }
    }

    HAMLET_INLINE Entry pop() {
        if (!late_.empty() && (next_ == sorted_.size() || late_.front().key < sorted_[next_].key)) {
            std::pop_heap(late_.begin(), late_.end(), is_later);
            const Entry least = late_.back();
            late_.pop_back();
            return least;
        }
        if (next_ == sorted_.size()) {
            refill();
        }
        return sorted_[next_++];
    }

    /// An entry that is due in about so many calls of `pop`, to fetch its data early.
    [[nodiscard]] const Entry& ahead(std::size_t count) const {
        return sorted_[std::min(next_ + count, sorted_.size() - 1)];
    }

private:
    static constexpr auto is_later = [](const Entry& a, const Entry& b) { return a.key > b.key; };

    [[gnu::noinline]] void refill() {
        std::array<double, 16> sample{};
        for (std::size_t k = 0; k < sample.size(); ++k) {
            sample[k] = waiting_[k * waiting_.size() / sample.size()].key;
        }
        constexpr std::size_t rank = 3;
        std::nth_element(sample.begin(), sample.begin() + rank, sample.end());
        const double threshold = threshold_ = sample[rank];

        // No branch decides where an entry goes, since none could be predicted.
        due_.resize(std::max(due_.size(), waiting_.size()));
        std::size_t count = 0;
        std::size_t kept = 0;
        for (const Entry entry : waiting_) {
            due_[count] = waiting_[kept] = entry;
            count += static_cast<std::size_t>(entry.key <= threshold);
            kept += static_cast<std::size_t>(entry.key > threshold);
        }
        waiting_.resize(kept);
        sort(count);
        next_ = 0;
    }

    /// From the first `count` of `due_` into `sorted_`.
    void sort(std::size_t count) {
        double least = threshold_;
        for (std::size_t k = 0; k < count; ++k) {
            least = std::min(least, due_[k].key);
        }
        const std::size_t buckets = 3 * count;
        const double scale = static_cast<double>(buckets) / (threshold_ - least);
        const auto bucket = [least, scale = scale < infinity ? scale : 0](const Entry& entry) {
            return static_cast<std::uint32_t>((entry.key - least) * scale);
        };
        starts_.assign(buckets + 2, 0);
        std::uint32_t fullest = 0;
        for (std::size_t k = 0; k < count; ++k) {
            fullest = std::max(fullest, ++starts_[bucket(due_[k]) + 1]);
        }
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        sorted_.resize(count);
        for (std::size_t k = 0; k < count; ++k) {
            sorted_[starts_[bucket(due_[k])]++] = due_[k];
        }
        constexpr std::uint32_t most_inserted = 256;
        if (fullest > most_inserted) {
            std::sort(sorted_.rbegin(), sorted_.rend(), is_later);
            return;
        }
        for (std::size_t k = 1; k < count; ++k) {
            const Entry entry = sorted_[k];
            std::size_t place = k;
            for (; place > 0 && sorted_[place - 1].key > entry.key; --place) {
                sorted_[place] = sorted_[place - 1];
            }
            sorted_[place] = entry;
        }
    }

    std::vector<Entry> waiting_; ///< With keys above the threshold.
    std::vector<Entry> due_;
    std::vector<Entry> sorted_;
    std::vector<Entry> late_; ///< A heap.
    std::vector<std::uint32_t> starts_;
    std::size_t next_ = 0;
    double threshold_ = -infinity;
};

} // namespace hamlet::detail
