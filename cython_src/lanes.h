/* The float32 filters, as a template that vector.h includes once for each vector path. They only
 * decide the pairs that are clear by more than their rounding, so no result depends on it. */

#include "closest.h"

typedef int32_t NAME(words) __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t NAME(unsigned_words) __attribute__((vector_size(4 * WIDTH)));
#define WORDS NAME(words)
#define UNSIGNED_WORDS NAME(unsigned_words)
#if WIDTH > 8
#define MASK uint16_t
#else
#define MASK uint8_t
#endif
#define LOAD(p) ({ T loaded; memcpy(&loaded, (p), sizeof loaded); loaded; })
#define RADII(p) (varied ? LOAD((p) + FIELD_RADIUS * stride) : SPLAT(0.0f))

/* Appends the lanes of `keep` to a set of pieces. May write up to a whole vector past the end. */
static inline __attribute__((always_inline)) TARGET int NAME(append)(
    float *to, size_t stride, unsigned keep, const T c[3], const T u[3], T low, T high, T id, int varied, T radius)
{
    const __auto_type order = ORDER(keep);
    if (varied) PACK(to + FIELD_RADIUS * stride, order, radius);
    PACK(to, order, c[0]);
    PACK(to + stride, order, c[1]);
    PACK(to + 2 * stride, order, c[2]);
    PACK(to + 3 * stride, order, u[0]);
    PACK(to + 4 * stride, order, u[1]);
    PACK(to + 5 * stride, order, u[2]);
    PACK(to + FIELD_LOW * stride, order, low);
    PACK(to + FIELD_HIGH * stride, order, high);
    PACK(to + FIELD_ID * stride, order, id);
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

/* Transposes four vectors, as 4 x 4 matrices side by side. */
static inline __attribute__((always_inline)) TARGET void NAME(transpose)(T x[4])
{
    enum { W = WIDTH };
    const T a = MIX_FOURS(x[0], x[1], 0, W, 1, W + 1), b = MIX_FOURS(x[0], x[1], 2, W + 2, 3, W + 3);
    const T c = MIX_FOURS(x[2], x[3], 0, W, 1, W + 1), d = MIX_FOURS(x[2], x[3], 2, W + 2, 3, W + 3);
    x[0] = MIX_FOURS(a, c, 0, 1, W, W + 1), x[1] = MIX_FOURS(a, c, 2, 3, W + 2, W + 3);
    x[2] = MIX_FOURS(b, d, 0, 1, W, W + 1), x[3] = MIX_FOURS(b, d, 2, 3, W + 2, W + 3);
}

/* Where `prepare_leaf` has put the records of some pieces, in floats. Each is two runs of four, 4 WIDTH apart. */
static inline __attribute__((always_inline)) TARGET void NAME(locate)(uint32_t *at, const Index *of)
{
    const UNSIGNED_WORDS pieces = (UNSIGNED_WORDS)LOAD(of);
    const UNSIGNED_WORDS places = pieces / WIDTH * (8 * WIDTH) + pieces % 4 * WIDTH + pieces % WIDTH / 4 * 4;
    memcpy(at, &places, sizeof places);
}

/* The first 8 rows of the pieces whose records are at these places. */
static inline __attribute__((always_inline)) TARGET void NAME(gather)(
    T rows[8], const float *records, const uint32_t *at)
{
#pragma GCC unroll 8
    for (int k = 0; k < 8; k++) rows[k] = LOAD_FOURS((records + k / 4 * 4 * WIDTH), (at + k % 4));
    NAME(transpose)(rows);
    NAME(transpose)(rows + 4);
}

/* Prepares a leaf of SLENDER pieces. With their moments c x u, the distance of two lines takes six products. */
static TARGET void NAME(prepare_leaf)(const Pieces *pieces)
{
    const size_t stride = pieces->stride;
    float *records = pieces->data + FIELD_RECORDS * stride;
    for (float *data = pieces->data, *end = data + pieces->count; data < end; data += WIDTH, records += 8 * WIDTH) {
        T x[8];
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) x[k] = LOAD(data + k * stride);
        for (int a = 0; a < 3; a++) {
            const T moment = FNMA(x[(a + 2) % 3], x[3 + (a + 1) % 3], x[(a + 1) % 3] * x[3 + (a + 2) % 3]);
            memcpy(data + (FIELD_MOMENT + a) * stride, &moment, sizeof moment);
        }
        NAME(transpose)(x);
        NAME(transpose)(x + 4);
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) memcpy(records + k * WIDTH, x + k, sizeof(T));
    }
}

