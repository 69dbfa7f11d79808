/* Composite terms, the losses and the total variation of an image. maps.c and bad_maps.c try the forms
 * of a term's map, and reentry.c what its callbacks may call. */
#include "fixtures.h"

/* x[0] - x[1], as a constant map. */
static const double DIFFERENCE[] = {1, -1};
static const regopt_map DIFFERENCE_MAP = {.m = 1, .matrix = DIFFERENCE};

/* A handle with f = |x - center|^2 / 2. */
static regopt_solver *new_distance(size_t n, double *center) {
  regopt_solver *s = new_solver(n);
  OK(regopt_set_objective(s, distance_value, distance_gradient, center));
  return s;
}

static void add_l1(regopt_solver *s, double lambda, const regopt_map *map) {
  regopt_solver *term = new_solver(map->m);
  OK(regopt_set_l1(term, lambda));
  OK(regopt_add_composite(s, term, map));
  regopt_destroy(term);
}

static int has_method(const regopt_solver *s, const char *expected) {
  char method[8] = "";
  OK(regopt_get_string(s, "method", method, sizeof method));
  return strcmp(method, expected) == 0;
}

static void solve_to_first_order(regopt_solver *s, double *x) {
  regopt_status status;
  check_code(HERE, regopt_solve(s, x, &status), REGOPT_OK, s, "");
  check(HERE, status == REGOPT_STATUS_FIRST_ORDER, regopt_status_name(status));
}

TEST(every_method_solves_with_each_loss_as_h) {
  double center[] = {3, -0.75, 0.25, -4};
  for (size_t k = 0; k < COUNT(METHODS); k++) {
    set_case("%s", METHODS[k]);
    regopt_solver *s = new_distance(4, center);
    OK(regopt_set_residual(s, 4, distance_residual, identity_jacobian, identity_jacobian, center));
    OK(regopt_set_string(s, "method", METHODS[k]));
    OK(regopt_set_huber(s, 2, 0.5));
    SOLVES(s, 2, -0.25, 0.25 / 3, -3);
    OK(regopt_set_pinball(s, 2, 0.25));
    SOLVES(s, 2.5, 0, 0, -2.5);
    OK(regopt_set_hinge(s, 1));
    SOLVES(s, 3, 0.25, 1, -3);
    CHECK(fabs(real_of(s, "nonsmooth_objective") - 4.75) < 1e-4);
    regopt_destroy(s);
  }
}

TEST(the_losses_take_weights_selected_variables_and_boxes) {
  const double q[] = {3, -0.75, 0.25, -4}, lower[] = {-9, -9, -9, -1};
  double z[4];
  regopt_solver *s = new_solver(4);
  OK(regopt_set_weights(s, VECTOR(2, 0.5, 9, 1)));
  OK(regopt_set_selected(s, 3, (size_t[]){3, 0, 1}));
  OK(regopt_set_huber(s, 1, 0.5));
  OK(regopt_prox(s, q, 2, lower, NULL, z));
  NEAR(z, 1e-14, 1, -0.375, 0.25, -1);
  OK(regopt_check_prox(s, q, NULL, NULL));
  OK(regopt_set_pinball(s, 1, 0.5));
  OK(regopt_prox(s, q, 2, NULL, NULL, z));
  NEAR(z, 1e-14, 1, -0.25, 0.25, -3);
  OK(regopt_check_prox(s, q, NULL, NULL));
  OK(regopt_set_hinge(s, 1));
  OK(regopt_prox(s, q, 2, lower, NULL, z));
  NEAR(z, 1e-14, 3, 0.25, 0.25, -1);
  OK(regopt_check_prox(s, q, NULL, NULL));
  regopt_destroy(s);
}

TEST(the_objective_has_f_h_and_the_terms_until_they_are_cleared) {
  regopt_solver *s = new_base();
  OK(regopt_clear_composites(s));
  add_l1(s, 0.25, &DIFFERENCE_MAP);
  CHECK(has_method(s, "al"));
  SOLVES(s, 1.75, 0);
  NEAR(VECTOR(real_of(s, "smooth_objective"), real_of(s, "nonsmooth_objective"), real_of(s, "objective")),
       1e-5, 0.90625, 2.1875, 3.09375);
  OK(regopt_clear_regularizer(s));
  OK(regopt_clear_blocks(s));
  OK(regopt_set_constraints_map(s, NULL, NULL, NULL));
  SOLVES(s, 2.75, -0.25);
  add_l1(s, 2, &DIFFERENCE_MAP);
  SOLVES(s, 1.25, 1.25);
  OK(regopt_set_bounds(s, NULL, VECTOR(9, 0.25)));
  SOLVES(s, 0.75, 0.25);
  OK(regopt_clear_composites(s));
  CHECK(!has_method(s, "al"));
  SOLVES(s, 3, -0.5);
  regopt_destroy(s);
}

