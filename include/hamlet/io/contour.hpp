#pragma once

#include <hamlet/io/formats/stl.hpp>
#include <hamlet/io/formats/vtk.hpp>
#include <hamlet/io/save.hpp>
#include <hamlet/level_set/contour.hpp>

#include <string>

// A zero contour as a picture, and for ParaView.
namespace hamlet {
namespace detail {

/// Writes a contour as VTK's PolyData.
inline void write_vtp(const Contour& contour, std::FILE* file) {
    VtkArrays arrays;
    const auto cells = [&](std::string_view kind, const auto& all) {
        std::string numbers;
        std::string ends;
        for (const auto& cell : all) {
            for (const std::size_t number : cell) {
                VtkArrays::append(numbers, static_cast<std::int64_t>(number));
            }
            VtkArrays::append(ends,
                              static_cast<std::int64_t>(numbers.size() / sizeof(std::int64_t)));
        }
        const std::string first = arrays.add("Int64", "connectivity", 1, std::move(numbers));
        return concatenate("<", kind, ">\n", first,
                           arrays.add("Int64", "offsets", 1, std::move(ends)), "</", kind, ">\n");
    };
    std::string places;
    for (const auto& point : contour.points) {
        VtkArrays::append(places, point);
    }
    std::string body =
        "<Points>\n" + arrays.add("Float64", "points", 3, std::move(places)) + "</Points>\n";
    body += cells("Lines", contour.lines);
    body += cells("Polys", contour.triangles);
    write_text(file,
               concatenate(vtk_opening("PolyData"), "<PolyData>\n", vtk_time(contour.time),
                           "<Piece NumberOfPoints='", contour.points.size(), "' NumberOfLines='",
                           contour.lines.size(), "' NumberOfPolys='", contour.triangles.size(),
                           "'>\n", body, "</Piece>\n</PolyData>\n"));
    arrays.write(file);
}

} // namespace detail

/// The triangles of a contour, lit, and coloured by height.
template <std::same_as<Contour> C>
Panel surface(const C& contour, std::string_view title = "") {
    using namespace detail;
    if (contour.triangles.empty()) {
        fail("surface() needs a contour with triangles, from a solution with 3 axes that changes "
             "sign; zero_level(u) draws one with 2");
    }
    std::string data;
    for (const auto& [a, b, c] : contour.triangles) {
        // Each triangle is drawn as a grid of two by two points, with one corner repeated.
        std::size_t count = 0;
        for (const std::size_t number : {a, b, c, c}) {
            const auto& [across, deep, up] = contour.points.at(number);
            data += concatenate(across, " ", deep, " ", up, ++count % 2 == 0 ? "\n\n" : "\n");
        }
        data += "\n";
    }
    std::array<interval, 3> extent{nothing<double>(), nothing<double>(), nothing<double>()};
    std::string frame;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        for (const auto& point : contour.points) {
            extent[axis] = hull(extent[axis], as_interval(point[axis]));
        }
        frame += concatenate(set_range(axis_label(axis), padded(extent[axis], 0.05)), "set ",
                             axis_label(axis), "label '", axis_label(axis), "'\n");
    }
    const auto [least, most] = std::minmax({width(extent[0]), width(extent[1]), width(extent[2])});
    const std::string words =
        title.empty() ? "φ = 0 at t = " + rounded(contour.time) : std::string(title);
    return Panel(
        {concatenate("set title ", gnuplot_string(words), "\n", frame,
                     most <= 2 * least ? "set view equal xyz\n" : "", "set palette ", viridis,
                     surface_axes,
                     "set view 65, 325, 1.1\n"
                     "set pm3d depthorder lighting primary 0.4 specular 0.1\nsplot '-' with pm3d\n",
                     data, "e\n"),
         false});
}

/// Writes a contour as `.vtp` for ParaView, or its triangles as `.stl`, or draws them.
template <std::same_as<Contour> C>
void save(const C& contour, const std::filesystem::path& path) {
    const std::string type = detail::extension_of(path);
    if (type == ".png" || type == ".svg") {
        save(surface(contour), path);
    } else if (type == ".stl" && !contour.lines.empty()) {
        detail::fail("STL holds only triangles, and this contour has lines; save it as .vtp");
    } else if (type == ".vtp" || type == ".stl") {
        detail::Drafts drafts;
        (type == ".vtp" ? detail::write_vtp : detail::write_stl)(contour, drafts.begin(path));
        drafts.commit();
    } else {
        detail::fail("cannot save a contour as \"", path.native(),
                     "\"; use .vtp, .stl, .png or .svg");
    }
}

} // namespace hamlet
