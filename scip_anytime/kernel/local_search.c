/* A weighted local search for MIPs that needs no LP, after Local-MIP (Lin, Zou and Cai, CP 2024).
 *
 * A move changes one variable so that some row becomes tight. It scores the weights of the rows that it mends, less
 * those of the rows that it breaks. Where no move scores, the broken rows gain weight. Once a solution is known,
 * the cost counts too, with a weight that rises whenever the point is feasible and no cheaper than that solution. */
#include "matrix.h"

static const double TOLERANCE = 1e-7;      /* a tenth of SCIP's, so that its check agrees */
static const double LEAST_GAIN = 1e-6;     /* of the cost, or tolerances alone would give "better" solutions */
static const double LARGEST_VALUE = 1e12;  /* beyond it, whole numbers drown in rounding */
static const int64_t MOVES_BETWEEN_SUMS = 1 << 20; /* activities are then summed afresh, since rounding errors add up */
enum { LONGEST_CHAIN = 32 };

/* local_search.py mirrors this struct, and says what each number means. */
typedef struct {
    int64_t rows, moves, escape_moves, chain_starts, chain_length, tenure;
    double worth_of_the_cost;
} Params;

/* All that scoring a move needs of a row, in half a cache line. The sides include the tolerance. */
typedef struct {
    double low, high, activity, weight;
} Row;

typedef struct {
    int64_t tabu_until[2]; /* the step before which it may not go down, and up */
    int64_t moved_at, scored_in; /* a step, and a round of choosing */
} History;

typedef struct {
    int32_t column;
    double delta, score, bonus;
} Move;

typedef struct {
    const Matrix *m;
    Params params;
    const double *lower, *upper;
    double *x, *best;
    Row *rows;
    History *history;
    int32_t *broken, *place_in_broken; /* places count from 1 */
    int32_t *costly;                   /* the columns that have a cost, the costliest first */
    int32_t *unsaved;                  /* those in which x may differ from `best` */
    bool *is_unsaved;
    int64_t broken_count, costly_count, unsaved_count;
    double cost, cost_to_beat, cost_weight, cost_scale;
    int64_t step, moves_since_sum, work, next_lift, round;
    uint64_t random;
    Move chosen;
} Search;

static const Move NO_MOVE = {.column = -1, .score = -INFINITY};

/* From 0 to below `count` (xorshift64*). */
static inline int64_t draw(Search *s, int64_t count) {
    s->random ^= s->random >> 12;
    s->random ^= s->random << 25;
    s->random ^= s->random >> 27;
    return (int64_t)(((s->random * 0x2545F4914F6CDD1DULL >> 32) * (uint64_t)count) >> 32);
}

static inline double excess(const Row *row, double activity) {
    return larger(larger(activity - row->high, row->low - activity), 0);
}

/* The state */

static inline void update_broken(Search *s, int32_t row) {
    bool is_broken = excess(&s->rows[row], s->rows[row].activity) > 0;
    int32_t place = s->place_in_broken[row];
    if (is_broken && !place) {
        s->broken[s->broken_count++] = row;
        s->place_in_broken[row] = (int32_t)s->broken_count;
    } else if (!is_broken && place) {
        int32_t last = s->broken[--s->broken_count];
        s->broken[place - 1] = last;
        s->place_in_broken[last] = place;
        s->place_in_broken[row] = 0;
    }
}

static void sum_afresh(Search *s) {
    const Matrix *m = s->m;
    for (int32_t row = 0; row < m->row_count; row++) {
        double activity = 0;
        for EACH_IN_ROW(k, m, row) activity += m->row_values[k] * s->x[m->row_columns[k]];
        s->rows[row].activity = activity;
        update_broken(s, row);
    }
    s->cost = 0;
    for (int64_t k = 0; k < s->costly_count; k++) s->cost += m->cost[s->costly[k]] * s->x[s->costly[k]];
    s->work += m->row_starts[m->row_count];
    s->moves_since_sum = 0;
}

