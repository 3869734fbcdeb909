#pragma once

#include <hamlet/io/file.hpp>
#include <hamlet/numeric/function_ref.hpp>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#else
extern "C" char**
    environ; // NOLINT(readability-redundant-declaration): only some systems declare it.
#endif

#include <array>
#include <span>
#include <string>

namespace hamlet::detail {

inline char** environment() {
#ifdef __APPLE__
    return *_NSGetEnviron();
#else
    return environ;
#endif
}

/// Starts gnuplot, without a shell or a start-up file, on the given standard streams.
inline pid_t start_gnuplot(const std::array<std::FILE*, 3>& streams) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    // If the program has closed a standard stream, one of ours has its number, and would be
    // replaced before its turn. So each goes by way of a copy with a higher number.
    std::array<int, 3> copies{};
    int failure = 0;
    for (std::size_t number = 0; number < streams.size(); ++number) {
        copies[number] = fcntl(fileno(streams[number]), F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        failure = copies[number] < 0 ? errno : failure;
        posix_spawn_file_actions_adddup2(&actions, copies[number], static_cast<int>(number));
    }
    std::string program = "gnuplot";
    std::string no_start_up_file = "--default-settings";
    const std::array<char*, 3> arguments{program.data(), no_start_up_file.data(), nullptr};
    pid_t child = 0;
    if (failure == 0) {
        failure = posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(),
                               environment());
    }
    for (const int copy : copies) {
        close(copy);
    }
    posix_spawn_file_actions_destroy(&actions);
    if (failure != 0) {
        fail("a picture needs gnuplot, which could not be started: ", system_message(failure),
             "; install it (on Debian: apt-get install gnuplot-nox), or save the values, as in a "
             ".npy file");
    }
    return child;
}

/// Runs what `write_script(file)` writes, which holds its data, with the picture going to `output`.
/// gnuplot never sees a file name. Its streams are files, so neither side can block.
HAMLET_SELDOM inline void run_gnuplot(FunctionRef<void(std::FILE*)> write_script,
                                      std::FILE* output) {
    const File input(std::tmpfile());
    const File log(std::tmpfile());
    if (input) {
        write_script(input.get());
    }
    if (!input || !log || !flushed(input.get())) {
        fail("cannot write a temporary file for gnuplot: ", system_message(errno),
             "; check that the temporary folder has room");
    }
    std::rewind(input.get());
    const pid_t child = start_gnuplot({input.get(), output, log.get()});
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    if (status != 0 || lseek(fileno(output), 0, SEEK_END) <= 0) {
        std::string said(1000, '\0');
        std::rewind(log.get());
        said.resize(std::fread(said.data(), 1, said.size(), log.get()));
        fail("gnuplot drew no picture; it needs its pngcairo, svg and gif terminals (on Debian: "
             "gnuplot-nox). It said: ",
             said);
    }
}

} // namespace hamlet::detail
