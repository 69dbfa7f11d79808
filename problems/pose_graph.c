/* A robot sweeps a square field row by row. It measures each pose from the one before, and now and
   then from its neighbour in the last row. The fit recovers the poses, from dead reckoning.

   The noise is made so that the true poses are a minimizer although the residual is not zero there,
   which lets a solver be judged by its digits. Think of the measurements as springs: J'r = 0 says
   that they are in equilibrium, and that holds if a constant load runs around each loop of the graph. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fit.h"
#include "random.h"

/* A pose is x, y and the heading, which is not wrapped. Neighbouring poses are about 1 apart. */
enum { POSE = 3, BLOCK = POSE * POSE };

/* The standard deviations of a measurement, whose inverses weigh the residuals. */
static const double POSITION_NOISE = 0.05, HEADING_NOISE = 0.005;
/* The noise is that large at this side. It falls as the side grows, so that dead reckoning loses its
   heading by as much at every size, and a larger fit does not have a worse start. */
static const double NOMINAL_SIDE = 183;
/* How far the true poses stray from a regular grid, in position and in heading. */
static const double WANDER = 0.2;
/* The share of the poses that close a loop. It decides how much the Cholesky factor fills in. */
static const double CLOSURE_SHARE = 0.3;
/* A measurement lies between two loops, so each carries half of its variance. */
static const double LOOP_SHARE_OF_NOISE = 0.7071067811865476;
static const double HALF_TURN = 3.141592653589793;

typedef struct {
  size_t from, to;
  double measured[POSE];
} edge;

/* The first three residuals hold pose 0 at `anchor`. Nothing else keeps the map from turning as a
   whole, so the problem is ill-conditioned. */
typedef struct {
  double anchor[POSE];
  size_t edge_count;
  edge edges[];
} graph;

/* A force, and its moment about the origin. */
typedef struct {
  double x, y, moment;
} load;

/* ---- The residual ---- */

static double noise(size_t coordinate) { return coordinate < 2 ? POSITION_NOISE : HEADING_NOISE; }

/* Writes pose b as it is seen from pose a. */
static void relative(const double *a, const double *b, double *out) {
  double c = cos(a[2]), s = sin(a[2]), dx = b[0] - a[0], dy = b[1] - a[1];
  out[0] = c * dx + s * dy, out[1] = c * dy - s * dx, out[2] = b[2] - a[2];
}

static void residual(const fit *f, const double *x, double *r) {
  const graph *g = f->data;
  for (size_t k = 0; k < POSE; k++) *r++ = (x[k] - g->anchor[k]) / noise(k);
  for (const edge *e = g->edges; e < g->edges + g->edge_count; e++) {
    double seen[POSE];
    relative(x + POSE * e->from, x + POSE * e->to, seen);
    for (size_t k = 0; k < POSE; k++) *r++ = (seen[k] - e->measured[k]) / noise(k);
  }
}

static void jacobian(const fit *f, const double *x, double *entries) {
  const graph *g = f->data;
  const double weight = 1 / POSITION_NOISE, turn = 1 / HEADING_NOISE;
  const double anchor[BLOCK] = {weight, 0, 0, 0, weight, 0, 0, 0, turn};
  memcpy(entries, anchor, sizeof anchor), entries += BLOCK;
  for (const edge *e = g->edges; e < g->edges + g->edge_count; e++) {
    const double *a = x + POSE * e->from, *b = x + POSE * e->to;
    double c = weight * cos(a[2]), s = weight * sin(a[2]), dx = b[0] - a[0], dy = b[1] - a[1];
    const double blocks[2][POSE][POSE] = {
        {{-c, -s, c * dy - s * dx}, {s, -c, -c * dx - s * dy}, {0, 0, -turn}},
        {{c, s, 0}, {-s, c, 0}, {0, 0, turn}}};
    memcpy(entries, blocks, sizeof blocks), entries += 2 * BLOCK;
  }
}

/* ---- The instance ---- */

/* Poses are numbered along the path, which runs backwards in every other row. */
static size_t pose_at(size_t side, size_t row, size_t column) {
  return row * side + (row % 2 ? side - 1 - column : column);
}