static void shift(Search *s, int32_t column, double delta) {
    const Matrix *m = s->m;
    s->x[column] += delta;
    s->cost += m->cost[column] * delta;
    for EACH_IN_COLUMN(k, m, column) {
        s->rows[m->column_rows[k]].activity += m->column_values[k] * delta;
        update_broken(s, m->column_rows[k]);
    }
    s->work += 2 * (m->column_starts[column + 1] - m->column_starts[column]);
    s->moves_since_sum++;
    if (!s->is_unsaved[column]) s->unsaved[s->unsaved_count++] = column;
    s->is_unsaved[column] = true;
}

static void make(Search *s, Move move) {
    shift(s, move.column, move.delta);
    History *history = &s->history[move.column];
    history->moved_at = s->step;
    history->tabu_until[move.delta < 0] = s->step + 3 + draw(s, s->params.tenure);
}

static void save(Search *s) {
    while (s->unsaved_count) {
        int32_t column = s->unsaved[--s->unsaved_count];
        s->best[column] = s->x[column];
        s->is_unsaved[column] = false;
    }
    s->cost_to_beat = s->cost - LEAST_GAIN * larger(fabs(s->cost), 1);
}

/* Moves */

static Move scored(Search *s, int32_t column, double delta) {
    const Matrix *m = s->m;
    double score = 0, bonus = 0, cost = m->cost[column] * delta;
    for EACH_IN_COLUMN(k, m, column) {
        const Row *row = &s->rows[m->column_rows[k]];
        double activity = row->activity + m->column_values[k] * delta;
        double before = excess(row, row->activity), after = excess(row, activity);
        /* Half of the weight for getting nearer, and half for getting there. */
        score += row->weight * ((after < before) - (after > before) + (before > 0) - (after > 0));
        /* Among equals, a move is better if it leaves rows some room. */
        bonus += row->weight * (activity < row->high - 1e-5 && activity > row->low + 1e-5);
        bonus -= row->weight * (row->activity < row->high - 1e-5 && row->activity > row->low + 1e-5);
    }
    if (cost != 0 && s->cost_to_beat < INFINITY) {
        score -= s->cost_weight * cost * s->cost_scale;
        bonus += s->cost_weight * (s->cost + cost <= s->cost_to_beat);
    }
    s->work += 4 + m->column_starts[column + 1] - m->column_starts[column];
    return (Move){column, delta, score, bonus};
}

static bool is_better(const Search *s, Move move, Move other) {
    if (move.score != other.score || other.column < 0) return move.score > other.score;
    if (move.bonus != other.bonus) return move.bonus > other.bonus;
    return s->history[move.column].moved_at < s->history[other.column].moved_at;
}

/* Weighs the least move that changes a term by `need`, as far as the bounds allow. Returns whether there is one. */
static bool consider(Search *s, int32_t column, double value, double need, bool ignores_tabu) {
    double delta = need / value, x = s->x[column];
    bool is_integer = s->m->is_integer[column];
    s->work++;
    if (is_integer) delta = delta > 0 ? larger(ceil(delta - 1e-9), 1) : smaller(floor(delta + 1e-9), -1);
    delta = clamped(x + delta, s->lower[column], s->upper[column]) - x;
    if (!(fabs(delta) > 1e-9 && fabs(x + delta) < LARGEST_VALUE)) return false;
    History *history = &s->history[column];
    if (s->step < history->tabu_until[delta > 0] && !(ignores_tabu && s->step > history->moved_at + 1)) return false;
    bool has_one_move = is_integer && s->upper[column] - s->lower[column] == 1;
    if (has_one_move && history->scored_in == s->round) return false;
    history->scored_in = s->round;
    Move move = scored(s, column, delta);
    if (is_better(s, move, s->chosen)) s->chosen = move;
    return true;
}

/* Up to `most` moves that make a broken row tight. A long row is read from a random place on. */
static void consider_row(Search *s, int32_t row, int64_t most, bool ignores_tabu) {
    const Matrix *m = s->m;
    const Row *state = &s->rows[row];
    double need = (state->activity > state->high ? m->rhs : m->lhs)[row] - state->activity;
    int64_t start = m->row_starts[row], end = m->row_starts[row + 1], k = start + draw(s, end - start);
    for (int64_t left = end - start; left && most; left--, k = k + 1 < end ? k + 1 : start)
        if (m->row_values[k] != 0) most -= consider(s, m->row_columns[k], m->row_values[k], need, ignores_tabu);
}

