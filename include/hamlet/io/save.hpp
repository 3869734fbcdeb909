#pragma once

#include <hamlet/io/curves.hpp>
#include <hamlet/io/npy.hpp>
#include <hamlet/io/picture.hpp>

#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

namespace hamlet {
namespace detail {

HAMLET_SELDOM inline std::string extension_of(const std::filesystem::path& path) {
    std::string extension = path.extension().string();
    std::transform(extension.begin(), extension.end(), extension.begin(), [](char c) {
        return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    });
    return extension;
}

} // namespace detail

/// Draws panels into a `.png` file, in rows of `columns`. A failure leaves an existing file as it
/// was.
HAMLET_SELDOM inline void save(const std::vector<Panel>& panels, const std::filesystem::path& path,
                               int columns = 3) {
    if (detail::extension_of(path) != ".png") {
        detail::fail("cannot save panels as \"", path.string(), "\"; use .png");
    }
    if (panels.empty() || columns < 1) {
        detail::fail("a figure needs at least one panel and one column, but got ", panels.size(),
                     " and ", columns);
    }
    detail::replace_file(path, [&](std::FILE* file) {
        detail::write_panels(panels, std::min(panels.size(), static_cast<std::size_t>(columns)),
                             file);
    });
}

/// Writes `u` in the format that the extension names: `.npy` for its values, `.png` for a picture.
/// A failure leaves an existing file as it was.
HAMLET_SELDOM inline void save(const Solution& u, const std::filesystem::path& path) {
    const std::string extension = detail::extension_of(path);
    if (extension == ".npy") {
        detail::replace_file(path, [&](std::FILE* file) { detail::write_npy(u, file); });
    } else if (extension == ".png") {
        save(std::vector{u.shape().size() == 1 ? curves({{u}}) : contours(u)}, path);
    } else {
        detail::fail("cannot save \"", path.string(), "\": the extension \"",
                     path.extension().string(), "\" names no format; use .npy or .png");
    }
}

} // namespace hamlet
