/* The blocks that the bounding box of a rod reaches, along all three axes at once. It works in float32 with a slack,
 * since to list a rod in a block too many changes no result. */
#ifndef RODPERC_SPANS_H
#define RODPERC_SPANS_H

#include "vector.h"

typedef struct { Float4 scale, margin; Int4 cells, strides; double low[3]; } Spanner;
/* For its first and its last block along each axis: what that adds to a block's index, and the shift into the box. */
typedef struct { Int4 parts[2], shifts[2]; int crossed; } Span; /* `crossed` has a bit for each axis where they differ */

static inline void set_spanner(Spanner *s, const double *low, const double *per_length, const double *margin,
                               const int *cells)
{
    *s = (Spanner){.cells = {0, 0, 0, 1}, .strides = {cells[1] * cells[2], cells[2], 1, 0}};
    for (int a = 0; a < 3; a++) {
        s->low[a] = low[a], s->scale[a] = per_length[a], s->cells[a] = cells[a];
        s->margin[a] = margin[a] * per_length[a] + 1e-6 * (cells[a] + 4);
    }
}

#if defined(__x86_64__)
#define bits4(mask) _mm_movemask_ps((__m128)(mask))
#endif

/* Whole numbers in floats, since the baseline instructions multiply no vectors of integers. */
static inline Int4 times4(Int4 a, Int4 b)
{
    return CONVERT(CONVERT(a, Float4) * CONVERT(b, Float4), Int4);
}

/* False unless the rod is near the box, and in at most two blocks along each axis. */
static inline int span_of(const Spanner *s, const double *center, const double *axis, double length, double radius,
                          Span *span)
{
    const Float4 x = (Float4){center[0] - s->low[0], center[1] - s->low[1], center[2] - s->low[2], 0} * s->scale + 2;
    const Float4 along = abs4((Float4){axis[0], axis[1], axis[2], 0});
    const Float4 half = (along * (float)(0.5 * length) + (float)radius) * s->scale + s->margin;
    const Float4 low = x - half, high = x + half, end = CONVERT(s->cells + 3, Float4);
    if (bits4((low >= 1) & (high < end)) != 15) return 0; /* also where float32 has overflowed */
    const Int4 ends[2] = {CONVERT(low, Int4) - 2, CONVERT(high, Int4) - 2};
    if (bits4(ends[1] - ends[0] > 1)) return 0;
    span->crossed = bits4(ends[1] > ends[0]);
    for (int k = 0; k < 2; k++) {
        const Int4 below = ends[k] < 0, above = ends[k] >= s->cells;
        span->parts[k] = times4(ends[k] + (below & s->cells) - (above & s->cells), s->strides);
        span->shifts[k] = above - below;
    }
    return 1;
}

#undef bits4
#endif