TEST(a_term_has_the_weights_and_the_selection_that_it_had_when_it_was_added) {
  const regopt_map map = {.m = 3, .matrix = VECTOR(1, 0, 1, 1, 0, 1)};
  double y[3];
  regopt_solver *s = new_distance(2, BASE_CENTER), *term = new_solver(3);
  OK(regopt_set_l1(term, 0.25));
  OK(regopt_set_weights(term, VECTOR(4, 9, 1)));
  OK(regopt_set_selected(term, 2, (size_t[]){2, 0}));
  OK(regopt_add_composite(s, term, &map));
  OK(regopt_clear_regularizer(term));
  OK(regopt_add_composite(s, term, &map));
  regopt_destroy(term);
  SOLVES(s, 2, -0.25);
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 1e-5, -1, 0, 0.25);
  OK(regopt_get_composite_multipliers(s, 1, y));
  NEAR(y, 1e-5, 0, 0, 0);
  regopt_destroy(s);
}

TEST(a_set_as_g_is_a_constraint) {
  const regopt_map doubled = {.m = 2, .matrix = VECTOR(2, 0, 0, 2)};
  double center[] = {3, -4}, y[2];
  regopt_solver *s = new_distance(2, center), *term = new_solver(2);
  OK(regopt_set_l2_ball(term, 2));
  OK(regopt_add_composite(s, term, &doubled));
  SOLVES(s, 0.6, -0.8);
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 1e-5, -1.2, 1.6);
  CHECK(fabs(real_of(s, "objective") - 8) < 1e-4);
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(a_huber_mean_needs_no_f) {
  const regopt_map misfits = {.m = 4, .matrix = VECTOR(1, 1, 1, 1), .offset = VECTOR(0.5, 1, 1.5, 90)};
  double x[] = {0};
  regopt_status status;
  regopt_solver *s = new_solver(1), *term = new_solver(4);
  OK(regopt_set_huber(term, 1, 1.5));
  OK(regopt_add_composite(s, term, &misfits));
  SOLVES(s, 1.5);
  CHECK(real_of(s, "smooth_objective") == 0);
  CHECK(fabs(real_of(s, "objective") - (0.5 + 0.125 + 1.5 * 87.75)) < 1e-6);
  OK(regopt_clear_composites(s));
  FAILS(s, regopt_solve(s, x, &status), MISSING_CALLBACK, "no objective");
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(a_support_vector_machine_has_the_widest_margin) {
  /* Each row is a label times a point. The first two are the support vectors. */
  const regopt_map scores = {.m = 4, .matrix = VECTOR(2, 0, 0, 1, 3, 2, 1, 4)};
  double origin[] = {0, 0}, y[4];
  regopt_solver *s = new_distance(2, origin), *term = new_solver(4);
  OK(regopt_set_hinge(term, 10));
  OK(regopt_add_composite(s, term, &scores));
  SOLVES(s, 0.5, 1);
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 1e-5, 0.25, 1, 0, 0);
  regopt_destroy(term);
  regopt_destroy(s);
}

enum { POINTS = 11 };
static const double TIMES[POINTS] = {0.1, 0.9, 2.3, 2.9, 4.2, 5.1, 5.8, 7.4, 8.1, 9.3, 9.9};
static const double DATA[POINTS] = {1.3, 0.2, 3.9, 2.1, 9.7, 4.4, 3.1, 8.2, 4.9, -3.5, 7.6};

static double pinball_loss(double quantile, const double *line) {
  double sum = 0;
  for (size_t i = 0; i < POINTS; i++) {
    const double misfit = DATA[i] - line[0] - line[1] * TIMES[i];
    sum += fmax(quantile * misfit, (quantile - 1) * misfit);
  }
  return sum;
}

