// Tests regopt.hpp.
#include "checks.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <optional>

static_assert(!std::is_copy_constructible_v<Solver> && !std::is_copy_assignable_v<Solver>);
static_assert(std::is_nothrow_move_constructible_v<Solver> &&
              std::is_nothrow_move_assignable_v<Solver>);
static_assert(!std::is_convertible_v<const Vector &, Out> &&
              !std::is_convertible_v<std::vector<float> &, In>);

// f = |x - (3, -0.5)|^2 / 2. With h = |x|_1, the answer is (2, 0).
static double value(In x) { return (std::pow(x[0] - 3, 2) + std::pow(x[1] + 0.5, 2)) / 2; }
static void gradient(In x, Out g) { g[0] = x[0] - 3, g[1] = x[1] + 0.5; }
static void identity(In, In v, Out out) { std::copy(v.begin(), v.end(), out.begin()); }

static Solver base() {
  Solver solver(2);
  solver.set_objective(value, gradient);
  solver.call(regopt_set_l1, 1.0);
  return solver;
}

static void any_contiguous_range_will_do() {
  Solver solver = base();
  double plain[2] = {};
  std::array<double, 2> array{};
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(2, 2);
  solver.set_bounds({}, Eigen::Vector2d(1, 1));
  solver.solve(plain), solver.solve(array), solver.solve(matrix.col(1));
  assert(plain[0] == 1 && array[0] == 1 && matrix(0, 1) == 1);
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "contiguous", [&] { solver.solve(matrix.row(0)); }));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "4 entries, not 2", [&] { solver.solve(matrix); }));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "1 entries", [&] { solver.set_bounds(Vector(1), {}); }));
}

static void a_brace_list_means_its_numbers() {
  Solver solver = base();
  solver.set_bounds({0, 2}, {});
  assert(solves(solver, 2, 2));
  solver.set_bounds({}, {0, -1.5});
  assert(solves(solver, 0, -1.5));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "1 entries", [&] { solver.set_bounds({0}, {}); }));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "3 entries", [&] { solver.set_bounds({0, 0, 0}, {}); }));

  solver.set_scale({1e3, 0.5});
  assert(solves(solver, 0, -1.5));
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "positive", [&] { solver.set_scale({0, 2}); }));
  solver.set_scale({});

  // A copy of a view outlives both the list and the first view.
  In kept;
  {
    In named = {0, 3};
    kept = In(named);
  }
  solver.set_bounds(kept, {});
  assert(solves(solver, 2, 3));

  const double lower[] = {0, 4};
  solver.set_bounds({lower, 2}, {nullptr, 0});
  assert(solves(solver, 2, 4));
  assert(fails(REGOPT_ERROR_NULL_POINTER, "null", [&] { solver.set_bounds(In(nullptr, 2), {}); }));

  solver.set_bounds({}, {});
  const auto copy = [](In x, Out c) { identity(x, x, c); };
  solver.set_constraints(2, copy, identity, identity, {0, 2}, {});
  assert(solves(solver, 2, 2));
}

static void a_residual_is_removed_with_its_callbacks() {
  auto owner = std::make_shared<int>();
  Solver solver = base();
  solver.set_residual(2, [owner](In x, Out r) { r[0] = x[0], r[1] = x[1]; }, identity, identity);
  assert(solves(solver, 0, 0));
  solver.clear_residual();
  assert(owner.use_count() == 1 && solves(solver, 2, 0));
}

static void options_and_errors_go_by_name() {
  Solver solver = base();
  solver.set_real("radius", 2), solver.set_int("memory", 3), solver.set_string("method", "r2n");
  assert(solver.get_real("radius") == 2 && solver.get_int("memory") == 3 &&
         solver.get_string("method") == "r2n");
  assert(fails(REGOPT_ERROR_UNKNOWN_NAME, "max_iter", [&] { solver.set_int("max_itre", 1); }));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "n = 0", [] { Solver none(0); }));
}

static void callbacks_are_owned_and_move_with_the_solver() {
  auto calls = std::make_shared<int>(0);
  Solver first = base(), second(5);
  first.set_objective([calls, only_moves = std::make_unique<int>(1)](In x, Out g) mutable {
    *calls += *only_moves;
    return gradient(x, g), value(x);
  });
  second = std::move(first);
  assert(solves(second, 2, 0) && *calls == second.get_int("objective_evals"));
  assert(!first.handle() &&
         fails(REGOPT_ERROR_NULL_POINTER, "moved", [&] { solves(first, 2, 0); }));
  assert(calls.use_count() == 2);
  second.set_objective(value, gradient);
  assert(calls.use_count() == 1);
}

