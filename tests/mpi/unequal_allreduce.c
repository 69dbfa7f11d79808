/* Replaces MPI_Allreduce, through MPI's profiling interface, with one whose sums are a unit in the
 * last place larger on odd ranks. The standard allows that, and some algorithms do it. */
#include <math.h>
#include <mpi.h>

int MPI_Allreduce(const void *from, void *to, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm comm) {
  int rank;
  const int code = PMPI_Allreduce(from, to, count, type, operation, comm);
  MPI_Comm_rank(comm, &rank);
  double *sums = to;
  if (type == MPI_DOUBLE && operation == MPI_SUM && rank % 2)
    for (int i = 0; i < count; i++)
      if (sums[i] != 0) sums[i] = nextafter(sums[i], INFINITY);
  return code;
}
