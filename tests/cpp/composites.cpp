// Tests composite terms, their multipliers, the losses and images, through regopt.hpp.
#include "checks.hpp"

#include <Eigen/Core>

using regopt::Map, regopt::Storage;
using Hook = std::function<void(int)>;
enum { VALUE, PROX, MAP, JACOBIAN, CALLBACKS };

static bool is_near(const Vector &got, const Vector &expected) {
  return std::equal(got.begin(), got.end(), expected.begin(), expected.end(),
                    [](double a, double b) { return std::fabs(a - b) < 1e-4; });
}

// f = sum (x_i - c_i)^2 / 2 for c = (3, -4).
static Solver base() {
  Solver solver(2);
  solver.set_objective([](In x, Out g) {
    g[0] = x[0] - 3, g[1] = x[1] + 4;
    return (g[0] * g[0] + g[1] * g[1]) / 2;
  });
  solver.set_real("atol", 1e-8), solver.set_real("rtol", 0);
  return solver;
}

// Each callback of these two owns a copy of `hook`, and calls it with its number. With f of base(),
// |x_0 - x_1| gives the answer (2, -3) and y = -1.
static Solver own_abs(const Hook &hook, int32_t kind = REGOPT_PROX_CONVEX) {
  Solver term(1);
  term.set_prox(
      [hook](In c) { return hook(VALUE), std::fabs(c[0]); },
      [hook](In q, double nu, In, In, Out z) { hook(PROX), z[0] = q[0] - std::clamp(q[0], -nu, nu); },
      kind);
  return term;
}

static Map difference(const Hook &hook) {
  return Map::with_matrix(
      1, Storage::by_rows(), [hook](In x, Out c) { hook(MAP), c[0] = x[0] - x[1]; },
      [hook](In, Out J) { hook(JACOBIAN), J[0] = 1, J[1] = -1; });
}

static void ignore(int) {}

static void the_losses_go_by_call() {
  Solver solver = base();
  solver.call(regopt_set_huber, 1.0, 1.75);
  assert(solves(solver, 1.5, -2.25));
  solver.call(regopt_set_pinball, 2.0, 0.25);
  assert(solves(solver, 2.5, -2.5));
  solver.call(regopt_set_hinge, 2.0);
  assert(solves(solver, 3, -2));
}

static void a_robust_line_needs_no_f() {
  Eigen::Matrix<double, 5, 2> A;
  A << 1, 0, 1, 1, 1, 2, 1, 3, 1, 4;
  Solver solver(2), loss(5);
  loss.call(regopt_set_l1, 1.0);
  solver.add_composite(loss, Map::affine(A, {1, 3, 50, 7, 9}));
  assert(solves(solver, 1, 2) && std::fabs(solver.get_real("objective") - 45) < 1e-4);
  assert(solver.get_string("method") == "al");
  const Vector y = solver.get_composite_multipliers(0);
  assert(y.size() == 5 && std::fabs(y[2] - 1) < 1e-4);
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "2 columns", [&] { Solver(3).add_composite(loss, Map::affine(A)); }));
}

static void a_term_keeps_its_callbacks_until_it_is_cleared() {
  auto owner = std::make_shared<int>();
  Solver solver = base();
  solver.add_composite(own_abs([owner](int) {}), difference([owner](int) {}));
  solver.add_composite(own_abs(ignore), difference([owner](int) { ++*owner; }));
  solver.clear_blocks();
  Solver moved = std::move(solver);
  assert(solves(moved, 1, -2) && *owner > 0 && owner.use_count() == 1 + CALLBACKS + 2);
  moved.clear_composites();
  assert(owner.use_count() == 1 && solves(moved, 3, -4));
}

static void one_term_can_be_a_block_and_a_composite() {
  auto owner = std::make_shared<int>();
  Solver solver = base();
  {
    const Solver term = own_abs([owner](int) {});
    solver.add_block(term, {0});
    solver.add_composite(term, difference(ignore));
  }
  assert(solves(solver, 1, -3));
  solver.clear_composites();
  assert(owner.use_count() > 1 && solves(solver, 2, -4));
  solver.clear_blocks();
  assert(owner.use_count() == 1);
}

static void a_term_that_is_refused_keeps_nothing() {
  auto owner = std::make_shared<int>();
  Solver solver = base();
  {
    const Hook hook = [owner](int) {};
    Solver plain = own_abs(hook, REGOPT_PROX_PLAIN);
    const Map c = difference(hook);
    assert(fails(REGOPT_ERROR_UNSUPPORTED, "REGOPT_PROX_CONVEX", [&] { solver.add_composite(plain, c); }));
    assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "2 variables", [&] { solver.add_composite(base(), c); }));
    Solver taken = std::move(plain);
    assert(fails(REGOPT_ERROR_NULL_POINTER, "moved", [&] { solver.add_composite(plain, c); }));
    assert(fails(REGOPT_ERROR_NULL_POINTER, "moved", [&] { plain.add_composite(taken, c); }));
  }
  assert(owner.use_count() == 1 && solves(solver, 3, -4));
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "there are 0", [&] { solver.get_composite_multipliers(0); }));
}

