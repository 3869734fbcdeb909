#pragma once

#include <mpi.h>

// Counts what this rank sends, through MPI's profiling interface. Only one file of a program may
// include it.
namespace bench {

struct Traffic {
    double messages = 0;
    double bytes = 0;
    double rounds = 0; ///< The waits for a set of messages.
    double reductions = 0;
};

inline Traffic traffic;

} // namespace bench

// NOLINTBEGIN(misc-definitions-in-headers, readability-inconsistent-declaration-parameter-name)
extern "C" int MPI_Isend(const void* from, int count, MPI_Datatype type, int peer, int tag,
                         MPI_Comm comm, MPI_Request* request) {
    int size = 0;
    PMPI_Type_size(type, &size);
    bench::traffic.messages += 1;
    bench::traffic.bytes += static_cast<double>(count) * size;
    return PMPI_Isend(from, count, type, peer, tag, comm, request);
}

extern "C" int MPI_Waitall(int count, MPI_Request* requests, MPI_Status* statuses) {
    bench::traffic.rounds += 1;
    return PMPI_Waitall(count, requests, statuses);
}

extern "C" int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op,
                             MPI_Comm comm) {
    bench::traffic.reductions += 1;
    return PMPI_Allreduce(from, to, count, type, op, comm);
}
// NOLINTEND(misc-definitions-in-headers, readability-inconsistent-declaration-parameter-name)
