/* Finds the stars in a blurred, noisy image that is split over MPI ranks by rows:
 *
 *   minimize  |A x - b|^2/2 + lambda |x|_1,   x >= 0,
 *
 * where A is a 3 x 3 blur. The argument is the side of the image, 1024 by default.
 */
#include <regopt_mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

typedef struct {
  size_t side, first_row, rows;
  int above, below;    /* the neighbouring ranks, or MPI_PROC_NULL */
  double *b, *r;       /* this rank's rows of b and of A x - b */
  double *halo, *line; /* the neighbours' nearest rows; one row with a zero at each end */
} image;

static double *zeros(size_t count) {
  double *block = calloc(count, sizeof *block);
  if (!block) perror("deblur_mpi"), MPI_Abort(MPI_COMM_WORLD, 1);
  return block;
}

/* out = A x, with black beyond the edges. A is symmetric. */
static void blur(const image *part, const double *x, double *out) {
  size_t side = part->side, last = part->rows - 1;
  double *top = part->halo, *bottom = top + side, *line = part->line;
  MPI_Sendrecv(x, (int)side, MPI_DOUBLE, part->above, 0, bottom, (int)side, MPI_DOUBLE, part->below,
               0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  MPI_Sendrecv(x + last * side, (int)side, MPI_DOUBLE, part->below, 1, top, (int)side, MPI_DOUBLE,
               part->above, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  for (size_t i = 0; i <= last; i++, x += side, out += side) {
    const double *up = i > 0 ? x - side : top, *down = i < last ? x + side : bottom;
    for (size_t j = 0; j < side; j++) line[j + 1] = 0.6 * x[j] + 0.2 * (up[j] + down[j]);
    for (size_t j = 0; j < side; j++) out[j] = 0.6 * line[j + 1] + 0.2 * (line[j] + line[j + 2]);
  }
}

/* x and g are this rank's. The value is that of the whole image. */
static int32_t misfit(size_t n, const double *x, double *value, double *g, void *data) {
  const image *part = data;
  double sum = 0;
  blur(part, x, part->r);
  for (size_t i = 0; i < n; i++) {
    double r = part->r[i] -= part->b[i];
    sum += r * r / 2;
  }
  blur(part, part->r, g);
  MPI_Allreduce(&sum, value, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return 0;
}

/* A number in [0, 1) that depends on the key alone, so that no datum depends on the rank count. */
static double uniform(uint64_t key) {
  for (int round = 0; round < 3; round++) key = (key ^ key >> 29) * 0x9E3779B97F4A7C15u + 1;
  return (double)(key >> 11) / 0x1p53;
}

/* This rank's rows of a sky with a star in one pixel of 20, as the camera sees them. */
static image observe(size_t side, int rank, int ranks) {
  image part = {.side = side, .first_row = side * rank / ranks};
  part.rows = side * (rank + 1) / ranks - part.first_row;
  part.above = rank > 0 ? rank - 1 : MPI_PROC_NULL;
  part.below = rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL;
  size_t n = part.rows * side, first = part.first_row * side;
  part.b = zeros(n), part.r = zeros(n), part.halo = zeros(2 * side), part.line = zeros(side + 2);
  for (size_t i = 0; i < n; i++)
    part.r[i] = uniform(3 * (first + i)) < 0.05 ? 0.2 + 0.8 * uniform(3 * (first + i) + 1) : 0;
  blur(&part, part.r, part.b);
  for (size_t i = 0; i < n; i++) part.b[i] += 0.02 * (uniform(3 * (first + i) + 2) - 0.5);
  return part;
}

static void report(const regopt_solver *solver, regopt_status status, int rank) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  double megabytes = usage.ru_maxrss / 1024.0, most, objective, seconds; /* Linux counts KiB */
  MPI_Reduce(&megabytes, &most, 1, MPI_DOUBLE, MPI_MAX, 0, MPI_COMM_WORLD);
  if (rank != 0) return;
  int64_t iterations, reductions;
  regopt_get_real(solver, "objective", &objective);
  regopt_get_real(solver, "seconds", &seconds);
  regopt_get_int(solver, "iterations", &iterations);
  regopt_get_int(solver, "reductions", &reductions);
  printf("status %s\nobjective %#.10g\n", regopt_status_name(status), objective);
  printf("iterations %lld\n", (long long)iterations);
  printf("reductions per iteration %.1f\n", (double)reductions / (iterations ? iterations : 1));
  printf("seconds %.3f\npeak MiB per rank %.0f\n", seconds, most);
}

static int deblur(size_t side, int rank, int ranks) {
  image part = observe(side, rank, ranks);
  size_t n = part.rows * side;
  double *x = zeros(n);
  if (rank == 0) printf("variables %zu\nranks %d\n", side * side, ranks);

  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  regopt_error error = regopt_mpi_create(n, MPI_COMM_WORLD, &solver);
  if (!error) {
    /* No rank may skip the solve. If a setter fails on one, the solve fails on all. */
    regopt_set_objective_combined(solver, misfit, &part);
    regopt_set_l1(solver, 0.005);
    regopt_set_bounds(solver, x, NULL); /* x is 0, and bounds are copied */
    error = regopt_solve(solver, x, &status);
  }
  if (error) fprintf(stderr, "rank %d: %s\n", rank, regopt_last_error(solver));
  else report(solver, status, rank);
  regopt_destroy(solver);
  free(x), free(part.b), free(part.r), free(part.halo), free(part.line);
  return status != REGOPT_STATUS_FIRST_ORDER;
}

int main(int argc, char **argv) {
  int rank, ranks, code = 2;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  char *end = "";
  long side = argc > 1 ? strtol(argv[1], &end, 10) : 1024;
  if (argc <= 2 && !*end && side >= ranks && side <= 1000000) code = deblur(side, rank, ranks);
  else if (rank == 0) fprintf(stderr, "usage: deblur_mpi [side, from %d to 1000000]\n", ranks);
  MPI_Finalize();
  return code;
}
