#include <array>
#include <cmath>
#include <regopt.hpp>

int main() {
  regopt::Solver solver(1);
  solver.set_objective([](regopt::In x) { return (x[0] - 3) * (x[0] - 3) / 2; },
                       [](regopt::In x, regopt::Out g) { g[0] = x[0] - 3; });
  solver.call(regopt_set_l1, 1.0);
  std::array<double, 1> x{};
  return solver.solve(x) != REGOPT_STATUS_FIRST_ORDER || std::fabs(x[0] - 2) > 1e-5;
}
