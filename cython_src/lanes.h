/* The float32 filters, as a template that vector.h includes once for each vector path. They only
 * decide the pairs that are clear by more than their rounding, so no result depends on it. */

#include "closest.h"

#define LOAD(p) ({ T loaded; memcpy(&loaded, (p), sizeof loaded); loaded; })
#define RADII(p) (varied ? LOAD((p) + FIELD_RADIUS * stride) : SPLAT(0.0f))

/* Appends the lanes of `keep` to a set of pieces. May write up to a whole vector past the end. */
static inline __attribute__((always_inline)) TARGET int NAME(append)(
    float *to, size_t stride, unsigned keep, const T c[3], const T u[3], T low, T high, T id, int varied, T radius)
{
    if (varied) PACK(to + FIELD_RADIUS * stride, keep, radius);
    PACK(to, keep, c[0]);
    PACK(to + stride, keep, c[1]);
    PACK(to + 2 * stride, keep, c[2]);
    PACK(to + 3 * stride, keep, u[0]);
    PACK(to + 4 * stride, keep, u[1]);
    PACK(to + 5 * stride, keep, u[2]);
    PACK(to + FIELD_LOW * stride, keep, low);
    PACK(to + FIELD_HIGH * stride, keep, high);
    PACK(to + FIELD_ID * stride, keep, id);
    return COUNT(keep);
}

/* Clips each piece to the sides x <= plane + margin and x >= plane - margin, keeping their order. */
static inline __attribute__((always_inline)) TARGET void NAME(split_as)(
    const Pieces *from, int axis, float plane, float margin, Pieces *left, Pieces *right, const int varied)
{
    const size_t stride = from->stride, left_stride = left->stride, right_stride = right->stride;
    const float *data = from->data;
    float *to_left = left->data, *to_right = right->data;
    for (int remaining = from->count; remaining > 0; remaining -= WIDTH, data += WIDTH) {
        unsigned live = first_lanes(remaining < WIDTH ? remaining : WIDTH);
        T c[3] = {LOAD(data), LOAD(data + stride), LOAD(data + 2 * stride)};
        T u[3] = {LOAD(data + 3 * stride), LOAD(data + 4 * stride), LOAD(data + 5 * stride)};
        T low = LOAD(data + FIELD_LOW * stride), high = LOAD(data + FIELD_HIGH * stride);
        T id = LOAD(data + FIELD_ID * stride), radius = RADII(data);
        T top = SPLAT(plane + margin), bottom = SPLAT(plane - margin);
        if (varied) top += radius, bottom -= radius;
        T x = LOAD(data + axis * stride), slope = LOAD(data + (3 + axis) * stride);
        T x_low = FMA(low, slope, x), x_high = FMA(high, slope, x);
        /* A zero slope gives inf or NaN, but then both ends are on one side and no cut is used. */
        T run = SPLAT(1.0f) / slope;
        T cut = MIN(MAX((top - x) * run, low), high);
        to_left += NAME(append)(to_left, left_stride, live & AT_MOST(MIN(x_low, x_high), top), c, u,
                                IF_AT_MOST(x_low, top, low, cut), IF_AT_MOST(x_high, top, high, cut), id,
                                varied, radius);
        cut = MIN(MAX((bottom - x) * run, low), high);
        to_right += NAME(append)(to_right, right_stride, live & AT_MOST(bottom, MAX(x_low, x_high)), c, u,
                                 IF_AT_MOST(bottom, x_low, low, cut), IF_AT_MOST(bottom, x_high, high, cut), id,
                                varied, radius);
    }
    left->count = to_left - left->data;
    right->count = to_right - right->data;
    left->varied = right->varied = varied;
}

/* Two copies, so that rods of one diameter pay nothing for the others. */
static TARGET void NAME(split)(const Pieces *from, int axis, float plane, float margin, Pieces *left, Pieces *right)
{
    if (from->varied) NAME(split_as)(from, axis, plane, margin, left, right, 1);
    else NAME(split_as)(from, axis, plane, margin, left, right, 0);
}

/* Clips each piece to the box |x[a]| <= bound[a], in place, and drops those that miss it. */
static TARGET void NAME(clip)(Pieces *pieces, const float bound[3])
{
    const size_t stride = pieces->stride;
    const float *data = pieces->data;
    const int varied = pieces->varied;
    float *to = pieces->data;
    for (int remaining = pieces->count; remaining > 0; remaining -= WIDTH, data += WIDTH) {
        T c[3] = {LOAD(data), LOAD(data + stride), LOAD(data + 2 * stride)};
        T u[3] = {LOAD(data + 3 * stride), LOAD(data + 4 * stride), LOAD(data + 5 * stride)};
        T low = LOAD(data + FIELD_LOW * stride), high = LOAD(data + FIELD_HIGH * stride);
        T radius = RADII(data);
        for (int a = 0; a < 3; a++) {
            T run = 1.0f / IF_AT_MOST(MAX(u[a], -u[a]), SPLAT(1e-20f), SPLAT(1e-20f), u[a]);
            T enter = (-bound[a] - radius - c[a]) * run, leave = (bound[a] + radius - c[a]) * run;
            low = MAX(low, MIN(enter, leave));
            high = MIN(high, MAX(enter, leave));
        }
        unsigned keep = AT_MOST(low, high) & first_lanes(remaining < WIDTH ? remaining : WIDTH);
        to += NAME(append)(to, stride, keep, c, u, low, high, LOAD(data + FIELD_ID * stride), varied, radius);
    }
    pieces->count = to - pieces->data;
}

