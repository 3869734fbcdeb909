#pragma once

#include <hamlet/io/input.hpp>
#include <hamlet/numeric/memory.hpp>

#include <array>
#include <string>
#include <string_view>

// From the bytes of a text file to its lines.
namespace hamlet::detail {

constexpr bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/// UTF-16 or UTF-32 as UTF-8.
HAMLET_SELDOM inline std::string narrowed(std::string_view bytes, std::size_t width,
                                          bool big_endian) {
    std::string words;
    for (std::size_t at = 0; at < bytes.size(); at += width) {
        std::uint64_t code = unsigned_in(bytes.substr(at, width), big_endian);
        if (width == 2 && code >> 10U == 0x36 && at + 2 < bytes.size()) {
            at += 2;
            code = 0x10000 + ((code & 0x3ffU) << 10U |
                              (unsigned_in(bytes.substr(at, 2), big_endian) & 0x3ffU));
        }
        const unsigned more =
            (code >= 0x80 ? 1U : 0U) + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
        constexpr std::array leads{0U, 0xc0U, 0xe0U, 0xf0U};
        words += static_cast<char>(leads[more] | code >> 6 * more);
        for (unsigned k = more; k-- > 0;) {
            words += static_cast<char>(0x80U | (code >> 6 * k & 0x3fU));
        }
    }
    return words;
}

/// The text with plain line ends, minus signs and spaces. Numbers are ASCII in every code page, so
/// only the wide encodings need decoding. They are known by their mark, or by their zeros.
HAMLET_SELDOM inline std::string plain_text(Input& input) {
    need_memory("a text file", static_cast<double>(input.left()), "characters", 10);
    std::string words = input.take(input.left());
    for (const std::size_t width : {4U, 2U}) {
        const auto marks = [&](bool big_endian) {
            const std::uint64_t first =
                unsigned_in(std::string_view(words).substr(0, width), big_endian);
            return words.size() >= width && (first == 0xfeff || (first > 0 && first < 0x80));
        };
        if (marks(false) || marks(true)) {
            if (words.size() % width != 0) {
                input.refuse("it is in UTF-", 8 * width, ", but ends within a character");
            }
            words = narrowed(words, width, marks(true));
            break;
        }
    }
    if (words.find('\0') != std::string::npos) {
        input.refuse("it is binary, and neither .npy nor text; save it as one of those");
    }
    // A no-break space between digits groups them, and must not part two numbers.
    for (std::size_t at = 0; (at = words.find("\xc2\xa0", at)) != std::string::npos; at += 2) {
        if (at == 0 || !is_digit(words[at - 1]) || !is_digit(words[at + 2])) {
            words[at] = words[at + 1] = ' ';
        }
    }
    constexpr std::array<std::array<std::string_view, 2>, 5> changes{
        {{"\xef\xbb\xbf", ""}, {"\xe2\x88\x92", "-"}, {"\r\n", "\n"}, {"\r", "\n"}, {"\x1a", ""}}};
    for (const auto& [from, to] : changes) {
        words = replaced(words, from, to);
    }
    return words;
}

struct TextLine {
    std::size_t number;
    std::string_view words; ///< Without a comment's mark, or a comment at the end.
    bool is_comment;
};

/// Whether it begins with one of a spreadsheet's errors, such as #N/A, which are no comments.
inline bool is_cell_error(std::string_view words) {
    const std::string_view word = words.substr(0, words.find_first_of(" \t,;|\""));
    return word.size() > 3 && word[0] == '#' && word[1] >= 'A' && word[1] <= 'Z' &&
           (word.ends_with('!') || word.ends_with('?') || word == "#N/A" || word == "#NV");
}

/// Visits the lines after the first `skipped`, unless they hold separators alone.
void for_each_line(std::string_view text, std::size_t skipped, const auto& visit) {
    for (std::size_t number = 1; !text.empty(); ++number) {
        const std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(text.size(), line.size() + 1));
        const std::string_view bare = trimmed(line);
        if (number <= skipped || trimmed(line, " \t\f,;|\"").empty()) {
            continue;
        }
        if (!is_cell_error(bare) && (bare.find_first_of("#%!") == 0 || bare.starts_with("//"))) {
            visit(TextLine{number, trimmed(bare, "#%!/ \t"), true});
        } else {
            const std::size_t remark = line.find(" # ");
            visit(TextLine{number, line.substr(0, remark), false});
        }
    }
}

} // namespace hamlet::detail
