/* The models of NIST's 27 nonlinear regressions, with their derivatives. */
#ifndef NIST_MODELS_H
#define NIST_MODELS_H

#include <stddef.h>

enum { NIST_MAX_PARAMETERS = 9, NIST_MAX_PREDICTORS = 2 };

typedef struct {
  double response, predictors[NIST_MAX_PREDICTORS];
} nist_observation;

typedef struct {
  size_t parameters;
  void (*residual)(size_t m, const nist_observation *data, const double *b, double *r);
  /* Entry (i, j) goes to i row_stride + j column_stride. */
  void (*jacobian)(size_t m, const nist_observation *data, const double *b, size_t row_stride,
                   size_t column_stride, double *entries);
} nist_model;

typedef struct {
  const char *name;
  const nist_model *model;
  enum {
    NIST_PLAIN,
    NIST_LOG_RESPONSE,   /* The model has two predictors, and fits the logarithm of the response. */
    NIST_UNORDERED_TERMS /* The parameters are pairs, which may come in any order. */
  } kind;
} nist_regression;

/* NULL for an unknown name. */
const nist_regression *nist_find(const char *name);

#endif
