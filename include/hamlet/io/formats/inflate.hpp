#pragma once

#include <hamlet/io/component_hooks.hpp>

#include <zlib.h>

#include <new>

namespace hamlet::detail {

class ZlibInflater final : public Inflater {
public:
    /// A negative window means a stream without zlib's own header, as zip has it.
    ZlibInflater() {
        if (inflateInit2(&stream_, -MAX_WBITS) != Z_OK) {
            throw std::bad_alloc();
        }
    }

    ~ZlibInflater() override { inflateEnd(&stream_); }

    bool inflate(std::span<const char>& packed, std::span<char>& unpacked) override {
        // zlib only reads through this pointer.
        stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
        stream_.avail_in = static_cast<uInt>(packed.size());
        stream_.next_out = reinterpret_cast<Bytef*>(unpacked.data());
        stream_.avail_out = static_cast<uInt>(unpacked.size());
        const int status = ::inflate(&stream_, Z_NO_FLUSH);
        packed = packed.last(stream_.avail_in);
        unpacked = unpacked.last(stream_.avail_out);
        return status == Z_OK || (status == Z_STREAM_END && unpacked.empty());
    }

private:
    z_stream stream_{};
};

inline Owned<Inflater> make_zlib_inflater() {
    return Owned<Inflater>(new ZlibInflater());
}

inline const bool zlib_is_hooked = (make_inflater = make_zlib_inflater) != nullptr;

} // namespace hamlet::detail
