// Tests blocks, the Jacobian of a prox, and the sets, through regopt.hpp.
#include "checks.hpp"

#include <thread>

using Hook = std::function<void(int)>;
enum { VALUE, PROX, JACOBIAN, CALLBACKS };

// f = sum (x_i - c_i)^2 / 2 for c = (3, -4), so the answer is the prox of h at c.
static Solver base() {
  Solver solver(2);
  solver.set_objective([](In x, Out g) {
    g[0] = x[0] - 3, g[1] = x[1] + 4;
    return (g[0] * g[0] + g[1] * g[1]) / 2;
  });
  solver.set_real("atol", 1e-8), solver.set_real("rtol", 0);
  return solver;
}

// Sets h = |x|_1 with its Jacobian. Each callback owns a copy of `hook`, and calls it with its number.
static void set_own_l1(Solver &solver, const Hook &hook, int32_t kind = REGOPT_PROX_PLAIN) {
  const auto value = [hook](In x) {
    double sum = 0;
    for (double entry : x) sum += std::fabs(entry);
    return hook(VALUE), sum;
  };
  const auto prox = [hook](In q, double nu, In lower, In upper, Out z) {
    hook(PROX);
    for (size_t i = 0; i < q.size(); i++) {
      z[i] = q[i] - std::clamp(q[i], -nu, nu);
      if (!lower.empty()) z[i] = std::clamp(z[i], lower[i], upper[i]);
    }
  };
  solver.set_prox(value, prox, kind);
  solver.set_prox_jacobian([hook, kind](In q, double nu, In lower, In upper, In z, In v, Out out) {
    hook(JACOBIAN);
    const size_t n = q.size(), sides = kind == REGOPT_PROX_BOXED ? n : 0;
    assert(lower.size() == sides && upper.size() == sides);
    assert(z.size() == n && v.size() == n && out.size() == n);
    for (size_t i = 0; i < n; i++) {
      const bool is_inside = !sides || (lower[i] < z[i] && z[i] < upper[i]);
      out[i] = std::fabs(q[i]) > nu && is_inside ? v[i] : 0;
    }
  });
}

static Solver own_l1(const Hook &hook) {
  Solver term(1);
  set_own_l1(term, hook);
  return term;
}

// A curved f on which steps need the Jacobian. With |x_0| added, the answer is (0.5, 0.25).
static Solver valley() {
  Solver solver = base();
  solver.set_objective([](In x, Out g) {
    const double bend = x[1] - x[0] * x[0];
    g[0] = 2 * (x[0] - 1) - 40 * x[0] * bend, g[1] = 20 * bend;
    return (x[0] - 1) * (x[0] - 1) + 10 * bend * bend;
  });
  solver.set_string("hessian", "lbfgs");
  return solver;
}

// The number that a solve throws, or -1.
static int thrown_by(Solver &solver) {
  try {
    solves(solver, 0, 0);
  } catch (int number) {
    return number;
  }
  return -1;
}

static void built_in_terms_go_by_call() {
  Solver solver = base();
  solver.call(regopt_set_simplex, 9.0);
  assert(solves(solver, 8, 1));
  solver.call(regopt_set_l1_ball, 3.0);
  assert(solves(solver, 1, -2));
  solver.call(regopt_set_l2_ball, 1.0);
  assert(solves(solver, 0.6, -0.8));
  solver.call(regopt_set_fused_lasso, 0.5, 1.0);
  assert(solves(solver, 1.5, -2.5));
  solver.set_sorted_l1(0.5, {2, 1});
  assert(solves(solver, 2.5, -3));
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "rise", [&] { solver.set_sorted_l1(1, {1, 2}); }));
  assert(fails(REGOPT_ERROR_NULL_POINTER, "null", [&] { solver.set_sorted_l1(1, In(nullptr, 2)); }));
}

static void a_jacobian_lives_as_long_as_its_prox() {
  for (int32_t kind : {REGOPT_PROX_PLAIN, REGOPT_PROX_BOXED}) {
    auto products = std::make_shared<int>(0);
    Solver solver = valley();
    const size_t first = 0;
    solver.call(regopt_set_selected, size_t{1}, &first);
    set_own_l1(solver, [products](int callback) { *products += callback == JACOBIAN; }, kind);
    assert(solves(solver, 0.5, 0.25) && *products > 0 && products.use_count() == 1 + CALLBACKS);
    solver.clear_prox_jacobian();
    *products = 0;
    assert(solves(solver, 0.5, 0.25) && *products == 0 && products.use_count() == CALLBACKS);
    set_own_l1(solver, [products](int) {}, kind);
    solver.set_prox([](In) { return 0.0; }, [](In q, double, In, In, Out z) { z[0] = q[0]; },
                    REGOPT_PROX_PLAIN);
    assert(products.use_count() == 1 && solves(solver, 1, 1));
  }
  assert(fails(REGOPT_ERROR_MISSING_CALLBACK, "set_prox",
               [] { base().set_prox_jacobian([](In, double, In, In, In, In, Out) {}); }));
}