/* Adds a hit for each bit of the masks of so many rows. The tests leave this for later, since a store whose address
 * rests on one test would hold up the loads of the next. */
static inline __attribute__((always_inline)) TARGET void NAME(list_hits)(
    MASK *masks, int rows, int column, int lanes, int row, Hits *hits)
{
    enum { BITS = 8 * sizeof(MASK), PER_WORD = 64 / BITS };
    const uint64_t live = first_lanes(lanes) * (~0ull / ((1u << BITS) - 1));
    Index *bits = hits->other + hits->count;
    memset(masks + rows, 0, sizeof(uint64_t));
    for (size_t k = 0; k < (size_t)rows; k += PER_WORD) {
        uint64_t word = 0;
        if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) memcpy(&word, masks + k, sizeof word);
        else for (int j = 0; j < PER_WORD; j++) word |= (uint64_t)masks[k + j] << j * BITS;
        volatile Index *next = bits; /* or else the compiler joins four stores into a vector, which is slower */
        bits += __builtin_popcountll(word &= live);
        do /* four at a time, whether it has them or not, which makes the branch more predictable */
            for (int j = 0; j < 4; j++, word &= word - 1) *next++ = k * BITS + LOWEST(word);
        while (word);
    }
    for (size_t k = hits->count; hits->other + k < bits; k += WIDTH) {
        const UNSIGNED_WORDS bit = (UNSIGNED_WORDS)LOAD(hits->other + k);
        const UNSIGNED_WORDS ones = bit % BITS + column, others = bit / BITS + row;
        memcpy(hits->one + k, &ones, sizeof ones);
        memcpy(hits->other + k, &others, sizeof others);
    }
    hits->count = bits - hits->other;
}

/* Tests the `lanes` pieces from `column` on against each later piece in [row, row_end). Adds the pairs within reach
 * to `hits`; for SLENDER pieces, those whose endless lines may be. */
static inline __attribute__((always_inline)) TARGET void NAME(near_rows_as)(
    const Pieces *pieces, int column, int lanes, int row, int row_end, float reach, int shape, Hits *hits,
    const int varied)
{
    const size_t stride = pieces->stride;
    const float *rows = pieces->data + row, *data = pieces->data + column;
    const T v[3] = {LOAD(data + 3 * stride), LOAD(data + 4 * stride), LOAD(data + 5 * stride)};
    const T own_reach = reach + RADII(data);
    const size_t count = row_end - row;
    MASK masks[MOST_ROWS + 8] __attribute__((aligned(16)));
#define FOR_ROW \
    const float *p = rows + k; \
    T limit = own_reach; \
    if (varied) limit += p[FIELD_RADIUS * stride]; \
    limit *= limit
#define KEEP(squared) masks[k] = AT_MOST(squared, limit)
    if (shape == SLENDER) { /* most slender rods miss each other even as lines: |d.(u x v)| > reach */
        const float *moments = data + FIELD_MOMENT * stride;
        const T m[3] = {LOAD(moments), LOAD(moments + stride), LOAD(moments + 2 * stride)};
#pragma GCC unroll 2
        for (size_t k = 0; k < count; k++) {
            FOR_ROW;
            const float *u = p + 3 * stride, *n = p + FIELD_MOMENT * stride;
            T volume = FMA(m[0], SPLAT(u[0]), FMA(m[1], SPLAT(u[stride]), m[2] * u[2 * stride]));
            volume = FMA(v[0], SPLAT(n[0]), FMA(v[1], SPLAT(n[stride]), FMA(v[2], SPLAT(n[2 * stride]), volume)));
            KEEP(volume * volume);
        }
    }
    const T c[3] = {LOAD(data), LOAD(data + stride), LOAD(data + 2 * stride)};
    for (size_t k = 0; shape == SPHERES && k < count; k++) {
        FOR_ROW;
        const T d[3] = THREE(c[0] - p[0], c[1] - p[stride], c[2] - p[2 * stride]);
        KEEP(FMA(d[0], d[0], FMA(d[1], d[1], d[2] * d[2])));
    }
    const T low = LOAD(data + FIELD_LOW * stride), high = LOAD(data + FIELD_HIGH * stride);
    for (size_t k = 0; shape == STOUT && k < count; k++) {
        FOR_ROW;
        const T d[3] = THREE(c[0] - p[0], c[1] - p[stride], c[2] - p[2 * stride]);
        const T u[3] = {SPLAT(p[3 * stride]), SPLAT(p[4 * stride]), SPLAT(p[5 * stride])};
        T s, w[3];
        KEEP(NAME(closest)(d, u, SPLAT(p[FIELD_LOW * stride]), SPLAT(p[FIELD_HIGH * stride]), v, low, high, &s, w));
    }
    if (row == column + 1) /* a pair within the columns counts in one order only */
        for (int k = 0; k < WIDTH; k++) masks[k] &= first_lanes(k + 1);
    NAME(list_hits)(masks, count, column, lanes, row, hits);
#undef FOR_ROW
#undef KEEP
}

