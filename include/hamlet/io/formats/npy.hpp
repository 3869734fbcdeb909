#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/file.hpp>

#include <bit>
#include <string>

namespace hamlet::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// What comes before an array of doubles in NumPy's format, version 1.0: the magic string, the
/// header's length, and a Python dictionary padded so that the data starts at a multiple of 64
/// bytes.
HAMLET_SELDOM inline std::string npy_header(std::span<const std::size_t> shape) {
    std::string header =
        concatenate("{'descr': '", std::endian::native == std::endian::little ? "<" : ">",
                    "f8', 'fortran_order': False, 'shape': (");
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
        header += concatenate(axis > 0 ? ", " : "", shape[axis]);
    }
    header += shape.size() == 1 ? ",), }" : "), }";
    header.append(63 - (npy_magic.size() + 4 + header.size()) % 64, ' ').push_back('\n');
    return concatenate(npy_magic, little_endian(1, 2), little_endian(header.size(), 2), header);
}

HAMLET_SELDOM inline void write_npy(const Solution& u, std::FILE* file) {
    write_text(file, npy_header(u.shape()));
    write_bytes(file, u.values());
}

} // namespace hamlet::detail