/* The vertices of the linear program are the lines through two of the points. */
static double best_vertex(double quantile, double *best) {
  double least = INFINITY;
  for (size_t i = 0; i < POINTS; i++)
    for (size_t j = 0; j < i; j++) {
      const double slope = (DATA[i] - DATA[j]) / (TIMES[i] - TIMES[j]);
      const double line[] = {DATA[i] - slope * TIMES[i], slope}, loss = pinball_loss(quantile, line);
      if (loss < least) least = loss, memcpy(best, line, sizeof line);
    }
  return least;
}

TEST(quantile_regression_finds_the_best_vertex_of_its_linear_program) {
  const double quantiles[] = {0.1, 0.25, 0.5, 0.8};
  double matrix[2 * POINTS], offset[POINTS];
  for (size_t i = 0; i < POINTS; i++)
    matrix[2 * i] = -1, matrix[2 * i + 1] = -TIMES[i], offset[i] = -DATA[i];
  for (size_t k = 0; k < COUNT(quantiles); k++) {
    const double quantile = quantiles[k];
    set_case("quantile %g", quantile);
    double x[] = {0, 0}, best[2] = {0}, y[POINTS], balance[2] = {0}, dual = 0;
    const double least = best_vertex(quantile, best);
    regopt_solver *s = new_solver(2), *term = new_solver(POINTS);
    OK(regopt_reset_option(s, NULL));
    OK(regopt_set_pinball(term, 1, quantile));
    OK(regopt_add_composite(s, term, &(regopt_map){.m = POINTS, .matrix = matrix, .offset = offset}));
    solve_to_first_order(s, x);
    NEAR(x, 1e-5, best[0], best[1]);
    CHECK(fabs(real_of(s, "objective") - pinball_loss(quantile, x)) < 1e-12 * least);
    CHECK(real_of(s, "objective") - least < 1e-6 * least);

    /* -y solves the dual program. */
    OK(regopt_get_composite_multipliers(s, 0, y));
    for (size_t i = 0; i < POINTS; i++) {
      CHECK(quantile - 1 - 1e-9 <= -y[i] && -y[i] <= quantile + 1e-9);
      balance[0] += y[i], balance[1] += y[i] * TIMES[i], dual -= y[i] * DATA[i];
    }
    NEAR(balance, 1e-5, 0, 0);
    CHECK(fabs(dual - least) < 1e-5 * least);
    regopt_destroy(term);
    regopt_destroy(s);
  }
}

/* g = |c|_2, which is not separable. */
static int32_t norm_value(size_t n, const double *c, double *value, void *data) {
  (void)data;
  *value = 0;
  for (size_t i = 0; i < n; i++) *value = hypot(*value, c[i]);
  return 0;
}

static int32_t norm_prox(size_t n, const double *q, double nu, const double *lower, const double *upper,
                         double *z, void *data) {
  double norm;
  CHECK(!lower && !upper);
  norm_value(n, q, &norm, data);
  for (size_t i = 0; i < n; i++) z[i] = norm > nu ? q[i] * (1 - nu / norm) : 0;
  return 0;
}