static void an_exception_reaches_the_caller_of_the_solve() {
  for (int thrower = 0; thrower < CALLBACKS; thrower++) {
    bool is_armed = true, is_in_flight = false;
    const Hook hook = [&](int callback) {
      assert(!is_in_flight);
      is_in_flight = is_armed && callback == thrower;
      if (is_in_flight) throw callback;
    };
    Solver solver = base();
    solver.add_composite(own_abs(hook), difference(hook));
    int thrown = -1;
    try {
      solves(solver, 0, 0);
    } catch (int number) {
      thrown = number;
    }
    assert(thrown == thrower);
    is_armed = is_in_flight = false;
    assert(solves(solver, 2, -3));
  }
}

static void multipliers_have_the_size_of_their_term() {
  Solver solver = base();
  solver.set_total_variation_2d(0.5, 2, 1);
  solver.add_composite(own_abs(ignore), difference(ignore));
  assert(solves(solver, 1.5, -2.5));
  assert(is_near(solver.get_composite_multipliers(0), {-1}));
  assert(is_near(solver.get_composite_multipliers(1), {0.5, 0, 0, 0}));

  solver.set_composite_multipliers(0, {0.25});
  solver.set_composite_multipliers(1, {});
  assert(solver.get_composite_multipliers(0) == Vector{0.25});
  assert(solver.get_composite_multipliers(1) == Vector(4));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "not 4", [&] { solver.set_composite_multipliers(1, {1}); }));
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "there are 2", [&] { solver.set_composite_multipliers(2, {1}); }));
  solver.call(regopt_set_l1, 1.0);
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "there are 1", [&] { solver.get_composite_multipliers(1); }));
}

static void terms_that_go_by_call_have_their_sizes_too() {
  Solver solver = base(), term(3);
  const double entries[6] = {};
  regopt_map map{};
  map.m = 3, map.matrix = entries;
  solver.call(regopt_add_composite, term.handle(), &map);
  solver.add_composite(own_abs(ignore), difference(ignore));
  solver.call(regopt_set_total_variation_2d, 1.0, 1, 2, 0);
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "3 rows", [&] { solver.set_total_variation_2d(1, 3, 3); }));
  solver.call(regopt_clear_blocks);
  const auto count = [&](size_t index) { return solver.get_composite_multipliers(index).size(); };
  assert(count(0) == 3 && count(1) == 1 && count(2) == 4);
  solver.call(regopt_clear_composites);
  assert(count(0) == 4);
}

static void an_image_is_isotropic_unless_told_otherwise() {
  Solver solver(4);
  Vector x{0, 3, 4, 0};
  solver.set_bounds(x, x);
  solver.set_total_variation_2d(1, 2, 2);
  solver.solve(x);
  assert(std::fabs(solver.get_real("objective") - 12) < 1e-12);
  solver.set_total_variation_2d(1, 2, 2, false);
  solver.solve(x);
  assert(std::fabs(solver.get_real("objective") - 14) < 1e-12);
}

static void a_term_cannot_remove_itself_but_can_destroy_its_solver() {
  std::optional<Solver> solver = base();
  const Hook hook = [&solver, kept = Vector{1}](int) {
    assert(fails(REGOPT_ERROR_BUSY, "in use", [&] { solver->clear_composites(); }));
    assert(fails(REGOPT_ERROR_BUSY, "in use", [&] { solver->get_composite_multipliers(0); }));
    solver.reset();
    assert(kept[0] == 1);
  };
  solver->add_composite(own_abs(hook), difference(hook));
  assert(fails(REGOPT_ERROR_ABORTED, "destroyed", [&] { solves(*solver, 2, -3); }));
}

int main() {
  the_losses_go_by_call();
  a_robust_line_needs_no_f();
  a_term_keeps_its_callbacks_until_it_is_cleared();
  one_term_can_be_a_block_and_a_composite();
  a_term_that_is_refused_keeps_nothing();
  an_exception_reaches_the_caller_of_the_solve();
  multipliers_have_the_size_of_their_term();
  terms_that_go_by_call_have_their_sizes_too();
  an_image_is_isotropic_unless_told_otherwise();
  a_term_cannot_remove_itself_but_can_destroy_its_solver();
}