/* Up to `most` moves that would beat the best solution. Most variables are at their cheaper bound, and have none. */
static void consider_cost(Search *s, int64_t most, bool ignores_tabu) {
    if (s->cost <= s->cost_to_beat) return;
    int64_t end = s->costly_count, k = draw(s, end);
    for (int64_t left = end < 8 * most ? end : 8 * most; left && most; left--, k = k + 1 < end ? k + 1 : 0)
        most -= consider(s, s->costly[k], s->m->cost[s->costly[k]], s->cost_to_beat - s->cost, ignores_tabu);
}

static void begin_to_choose(Search *s, double least_score) {
    s->chosen = NO_MOVE;
    s->chosen.score = least_score;
    s->round++;
}

static bool chooses_a_repair(Search *s) {
    int64_t count = s->broken_count < s->params.rows ? s->broken_count : s->params.rows;
    int64_t most = s->params.moves / (count + 1) + 1;
    for (int64_t k = 0; k < count; k++)
        consider_row(s, s->broken[count == s->broken_count ? k : draw(s, s->broken_count)], most, false);
    consider_cost(s, most, false);
    return s->chosen.column >= 0;
}

/* Makes a move, the best answer to the rows that this has broken, and so on, as for a swap within an equality.
 * Unless they score together, it takes them all back. */
static bool makes_a_chain(Search *s) {
    begin_to_choose(s, -INFINITY);
    if (s->broken_count) consider_row(s, s->broken[draw(s, s->broken_count)], s->params.chain_starts, false);
    else consider_cost(s, s->params.chain_starts, false);
    Move chain[LONGEST_CHAIN];
    History before[LONGEST_CHAIN];
    int64_t length = 0;
    for (double score = 0; s->chosen.column >= 0;) {
        before[length] = s->history[s->chosen.column];
        make(s, chain[length++] = s->chosen);
        if ((score += s->chosen.score) > 1e-9) return true;
        if (length >= s->params.chain_length || length == LONGEST_CHAIN) break;
        begin_to_choose(s, -INFINITY);
        /* Rows that have just been broken are at the end of the list. */
        for (int64_t k = 1; k <= 2 && k <= s->broken_count; k++)
            consider_row(s, s->broken[s->broken_count - k], s->params.escape_moves, false);
    }
    while (length--) {
        shift(s, chain[length].column, -chain[length].delta);
        s->history[chain[length].column] = before[length];
    }
    return false;
}

static void raise_weights(Search *s) {
    for (int64_t k = 0; k < s->broken_count; k++) s->rows[s->broken[k]].weight++;
    s->cost_weight += !s->broken_count;
    s->work += s->broken_count;
}

static void take_a_step(Search *s) {
    s->step++;
    s->work += 10;
    begin_to_choose(s, 0);
    if (!chooses_a_repair(s)) {
        if (makes_a_chain(s)) return;
        raise_weights(s);
        begin_to_choose(s, -INFINITY);
        if (s->broken_count) consider_row(s, s->broken[draw(s, s->broken_count)], s->params.escape_moves, true);
        consider_cost(s, s->params.escape_moves, true);
    }
    if (s->chosen.column >= 0) make(s, s->chosen);
}

/* At a feasible point: moves each variable as far to its cheaper side as all rows allow. */
static void lift(Search *s) {
    const Matrix *m = s->m;
    int64_t work_before = s->work;
    for (int64_t place = 0; place < s->costly_count; place++) {
        int32_t column = s->costly[place];
        double way = m->cost[column] > 0 ? -1 : 1, least = m->is_integer[column] ? 1 - 1e-9 : 1e-9;
        double room = way > 0 ? s->upper[column] - s->x[column] : s->x[column] - s->lower[column];
        for (int64_t k = m->column_starts[column]; k < m->column_starts[column + 1] && room >= least; k++, s->work++) {
            int32_t row = m->column_rows[k];
            double rate = way * m->column_values[k];
            if (rate != 0) room = smaller(room, ((rate > 0 ? m->rhs : m->lhs)[row] - s->rows[row].activity) / rate);
        }
        if (room >= least && room < LARGEST_VALUE)
            shift(s, column, way * (m->is_integer[column] ? floor(room + 1e-9) : room));
    }
    s->work += s->costly_count;
    s->next_lift = s->work + (s->work - work_before); /* so that it takes at most half of the time */
}

