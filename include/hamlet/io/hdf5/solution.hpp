#pragma once

#include <hamlet/io/formats/arrays.hpp>
#include <hamlet/io/formats/lattice.hpp>
#include <hamlet/io/hdf5/arrays.hpp>
#include <hamlet/io/hdf5/blocks.hpp>
#include <hamlet/io/hdf5_hooks.hpp>

#include <string>
#include <vector>

// Solutions in HDF5, and the XDMF files through which ParaView opens them.
namespace hamlet::detail {

/// XDMF wants x to run fastest, so the group "view" has a copy in that order.
inline void write_view(const Solution& u, const Hdf5File& file) {
    const Lattice lattice(u);
    need_doubles("a view for ParaView", lattice.size(), 1);
    const std::array shape{lattice.edges(2).size(), lattice.edges(1).size(),
                           lattice.edges(0).size()};
    std::vector<double> values(lattice.size());
    for (std::size_t point = 0; point < values.size(); ++point) {
        values[point] = lattice.value(point);
    }
    file.write("view/phi", shape, values);
    for (std::size_t axis = 0; axis < 3; ++axis) {
        const std::string name = "view/" + axis_label(axis);
        if (u.is_curvilinear()) {
            for (std::size_t point = 0; point < values.size(); ++point) {
                values[point] = lattice.position(point, axis);
            }
            file.write(name, shape, values);
        } else {
            file.write(name, {&shape[2 - axis], 1}, lattice.edges(axis));
        }
    }
}

inline void write_hdf5(const Solution& u, const std::filesystem::path& path, Drafts& drafts) {
    if (u.is_distributed()) {
        write_blocks(u, path, drafts);
        return;
    }
    const Hdf5File file(path, drafts);
    for_each_array(u, [&](const auto&... array) { file.write(array...); });
    if (u.shape().size() <= 3) {
        write_view(u, file);
    }
    file.finish();
}

/// Describes the files with these names, each on the grid of `u`.
inline std::string xdmf_of(const Solution& u, std::span<const std::string> names,
                           std::span<const double> times) {
    const Lattice lattice(u);
    const std::string whole = concatenate(lattice.edges(2).size(), " ", lattice.edges(1).size(),
                                          " ", lattice.edges(0).size());
    std::string xml = "<?xml version='1.0' encoding='UTF-8'?>\n<Xdmf Version='2.0'>\n<Domain>\n"
                      "<Grid Name='phi' GridType='Collection' CollectionType='Temporal'>\n";
    for (std::size_t k = 0; k < names.size(); ++k) {
        if (names[k].find(':') != std::string::npos) {
            fail("XDMF cannot refer to \"", names[k], "\"; use a name without a colon");
        }
        // VTK misses a file whose path begins outside ASCII, so each begins with "./".
        const auto item = [&](const std::string& sizes, const std::string& name) {
            return concatenate(
                "<DataItem Format='HDF' NumberType='Float' Precision='8' Dimensions='", sizes,
                "'>./", xml_name(names[k]), ":/view/", name, "</DataItem>\n");
        };
        xml += concatenate(
            "<Grid Name='phi'>\n<Time Value='", times[k], "'/>\n<Topology TopologyType='",
            u.is_curvilinear() ? "3DSMesh" : "3DRectMesh", "' Dimensions='", whole,
            "'/>\n<Geometry GeometryType='", u.is_curvilinear() ? "X_Y_Z" : "VXVYVZ", "'>\n");
        for (std::size_t axis = 0; axis < 3; ++axis) {
            xml += item(u.is_curvilinear() ? whole : text(lattice.edges(axis).size()),
                        axis_label(axis));
        }
        xml += concatenate("</Geometry>\n<Attribute Name='phi' Center='Node'>\n",
                           item(whole, "phi"), "</Attribute>\n</Grid>\n");
    }
    return xml + "</Grid>\n</Domain>\n</Xdmf>\n";
}

inline constexpr Hdf5Hooks hdf5_component{write_hdf5, xdmf_of, read_hdf5};
inline const bool hdf5_is_hooked = (hdf5_hooks = &hdf5_component) != nullptr;

} // namespace hamlet::detail
