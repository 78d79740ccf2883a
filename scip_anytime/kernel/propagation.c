/* Bound propagation on linear rows, and a dive that fixes one variable after another with it.
 *
 * It serves heuristics only: no bound and no proof rests on it. A row that cannot hold is marked and left out, so that
 * one pass finds all the places at which a set of fixings fails. */
#include "matrix.h"

static const double FEASIBILITY = 1e-6;   /* SCIP's tolerance */
static const double HUGE_TERM = 1e13;     /* counts as infinite, or it would wipe out the other terms of its sum */
static const double WORTHWHILE = 0.05;    /* of its range: the least by which a wide variable's bound is moved */
static const int64_t PASSES = 30;         /* over the non-zeros, after which propagation gives up */

typedef struct {
    double finite;
    int32_t infinite_terms;
} Sum;

typedef struct {
    Sum least, most;
    double widest_term; /* a row with more slack than this can tighten nothing */
    bool is_queued;
} Activity;

typedef struct {
    int32_t column;
    double lower, upper;
} Change;

typedef struct {
    const Matrix *m;
    double *lower, *upper;
    bool *has_failed;
    Activity *activities;
    int32_t *queue; /* a ring, first in and first out: a stack would follow each small change to its end */
    int64_t first, queued, work_left;
    Change *trail; /* the bounds before each change, while a fixing is only being tried */
    int64_t trail_size;
    bool is_trying;
} Domain;

static void add_term(Sum *sum, double term, int sign) {
    if (fabs(term) < HUGE_TERM) sum->finite += sign * term;
    else sum->infinite_terms += sign;
}

static void add_column(Activity *activity, double value, double lower, double upper, int sign) {
    if (value == 0) return;
    add_term(&activity->least, value * (value > 0 ? lower : upper), sign);
    add_term(&activity->most, value * (value > 0 ? upper : lower), sign);
}

/* The sum without one of its terms. NaN if the others have no bound. */
static double sum_without(Sum sum, double term) {
    add_term(&sum, term, -1);
    return sum.infinite_terms ? NAN : sum.finite;
}

static void enqueue(Domain *d, int32_t row) {
    if (d->activities[row].is_queued || d->has_failed[row]) return;
    d->activities[row].is_queued = true;
    d->queue[(d->first + d->queued++) % d->m->row_count] = row;
}

static int32_t dequeue(Domain *d) {
    int32_t row = d->queue[d->first];
    d->first = (d->first + 1) % d->m->row_count;
    d->queued--;
    d->activities[row].is_queued = false;
    return row;
}

static void set_bounds(Domain *d, int32_t column, double lower, double upper) {
    const Matrix *m = d->m;
    if (d->is_trying) {
        /* A fixing with more consequences than the trail holds can no longer be taken back. */
        d->is_trying = d->trail_size < 2 * m->column_count;
        if (d->is_trying) d->trail[d->trail_size++] = (Change){column, d->lower[column], d->upper[column]};
    }
    for EACH_IN_COLUMN(k, m, column) {
        Activity *activity = &d->activities[m->column_rows[k]];
        add_column(activity, m->column_values[k], d->lower[column], d->upper[column], -1);
        add_column(activity, m->column_values[k], lower, upper, 1);
        enqueue(d, m->column_rows[k]);
    }
    d->work_left -= m->column_starts[column + 1] - m->column_starts[column];
    d->lower[column] = lower;
    d->upper[column] = upper;
}

/* A bound that is NaN changes nothing. */
static void tighten(Domain *d, int32_t column, double lower, double upper) {
    double old_lower = d->lower[column], old_upper = d->upper[column], range = old_upper - old_lower;
    if (d->m->is_integer[column]) {
        lower = ceil(lower - FEASIBILITY);
        upper = floor(upper + FEASIBILITY);
    }
    double least_step = range < INFINITY ? WORTHWHILE * range : 0;
    lower = lower > old_lower + least_step && lower < HUGE_TERM ? smaller(lower, old_upper) : old_lower;
    upper = upper < old_upper - least_step && upper > -HUGE_TERM ? larger(upper, lower) : old_upper;
    if (lower != old_lower || upper != old_upper) set_bounds(d, column, lower, upper);
}

