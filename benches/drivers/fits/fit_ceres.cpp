// One fit by Ceres, on one thread.
#include <ceres/ceres.h>
#include <glog/logging.h>
#include <omp.h>

#include <algorithm>
#include <vector>

#include "fitter.h"
#include "support.h"

namespace {

ceres::Solver::Options settings;

// Ceres asks for the residual again with each Jacobian. The other solvers do not, so it is kept.
class DenseCost final : public ceres::CostFunction {
 public:
  explicit DenseCost(trial *t) : trial_(t), residual_(t->problem->m) {
    set_num_residuals(static_cast<int>(t->problem->m));
    mutable_parameter_block_sizes()->push_back(static_cast<int>(t->problem->n));
  }

  bool Evaluate(double const *const *x, double *r, double **jacobians) const override {
    if (point_.empty() || !std::equal(point_.begin(), point_.end(), x[0])) {
      point_.assign(x[0], x[0] + trial_->problem->n);
      trial_residual(trial_, x[0], residual_.data());
    }
    std::copy(residual_.begin(), residual_.end(), r);
    if (jacobians && jacobians[0]) trial_jacobian(trial_, x[0], jacobians[0]);
    return true;
  }

 private:
  trial *trial_;
  mutable std::vector<double> point_, residual_;
};

struct ResidualOnly {
  trial *t;

  bool operator()(double const *const *x, double *r) const {
    trial_residual(t, x[0], r);
    return true;
  }
};

// Evaluates a sparse fit as a whole, before Ceres asks for its blocks.
struct Evaluation final : ceres::EvaluationCallback {
  trial *t;
  const double *x;
  std::vector<double> residual, entries;

  Evaluation(trial *of, const double *point)
      : t(of), x(point), residual(of->problem->m), entries(fit_entry_count(of->problem)) {}

  void PrepareForEvaluation(bool with_jacobian, bool at_new_point) override {
    if (at_new_point) trial_residual(t, x, residual.data());
    if (with_jacobian) trial_jacobian(t, x, entries.data());
  }
};

// Hands over one row of blocks from an Evaluation.
class BlockRow final : public ceres::CostFunction {
 public:
  BlockRow(const Evaluation &all, size_t first, size_t count) {
    const fit &f = *all.t->problem;
    block_size_ = f.block_height * f.block_width;
    residual_ = &all.residual[f.blocks[first].row * f.block_height];
    entries_ = &all.entries[first * block_size_];
    set_num_residuals(static_cast<int>(f.block_height));
    mutable_parameter_block_sizes()->assign(count, static_cast<int>(f.block_width));
  }

  bool Evaluate(double const *const *, double *r, double **jacobians) const override {
    std::copy_n(residual_, num_residuals(), r);
    for (size_t k = 0; jacobians && k < parameter_block_sizes().size(); k++)
      if (jacobians[k]) std::copy_n(entries_ + k * block_size_, block_size_, jacobians[k]);
    return true;
  }

 private:
  const double *residual_, *entries_;
  size_t block_size_;
};

struct StopWhenOver final : ceres::IterationCallback {
  const trial *t;

  explicit StopWhenOver(const trial *of) : t(of) {}

  ceres::CallbackReturnType operator()(const ceres::IterationSummary &) override {
    return trial_is_over(t) ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : ceres::SOLVER_CONTINUE;
  }
};

const char *solve(const trial *t, ceres::Problem &problem) {
  StopWhenOver stop(t);
  ceres::Solver::Options options = settings;
  options.callbacks.push_back(&stop);
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  return ceres::TerminationTypeToString(summary.termination_type);
}

ceres::Problem::Options unchecked() {
  ceres::Problem::Options options;
  options.disable_all_safety_checks = true;
  return options;
}

ceres::CostFunction *by_differences(trial *t) {
  auto *cost = new ceres::DynamicNumericDiffCostFunction<ResidualOnly>(new ResidualOnly{t});
  cost->AddParameterBlock(static_cast<int>(t->problem->n));
  cost->SetNumResiduals(static_cast<int>(t->problem->m));
  return cost;
}

const char *solve_dense(trial *t, double *x) {
  ceres::Problem problem(unchecked());
  problem.AddResidualBlock(t->differences ? by_differences(t) : new DenseCost(t), nullptr, x);
  return solve(t, problem);
}

const char *solve_sparse(trial *t, double *x) {
  const fit &f = *t->problem;
  Evaluation all(t, x);
  ceres::Problem::Options options = unchecked();
  options.evaluation_callback = &all;
  ceres::Problem problem(options);
  std::vector<double *> variables;
  for (size_t first = 0; first < f.block_count; first += variables.size()) {
    variables.clear();
    for (size_t k = first; k < f.block_count && f.blocks[k].row == f.blocks[first].row; k++)
      variables.push_back(x + f.blocks[k].column * f.block_width);
    problem.AddResidualBlock(new BlockRow(all, first, variables.size()), nullptr, variables);
  }
  return solve(t, problem);
}

template <typename Choice>
void take_choice(arguments *a, const char *name, bool (*parse)(std::string, Choice *), Choice *choice) {
  const char *text = arguments_take(a, name, nullptr);
  if (text && !parse(text, choice)) die("Ceres has no %s '%s'", name, text);
}

}  // namespace

void fitter_prepare(const trial *t, arguments *options) {
  const bool dense = t->problem->block_count == 1;
  if (t->differences && !dense) die("this driver takes differences only of dense fits");
  // CHOLMOD asks OpenMP for four threads, whatever Ceres and the environment say.
  omp_set_max_active_levels(0);
  // Ceres would print a page for each trial point whose residual is not finite.
  FLAGS_minloglevel = google::GLOG_FATAL;

  settings.minimizer_progress_to_stdout = arguments_take_number(options, "verbose", 0) != 0;
  if (!settings.minimizer_progress_to_stdout) settings.logging_type = ceres::SILENT;
  settings.max_num_iterations = PEER_LIMIT;
  settings.function_tolerance = settings.gradient_tolerance = settings.parameter_tolerance = 0;
  settings.linear_solver_type = dense ? ceres::DENSE_QR : ceres::SPARSE_NORMAL_CHOLESKY;
  take_choice(options, "linear_solver", ceres::StringToLinearSolverType, &settings.linear_solver_type);
  take_choice(options, "library", ceres::StringToSparseLinearAlgebraLibraryType,
              &settings.sparse_linear_algebra_library_type);
  take_choice(options, "strategy", ceres::StringToTrustRegionStrategyType,
              &settings.trust_region_strategy_type);
  settings.use_nonmonotonic_steps = arguments_take_number(options, "nonmonotonic", 0) != 0;
  settings.initial_trust_region_radius =
      arguments_take_number(options, "radius", settings.initial_trust_region_radius);
  if (std::string reason; !settings.IsValid(&reason)) die("Ceres: %s", reason.c_str());
}

const char *fitter_solve(trial *t, double *x) {
  return t->problem->block_count == 1 ? solve_dense(t, x) : solve_sparse(t, x);
}