TEST(g_may_be_a_convex_prox_of_the_users) {
  /* A rotation, so that the norm of c is that of x. */
  const regopt_map rotation = {.m = 2, .matrix = VECTOR(0.6, 0.8, -0.8, 0.6)};
  double center[] = {3, 4}, y[2];
  regopt_solver *s = new_distance(2, center), *term = new_solver(2);
  OK(regopt_set_prox(term, norm_value, norm_prox, REGOPT_PROX_CONVEX, NULL));
  OK(regopt_add_composite(s, term, &rotation));
  SOLVES(s, 2.4, 3.2);
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 1e-5, -1, 0);

  /* c is (5, 0) at the center, and the prox of the l1 norm takes that to (4, 0) too. */
  const int32_t kinds[] = {REGOPT_PROX_SEPARABLE_CONVEX, REGOPT_PROX_CONVEX};
  for (size_t run = 0; run < 2 * COUNT(kinds); run++) {
    set_case("kind %d, Jacobian %zu", kinds[run / 2], run % 2);
    OK(regopt_clear_composites(s));
    OK(regopt_set_prox(term, l1_value, l1_prox, kinds[run / 2], NULL));
    OK(regopt_set_prox_jacobian(term, run % 2 ? l1_jacobian : NULL, NULL));
    OK(regopt_add_composite(s, term, &rotation));
    SOLVES(s, 2.4, 3.2);
  }
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(terms_are_numbered_apart_from_the_constraints_and_before_an_image) {
  const regopt_map first = {.m = 1, .matrix = VECTOR(1, 0)}, second = {.m = 1, .matrix = VECTOR(0, 1)};
  double y[4];
  regopt_solver *s = new_distance(2, BASE_CENTER);
  OK(regopt_set_total_variation_2d(s, 0.125, 1, 2, 1));
  add_l1(s, 0.25, &DIFFERENCE_MAP);
  OK(regopt_set_constraints_map(s, &first, NULL, VECTOR(2)));
  add_l1(s, 0.0625, &second);
  SOLVES(s, 2, -0.0625);
  OK(regopt_get_multipliers(s, y));
  NEAR(y, 1e-5, -0.625);
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 1e-5, -0.25);
  OK(regopt_get_composite_multipliers(s, 1, y));
  NEAR(y, 1e-5, 0.0625);
  OK(regopt_get_composite_multipliers(s, 2, y));
  NEAR(y, 1e-5, 0, 0, 0.125, 0);
  FAILS(s, regopt_get_composite_multipliers(s, 3, y), INVALID_ARGUMENT, "there are 3");
  OK(regopt_clear_composites(s));
  SOLVES(s, 2, -0.375);
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 1e-5, 0, 0, 0.125, 0);
  OK(regopt_clear_regularizer(s));
  FAILS(s, regopt_get_composite_multipliers(s, 0, y), INVALID_ARGUMENT, "there are 0");
  regopt_destroy(s);
}

TEST(multipliers_are_copied_and_checked) {
  const regopt_map map = {.m = 2, .matrix = VECTOR(1, 0, 0, 1)};
  double y[] = {-1, 0.5};
  regopt_solver *s = new_distance(2, BASE_CENTER);
  FAILS(s, regopt_set_composite_multipliers(s, 0, y), INVALID_ARGUMENT, "no composite term 0");
  add_l1(s, 1, &map);
  OK(regopt_set_composite_multipliers(s, 0, y));
  y[1] = NAN;
  FAILS(s, regopt_set_composite_multipliers(s, 0, y), INVALID_ARGUMENT, "index 1");
  FAILS(s, regopt_set_composite_multipliers(s, 1, NULL), INVALID_ARGUMENT, "there are 1");
  FAILS(s, regopt_get_composite_multipliers(s, SIZE_MAX, y), INVALID_ARGUMENT, "there are 1");
  FAILS(s, regopt_get_composite_multipliers(s, 0, NULL), NULL_POINTER, "`y`");
  FAILS(s, regopt_get_multipliers(s, y), MISSING_CALLBACK, "no constraint");
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 0, -1, 0.5);
  OK(regopt_set_composite_multipliers(s, 0, NULL));
  OK(regopt_get_composite_multipliers(s, 0, y));
  NEAR(y, 0, 0, 0);
  regopt_destroy(s);
}

enum { ROWS = 6, COLUMNS = 5, PIXELS = ROWS * COLUMNS };
static const double STRENGTH = 0.15;

/* A bright rectangle with noise, which leaves [0, 1] on both sides. */
static void draw(double *image) {
  for (size_t k = 0; k < PIXELS; k++)
    image[k] = (k % ROWS >= 2 && k / ROWS >= 2 ? 1.15 : -0.05) + 0.4 * sin((double)(k * k));
}

/* The objective of denoising within [0, 1] at x. `*dual` gets the lower bound that y proves. */
static double denoising_objective(const double *noisy, int isotropic, const double *x, const double *y,
                                  double *dual) {
  double primal = 0, pull[PIXELS] = {0};
  for (size_t k = 0; k < PIXELS; k++) {
    const size_t below = k % ROWS + 1 < ROWS ? k + 1 : k, right = k + ROWS < PIXELS ? k + ROWS : k;
    const double dx = x[below] - x[k], dy = x[right] - x[k], px = y[k], py = y[PIXELS + k];
    primal += pow(x[k] - noisy[k], 2) / 2 + STRENGTH * (isotropic ? hypot(dx, dy) : fabs(dx) + fabs(dy));
    CHECK((isotropic ? hypot(px, py) : fmax(fabs(px), fabs(py))) <= STRENGTH * (1 + 1e-9));
    pull[below] += px, pull[right] += py, pull[k] -= px + py;
  }
  *dual = 0;
  for (size_t k = 0; k < PIXELS; k++) {
    const double best = fmin(fmax(noisy[k] + pull[k], 0), 1);
    *dual += pow(best - noisy[k], 2) / 2 - pull[k] * best;
  }
  return primal;
}

