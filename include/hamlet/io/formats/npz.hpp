#pragma once

#include <hamlet/io/formats/arrays.hpp>
#include <hamlet/io/formats/npy.hpp>

#include <boost/crc.hpp>

#include <string>

namespace hamlet::detail {

/// `.npy` files in a zip archive, stored as they are. Every size is in the ZIP64 form, so arrays
/// over 4 GiB take the same path as small ones.
class NpzWriter {
public:
    explicit NpzWriter(std::FILE* file) : file_(file) {}

    HAMLET_SELDOM void add(const std::string& key, std::span<const std::size_t> shape,
                           std::span<const double> values) {
        const std::string name = key + ".npy";
        const std::string header = npy_header(shape);
        const std::size_t size = header.size() + values.size_bytes();
        boost::crc_32_type check;
        check.process_bytes(header.data(), header.size());
        check.process_bytes(values.data(), values.size_bytes());
        // No flags, no compression, and midnight on 1 January 1980.
        const std::string common = record({{version, 2},
                                           {0, 6},
                                           {33, 2},
                                           {check.checksum(), 4},
                                           {elsewhere, 8},
                                           {name.size(), 2}});
        const std::string local =
            concatenate("PK\3\4", common, record({{20, 2}}), name,
                        record({{1, 2}, {16, 2}, {size, 8}, {size, 8}}), header);
        directory_ += concatenate("PK\1\2", record({{version, 2}}), common,
                                  record({{28, 2}, {0, 10}, {elsewhere, 4}}), name,
                                  record({{1, 2}, {24, 2}, {size, 8}, {size, 8}, {written_, 8}}));
        write_text(file_, local);
        write_bytes(file_, values);
        written_ += local.size() + values.size_bytes();
        ++count_;
    }

    HAMLET_SELDOM void finish() const {
        const std::size_t size = directory_.size();
        write_text(file_,
                   concatenate(directory_, "PK\6\6",
                               record({{44, 8},
                                       {version, 2},
                                       {version, 2},
                                       {0, 8},
                                       {count_, 8},
                                       {count_, 8},
                                       {size, 8},
                                       {written_, 8}}),
                               "PK\6\7", record({{0, 4}, {written_ + size, 8}, {1, 4}}), "PK\5\6",
                               record({{0, 4}, {count_, 2}, {count_, 2}, {elsewhere, 8}, {0, 2}})));
    }

private:
    static constexpr std::uint64_t version = 45;
    static constexpr std::uint64_t elsewhere = ~std::uint64_t{0}; ///< Look in the ZIP64 fields.

    struct Integer {
        std::uint64_t value;
        int bytes;
    };

    HAMLET_SELDOM static std::string record(std::initializer_list<Integer> fields) {
        std::string bytes;
        for (const Integer& one : fields) {
            bytes += little_endian(one.value, one.bytes);
        }
        return bytes;
    }

    std::FILE* file_;
    std::string directory_;
    std::size_t written_ = 0;
    std::size_t count_ = 0;
};

HAMLET_SELDOM inline void write_npz(const Solution& u, std::FILE* file) {
    NpzWriter archive(file);
    for_each_array(u, [&](const auto&... array) { archive.add(array...); });
    archive.finish();
}

} // namespace hamlet::detail