static void place_poses(fit *f, size_t side, uint64_t *random) {
  for (size_t row = 0; row < side; row++)
    for (size_t column = 0; column < side; column++) {
      const double regular[POSE] = {(double)column, (double)row, row % 2 ? HALF_TURN : 0};
      for (size_t k = 0, i = POSE * pose_at(side, row, column); k < POSE; k++, i++) {
        f->solution[i] = regular[k] + WANDER * (2 * random_uniform(random) - 1);
        f->unit[i] = k < 2 ? (double)side : 1;
      }
    }
}

static load random_load(const double *place, size_t side, uint64_t *random) {
  const double size = LOOP_SHARE_OF_NOISE * (NOMINAL_SIDE / (double)side);
  double x = size * random_normal(random) / POSITION_NOISE;
  double y = size * random_normal(random) / POSITION_NOISE;
  double torque = size * random_normal(random) / HEADING_NOISE;
  return (load){x, y, torque + place[0] * y - place[1] * x};
}

/* Adds the measurement that carries the difference between the loads on its two sides. */
static void add_edge(fit *f, size_t from, size_t to, load left, load right) {
  if (from > to) {
    add_edge(f, to, from, right, left);
    return;
  }
  graph *g = f->data;
  edge *e = &g->edges[g->edge_count++];
  const double *a = f->solution + POSE * from, *b = f->solution + POSE * to;
  double c = cos(a[2]), s = sin(a[2]), x = left.x - right.x, y = left.y - right.y;
  double torque = left.moment - right.moment - (b[0] * y - b[1] * x);
  const double local[POSE] = {c * x + s * y, c * y - s * x, torque};
  e->from = from, e->to = to;
  relative(a, b, e->measured);
  for (size_t k = 0; k < POSE; k++) e->measured[k] -= local[k] * noise(k) * noise(k);
  f->blocks[f->block_count++] = (fit_block){g->edge_count, from};
  f->blocks[f->block_count++] = (fit_block){g->edge_count, to};
  f->m += POSE;
}

/* Both ends of each row are tied to the next row, so every loop is closed. No load is outside. */
static void measure(fit *f, size_t side, uint64_t *random) {
  load *below = calloc(side, sizeof *below);
  if (!below) abort();
  for (size_t row = 0; row < side; row++) {
    load above = {0};
    for (size_t column = 0; column < side; column++) {
      const size_t here = pose_at(side, row, column);
      const bool last = column + 1 == side;
      if (row + 1 < side && (column == 0 || last || random_uniform(random) < CLOSURE_SHARE)) {
        load next = last ? (load){0} : random_load(f->solution + POSE * here, side, random);
        add_edge(f, here, pose_at(side, row + 1, column), above, next);
        above = next;
      }
      if (!last) add_edge(f, here, pose_at(side, row, column + 1), above, below[column]);
      below[column] = above;
    }
  }
  free(below);
}

static void reckon(fit *f) {
  const graph *g = f->data;
  memcpy(f->start, g->anchor, sizeof g->anchor);
  /* The edges are not in the order of the path, so each step first waits in the pose it leads to. */
  for (const edge *e = g->edges; e < g->edges + g->edge_count; e++)
    if (e->to == e->from + 1) memcpy(f->start + POSE * e->to, e->measured, sizeof e->measured);
  for (double *b = f->start + POSE; b < f->start + f->n; b += POSE) {
    const double *a = b - POSE;
    double c = cos(a[2]), s = sin(a[2]), ahead = b[0], aside = b[1];
    b[0] = a[0] + c * ahead - s * aside, b[1] = a[1] + s * ahead + c * aside, b[2] += a[2];
  }
}

fit *fit_open_pose_graph(size_t side, uint64_t seed) {
  const size_t poses = side * side, most_edges = 2 * poses;
  fit *f = fit_new(POSE * poses, POSE, 1 + 2 * most_edges, sizeof(graph) + most_edges * sizeof(edge));
  /* So far the anchor is the only block. The others come with the edges. */
  f->block_count = 1, f->block_height = f->block_width = POSE;
  f->residual = residual, f->jacobian = jacobian;
  place_poses(f, side, &seed);
  memcpy(((graph *)f->data)->anchor, f->solution, POSE * sizeof(double));
  measure(f, side, &seed);
  reckon(f);
  return f;
}