static regopt_solver *new_denoiser(double *noisy, int isotropic) {
  double lower[PIXELS] = {0}, upper[PIXELS];
  for (size_t k = 0; k < PIXELS; k++) upper[k] = 1;
  regopt_solver *s = new_distance(PIXELS, noisy);
  OK(regopt_reset_option(s, NULL));
  OK(regopt_set_bounds(s, lower, upper));
  OK(regopt_set_total_variation_2d(s, STRENGTH, ROWS, COLUMNS, isotropic));
  return s;
}

TEST(the_multipliers_of_an_image_close_the_duality_gap) {
  for (int isotropic = -1; isotropic <= 1; isotropic++) {
    set_case("isotropic %d", isotropic);
    double noisy[PIXELS], x[PIXELS] = {0}, y[2 * PIXELS], dual;
    draw(noisy);
    regopt_solver *s = new_denoiser(noisy, isotropic);
    CHECK(has_method(s, "al"));
    solve_to_first_order(s, x);
    OK(regopt_get_composite_multipliers(s, 0, y));
    const double primal = denoising_objective(noisy, isotropic, x, y, &dual);
    CHECK(fabs(real_of(s, "objective") - primal) < 1e-12 * primal);
    NEAR(VECTOR(dual), 1e-6 * primal, primal);
    regopt_destroy(s);
  }
}

TEST(a_start_with_the_multipliers_of_the_solution_saves_steps) {
  double noisy[PIXELS], solution[PIXELS] = {0}, x[PIXELS], y[2 * PIXELS];
  int64_t steps[2];
  draw(noisy);
  regopt_solver *first = new_denoiser(noisy, 1);
  solve_to_first_order(first, solution);
  OK(regopt_get_composite_multipliers(first, 0, y));
  for (int is_warm = 0; is_warm <= 1; is_warm++) {
    regopt_solver *s = new_denoiser(noisy, 1);
    /* The model of a large image. Steps on the linearized map would find y at once. */
    OK(regopt_set_string(s, "hessian", "lbfgs"));
    OK(regopt_set_composite_multipliers(s, 0, is_warm ? y : NULL));
    memcpy(x, solution, sizeof x);
    solve_to_first_order(s, x);
    check_near(HERE, PIXELS, x, solution, 1e-3);
    steps[is_warm] = int_of(s, "inner_iterations");
    regopt_destroy(s);
  }
  set_case("%d steps cold, %d warm", (int)steps[0], (int)steps[1]);
  CHECK(2 * steps[1] < steps[0]);
  regopt_destroy(first);
}

TEST(an_image_of_one_row_or_column_gives_the_prox_of_a_signal) {
  const size_t order[] = {6, 0, 3, 1, 5, 2};
  double signal[] = {1, 4, 3.5, 0.5, 9, -2, 0.75}, expected[COUNT(signal)];
  regopt_solver *s = new_distance(COUNT(signal), signal);
  OK(regopt_set_selected(s, COUNT(order), order));
  OK(regopt_set_total_variation(s, 0.5));
  OK(regopt_prox(s, signal, 1, NULL, NULL, expected));
  for (int run = 0; run < 4; run++) {
    const size_t rows = run / 2 ? COUNT(order) : 1;
    set_case("%zu rows, isotropic %d", rows, run % 2);
    OK(regopt_set_total_variation_2d(s, 0.5, rows, COUNT(order) / rows, run % 2));
    check_solves(HERE, s, COUNT(signal), expected);
  }
  regopt_destroy(s);
}