/* Returns whether the row can still hold. */
static bool propagate_row(Domain *d, int32_t row) {
    const Matrix *m = d->m;
    const Activity *activity = &d->activities[row];
    double lhs = m->lhs[row], rhs = m->rhs[row];
    double room_above = activity->least.infinite_terms ? INFINITY : rhs - activity->least.finite;
    double room_below = activity->most.infinite_terms ? INFINITY : activity->most.finite - lhs;
    if (room_above < -FEASIBILITY * larger(fabs(rhs), 1) || room_below < -FEASIBILITY * larger(fabs(lhs), 1))
        return false;
    bool is_tight_above = rhs < INFINITY && (activity->least.infinite_terms == 1 || room_above < activity->widest_term);
    bool is_tight_below = lhs > -INFINITY && (activity->most.infinite_terms == 1 || room_below < activity->widest_term);
    if (!is_tight_above && !is_tight_below) return true;
    double widest_term = 0;
    for EACH_IN_ROW(k, m, row) {
        int32_t column = m->row_columns[k];
        double value = m->row_values[k], lower = d->lower[column], upper = d->upper[column];
        if (lower == upper || value == 0) continue;
        double by_rhs = (rhs - sum_without(activity->least, value * (value > 0 ? lower : upper))) / value;
        double by_lhs = (lhs - sum_without(activity->most, value * (value > 0 ? upper : lower))) / value;
        tighten(d, column, value > 0 ? by_lhs : by_rhs, value > 0 ? by_rhs : by_lhs);
        widest_term = larger(widest_term, fabs(value) * (d->upper[column] - d->lower[column]));
    }
    if (!d->is_trying) d->activities[row].widest_term = widest_term;
    d->work_left -= m->row_starts[row + 1] - m->row_starts[row];
    return true;
}

/* Returns whether no further row has failed. While a fixing is being tried, the first such row ends it, unmarked. */
static bool propagate_queue(Domain *d) {
    bool holds = true;
    while (d->queued) {
        int32_t row = dequeue(d);
        if (d->work_left < 0 || d->has_failed[row] || (d->is_trying && !holds) || propagate_row(d, row)) continue;
        holds = false;
        d->has_failed[row] = !d->is_trying;
    }
    return holds;
}

static void close_domain(Domain *d) {
    free(d->activities);
    free(d->queue);
    free(d->trail);
}

static bool open_domain(Domain *d, const Matrix *m, double *lower, double *upper, bool *has_failed) {
    *d = (Domain){.m = m, .lower = lower, .upper = upper, .has_failed = has_failed};
    d->activities = zeros(m->row_count, sizeof(Activity));
    d->queue = zeros(m->row_count, sizeof(int32_t));
    d->trail = zeros(2 * m->column_count, sizeof(Change));
    if (!d->activities || !d->queue || !d->trail) return false;
    d->work_left = PASSES * m->row_starts[m->row_count] + 100000;
    for (int32_t row = 0; row < m->row_count; row++) {
        Activity *activity = &d->activities[row];
        for EACH_IN_ROW(k, m, row) {
            int32_t column = m->row_columns[k];
            add_column(activity, m->row_values[k], lower[column], upper[column], 1);
            double width = fabs(m->row_values[k]) * (upper[column] - lower[column]);
            activity->widest_term = larger(width, activity->widest_term);
        }
        enqueue(d, row);
    }
    propagate_queue(d);
    return true;
}

/* Tightens the bounds in place, and marks the rows that cannot hold. Returns false if memory has run out. */
bool propagate(const Matrix *m, double *lower, double *upper, bool *has_failed) {
    Domain d;
    bool has_memory = open_domain(&d, m, lower, upper, has_failed);
    close_domain(&d);
    return has_memory;
}

/* Fixes the column at that value, unless a row fails by it. */
static bool try_to_fix(Domain *d, int32_t column, double value) {
    d->is_trying = true;
    d->trail_size = 0;
    set_bounds(d, column, value, value);
    bool must_go_back = !propagate_queue(d) && d->is_trying;
    d->is_trying = false;
    while (must_go_back && d->trail_size) {
        Change change = d->trail[--d->trail_size];
        set_bounds(d, change.column, change.lower, change.upper);
    }
    while (d->queued) dequeue(d);
    return !must_go_back;
}

/* Fixes all columns in this `order`, each as near to its `wish` as the bounds allow, or else at the far end of them.
 * It never goes back further, so the point that it leaves in `lower` may break rows. */
bool dive(const Matrix *m, const int64_t *order, const double *wish, double *lower, double *upper, bool *has_failed) {
    Domain d;
    bool has_memory = open_domain(&d, m, lower, upper, has_failed);
    for (int64_t place = 0; has_memory && place < m->column_count; place++) {
        int32_t column = (int32_t)order[place];
        if (lower[column] == upper[column]) continue;
        double value = clamped(wish[column], lower[column], upper[column]);
        if (fabs(value) >= HUGE_TERM) value = clamped(0, lower[column], upper[column]);
        if (try_to_fix(&d, column, value)) continue;
        double other = value == lower[column] ? upper[column] : lower[column];
        if (m->is_integer[column] || fabs(other) >= HUGE_TERM) other = clamped(other, value - 1, value + 1);
        if (try_to_fix(&d, column, other)) continue;
        set_bounds(&d, column, value, value);
        propagate_queue(&d);
    }
    close_domain(&d);
    return has_memory;
}
