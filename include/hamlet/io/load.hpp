#pragma once

#include <hamlet/io/hdf5_hooks.hpp>

#if HAMLET_DEFINITIONS
#include <hamlet/io/formats/read_npy.hpp>
#include <hamlet/io/placement.hpp>
#include <hamlet/io/text/read_text.hpp>
#endif

#include <filesystem>
#include <limits>

namespace hamlet {
namespace detail {

HAMLET_ONCE Solution load_on(const Mesh& mesh, const std::filesystem::path& path,
                             const TextFormat& format);

} // namespace detail

/// The numbers in a `.npy` file, a text file or Hamlet's own `.h5`. The content decides which it
/// is.
HAMLET_ONCE Array load(const std::filesystem::path& path, const TextFormat& format = {});

/// The same as a solution on the domain on which it was sampled. The file has the grid's shape, or
/// a row for each node with its coordinates and its value.
template <Domain G>
Solution load(const std::filesystem::path& path, const G& domain, const TextFormat& format = {}) {
    return detail::load_on(detail::Mesh(domain), path, format);
}

#if HAMLET_DEFINITIONS
Array load(const std::filesystem::path& path, const TextFormat& format) {
    detail::Input input(path);
    if (format.decimal != 0 && format.decimal != '.' && format.decimal != ',') {
        input.refuse("the decimal mark must be '.' or ','");
    }
    const std::string start = input.peek(8);
    if (start.starts_with(detail::npy_magic)) {
        return detail::NpyReader(input).read();
    }
    if (start.starts_with("\x89HDF")) {
        return detail::hdf5_for(path).read(path);
    }
    if (start.starts_with("PK\3\4") || start.starts_with("\x1f\x8b")) {
        input.refuse("it is an archive, such as .npz, .xlsx or .gz; take one array out of it, as "
                     ".npy or .csv");
    }
    if (detail::extension_of(path) == ".npy") {
        input.refuse("it does not begin as a .npy file does; write it with numpy.save");
    }
    return detail::TextReader(input, format).read();
}

Solution detail::load_on(const Mesh& mesh, const std::filesystem::path& path,
                         const TextFormat& format) {
    const Array array = load(path, format);
    need_doubles("a Solution", mesh.size(), 2);
    const Solution blank(mesh, std::vector<double>(mesh.size()), 0, 0);
    std::vector<double> values = Placement(array, blank, path.native()).values();
    for (std::size_t node = 0; node < values.size(); ++node) {
        values[node] = mesh.holds(node) ? values[node] : std::numeric_limits<double>::quiet_NaN();
    }
    return {mesh, std::move(values), array.time, 0};
}
#endif

} // namespace hamlet
