/* The prox of each built-in h, against its closed form. */
#include "fixtures.h"

/* As a matrix by columns, this has the singular values 4 and 3. */
static const double CROSS[] = {0, 3, -4, 0};
static const double MIXED[] = {3, -4, 0.5, 1.5};

/* After the setter, the prox at q with nu = 1 is the listed point. */
#define PROX(setter, q, ...)                 \
  do {                                       \
    double z[4];                             \
    OK(setter);                              \
    OK(regopt_prox(s, q, 1, NULL, NULL, z)); \
    NEAR(z, 1e-9, __VA_ARGS__);              \
  } while (0)

TEST(separable_proxes) {
  regopt_solver *s = new_solver(4);
  PROX(regopt_set_l1(s, 1), MIXED, 2, -3, 0, 0.5);
  PROX(regopt_set_l0(s, 2), MIXED, 3, -4, 0, 0);
  /* z + lambda / (2 sqrt z) = q. */
  PROX(regopt_set_lhalf(s, 1), VECTOR(4.25, -2.25 - 1.0 / 3, 1, 0), 4, -2.25, 0, 0);
  PROX(regopt_set_elastic_net(s, 1, 3), MIXED, 0.5, -0.75, 0, 0.125);
  PROX(regopt_set_mcp(s, 1, 3), MIXED, 3, -4, 0, 0.75);
  PROX(regopt_set_scad(s, 1, 4), MIXED, 2.5, -4, 0, 0.5);
  PROX(regopt_clear_regularizer(s), MIXED, 3, -4, 0.5, 1.5);
  regopt_destroy(s);
}

TEST(weights_and_selections_outlive_a_regularizer) {
  regopt_solver *s = new_solver(4);
  OK(regopt_set_weights(s, VECTOR(2, 0, 1, 1)));
  PROX(regopt_set_l1(s, 1), MIXED, 1, -4, 0, 0.5);
  PROX(regopt_set_selected(s, 2, (size_t[]){3, 0}), MIXED, 1, -4, 0.5, 0.5);
  PROX(regopt_set_l1(s, 0.5), MIXED, 2, -4, 0.5, 1);
  PROX(regopt_set_weights(s, NULL), MIXED, 2.5, -4, 0.5, 1);
  PROX(regopt_set_selected(s, 0, NULL), MIXED, 2.5, -3.5, 0, 1);
  regopt_destroy(s);
}

TEST(coupled_proxes) {
  regopt_solver *s = new_solver(4);
  const size_t groups[] = {0, 0, 1, SIZE_MAX};
  PROX(regopt_set_l0_ball(s, 1), MIXED, 0, -4, 0, 0);
  PROX(regopt_set_l2(s, 1), CROSS, 0, 2.4, -3.2, 0);
  PROX(regopt_set_group_l2(s, 1, groups), MIXED, 2.4, -3.2, 0, 1.5);
  PROX(regopt_set_weighted_group_l2(s, 1, groups, 2, VECTOR(2.5, 0.25)), MIXED, 1.5, -2, 0.25, 1.5);
  PROX(regopt_set_sparse_group_l2(s, 1, 2.5, groups, 0, NULL), VECTOR(4, -5, 3, 3), 1.5, -2, 0, 2);
  PROX(regopt_set_total_variation(s, 1), VECTOR(0, 0, 4, 4), 0.5, 0.5, 3.5, 3.5);
  PROX(regopt_set_nuclear_norm(s, 1, 2, 2), CROSS, 0, 2, -3, 0);
  PROX(regopt_set_rank(s, 6, 2, 2), CROSS, 0, 0, -4, 0);
  PROX(regopt_set_capped_nuclear_norm(s, 1, 3, 2, 2), CROSS, 0, 2, -4, 0);
  regopt_destroy(s);
}

TEST(a_prox_minimizes_over_its_box_and_works_in_place) {
  regopt_solver *s = new_solver(2);
  double z[] = {3, 3};
  OK(regopt_set_l0(s, 1));
  OK(regopt_prox(s, z, 1, VECTOR(-0.5, -0.5), VECTOR(0.25, 2), z));
  NEAR(z, 0, 0, 2);
  regopt_destroy(s);
}

TEST(a_diagonal_prox_takes_negative_curvature) {
  regopt_solver *s = new_solver(2);
  double z[2];
  OK(regopt_set_l1(s, 1));
  OK(regopt_prox_diagonal(s, VECTOR(0, 0), VECTOR(-5, 0.5), VECTOR(2, -2), VECTOR(-3, -3),
                          VECTOR(3, 3), z));
  NEAR(z, 1e-12, 2, -3);
  regopt_destroy(s);
}

TEST(a_ball_shortens_the_prox) {
  regopt_solver *s = new_solver(2);
  double z[2];
  OK(regopt_set_l1(s, 1));
  OK(regopt_prox_ball(s, VECTOR(4, -5), 1, VECTOR(0, 0), 1, NULL, NULL, z));
  NEAR(z, 1e-7, 0.6, -0.8);
  regopt_destroy(s);
}
