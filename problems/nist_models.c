#include "nist_models.h"

#include <math.h>
#include <string.h>

static const double PI = 3.141592653589793;

/* Each model returns its value for the parameters b and the predictors x, and writes its derivatives
   in b to d unless that is NULL. MODEL makes the two loops over the data, into which the model is
   inlined, so that a residual pays for neither calls nor derivatives. */
#define MODEL(name, count)                                                                        \
  static void name##_residual(size_t m, const nist_observation *data, const double *b,            \
                              double *restrict r) {                                               \
    for (size_t i = 0; i < m; i++) r[i] = name(b, data[i].predictors, NULL) - data[i].response;   \
  }                                                                                               \
  static void name##_jacobian(size_t m, const nist_observation *data, const double *b,            \
                              size_t row_stride, size_t column_stride, double *restrict entries) { \
    for (size_t i = 0; i < m; i++) {                                                              \
      double d[count];                                                                            \
      name(b, data[i].predictors, d);                                                             \
      for (size_t j = 0; j < count; j++) entries[i * row_stride + j * column_stride] = d[j];      \
    }                                                                                             \
  }                                                                                               \
  static const nist_model name##_model = {count, name##_residual, name##_jacobian}

/* ---- Terms that several models share ---- */

static inline double decay(const double *b, double x, double *d) {
  double e = exp(-b[1] * x);
  if (d) d[0] = e, d[1] = -b[0] * x * e;
  return b[0] * e;
}

static inline double peak(const double *b, double x, double *d) {
  double u = (x - b[1]) / b[2], e = exp(-u * u);
  if (d) d[0] = e, d[1] = 2 * b[0] * e * u / b[2], d[2] = d[1] * u;
  return b[0] * e;
}

/* b holds the period, and then the amplitudes of the cosine and the sine. */
static inline double cycle(const double *b, double x, double *d) {
  double angle = 2 * PI * x / b[0], c = cos(angle), s = sin(angle);
  if (d) d[0] = (b[1] * s - b[2] * c) * angle / b[0], d[1] = c, d[2] = s;
  return b[1] * c + b[2] * s;
}

/* The quotient of two polynomials of one degree. The lower has the constant term 1. */
static inline double rational(int degree, const double *b, double x, double *d) {
  double upper = b[degree], lower = 0;
  for (int k = degree; k > 0; k--) upper = upper * x + b[k - 1], lower = (lower + b[degree + k]) * x;
  double value = upper / (1 + lower);
  if (d) {
    d[0] = 1 / (1 + lower);
    for (int k = 1; k <= degree; k++) d[k] = d[k - 1] * x, d[degree + k] = -value * d[k];
  }
  return value;
}

static inline double *from(double *d, size_t first) { return d ? d + first : NULL; }

/* ---- Models ---- */

static inline double bennett(const double *b, const double *x, double *d) {
  double base = b[1] + *x, power = pow(base, -1 / b[2]), value = b[0] * power;
  if (d) d[0] = power, d[1] = -value / (b[2] * base), d[2] = value * log(base) / (b[2] * b[2]);
  return value;
}
MODEL(bennett, 3);

static inline double saturation(const double *b, const double *x, double *d) {
  double e = exp(-b[1] * *x);
  if (d) d[0] = 1 - e, d[1] = b[0] * *x * e;
  return b[0] * (1 - e);
}
MODEL(saturation, 2);

static inline double chwirut(const double *b, const double *x, double *d) {
  double lower = b[1] + b[2] * *x, value = exp(-b[0] * *x) / lower;
  if (d) d[0] = -*x * value, d[1] = -value / lower, d[2] = d[1] * *x;
  return value;
}
MODEL(chwirut, 3);

static inline double danwood(const double *b, const double *x, double *d) {
  double power = pow(*x, b[1]);
  if (d) d[0] = power, d[1] = b[0] * power * log(*x);
  return b[0] * power;
}
MODEL(danwood, 2);

static inline double enso(const double *b, const double *x, double *d) {
  const double months_in_year = 12;
  double angle = 2 * PI * *x / months_in_year, c = cos(angle), s = sin(angle);
  if (d) d[0] = 1, d[1] = c, d[2] = s;
  return b[0] + b[1] * c + b[2] * s + cycle(b + 3, *x, from(d, 3)) + cycle(b + 6, *x, from(d, 6));
}
MODEL(enso, 9);

static inline double eckerle(const double *b, const double *x, double *d) {
  double u = (*x - b[2]) / b[1], shape = exp(-u * u / 2) / b[1], value = b[0] * shape;
  if (d) d[0] = shape, d[1] = value * (u * u - 1) / b[1], d[2] = value * u / b[1];
  return value;
}
MODEL(eckerle, 3);

static inline double gauss(const double *b, const double *x, double *d) {
  return decay(b, *x, d) + peak(b + 2, *x, from(d, 2)) + peak(b + 5, *x, from(d, 5));
}
MODEL(gauss, 8);

static inline double quadratics(const double *b, const double *x, double *d) {
  return rational(2, b, *x, d);
}
MODEL(quadratics, 5);

static inline double cubics(const double *b, const double *x, double *d) {
  return rational(3, b, *x, d);
}
MODEL(cubics, 7);

static inline double lanczos(const double *b, const double *x, double *d) {
  return decay(b, *x, d) + decay(b + 2, *x, from(d, 2)) + decay(b + 4, *x, from(d, 4));
}
MODEL(lanczos, 6);

