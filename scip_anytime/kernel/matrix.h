/* A linear model that minimises, by rows and by columns. matrix.py owns the arrays, and mirrors this struct. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int64_t column_count, row_count;
    const double *lower, *upper, *cost;
    const bool *is_integer;
    const int64_t *row_starts;
    const int32_t *row_columns;
    const double *row_values, *lhs, *rhs;
    const int64_t *column_starts;
    const int32_t *column_rows;
    const double *column_values;
} Matrix;

#define EACH_IN_ROW(k, m, row) (int64_t k = (m)->row_starts[row]; k < (m)->row_starts[(row) + 1]; k++)
#define EACH_IN_COLUMN(k, m, column) \
    (int64_t k = (m)->column_starts[column]; k < (m)->column_starts[(column) + 1]; k++)

static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double clamped(double value, double low, double high) { return smaller(larger(value, low), high); }

/* Zeroed, and never of size zero, so that NULL can only mean that memory has run out. */
static inline void *zeros(int64_t count, size_t size) { return calloc((size_t)count + 1, size); }