static void a_block_keeps_the_callbacks_of_its_term() {
  auto owner = std::make_shared<int>();
  Solver solver = base();
  {
    Solver term = own_l1([owner](int) { ++*owner; });
    solver.add_block(term, {1});
    set_own_l1(term, [](int) { assert(!"the block has the callbacks from before"); });
    term.call(regopt_set_simplex, 7.0);
    solver.add_block(term, {0});
  }
  assert(solves(solver, 7, -3) && *owner > 0);
  Solver moved = std::move(solver);
  assert(solves(moved, 7, -3) && owner.use_count() == 1 + CALLBACKS);
  moved.clear_blocks();
  assert(owner.use_count() == 1 && solves(moved, 3, -4));
}

static void a_block_that_is_refused_keeps_nothing() {
  auto owner = std::make_shared<int>();
  Solver solver = base();
  solver.add_block(own_l1([](int) {}), {0});
  {
    Solver term = own_l1([owner](int) {});
    assert(fails(REGOPT_ERROR_UNSUPPORTED, "overlap", [&] { solver.add_block(term, {0}); }));
    assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "2 indices", [&] { solver.add_block(term, {0, 1}); }));
    assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "0 indices", [&] { solver.add_block(term, {}); }));
    assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "another", [&] { solver.add_block(solver, {0, 1}); }));
    const Solver taken = std::move(term);
    assert(fails(REGOPT_ERROR_NULL_POINTER, "moved", [&] { solver.add_block(term, {1}); }));
  }
  assert(owner.use_count() == 1 && solves(solver, 2, -4));
}

static void an_exception_outlives_the_term_that_throws_it() {
  for (int thrower = 0; thrower < CALLBACKS; thrower++) {
    bool is_armed = true, is_in_flight = false;
    const Hook hook = [&](int callback) {
      assert(!is_in_flight);
      is_in_flight = is_armed && callback == thrower;
      if (is_in_flight) throw callback;
    };
    Solver solver = valley();
    solver.add_block(own_l1(hook), {0});
    assert(thrown_by(solver) == thrower);
    is_armed = is_in_flight = false;
    assert(solves(solver, 0.5, 0.25));
  }
}

static void a_block_is_silent_after_an_exception_elsewhere() {
  bool is_in_flight = false;
  Solver solver = valley();
  solver.add_block(own_l1([&](int) { assert(!is_in_flight); }), {0});
  solver.set_iteration_callback([&](In) {
    is_in_flight = solver.get_int("iterations") == 2;
    return is_in_flight ? throw 7 : false;
  });
  assert(thrown_by(solver) == 7);
}

static void an_exception_goes_to_the_solver_that_calls() {
  bool is_armed = false;
  Solver term = own_l1([&](int) { if (is_armed) throw 7; }), outer = base(), inner = base();
  term.set_objective([](In x, Out g) { return g[0] = x[0], x[0] * x[0] / 2; });
  outer.add_block(term, {0}), inner.add_block(term, {1});
  int caught = 0;
  outer.set_iteration_callback([&](In) {
    is_armed = true;
    caught += thrown_by(inner) == 7;
    try {
      double x[1] = {};
      term.solve(x);
    } catch (int) {
      caught++;
    }
    return is_armed = false;
  });
  assert(solves(outer, 2, -4) && caught == 2 * (outer.get_int("iterations") + 1));
  assert(solves(inner, 3, -3));
}

static void solvers_on_two_threads_can_share_a_term() {
  static thread_local bool is_armed = false;
  const Solver term = own_l1([](int) { if (is_armed) throw 7; });
  Solver failing = base(), working = base();
  failing.add_block(term, {0}), working.add_block(term, {0});
  std::thread other([&] {
    is_armed = true;
    for (int run = 0; run < 200; run++) assert(thrown_by(failing) == 7);
  });
  for (int run = 0; run < 200; run++) assert(solves(working, 2, -4));
  other.join();
}

static void a_block_cannot_remove_itself_but_can_destroy_its_solver() {
  std::optional<Solver> solver = base();
  const Hook hook = [&solver, kept = Vector{1}](int) {
    assert(fails(REGOPT_ERROR_BUSY, "in use", [&] { solver->clear_blocks(); }));
    solver.reset();
    assert(kept[0] == 1);
  };
  solver->add_block(own_l1(hook), {0});
  assert(fails(REGOPT_ERROR_ABORTED, "destroyed", [&] { solves(*solver, 2, -4); }));
}

int main() {
  built_in_terms_go_by_call();
  a_jacobian_lives_as_long_as_its_prox();
  a_block_keeps_the_callbacks_of_its_term();
  a_block_that_is_refused_keeps_nothing();
  an_exception_outlives_the_term_that_throws_it();
  a_block_is_silent_after_an_exception_elsewhere();
  an_exception_goes_to_the_solver_that_calls();
  solvers_on_two_threads_can_share_a_term();
  a_block_cannot_remove_itself_but_can_destroy_its_solver();
}