static void products_get_their_own_sizes() {
  Solver solver = base();
  const auto sum = [](In x, Out c) { assert(c.size() == 1), c[0] = x[0] + x[1]; };
  const auto jprod = [](In, In v, Out out) {
    assert(v.size() == 2 && out.size() == 1), out[0] = v[0] + v[1];
  };
  const auto jtprod = [](In, In v, Out out) {
    assert(v.size() == 1), std::fill(out.begin(), out.end(), v[0]);
  };
  solver.set_constraints(1, sum, jprod, jtprod, {}, Vector{1.75});
  assert(solves(solver, 1.75, 0));
}

// Sets every kind of callback. Each calls `hook` with its own number.
constexpr int CALLBACKS = 10;
static Solver hooked(const std::function<void(int)> &hook, bool least_squares) {
  Solver solver(2);
  solver.set_objective([&](In x) { return hook(0), value(x); },
                       [&](In x, Out g) { hook(1), gradient(x, g); });
  solver.set_hessian_product([&](In x, In v, Out out) { hook(2), identity(x, v, out); });
  const auto prox = [&](In q, double nu, In lower, In upper, Out z) {
    hook(4);
    for (size_t i = 0; i < q.size(); i++)
      z[i] = std::clamp(q[i] - std::clamp(q[i], -nu, nu), lower[i], upper[i]);
  };
  solver.set_prox([&](In x) { return hook(3), std::fabs(x[0]) + std::fabs(x[1]); }, prox,
                  REGOPT_PROX_BOXED);
  solver.set_iteration_callback([&](In) { return hook(5), false; });
  solver.set_log_callback([&](const char *) { hook(6); });
  solver.set_int("verbose", 1);
  if (least_squares) {
    solver.set_residual(
        2, [&](In x, Out r) { hook(7), gradient(x, r); },
        [&](In x, In v, Out out) { hook(8), identity(x, v, out); },
        [&](In x, In v, Out out) { hook(9), identity(x, v, out); });
    solver.set_string("method", "lmtr");
    solver.call(regopt_set_hessian_product, nullptr, nullptr);
  }
  return solver;
}

static void an_exception_reaches_the_caller_from_every_callback() {
  for (int thrower = 0; thrower < CALLBACKS; thrower++) {
    int calls = 0, caught = -1;
    bool is_in_flight = false;
    const std::function<void(int)> hook = [&](int callback) {
      assert(!is_in_flight);
      is_in_flight = callback == thrower && ++calls == 2;
      if (is_in_flight) throw callback;
    };
    Solver solver = hooked(hook, thrower >= 7);
    try {
      solves(solver, 2, 0);
    } catch (int callback) {
      caught = callback, is_in_flight = false;
    }
    assert(caught == thrower && solves(solver, 2, 0));
  }
}

static void a_refusal_only_rejects_the_step() {
  Solver solver = base();
  int calls = 0;
  solver.set_objective([&](In x) { return ++calls == 2 ? throw regopt::Reject() : value(x); },
                       gradient);
  assert(solves(solver, 2, 0) &&
         solver.get_int("successful_iterations") < solver.get_int("iterations"));
}

static void a_callback_can_read_and_stop_but_not_replace_itself() {
  Solver solver = base();
  Vector x(2);
  solver.set_iteration_callback([&](In) {
    assert(fails(REGOPT_ERROR_BUSY, "in use",
                 [&] { solver.set_iteration_callback([](In) { return false; }); }));
    return solver.get_int("iterations") == 1;
  });
  assert(solver.solve(x) == REGOPT_STATUS_USER && solver.get_int("iterations") == 1);
}

static void a_callback_can_destroy_its_solver() {
  std::optional<Solver> solver = base();
  solver->set_objective(
      [&solver, kept = Vector{1}](In x) { return solver.reset(), kept[0] * value(x); }, gradient);
  assert(fails(REGOPT_ERROR_ABORTED, "destroyed", [&] { solves(*solver, 2, 0); }));
}

int main() {
  any_contiguous_range_will_do();
  a_brace_list_means_its_numbers();
  a_residual_is_removed_with_its_callbacks();
  options_and_errors_go_by_name();
  callbacks_are_owned_and_move_with_the_solver();
  products_get_their_own_sizes();
  an_exception_reaches_the_caller_from_every_callback();
  a_refusal_only_rejects_the_step();
  a_callback_can_read_and_stop_but_not_replace_itself();
  a_callback_can_destroy_its_solver();
}
