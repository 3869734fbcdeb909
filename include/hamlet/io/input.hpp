#pragma once

#include <hamlet/io/file.hpp>

#include <algorithm>
#include <string>

namespace hamlet::detail {

template <class... Parts>
[[noreturn]] void refuse_to_load(std::string_view name, const Parts&... reason) {
    fail("cannot load \"", name, "\": ", reason...);
}

/// A file that is being read. Its size is known, so no claim in it need be believed.
class Input {
public:
    explicit Input(const std::filesystem::path& path) : name_(path) {
        struct stat status {};
        if (stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) {
            refuse(S_ISDIR(status.st_mode) ? "it is a folder" : "it is no ordinary file");
        }
        file_.reset(std::fopen(path.c_str(), "rb"));
        if (!file_) {
            refuse(system_message(errno), "; check its name, and the working directory");
        }
        left_ = size_ = static_cast<std::size_t>(status.st_size);
    }

    [[nodiscard]] std::size_t left() const { return left_; }

    std::string take(std::size_t count) {
        std::string bytes(std::min(count, left_), '\0');
        if (std::fread(bytes.data(), 1, bytes.size(), file_.get()) != count) {
            refuse("it ends too soon, after ", size_, " bytes; it may have been cut short");
        }
        left_ -= count;
        return bytes;
    }

    /// Its first bytes, which are then read again.
    std::string peek(std::size_t count) {
        std::string bytes = take(std::min(count, left_));
        std::rewind(file_.get());
        left_ = size_;
        return bytes;
    }

    template <class... Parts>
    [[noreturn]] void refuse(const Parts&... parts) const {
        refuse_to_load(name_, parts...);
    }

private:
    std::string name_;
    File file_;
    std::size_t size_ = 0;
    std::size_t left_ = 0;
};

/// Part of a file, fit for a message.
HAMLET_SELDOM inline std::string excerpt(std::string_view words) {
    return concatenate("\"", printable(words.substr(0, 40)), words.size() > 40 ? "...\"" : "\"");
}

/// The number in these bytes.
inline std::uint64_t unsigned_in(std::string_view bytes, bool big_endian) {
    std::uint64_t value = 0;
    for (std::size_t k = 0; k < bytes.size(); ++k) {
        value =
            value << 8U | static_cast<unsigned char>(bytes[big_endian ? k : bytes.size() - 1 - k]);
    }
    return value;
}

inline std::string_view trimmed(std::string_view words, std::string_view blanks = " \t") {
    words.remove_prefix(std::min(words.size(), words.find_first_not_of(blanks)));
    return words.substr(0, words.find_last_not_of(blanks) + 1);
}

} // namespace hamlet::detail
