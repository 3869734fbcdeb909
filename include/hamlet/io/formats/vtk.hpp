#pragma once

#include <hamlet/io/file.hpp>
#include <hamlet/io/formats/lattice.hpp>

#include <bit>
#include <cmath>
#include <string>
#include <vector>

// VTK's XML formats.
namespace hamlet::detail {

HAMLET_SELDOM inline std::string vtk_opening(std::string_view type) {
    return concatenate("<?xml version='1.0'?>\n<VTKFile type='", type,
                       "' version='1.0' header_type='UInt64' byte_order='",
                       std::endian::native == std::endian::little ? "Little" : "Big", "Endian'>\n");
}

HAMLET_SELDOM inline std::string vtk_time(double time) {
    return concatenate("<FieldData>\n<DataArray type='Float64' Name='TimeValue' NumberOfTuples='1' "
                       "format='ascii'>",
                       time, "</DataArray>\n</FieldData>\n");
}

/// Arrays that follow the XML as raw bytes, each after its length.
class VtkArrays {
public:
    /// Returns the element that refers to the array.
    HAMLET_SELDOM std::string add(std::string_view type, std::string_view name, int components,
                                  std::string bytes) {
        std::string element =
            concatenate("<DataArray type='", type, "' Name='", name, "' NumberOfComponents='",
                        components, "' format='appended' offset='", offset_, "'/>\n");
        offset_ += sizeof(std::uint64_t) + bytes.size();
        arrays_.push_back(std::move(bytes));
        return element;
    }

    template <class T>
    static void append(std::string& bytes, T value) {
        bytes.append(std::bit_cast<std::array<char, sizeof(T)>>(value).data(), sizeof(T));
    }

    /// Ends the file.
    HAMLET_SELDOM void write(std::FILE* file) const {
        write_text(file, "<AppendedData encoding='raw'>\n_");
        for (const std::string& bytes : arrays_) {
            const std::uint64_t length = bytes.size();
            write_bytes(file, std::span(&length, 1));
            write_text(file, bytes);
        }
        write_text(file, "\n</AppendedData>\n</VTKFile>\n");
    }

private:
    std::vector<std::string> arrays_;
    std::size_t offset_ = 0;
};

/// VTK's flags for the points outside an embedded domain, and for the cells that touch them.
HAMLET_SELDOM inline std::array<std::string, 2> blanking(const Lattice& lattice) {
    constexpr char hidden_point = 2;
    constexpr char hidden_cell = 32;
    std::array<std::string, 2> flags;
    for (std::size_t point = 0; point < lattice.size(); ++point) {
        flags[0] += std::isnan(lattice.value(point)) ? hidden_point : '\0';
    }
    for (std::size_t point = 0; point < lattice.size(); ++point) {
        bool starts_cell = true;
        bool hidden = false;
        for (unsigned corner = 0; corner < 8 && starts_cell; ++corner) {
            std::size_t there = point;
            for (std::size_t axis = 0, stride = 1; axis < 3;
                 stride *= lattice.edges(axis++).size()) {
                const std::size_t count = lattice.edges(axis).size();
                starts_cell = starts_cell && (count == 1 || point / stride % count + 1 < count);
                there += count > 1 && (corner >> axis & 1U) != 0 ? stride : 0;
            }
            hidden = hidden || (starts_cell && flags[0][there] != 0);
        }
        flags[1].append(starts_cell ? 1 : 0, hidden ? hidden_cell : '\0');
    }
    return flags;
}

/// A `.vts` file lists every point. A `.vtr` file lists the axes alone.
HAMLET_SELDOM inline void write_vtk(const Solution& u, bool with_points, std::FILE* file) {
    if (u.is_curvilinear() && !with_points) {
        fail("a .vtr file cannot hold a curvilinear grid; use .vts");
    }
    const Lattice lattice(u);
    need_doubles("a VTK file", lattice.size(), with_points ? 8 : 2);
    VtkArrays arrays;
    std::string values;
    std::string points;
    for (std::size_t point = 0; point < lattice.size(); ++point) {
        VtkArrays::append(values, lattice.value(point));
        for (std::size_t axis = 0; axis < 3 && with_points; ++axis) {
            VtkArrays::append(points, lattice.position(point, axis));
        }
    }
    std::string on_points = arrays.add("Float64", "phi", 1, std::move(values));
    std::string on_cells;
    if (u.is_embedded()) {
        const auto flags = blanking(lattice);
        on_points += arrays.add("UInt8", "vtkGhostType", 1, flags[0]);
        on_cells += arrays.add("UInt8", "vtkGhostType", 1, flags[1]);
    }
    std::string places = with_points ? arrays.add("Float64", "points", 3, std::move(points)) : "";
    std::string extent;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        const std::span<const double> edges = lattice.edges(axis);
        extent += concatenate(axis > 0 ? " 0 " : "0 ", edges.size() - 1);
        if (!with_points) {
            places += arrays.add("Float64", axis_label(axis), 1,
                                 {reinterpret_cast<const char*>(edges.data()), edges.size_bytes()});
        }
    }
    const char* type = with_points ? "StructuredGrid" : "RectilinearGrid";
    const char* kind = with_points ? "Points" : "Coordinates";
    write_text(file, concatenate(vtk_opening(type), "<", type, " WholeExtent='", extent, "'>\n",
                                 vtk_time(u.time()), "<Piece Extent='", extent,
                                 "'>\n<PointData Scalars='phi'>\n", on_points,
                                 "</PointData>\n<CellData>\n", on_cells, "</CellData>\n<", kind,
                                 ">\n", places, "</", kind, ">\n</Piece>\n</", type, ">\n"));
    arrays.write(file);
}

/// A `.pvd` file: the files of a time series, which lie beside it.
HAMLET_SELDOM inline std::string vtk_collection(std::span<const std::string> names,
                                                std::span<const double> times) {
    std::string xml = vtk_opening("Collection") + "<Collection>\n";
    for (std::size_t k = 0; k < names.size(); ++k) {
        xml +=
            concatenate("<DataSet timestep='", times[k], "' file='", xml_name(names[k]), "'/>\n");
    }
    return xml + "</Collection>\n</VTKFile>\n";
}

} // namespace hamlet::detail
