#pragma once

#include <hamlet/io/dataset.hpp>

#include <span>

// What `load` needs of the optional zlib and PNG components. Each hook is set by including its
// component's header anywhere in the program.
namespace hamlet::detail {

/// Unpacks one deflate stream.
class Inflater : public Interface {
public:
    /// Moves the start of each span past what it has used. False if the data is damaged, or ends
    /// before `unpacked` is full.
    virtual bool inflate(std::span<const char>& packed, std::span<char>& unpacked) = 0;
};

inline Owned<Inflater> (*make_inflater)() = nullptr;

inline Dataset (*png_reader)(Input& input, const Request& request) = nullptr;

} // namespace hamlet::detail