static inline double mgh09(const double *b, const double *x, double *d) {
  double lower = *x * (*x + b[2]) + b[3], shape = *x * (*x + b[1]) / lower, value = b[0] * shape;
  if (d) d[0] = shape, d[1] = b[0] * *x / lower, d[3] = -value / lower, d[2] = d[3] * *x;
  return value;
}
MODEL(mgh09, 4);

static inline double mgh10(const double *b, const double *x, double *d) {
  double lower = *x + b[2], e = exp(b[1] / lower);
  if (d) d[0] = e, d[1] = b[0] * e / lower, d[2] = -d[1] * b[1] / lower;
  return b[0] * e;
}
MODEL(mgh10, 3);

static inline double mgh17(const double *b, const double *x, double *d) {
  double first = exp(-*x * b[3]), second = exp(-*x * b[4]);
  if (d) d[0] = 1, d[1] = first, d[2] = second, d[3] = -*x * b[1] * first, d[4] = -*x * b[2] * second;
  return b[0] + b[1] * first + b[2] * second;
}
MODEL(mgh17, 5);

static inline double misra1b(const double *b, const double *x, double *d) {
  double u = 1 / (1 + b[1] * *x / 2);
  if (d) d[0] = 1 - u * u, d[1] = b[0] * *x * u * u * u;
  return b[0] * (1 - u * u);
}
MODEL(misra1b, 2);

static inline double misra1c(const double *b, const double *x, double *d) {
  double u = 1 / sqrt(1 + 2 * b[1] * *x);
  if (d) d[0] = 1 - u, d[1] = b[0] * *x * u * u * u;
  return b[0] * (1 - u);
}
MODEL(misra1c, 2);

static inline double misra1d(const double *b, const double *x, double *d) {
  double u = 1 / (1 + b[1] * *x);
  if (d) d[0] = b[1] * *x * u, d[1] = b[0] * *x * u * u;
  return b[0] * b[1] * *x * u;
}
MODEL(misra1d, 2);

static inline double nelson(const double *b, const double *x, double *d) {
  double loss = x[0] * exp(-b[2] * x[1]);
  if (d) d[0] = 1, d[1] = -loss, d[2] = b[1] * x[1] * loss;
  return b[0] - b[1] * loss;
}
MODEL(nelson, 3);

/* The two growth curves take e / (1 + e) as 1 - u, which stays finite where e overflows. */
static inline double rat42(const double *b, const double *x, double *d) {
  double u = 1 / (1 + exp(b[1] - b[2] * *x));
  if (d) d[0] = u, d[1] = -b[0] * u * (1 - u), d[2] = -d[1] * *x;
  return b[0] * u;
}
MODEL(rat42, 3);

static inline double rat43(const double *b, const double *x, double *d) {
  double u = 1 / (1 + exp(b[1] - b[2] * *x)), shape = pow(u, 1 / b[3]), value = b[0] * shape;
  if (d) {
    d[0] = shape, d[1] = -value * (1 - u) / b[3], d[2] = -d[1] * *x;
    d[3] = u > 0 ? -value * log(u) / (b[3] * b[3]) : 0;
  }
  return value;
}
MODEL(rat43, 4);

static inline double roszman(const double *b, const double *x, double *d) {
  double gap = *x - b[3], lower = PI * (gap * gap + b[2] * b[2]);
  if (d) d[0] = 1, d[1] = -*x, d[2] = -gap / lower, d[3] = -b[2] / lower;
  return b[0] - b[1] * *x - atan(b[2] / gap) / PI;
}
MODEL(roszman, 4);

static const nist_regression REGRESSIONS[] = {
    {"Bennett5", &bennett_model, NIST_PLAIN},
    {"BoxBOD", &saturation_model, NIST_PLAIN},
    {"Chwirut1", &chwirut_model, NIST_PLAIN},
    {"Chwirut2", &chwirut_model, NIST_PLAIN},
    {"DanWood", &danwood_model, NIST_PLAIN},
    {"ENSO", &enso_model, NIST_PLAIN},
    {"Eckerle4", &eckerle_model, NIST_PLAIN},
    {"Gauss1", &gauss_model, NIST_PLAIN},
    {"Gauss2", &gauss_model, NIST_PLAIN},
    {"Gauss3", &gauss_model, NIST_PLAIN},
    {"Hahn1", &cubics_model, NIST_PLAIN},
    {"Kirby2", &quadratics_model, NIST_PLAIN},
    {"Lanczos1", &lanczos_model, NIST_UNORDERED_TERMS},
    {"Lanczos2", &lanczos_model, NIST_UNORDERED_TERMS},
    {"Lanczos3", &lanczos_model, NIST_UNORDERED_TERMS},
    {"MGH09", &mgh09_model, NIST_PLAIN},
    {"MGH10", &mgh10_model, NIST_PLAIN},
    {"MGH17", &mgh17_model, NIST_PLAIN},
    {"Misra1a", &saturation_model, NIST_PLAIN},
    {"Misra1b", &misra1b_model, NIST_PLAIN},
    {"Misra1c", &misra1c_model, NIST_PLAIN},
    {"Misra1d", &misra1d_model, NIST_PLAIN},
    {"Nelson", &nelson_model, NIST_LOG_RESPONSE},
    {"Rat42", &rat42_model, NIST_PLAIN},
    {"Rat43", &rat43_model, NIST_PLAIN},
    {"Roszman1", &roszman_model, NIST_PLAIN},
    {"Thurber", &cubics_model, NIST_PLAIN},
};

const nist_regression *nist_find(const char *name) {
  for (size_t i = 0; i < sizeof REGRESSIONS / sizeof *REGRESSIONS; i++)
    if (!strcmp(REGRESSIONS[i].name, name)) return &REGRESSIONS[i];
  return NULL;
}
