// Recovers a sparse, nonnegative x from 40 measurements of 100 unknowns: `make run-eigen`.
#include <Eigen/Core>
#include <cstdio>
#include <regopt.hpp>

int main() try {
  using Eigen::MatrixXd, Eigen::VectorXd;
  const int m = 40, n = 100;
  const MatrixXd A = MatrixXd::NullaryExpr(
      m, n, [](auto i, auto j) { return std::sin((i + 1) * (j + 1) * (i + j)); });
  const VectorXd b = 2 * A.col(7) + 1 * A.col(42) + 3 * A.col(77);

  regopt::Solver solver(n);
  solver.set_residual(regopt::Map::affine(A, b));
  solver.call(regopt_set_l1, 0.1);

  VectorXd x = VectorXd::Zero(n);
  solver.set_bounds(x, {});
  const regopt_status status = solver.solve(x);

  std::printf("%s\n", regopt_status_name(status));
  for (int i = 0; i < n; i++)
    if (x[i] != 0) std::printf("x[%d] = %.1f\n", i, x[i]);
  return status != REGOPT_STATUS_FIRST_ORDER;
} catch (const regopt::Error &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
