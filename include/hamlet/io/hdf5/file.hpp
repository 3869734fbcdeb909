#pragma once

#include <hamlet/io/array.hpp>
#include <hamlet/io/input.hpp>

#include <fcntl.h>
#include <hdf5.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace hamlet::detail {

/// An HDF5 file of named arrays of doubles. While it lives, the library's failures become
/// `hamlet::error` and are not printed.
class Hdf5File {
public:
    /// To read.
    explicit Hdf5File(const std::filesystem::path& path)
        : name_(path), size_(Input(path).left()),
          file_(check(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access().id))) {}

    /// To write, as a draft.
    Hdf5File(const std::filesystem::path& path, Drafts& drafts)
        : name_(path), writing_(true), draft_(fileno(drafts.begin(path))), file_(create(drafts)) {
        reserve(0);
    }

    /// Names may hold groups, as in "view/phi".
    void write(const std::string& name, std::span<const std::size_t> shape,
               std::span<const double> values) const {
        reserve(end() + values.size_bytes());
        const std::vector<hsize_t> sizes(shape.begin(), shape.end());
        const Handle space(
            check(H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr)));
        const Handle links(check(H5Pcreate(H5P_LINK_CREATE)));
        check(H5Pset_create_intermediate_group(links.id, 1));
        const Handle set(check(H5Dcreate2(file_.id, name.c_str(), H5T_IEEE_F64LE, space.id,
                                          links.id, H5P_DEFAULT, H5P_DEFAULT)));
        check(H5Dwrite(set.id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
    }

    /// Closing could not report a failure, so this comes last.
    void finish() const {
        check(H5Fflush(file_.id, H5F_SCOPE_GLOBAL));
        if (ftruncate(draft_, static_cast<off_t>(end())) != 0) {
            refuse(system_message(errno));
        }
    }

    [[nodiscard]] bool has(const std::string& name) const {
        return H5Lexists(file_.id, name.c_str(), H5P_DEFAULT) > 0;
    }

    [[nodiscard]] Array read(const std::string& name) const {
        if (!has(name)) {
            refuse("it has no dataset named \"" + name + "\"");
        }
        const Handle set(check(H5Dopen2(file_.id, name.c_str(), H5P_DEFAULT)));
        const Handle space(check(H5Dget_space(set.id)));
        const Handle layout(check(H5Dget_create_plist(set.id)));
        std::vector<hsize_t> sizes(
            static_cast<std::size_t>(check(H5Sget_simple_extent_ndims(space.id))));
        check(H5Sget_simple_extent_dims(space.id, sizes.data(), nullptr));
        Array array{{sizes.begin(), sizes.end()}, {}};
        double count = H5Sget_simple_extent_type(space.id) == H5S_NULL ? 0 : 1;
        for (const hsize_t size : sizes) {
            count *= static_cast<double>(size);
        }
        // Deflate packs by at most 1032, and a value takes at least a byte.
        const double most =
            static_cast<double>(std::min<std::size_t>(size_, H5Dget_storage_size(set.id))) *
            (H5Pget_nfilters(layout.id) > 0 ? 1032 : 1);
        if (!(count > 0 && count <= most) || H5Pget_external_count(layout.id) != 0) {
            refuse(concatenate("\"", name, "\" claims ", count_text(count),
                               " values, which the file does not hold"));
        }
        need_memory("an array", count, "values", sizeof(double));
        array.values.resize(static_cast<std::size_t>(count));
        check(
            H5Dread(set.id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.values.data()));
        return array;
    }

    [[noreturn]] void refuse(const std::string& reason) const {
        if (writing_) {
            Drafts::refuse(name_, reason);
        }
        fail("cannot load \"", name_, "\": ", reason);
    }

private:
    struct Handle {
        explicit Handle(hid_t owned) : id(owned) {}
        Handle(const Handle&) = delete;
        Handle(Handle&& other) noexcept : id(std::exchange(other.id, H5I_INVALID_HID)) {}
        Handle& operator=(const Handle&) = delete;
        ~Handle() {
            if (id >= 0) {
                H5Idec_ref(id);
            }
        }

        hid_t id;
    };

    struct Silence {
        Silence() {
            H5Eget_auto2(H5E_DEFAULT, &print, &data);
            H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
        }
        Silence(const Silence&) = delete;
        Silence& operator=(const Silence&) = delete;
        ~Silence() { H5Eset_auto2(H5E_DEFAULT, print, data); }

        H5E_auto2_t print = nullptr;
        void* data = nullptr;
    };

    template <std::signed_integral Result>
    Result check(Result result) const {
        if (result < 0) {
            std::string cause = "no cause";
            const auto innermost = [](unsigned depth, const H5E_error2_t* entry, void* words) {
                if (depth == 0 && entry->desc != nullptr) {
                    *static_cast<std::string*>(words) = printable(entry->desc);
                }
                return herr_t{0};
            };
            H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, innermost, &cause);
            refuse(
                concatenate(writing_ ? "" : "it is damaged or not HDF5; ", "HDF5 says: ", cause));
        }
        return result;
    }

    /// The layout of HDF5 1.8, which checks its own structures with checksums. Drafts need no
    /// locks, and many clusters' file systems have none.
    [[nodiscard]] Handle access() const {
        Handle list(check(H5Pcreate(H5P_FILE_ACCESS)));
        check(H5Pset_libver_bounds(list.id, H5F_LIBVER_V18,
                                   writing_ ? H5F_LIBVER_V18 : H5F_LIBVER_LATEST));
        check(H5Pset_file_locking(list.id, false, true));
        return list;
    }

    [[nodiscard]] std::size_t end() const {
        hsize_t size = 0;
        check(H5Fget_filesize(file_.id, &size));
        return size;
    }

    /// HDF5 1.10 cannot close a file that it has failed to write, and then crashes at exit. So a
    /// full disk must show here first.
    void reserve(std::size_t bytes) const {
        constexpr std::size_t for_structure = 16384;
        const int failure = posix_fallocate(draft_, 0, static_cast<off_t>(bytes + for_structure));
        if (failure != 0 && failure != EINVAL && failure != EOPNOTSUPP) {
            refuse(system_message(failure));
        }
    }

    [[nodiscard]] hid_t create(const Drafts& drafts) const {
        reserve(0);
        return check(H5Fcreate(drafts.last().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access().id));
    }

    Silence silence_;
    std::string name_;
    bool writing_ = false;
    int draft_ = -1;
    std::size_t size_ = 0;
    Handle file_;
};

} // namespace hamlet::detail
