#include "vector_prox.h"

#include <math.h>

#include "support.h"

/* Unlike fmax and fmin, these compile to one instruction. */
static double larger(double a, double b) { return a > b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }

double squared_norm(size_t n, const double *x) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < n; i++) sum += x[i] * x[i];
  return sum;
}

void soft_threshold(size_t n, double weight, const double *restrict v, double *restrict out) {
  for (size_t i = 0; i < n; i++) out[i] = v[i] - smaller(larger(v[i], -weight), weight);
}

void shrink_groups(size_t n, size_t group_size, double weight, double *x) {
  for (double *group = x; group < x + n; group += group_size) {
    const double squares = squared_norm(group_size, group);
    const double factor = squares > weight * weight ? 1 - weight / sqrt(squares) : 0;
    for (size_t i = 0; i < group_size; i++) group[i] *= factor;
  }
}

double *reciprocals(size_t n) {
  double *table = allocate(n, sizeof *table);
  for (size_t i = 0; i < n; i++) table[i] = 1 / (double)(i + 1);
  return table;
}

/* A constant piece of the answer. The dual is the sum of v - out up to its last index. */
typedef struct {
  size_t last;
  double level, dual;
} piece;

/* The dual stays within the weight and ends at zero, so each index bounds the level from both
   sides. When two bounds cross, the piece ends at the index that gave the older one. */
static piece first_piece(size_t n, double weight, const double *reciprocal, const double *v,
                         double dual) {
  piece low = {0, -INFINITY, weight}, high = {0, INFINITY, -weight};
  double sum = dual;
  for (size_t i = 0; i + 1 < n; i++) {
    sum += v[i];
    const double least = (sum - weight) * reciprocal[i], most = (sum + weight) * reciprocal[i];
    if (least > high.level) return high;
    if (most < low.level) return low;
    low.last = least >= low.level ? i : low.last, low.level = larger(low.level, least);
    high.last = most <= high.level ? i : high.last, high.level = smaller(high.level, most);
  }
  const double level = (sum + v[n - 1]) * reciprocal[n - 1];
  return level > high.level ? high : level < low.level ? low : (piece){n - 1, level, 0};
}

/* Indices past the end of a piece are read again. That is quadratic on a long smooth ramp, but on
   a noisy signal it is linear, and faster than keeping the string's convex hulls. */
void taut_string(size_t n, double weight, const double *reciprocal, const double *restrict v,
                 double *restrict out) {
  piece p = {0};
  for (size_t first = 0; first < n; first += p.last + 1) {
    p = first_piece(n - first, weight, reciprocal, v + first, p.dual);
    for (size_t i = 0; i <= p.last; i++) out[first + i] = p.level;
  }
}

static double sum_of(size_t n, const double *x) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < n; i++) sum += x[i];
  return sum;
}

/* Michelot's method. The shift that makes the candidates sum to 1 is at most the true one, so
   those below it are dropped for good. */
void project_on_simplex(size_t n, const double *restrict v, double *restrict scratch,
                        double *restrict out) {
  const double *candidates = v;
  double shift;
  for (size_t count = n;; candidates = scratch) {
    shift = (sum_of(count, candidates) - 1) / (double)count;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
      const double entry = candidates[i];
      scratch[kept] = entry, kept += entry > shift;
    }
    if (kept == count || kept == 0) break;
    count = kept;
  }
  for (size_t i = 0; i < n; i++) out[i] = larger(v[i] - shift, 0);
}