/* Tests the `lanes` pieces from `column` on against each later piece in [row, row_end). Writes
 * row << MAX_WIDTH | mask for each row that has lanes within reach, and returns how many it wrote. */
static inline __attribute__((always_inline)) TARGET int NAME(near_rows_as)(
    const Pieces *pieces, int column, int lanes, int row, int row_end, float reach, int shape, uint64_t *hits,
    const int varied)
{
    const size_t stride = pieces->stride;
    const float *data = pieces->data + column;
    const T c[3] = {LOAD(data), LOAD(data + stride), LOAD(data + 2 * stride)};
    const T v[3] = {LOAD(data + 3 * stride), LOAD(data + 4 * stride), LOAD(data + 5 * stride)};
    const T low = LOAD(data + FIELD_LOW * stride), high = LOAD(data + FIELD_HIGH * stride);
    const T own_reach = reach + RADII(data);
    int rows = 0, found = 0;
#define FOR_ROW(row) \
    const float *p = pieces->data + (row); \
    T limit = own_reach; \
    if (varied) limit += p[FIELD_RADIUS * stride]; \
    limit *= limit; \
    const unsigned live = first_lanes((row) - column < lanes ? (row) - column : lanes); \
    const T d[3] = {c[0] - p[0], c[1] - p[stride], c[2] - p[2 * stride]}; \
    __attribute__((unused)) const T u[3] = {SPLAT(p[3 * stride]), SPLAT(p[4 * stride]), SPLAT(p[5 * stride])}
#define KEEP(count, row, mask) hits[count] = (uint64_t)(row) << MAX_WIDTH | (mask), count += (mask) != 0
    if (shape == SPHERES) {
        for (; row < row_end; row++) {
            FOR_ROW(row);
            unsigned mask = live & AT_MOST(FMA(d[0], d[0], FMA(d[1], d[1], d[2] * d[2])), limit);
            KEEP(found, row, mask);
        }
        return found;
    }
    /* Most slender rods miss each other even as infinite lines, |d.(u x v)| > reach, at a quarter of the cost. */
    for (; shape == SLENDER && row < row_end; row++) {
        FOR_ROW(row);
        T volume = d[0] * FNMA(u[2], v[1], u[1] * v[2]);
        volume = FMA(d[1], FNMA(u[0], v[2], u[2] * v[0]), FMA(d[2], FNMA(u[1], v[0], u[0] * v[1]), volume));
        unsigned mask = live & AT_MOST(volume * volume, limit);
        KEEP(rows, row, mask);
    }
    for (int k = 0; k < (shape == SLENDER ? rows : row_end - row); k++) {
        const int next = shape == SLENDER ? (int)(hits[k] >> MAX_WIDTH) : row + k;
        FOR_ROW(next);
        T s, w[3];
        T squared = NAME(closest)(
            d, u, SPLAT(p[FIELD_LOW * stride]), SPLAT(p[FIELD_HIGH * stride]), v, low, high, &s, w);
        unsigned mask = live & AT_MOST(squared, limit);
        KEEP(found, next, mask);
    }
    return found;
#undef FOR_ROW
#undef KEEP
}

static TARGET int NAME(near_rows)(
    const Pieces *pieces, int column, int lanes, int row, int row_end, float reach, int shape, uint64_t *hits)
{
    return pieces->varied ? NAME(near_rows_as)(pieces, column, lanes, row, row_end, reach, shape, hits, 1)
                          : NAME(near_rows_as)(pieces, column, lanes, row, row_end, reach, shape, hits, 0);
}

/* The float64 routine on many pairs. The compiler vectorizes it, with no change to any operation. */
static TARGET void NAME(measure)(Pairs *restrict p, int count)
{
    for (int k = 0; k < count; k++) {
        double d[3] = {p->between[0][k], p->between[1][k], p->between[2][k]};
        double u[3] = {p->axes[0][0][k], p->axes[0][1][k], p->axes[0][2][k]};
        double v[3] = {p->axes[1][0][k], p->axes[1][1][k], p->axes[1][2][k]};
        double first = p->halves[0][k], second = p->halves[1][k], s, w[3];
        p->distance[k] = __builtin_sqrt(closest_exact(d, u, -first, first, v, -second, second, &s, w));
        for (int a = 0; a < 3; a++) p->to_midpoint[a][k] = s * u[a] + p->share[k] * w[a];
    }
}

typedef int32_t NAME(words) __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t NAME(unsigned_words) __attribute__((vector_size(4 * WIDTH)));
#define WORDS NAME(words)
#define UNSIGNED_WORDS NAME(unsigned_words)
#include "cells.h"

static const VectorPath NAME(path) = {
    WIDTH, NAME(clip), NAME(split), NAME(near_rows), NAME(measure),
    NAME(place), NAME(visit_cells), NAME(probe_cells), NAME(slot_of)};

#undef WORDS
#undef UNSIGNED_WORDS
#undef FLOOR
#undef FLOOR4
#undef LOAD
#undef RADII
#undef T
#undef WIDTH
#undef NAME
#undef TARGET
#undef SPLAT
#undef MIN
#undef MAX
#undef FMA
#undef FNMA
#undef AT_MOST
#undef IF_AT_MOST
#undef EQUAL
#undef WITHIN
#undef PACK
#undef COUNT