static TARGET void NAME(near_rows)(
    const Pieces *pieces, int column, int lanes, int row, int row_end, float reach, int shape, Hits *hits)
{
    if (pieces->varied) NAME(near_rows_as)(pieces, column, lanes, row, row_end, reach, shape, hits, 1);
    else NAME(near_rows_as)(pieces, column, lanes, row, row_end, reach, shape, hits, 0);
}

/* Keeps the hits whose pieces, and not just their lines, are within reach. */
static TARGET void NAME(near_pairs)(const Pieces *pieces, float reach, Hits *hits)
{
    enum { BATCH = 16 }; /* vectors */
    const float *records = pieces->data + FIELD_RECORDS * pieces->stride;
    const float *radii = pieces->data + FIELD_RADIUS * pieces->stride;
    const int count = hits->count;
    uint32_t at[2][HIT_ROOM];
    MASK masks[HIT_ROOM / WIDTH];
    size_t found = 0;
    memset(hits->one + count, 0, sizeof(T));
    memset(hits->other + count, 0, sizeof(T));
    for (int k = 0; k < count; k += WIDTH) {
        NAME(locate)(at[0] + k, hits->one + k);
        NAME(locate)(at[1] + k, hits->other + k);
    }
    /* The distance is a long chain of steps. In a short loop of its own, the processor overlaps several such chains. */
    for (int start = 0; start < count; start += BATCH * WIDTH) {
        const int end = start + BATCH * WIDTH < count ? start + BATCH * WIDTH : count;
        T batch[BATCH][2][FIELD_ID]; /* the first centre is relative to the second */
        for (int k = start, n = 0; k < end; k += WIDTH, n++) {
            T one[FIELD_ID], other[FIELD_ID];
            NAME(gather)(one, records, at[0] + k);
            NAME(gather)(other, records, at[1] + k);
#pragma GCC unroll 8
            for (int a = 0; a < FIELD_ID; a++)
                if (a < 3) batch[n][0][a] = one[a] - other[a];
                else batch[n][0][a] = one[a], batch[n][1][a] = other[a];
        }
        for (int k = start, n = 0; k < end; k += WIDTH, n++) {
            const T *one = batch[n][0], *other = batch[n][1];
            T limit = SPLAT(reach), s, w[3];
            for (int lane = 0; pieces->varied && lane < WIDTH; lane++)
                limit[lane] += radii[hits->one[k + lane]] + radii[hits->other[k + lane]];
            const T squared = NAME(closest)(
                one, other + 3, other[FIELD_LOW], other[FIELD_HIGH], one + 3, one[FIELD_LOW], one[FIELD_HIGH], &s, w);
            masks[k / WIDTH] = AT_MOST(squared, limit * limit);
        }
    }
    if (count % WIDTH) masks[count / WIDTH] &= first_lanes(count % WIDTH);
    for (int k = 0; k < count; k += WIDTH) {
        const unsigned mask = masks[k / WIDTH];
        const T ones = LOAD(hits->one + k), others = LOAD(hits->other + k);
        const __auto_type order = ORDER(mask);
        PACK((float *)hits->one + found, order, ones);
        PACK((float *)hits->other + found, order, others);
        found += COUNT(mask);
    }
    hits->count = found;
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

#include "cells.h"

static const VectorPath NAME(path) = {
    WIDTH, NAME(clip), NAME(split), NAME(prepare_leaf), NAME(near_rows), NAME(near_pairs), NAME(measure),
    NAME(place), NAME(visit_cells), NAME(probe_cells), NAME(slot_of)};

#undef WORDS
#undef UNSIGNED_WORDS
#undef FLOOR
#undef FLOOR4
#undef FLOATS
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
#undef ORDER
#undef PACK
#undef LOAD_FOURS
#undef MIX_FOURS
#undef LOWEST
#undef MASK
#undef COUNT
