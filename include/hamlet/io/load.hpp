#pragma once

#include <hamlet/io/hdf5_hooks.hpp>
#include <hamlet/io/placement.hpp>
#include <hamlet/io/read_npy.hpp>
#include <hamlet/io/read_text.hpp>

#include <filesystem>
#include <limits>

namespace hamlet {

/// The numbers in a `.npy` file, a text file or Hamlet's own `.h5`. The content decides which it
/// is.
HAMLET_SELDOM inline Array load(const std::filesystem::path& path, const TextFormat& format = {}) {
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

/// The same as a solution on the domain on which it was sampled. The file has the grid's shape, or
/// a row for each node with its coordinates and its value.
template <Domain G>
Solution load(const std::filesystem::path& path, const G& domain, const TextFormat& format = {}) {
    const Array array = load(path, format);
    detail::need_doubles("a Solution", domain.box().size(), 2);
    const Solution blank(domain, std::vector<double>(domain.box().size()));
    std::vector<double> values = detail::Placement(array, blank, detail::Input(path)).values();
    for (std::size_t node = 0; node < values.size(); ++node) {
        values[node] =
            detail::holds(domain, node) ? values[node] : std::numeric_limits<double>::quiet_NaN();
    }
    return {domain, std::move(values), array.time};
}

} // namespace hamlet