/* The interface */

void search_close(Search *s) {
    free(s->rows);
    free(s->history);
    free(s->broken);
    free(s->place_in_broken);
    free(s->unsaved);
    free(s->is_unsaved);
    free(s);
}

/* All arrays are the caller's, and must outlive it. NULL if memory has run out. */
Search *search_open(const Matrix *m, const Params *params, const double *lower, const double *upper, int32_t *costly,
                    int64_t costly_count, double *x, double *best, uint64_t seed) {
    Search *s = zeros(0, sizeof(Search));
    if (!s) return NULL;
    *s = (Search){.m = m, .params = *params, .lower = lower, .upper = upper, .x = x, .best = best, .costly = costly,
                  .costly_count = costly_count, .random = seed * 0x9E3779B97F4A7C15ULL | 1};
    s->rows = zeros(m->row_count, sizeof(Row));
    s->history = zeros(m->column_count, sizeof(History));
    s->broken = zeros(m->row_count, sizeof(int32_t));
    s->place_in_broken = zeros(m->row_count, sizeof(int32_t));
    s->unsaved = zeros(m->column_count, sizeof(int32_t));
    s->is_unsaved = zeros(m->column_count, sizeof(bool));
    if (!s->rows || !s->history || !s->broken || !s->place_in_broken || !s->unsaved || !s->is_unsaved) {
        search_close(s);
        return NULL;
    }
    for (int64_t row = 0; row < m->row_count; row++) {
        s->rows[row].low = m->lhs[row] - TOLERANCE * (1 + 1e-3 * fabs(m->lhs[row]));
        s->rows[row].high = m->rhs[row] + TOLERANCE * (1 + 1e-3 * fabs(m->rhs[row]));
    }
    double sum_of_costs = 0;
    for (int64_t k = 0; k < costly_count; k++) sum_of_costs += fabs(m->cost[costly[k]]);
    s->cost_scale = costly_count ? params->worth_of_the_cost * (double)costly_count / sum_of_costs : 0;
    return s;
}

/* Starts again from the point in x, with fresh weights. Only a solution that is cheaper than `known_cost` counts. */
void search_restart(Search *s, double known_cost) {
    for (int64_t row = 0; row < s->m->row_count; row++) s->rows[row].weight = 1;
    for (int32_t column = 0; column < s->m->column_count; column++) {
        s->unsaved[column] = column;
        s->is_unsaved[column] = true;
    }
    s->unsaved_count = s->m->column_count;
    s->cost_weight = 1;
    s->cost_to_beat = known_cost < INFINITY ? known_cost - LEAST_GAIN * larger(fabs(known_cost), 1) : INFINITY;
    s->next_lift = 0;
    sum_afresh(s);
}

/* Searches for about so many visits of non-zeros. Returns whether it has put a better solution into `best`. */
bool search_run(Search *s, int64_t work) {
    bool has_found = false;
    for (int64_t end = s->work + work; s->work < end;) {
        if (!s->broken_count && s->work >= s->next_lift) lift(s);
        if (!s->broken_count && s->cost <= s->cost_to_beat) {
            if (s->cost_to_beat == INFINITY) end = 0; /* the first one should not wait */
            save(s);
            has_found = true;
        }
        if (s->moves_since_sum > MOVES_BETWEEN_SUMS) sum_afresh(s);
        take_a_step(s);
    }
    return has_found;
}

/* The state as it was kept up move by move, for tests. Returns the cost. */
double search_state(const Search *s, double *activities, bool *is_broken) {
    for (int64_t row = 0; row < s->m->row_count; row++) activities[row] = s->rows[row].activity;
    for (int64_t k = 0; k < s->broken_count; k++) is_broken[s->broken[k]] = true;
    return s->cost;
}