TEST(an_image_replaces_h_and_is_replaced_like_any_h) {
  regopt_solver *s = new_base();
  OK(regopt_set_total_variation_2d(s, 1, 2, 1, 1));
  SOLVES(s, 2, 0.5);
  OK(regopt_clear_composites(s));
  SOLVES(s, 2, 0.5);
  OK(regopt_set_l1(s, 1));
  CHECK(!has_method(s, "al"));
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(a_bad_loss_or_image_leaves_the_old_h) {
  regopt_solver *s = new_base();
  FAILS(s, regopt_set_huber(s, -1, 1), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_huber(s, 1, 0), INVALID_ARGUMENT, "delta");
  FAILS(s, regopt_set_huber(s, 1, INFINITY), INVALID_ARGUMENT, "delta");
  FAILS(s, regopt_set_pinball(s, INFINITY, 0.5), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_pinball(s, 1, 1.5), INVALID_ARGUMENT, "from 0 to 1");
  FAILS(s, regopt_set_pinball(s, 1, -0.5), INVALID_ARGUMENT, "from 0 to 1");
  FAILS(s, regopt_set_pinball(s, 1, NAN), INVALID_ARGUMENT, "quantile");
  FAILS(s, regopt_set_hinge(s, NAN), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_total_variation_2d(s, -1, 2, 1, 1), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_total_variation_2d(s, 1, 0, 2, 1), INVALID_ARGUMENT, "image of 0 rows");
  FAILS(s, regopt_set_total_variation_2d(s, 1, 2, 2, 1), INVALID_ARGUMENT, "from 1 to n = 2");
  /* This product wraps around to 2. */
  FAILS(s, regopt_set_total_variation_2d(s, 1, SIZE_MAX / 2 + 2, 2, 1), INVALID_ARGUMENT, "n = 2");
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(an_image_is_refused_where_it_cannot_work) {
  const regopt_map map = {.m = 2, .matrix = VECTOR(1, 0, 0, 1)};
  double x[] = {0, 0}, z[2], y[4];
  regopt_status status;
  regopt_solver *s = new_base(), *other = new_base();
  OK(regopt_set_total_variation_2d(s, 1, 1, 1, 1));
  FAILS(s, regopt_solve(s, x, &status), INVALID_ARGUMENT, "but h acts on 2 variables");
  FAILS(s, regopt_get_composite_multipliers(s, 0, y), INVALID_ARGUMENT, "but h acts on 2 variables");
  OK(regopt_set_total_variation_2d(s, 1, 1, 2, 1));
  FAILS(s, regopt_prox(s, x, 1, NULL, NULL, z), UNSUPPORTED, "no prox of its own");
  FAILS(s, regopt_prox_ball(s, x, 1, x, 1, NULL, NULL, z), UNSUPPORTED, "image");
  FAILS(s, regopt_prox_diagonal(s, x, x, VECTOR(1, 1), NULL, NULL, z), UNSUPPORTED, "image");
  FAILS(s, regopt_check_prox(s, x, NULL, NULL), UNSUPPORTED, "no prox of its own");
  FAILS(other, regopt_add_block(other, s, 2, (size_t[]){0, 1}), UNSUPPORTED, "image");
  FAILS(other, regopt_add_composite(other, s, &map), UNSUPPORTED, "image");
  OK(regopt_set_weights(s, VECTOR(1, 2)));
  FAILS(s, regopt_solve(s, x, &status), UNSUPPORTED, "image takes no per-variable weights");
  OK(regopt_set_weights(s, NULL));
  SOLVES(s, 2, 0.5);
  SOLVES(other, 2, 0);
  regopt_destroy(other);
  regopt_destroy(s);
}

TEST(no_method_but_al_takes_a_term_or_an_image) {
  for (int has_image = 0; has_image <= 1; has_image++) {
    regopt_solver *s = new_base();
    regopt_status status;
    OK(regopt_clear_regularizer(s));
    if (has_image) OK(regopt_set_total_variation_2d(s, 1, 2, 1, 0));
    else add_l1(s, 1, &DIFFERENCE_MAP);
    for (size_t k = 0; k < COUNT(METHODS); k++) {
      if (strcmp(METHODS[k], "al") == 0) continue;
      set_case("%s, image %d", METHODS[k], has_image);
      OK(regopt_set_string(s, "method", METHODS[k]));
      FAILS(s, regopt_solve(s, VECTOR(0, 0), &status), UNSUPPORTED, "takes no composite terms");
    }
    OK(regopt_set_string(s, "method", "al"));
    SOLVES(s, 2, 0.5);
    regopt_destroy(s);
  }
}

TEST(a_term_that_is_refused_changes_nothing) {
  const regopt_map map = {.m = 2, .matrix = VECTOR(1, 0, 0, 1)};
  regopt_solver *s = new_distance(2, BASE_CENTER), *term = new_base(), *one = new_solver(1);
  add_l1(s, 1, &DIFFERENCE_MAP);
#define REFUSED(code, words) FAILS(s, regopt_add_composite(s, term, &map), code, words)
  FAILS(s, regopt_add_composite(s, NULL, &map), NULL_POINTER, "`term`");
  FAILS(s, regopt_add_composite(s, term, NULL), NULL_POINTER, "`map`");
  FAILS(s, regopt_add_composite(s, s, &map), INVALID_ARGUMENT, "another handle");
  FAILS(s, regopt_add_composite(s, one, &map), INVALID_ARGUMENT, "1 variables, but 2 values");

  OK(regopt_set_bounds(term, VECTOR(0, 0), NULL));
  REFUSED(UNSUPPORTED, "has bounds");
  OK(regopt_set_bounds(term, NULL, NULL));
  OK(regopt_add_block(term, one, 1, (size_t[]){0}));
  REFUSED(UNSUPPORTED, "blocks of its own");
  OK(regopt_clear_blocks(term));
  add_l1(term, 1, &DIFFERENCE_MAP);
  REFUSED(UNSUPPORTED, "has a composite term");
  OK(regopt_clear_composites(term));
  OK(regopt_set_prox_model(term, l1_value, l1_model, l1_model_prox, REGOPT_PROX_CONVEX, NULL));
  REFUSED(UNSUPPORTED, "a model of h");
  OK(regopt_set_nuclear_norm(term, 1, 1, 1));
  REFUSED(INVALID_ARGUMENT, "acts on 2 variables");

  OK(regopt_set_prox(term, l1_value, l1_prox, REGOPT_PROX_PLAIN, NULL));
  REFUSED(UNSUPPORTED, "REGOPT_PROX_CONVEX");
  OK(regopt_set_prox(term, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL));
  REFUSED(UNSUPPORTED, "REGOPT_PROX_CONVEX");
  for (int k = 0; k < 7; k++) {
    set_case("nonconvex g %d", k);
    OK(k == 0   ? regopt_set_l0(term, 1)
       : k == 1 ? regopt_set_lhalf(term, 1)
       : k == 2 ? regopt_set_mcp(term, 1, 3)
       : k == 3 ? regopt_set_scad(term, 1, 3)
       : k == 4 ? regopt_set_l0_ball(term, 1)
       : k == 5 ? regopt_set_rank(term, 1, 2, 1)
                : regopt_set_capped_nuclear_norm(term, 1, 1, 2, 1));
    REFUSED(UNSUPPORTED, "must be convex");
  }
  set_case("afterwards");
  OK(regopt_set_l2(term, 1));
  OK(regopt_set_weights(term, VECTOR(1, 2)));
  REFUSED(UNSUPPORTED, "weights");
#undef REFUSED
  FAILS(s, regopt_set_composite_multipliers(s, 1, NULL), INVALID_ARGUMENT, "there are 1");
  SOLVES(s, 2, 0.5);
  regopt_destroy(one);
  regopt_destroy(term);
  regopt_destroy(s);
}

typedef enum { MAP_VALUE, MAP_JPROD, MAP_JTPROD, G_VALUE, G_PROX, PARTS } part;

/* The callbacks of |c(x)|_1 for c = log x. Those of one part return `code` from their call `bad_call`
 * on, counted from 1. Where log x is not defined, the map refuses. */
typedef struct {
  part where;
  int bad_call, calls, refusals;
  int32_t code;
} fault;

static int32_t outcome(part here, void *data) {
  fault *f = data;
  CHECK(f->code == REGOPT_REJECT || !f->bad_call || f->calls < f->bad_call);
  return here == f->where && f->bad_call && ++f->calls >= f->bad_call ? f->code : 0;
}

static int32_t log_value(size_t n, size_t m, const double *x, double *c, void *data) {
  CHECK(n == m);
  for (size_t i = 0; i < n; i++) {
    if (x[i] <= 0) return ((fault *)data)->refusals++, REGOPT_REJECT;
    c[i] = log(x[i]);
  }
  return outcome(MAP_VALUE, data);
}
static void divide(size_t n, const double *x, const double *v, double *out) {
  for (size_t i = 0; i < n; i++) out[i] = v[i] / x[i];
}
static int32_t log_jprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  return (void)m, divide(n, x, v, out), outcome(MAP_JPROD, data);
}
static int32_t log_jtprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  return (void)m, divide(n, x, v, out), outcome(MAP_JTPROD, data);
}
static int32_t g_value(size_t n, const double *c, double *value, void *data) {
  return l1_value(n, c, value, NULL), outcome(G_VALUE, data);
}
static int32_t g_prox(size_t n, const double *q, double nu, const double *lower, const double *upper,
                      double *z, void *data) {
  return l1_prox(n, q, nu, lower, upper, z, NULL), outcome(G_PROX, data);
}

