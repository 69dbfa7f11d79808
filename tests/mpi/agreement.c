/* However the variables are sliced, each method finds the serial solution. */
#include "problem.h"

#include <string.h>

static void none(problem *p) { OK(regopt_clear_regularizer(p->solver)); }
static void l1(problem *p) { OK(regopt_set_l1(p->solver, 1)); }
static void l0(problem *p) { OK(regopt_set_l0(p->solver, 0.3)); }
static void lhalf(problem *p) { OK(regopt_set_lhalf(p->solver, 0.5)); }
static void elastic_net(problem *p) { OK(regopt_set_elastic_net(p->solver, 1, 0.5)); }
static void mcp(problem *p) { OK(regopt_set_mcp(p->solver, 1, 3)); }
static void scad(problem *p) { OK(regopt_set_scad(p->solver, 1, 3.7)); }
static void user_prox(problem *p) { problem_use_prox(p, REGOPT_PROX_SEPARABLE_CONVEX); }

static void groups(problem *p) { OK(regopt_set_group_l2(p->solver, 4, problem_labels(p))); }

static void sparse_groups(problem *p) {
  double weights[SMALL / GROUP_SIZE];
  for (size_t group = 0; group < SMALL / GROUP_SIZE; group++) weights[group] = 1 + group % 4;
  OK(regopt_set_sparse_group_l2(p->solver, 0.4, 1.5, problem_labels(p), SMALL / GROUP_SIZE,
                                weights));
}

/* Only the first variables have bounds, so some ranks set none. */
static void bounds(problem *p) {
  double lower[SMALL], upper[SMALL];
  for (size_t i = 0; i < p->n; i++) {
    lower[i] = p->first + i < 20 ? 0.1 : -INFINITY;
    upper[i] = p->first + i < 20 ? 1.5 : INFINITY;
  }
  if (p->first < 20) OK(regopt_set_bounds(p->solver, lower, upper));
}

/* Only the last variables are selected, so some ranks select none. */
static void select_last(problem *p) {
  size_t selected[SMALL], count = 0;
  for (size_t i = 0; i < p->n; i++)
    if (p->first + i >= 70) selected[count++] = i;
  OK(regopt_set_selected(p->solver, count, selected));
}

static void selected_weights(problem *p) {
  double weights[SMALL];
  for (size_t i = 0; i < p->n; i++) weights[i] = (p->first + i) % 5;
  OK(regopt_set_weights(p->solver, weights));
  select_last(p);
}

static void selected_prox(problem *p) { user_prox(p), select_last(p), bounds(p); }
static void bounded_groups(problem *p) { groups(p), bounds(p); }

typedef struct {
  const char *name;
  void (*set)(problem *);
  const char *option, *value;
} variant;

static void solve(problem *p, slicing slices, const char *method, const variant *form) {
  problem_open(p, SMALL, slices, method);
  /* A serial solve this small would take the dense model, and so another path to another minimum. */
  if (!strcmp(method, "tr") || !strcmp(method, "r2n"))
    OK(regopt_set_string(p->solver, "hessian", form->set == problem_use_hessian ? "auto" : "lbfgs"));
  form->set(p);
  if (form->option) OK(regopt_set_string(p->solver, form->option, form->value));
  problem_minimum(p);
}

static void compare(const char *method, const variant *form) {
  problem whole, part;
  begin_case("%s, %s, serial", method, form->name);
  solve(&whole, SERIAL, method, form);
  double expected = real_result(whole.solver, "objective");
  for (slicing slices = UNEVEN; slices <= (ranks > 1 ? LAST_EMPTY : UNEVEN); slices++) {
    begin_case("%s, %s, slicing %d", method, form->name, slices);
    solve(&part, slices, method, form);
    double objective = real_result(part.solver, "objective"), distance = 0;
    for (size_t i = 0; i < part.n; i++) distance += fabs(part.x[i] - whole.x[part.first + i]);
    EXPECT(fabs(objective / expected - 1) <= 1e-8, "%.12g, not %.12g", objective, expected);
    EXPECT(distance <= 1e-3, "x is %g from the serial solution", distance);
    problem_close(&part);
  }
  problem_close(&whole);
}

#define FORM(function) {#function, function, NULL, NULL}
#define OPTION(function, option, value) \
  {#function " with " option " " value, function, option, value}

void run_cases(void) {
  static const variant forms[] = {
      FORM(none),
      FORM(l1),
      FORM(l0),
      FORM(lhalf),
      FORM(elastic_net),
      FORM(mcp),
      FORM(scad),
      FORM(groups),
      FORM(sparse_groups),
      FORM(bounded_groups),
      FORM(user_prox),
      FORM(problem_use_prox_jacobian),
      FORM(bounds),
      FORM(selected_weights),
      FORM(selected_prox),
      FORM(problem_use_combined),
      OPTION(l1, "preset", "paper"),
      OPTION(l1, "preset", "reference"),
  };
  for (int m = 0; m < METHOD_COUNT; m++)
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) compare(METHODS[m], forms + i);

  static const struct {
    const char *method;
    variant form;
  } models[] = {
      {"tr", FORM(problem_use_hessian)},         {"r2n", FORM(problem_use_hessian)},
      {"trdh", FORM(problem_use_hessian)},       {"tr", OPTION(l1, "hessian", "lsr1")},
      {"r2n", OPTION(l1, "hessian", "lsr1")},    {"trdh", OPTION(l1, "hessian", "psb")},
      {"r2dh", OPTION(l1, "hessian", "andrei")}, {"tr", OPTION(l1, "region", "l2")},
      {"tr", OPTION(groups, "region", "l2")},    {"tr", OPTION(l1, "subsolver", "gradient")},
      {"tr", OPTION(l1, "subsolver", "r2dh")},   {"tr", OPTION(l1, "subsolver", "trdh")},
  };
  for (size_t i = 0; i < sizeof models / sizeof *models; i++)
    compare(models[i].method, &models[i].form);
}
