#include "resident.h"

#include <malloc.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double status_bytes(const char *field) {
  FILE *status = fopen("/proc/self/status", "r");
  if (!status) return NAN;
  char line[256];
  double bytes = NAN;
  while (fgets(line, sizeof line, status))
    if (!strncmp(line, field, strlen(field))) bytes = 1024 * atof(line + strlen(field));
  fclose(status);
  return bytes;
}

static bool reset_peak(void) {
  FILE *control = fopen("/proc/self/clear_refs", "w");
  if (!control) return false;
  fputs("5", control);
  return fclose(control) == 0;
}

resident_baseline resident_reset(void) {
  malloc_trim(0);
  if (!reset_peak()) return (resident_baseline){NAN, NAN};
  return (resident_baseline){status_bytes("VmRSS:"), status_bytes("RssFile:")};
}

double resident_peak_above(resident_baseline baseline) {
  double code = status_bytes("RssFile:") - baseline.file_backed;
  double peak = status_bytes("VmHWM:") - baseline.total - code;
  return peak < 0 ? 0 : peak;
}
