#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/file.hpp>

#include <bit>
#include <string>

namespace hamlet::detail {

/// NumPy's format, version 1.0: a magic string, the header's length in two little-endian bytes, and
/// a Python dictionary padded so that the data starts at a multiple of 64 bytes.
HAMLET_SELDOM inline void write_npy(const Solution& u, std::FILE* file) {
    constexpr std::string_view magic("\x93NUMPY\x01\x00", 8);
    std::string header =
        concatenate("{'descr': '", std::endian::native == std::endian::little ? "<" : ">",
                    "f8', 'fortran_order': False, 'shape': (");
    for (std::size_t axis = 0; axis < u.shape().size(); ++axis) {
        header += concatenate(axis > 0 ? ", " : "", u.shape()[axis]);
    }
    header += u.shape().size() == 1 ? ",), }" : "), }";
    header.append(63 - (magic.size() + 2 + header.size()) % 64, ' ').push_back('\n');
    const std::string length{static_cast<char>(header.size() % 256),
                             static_cast<char>(header.size() / 256)};
    write_bytes<char>(file, concatenate(magic, length, header));
    write_bytes(file, u.values());
}

} // namespace hamlet::detail
