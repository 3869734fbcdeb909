#pragma once

#include <hamlet/io/file.hpp>
#include <hamlet/level_set/contour.hpp>

#include <bit>
#include <string>

namespace hamlet::detail {

/// Writes triangles as binary STL: a header of 80 bytes and their count, and for each its normal
/// and its corners as floats, and two spare bytes. All numbers are little-endian.
inline void write_stl(const Contour& contour, std::FILE* file) {
    // Readers take a header that begins with "solid" for that of the text format.
    std::string bytes = "Hamlet: the zero level of phi";
    bytes.resize(80, ' ');
    bytes += little_endian(contour.triangles.size(), 4);
    for (const auto& [a, b, c] : contour.triangles) {
        std::array rows{Coordinates<3>{}, contour.points.at(a), contour.points.at(b),
                        contour.points.at(c)};
        const Coordinates<3> normal = normal_of(rows[1], rows[2], rows[3]);
        rows[0] = shifted({}, finite_or_zero(1 / length(normal)), normal);
        for (const Coordinates<3>& row : rows) {
            for (const double entry : row) {
                bytes += little_endian(std::bit_cast<std::uint32_t>(static_cast<float>(entry)), 4);
            }
        }
        bytes.append(2, '\0');
    }
    write_text(file, bytes);
}

} // namespace hamlet::detail
