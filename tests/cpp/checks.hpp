// What the tests of regopt.hpp share.
#pragma once

#undef NDEBUG
#include <regopt.hpp>

#include <cassert>
#include <cmath>
#include <functional>
#include <vector>

using regopt::In, regopt::Out, regopt::Solver;
using Vector = std::vector<double>;

inline bool solves(Solver &solver, double first, double second) {
  Vector x(2);
  return solver.solve(x) == REGOPT_STATUS_FIRST_ORDER &&
         std::hypot(x[0] - first, x[1] - second) < 1e-4;
}

inline bool fails(regopt_error code, const char *words, const std::function<void()> &work) {
  try {
    work();
  } catch (const regopt::Error &error) {
    return error.code() == code && std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}