/* f = |x - (2.5, -3.75)|^2 / 2, and the answer is (2, 0.25). Steps towards the center leave the domain. */
static regopt_solver *new_faulty(fault *f) {
  static double center[] = {2.5, -3.75};
  const regopt_map map = {.m = 2, .value = log_value, .jprod = log_jprod, .jtprod = log_jtprod, .data = f};
  regopt_solver *s = new_distance(2, center), *term = new_solver(2);
  OK(regopt_set_prox(term, g_value, g_prox, REGOPT_PROX_CONVEX, f));
  OK(regopt_add_composite(s, term, &map));
  regopt_destroy(term);
  return s;
}

static void check_recovers(regopt_solver *s, fault *f) {
  double x[] = {9, 9};
  f->bad_call = 0;
  solve_to_first_order(s, x);
  NEAR(x, 1e-5, 2, 0.25);
}

TEST(a_map_that_refuses_a_trial_point_only_rejects_the_step) {
  fault f = {0};
  regopt_solver *s = new_faulty(&f);
  check_recovers(s, &f);
  CHECK(f.refusals > 0);
  regopt_destroy(s);
}

TEST(every_callback_of_a_term_can_abort) {
  for (int run = 0; run < 3 * PARTS; run++) {
    fault f = {.where = (part)(run / 3), .bad_call = 1 + 2 * (run % 3), .code = -7};
    double x[] = {9, 9};
    regopt_status status;
    set_case("part %d, call %d", f.where, f.bad_call);
    regopt_solver *s = new_faulty(&f);
    FAILS(s, regopt_solve(s, x, &status), ABORTED, "-7");
    CHECK(status == REGOPT_STATUS_UNKNOWN && x[0] > 0 && x[1] > 0);
    check_recovers(s, &f);
    regopt_destroy(s);
  }
}

