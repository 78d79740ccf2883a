/* Calling one of SCIP's getters for each of its variables or constraints, which from Python takes 50 times as long. */
#include <stdint.h>
#include <string.h>

/* A getter takes the item alone, or `scip` and the item. */
#define DEFINE_EACH(name, Result)                                                                     \
    void name(void (*getter)(void), void *scip, void **items, int64_t count, Result *results) {       \
        for (int64_t k = 0; k < count; k++)                                                           \
            results[k] = scip ? ((Result(*)(void *, void *))getter)(scip, items[k])                   \
                              : ((Result(*)(void *))getter)(items[k]);                                \
    }

DEFINE_EACH(each_double, double)
DEFINE_EACH(each_int, int)
DEFINE_EACH(each_pointer, void *)

/* Copies arrays of items with `size` bytes, one after another. */
void join(void **arrays, const int *lengths, int64_t count, int64_t size, char *joined) {
    for (int64_t k = 0; k < count; joined += lengths[k++] * size)
        if (lengths[k]) memcpy(joined, arrays[k], (size_t)(lengths[k] * size));
}
