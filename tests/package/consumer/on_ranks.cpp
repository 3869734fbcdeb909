// The README's equation under MPI. The program leaves it to Hamlet to start and to end that. Given
// an argument, it does so itself, and allows no threads.

#include <hamlet/hdf5.hpp>
#include <hamlet/mpi.hpp>
using namespace hamlet;
using namespace hamlet::symbols;

int main(int count, char** /*arguments*/) {
    if (count > 1) {
        MPI_Init(nullptr, nullptr);
    }
    auto u = solve(phi_t + sin(dx(phi) + dy(phi)), pi * (abs(y) - abs(x)),
                   grid(uniform(-1, 1, 20), uniform(-1, 1, 20)), 1.0, distributed(MPI_COMM_WORLD),
                   threads(2));
    save(u, "riemann.h5");
    save(gather(u), "riemann.png");
    return count > 1 ? MPI_Finalize() : 0;
}
