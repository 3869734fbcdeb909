#pragma once

#include "support/test.hpp"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

namespace fs = std::filesystem;

/// While it lives, the working directory is a new and empty folder.
class InFolder {
public:
    explicit InFolder(const std::string& name) {
        fs::remove_all("files/" + name);
        fs::create_directories("files/" + name);
        fs::current_path("files/" + name);
    }
    InFolder(const InFolder&) = delete;
    InFolder& operator=(const InFolder&) = delete;
    ~InFolder() { fs::current_path(before_); }

private:
    fs::path before_ = fs::current_path();
};

inline std::string contents(const fs::path& path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

inline fs::path written(const fs::path& path, const std::string& bytes) {
    std::ofstream(path, std::ios::binary) << bytes;
    return path;
}

inline long files_here() {
    return std::distance(fs::directory_iterator("."), {});
}

#ifdef HAMLET_PYTHON
/// Whether this Python runs to its end. It has NumPy as `np`.
inline bool python(const std::string& script) {
    written("script.py", "import numpy as np\n" + script);
    const bool passed = std::system("'" HAMLET_PYTHON "' script.py") == 0;
    fs::remove("script.py");
    return passed;
}
#endif

inline bool same_bits(std::span<const double> a, std::span<const double> b) {
    return std::ranges::equal(std::as_bytes(a), std::as_bytes(b));
}
