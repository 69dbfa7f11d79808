/* Peak resident memory above a baseline, without the pages of program code. Linux only. */
#ifndef RESIDENT_H
#define RESIDENT_H

typedef struct {
  double total, file_backed; /* bytes; NaN where the system does not tell */
} resident_baseline;

/* Returns free memory to the system and resets the process's peak. */
resident_baseline resident_reset(void);
double resident_peak_above(resident_baseline baseline);

#endif