TEST(a_callback_of_a_term_that_always_refuses_is_an_error) {
  static const char *const NAMES[PARTS] = {"composite term", "composite term's jprod",
                                           "composite term's jtprod", "value", "prox"};
  for (part where = 0; where < PARTS; where++) {
    fault f = {.where = where, .bad_call = 1, .code = REGOPT_REJECT};
    regopt_status status;
    set_case("part %d", where);
    regopt_solver *s = new_faulty(&f);
    FAILS(s, regopt_solve(s, VECTOR(9, 9), &status), NOT_FINITE, NAMES[where]);
    check_recovers(s, &f);
    regopt_destroy(s);
  }
}

TEST(the_check_of_derivatives_covers_a_term_without_f) {
  fault f = {0};
  regopt_map map = {.m = 2, .value = log_value, .jprod = log_jprod, .jtprod = log_jtprod, .data = &f};
  size_t index = 0;
  regopt_solver *s = new_solver(2);
  add_l1(s, 1, &map);
  OK(regopt_check_derivatives(s, VECTOR(1, 3), NULL, NULL));
  map.jprod = map.jtprod = identity_jacobian;
  add_l1(s, 1, &map);
  FAILS(s, regopt_check_derivatives(s, VECTOR(1, 3), NULL, &index), CHECK_FAILED, "composite term");
  CHECK(index == 1);
  regopt_destroy(s);
}

static int32_t add_the_running_term(const regopt_solver *term, size_t n, const double *x, void *whole) {
  (void)x;
  const regopt_map map = {.m = n, .matrix = VECTOR(1, 0, 0, 1)};
  CODE(regopt_add_composite(whole, term, &map), BUSY);
  return 1;
}

TEST(a_handle_that_is_solving_cannot_become_a_term) {
  regopt_solver *whole = new_distance(2, BASE_CENTER), *term = new_base();
  regopt_status status;
  OK(regopt_set_iteration_callback(term, add_the_running_term, whole));
  OK(regopt_solve(term, VECTOR(0, 0), &status));
  CHECK(status == REGOPT_STATUS_USER);
  SOLVES(whole, 3, -0.5);
  regopt_destroy(term);
  regopt_destroy(whole);
}
