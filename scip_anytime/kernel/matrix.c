/* A matrix times a vector; its transpose; and the part of it that is left once variables are fixed. */
#include "matrix.h"

void multiply(int64_t count, const int64_t *starts, const int32_t *items, const double *values, const double *vector,
              double *sums) {
    for (int64_t list = 0; list < count; list++) {
        double sum = 0;
        for (int64_t k = starts[list]; k < starts[list + 1]; k++) sum += values[k] * vector[items[k]];
        sums[list] = sum;
    }
}

/* `starts` has two more entries than there are columns, and comes zeroed. */
void transpose(const Matrix *m, int64_t *starts, int32_t *rows, double *values) {
    for (int64_t k = 0; k < m->row_starts[m->row_count]; k++) starts[m->row_columns[k] + 2]++;
    for (int64_t column = 0; column < m->column_count; column++) starts[column + 2] += starts[column + 1];
    for (int32_t row = 0; row < m->row_count; row++) {
        for EACH_IN_ROW(k, m, row) {
            int64_t place = starts[m->row_columns[k] + 1]++;
            rows[place] = row;
            values[place] = m->row_values[k];
        }
    }
}

/* Writes the rows that can still be broken within these bounds, without their fixed columns. Returns their count. */
int64_t binding_rows(const Matrix *m, const double *lower, const double *upper, int64_t *starts, int32_t *columns,
                     double *values, double *lhs, double *rhs) {
    const double epsilon = 1e-9;
    int64_t count = 0;
    starts[0] = 0;
    for (int64_t row = 0; row < m->row_count; row++) {
        double fixed = 0, least = 0, most = 0;
        int64_t end = starts[count];
        for EACH_IN_ROW(k, m, row) {
            int32_t column = m->row_columns[k];
            double value = m->row_values[k];
            if (lower[column] == upper[column]) {
                fixed += value * lower[column];
            } else if (value != 0) {
                least += value * (value > 0 ? lower : upper)[column];
                most += value * (value > 0 ? upper : lower)[column];
                columns[end] = column;
                values[end++] = value;
            }
        }
        lhs[count] = m->lhs[row] - fixed;
        rhs[count] = m->rhs[row] - fixed;
        if (end > starts[count] && (least < lhs[count] - epsilon || most > rhs[count] + epsilon)) starts[++count] = end;
    }
    return count;
}
