/* Builds the distance routine in float64, and the float32 filters for each vector path. All paths
 * are in one binary, and one is picked at run time, since login and compute nodes differ. */
#ifndef RODPERC_VECTOR_H
#define RODPERC_VECTOR_H

#include <stdint.h>
#include <string.h>

/* Parts of rods, c + t*u for t in [low, high], in rows of `stride` floats: c (3 rows), u (3 rows),
 * low, high, the bits of an int32 id and, if they are `varied`, a radius that adds to each margin. A leaf
 * also has 3 rows for moments, and a record of its first 8 rows for each piece. */
enum { FIELD_LOW = 6, FIELD_HIGH, FIELD_ID, FIELD_RADIUS, FIELD_MOMENT, FIELD_RECORDS = FIELD_MOMENT + 3,
       FIELDS = FIELD_RECORDS + 8, MAX_WIDTH = 16 };
typedef struct { float *data; size_t stride; int count, varied; } Pieces;

enum { SPHERES, STOUT, SLENDER }; /* which float32 tests pay */

/* Pairs of pieces. There is room for the hits of MOST_ROWS rows beyond the first FEW_HITS. */
enum { MOST_ROWS = 128, FEW_HITS = 256, HIT_ROOM = FEW_HITS + (MOST_ROWS + 2) * MAX_WIDTH };
typedef int32_t __attribute__((may_alias)) Index;
typedef struct { Index one[HIT_ROOM], other[HIT_ROOM]; int count; } Hits;

/* Pairs of rods whose distance is wanted in float64, and the way from the first centre to the point
 * that lies a `share` of the way from the first rod to the second. */
enum { PAIRS = 120 };
typedef struct { double between[3][PAIRS], axes[2][3][PAIRS], halves[2][PAIRS], share[PAIRS];
                 double distance[PAIRS], to_midpoint[3][PAIRS]; } Pairs;

/* For Monte Carlo, a cell keeps the piece of each rod that lies in it, 16 to a tile of a few rows. To spare
 * memory, a word of the first three holds a coordinate of the piece's centre, from the cell's middle, in its
 * high half, and one of the axis in its low half. A tag has the half length in its high bits and the rod's
 * index in the others. Only where diameters are `varied` is there a row for the shares of the largest. */
enum { ROW_TAG = 3, ROW_SHARE, AXIS_BITS = 16, AXIS_UNIT = 32767, SHARE_UNIT = 1 << 24 };
typedef int32_t Row[MAX_WIDTH];
typedef struct { uint32_t first_row; int32_t count, room, visit; } Cell; /* `visit` is scratch space */

typedef float Float4 __attribute__((vector_size(16), aligned(4)));
typedef double Double4 __attribute__((vector_size(32)));

/* The periodic cells and their rods. Lengths are in the unit of a tile's words. */
typedef struct {
    double cells_per_length[4], scale; /* what a length in the box is in cells, and in that unit */
    float cells[3], per_cells[4], cell_size[3];
    float near, sure; /* squared distances: above the first a rod is not near, below the second it overlaps */
    float reach, slack, blur; /* their sources: the largest diameter, the errors of a distance and of its square */
    float beyond;    /* how far past contact a rod is near: the slack, and the width of any well */
    float most_half; /* of a piece */
    int32_t varied, id_mask;
    int32_t large; /* too large for the nearer caches, so that more prefetching pays */
    Cell *cell_table;
    Row *rows;
} Lattice;

/* A rod's axis is cell + center + t * slope for t in [-1, 1], in cell units; no slope is 0.
 * `line` is its exact centre and axis. */
typedef struct { Float4 cell, center, slope, axis; float half, share; int32_t id; double line[2][3]; } Placed;

/* The pieces of a rod, in rows of `stride` floats: centres from their cells' middles (3 rows), half lengths,
 * and the bits of the cells' int32 indices. */
enum { VISIT_HALF = 3, VISIT_CELL, VISIT_ROWS };
typedef struct { float *data; size_t stride; int count; } Visits;
typedef struct { int visit, slot; unsigned lanes; } Cursor;
enum { CLEAR, OVERLAPS, UNSURE };

typedef struct {
    int width;
    void (*clip)(Pieces *, const float *);
    void (*split)(const Pieces *, int, float, float, Pieces *, Pieces *);
    void (*prepare_leaf)(const Pieces *);
    void (*near_rows)(const Pieces *, int, int, int, int, float, int, Hits *);
    void (*near_pairs)(const Pieces *, float, Hits *);
    void (*measure)(Pairs *, int);
    void (*place)(const Lattice *, const double *, Placed *);
    void (*visit_cells)(const Lattice *, const Placed *, const float *, Visits *);
    int (*probe_cells)(const Lattice *, const Placed *, const Visits *, Cursor *);
    int (*slot_of)(const Lattice *, const Row *, int32_t);
} VectorPath;

static inline unsigned first_lanes(int count) { return (1u << count) - 1; }

/* Without the empty asm, GCC finds that a function which only prefetches has no effect, and drops its calls. */
static inline void prefetch(const void *address) { __builtin_prefetch(address); __asm__ volatile(""); }

/* Compilers turn a < b ? a : b into branches as they please, and these are unpredictable. */
#if defined(__x86_64__)
#include <immintrin.h>
static inline double least(double a, double b) { __asm__("minsd %1, %0" : "+x"(a) : "x"(b)); return a; }
static inline double most(double a, double b) { __asm__("maxsd %1, %0" : "+x"(a) : "x"(b)); return a; }
#else
static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }
#endif

/* Float64, never fused (the build sets -ffp-contract=off): the same bits on every processor. */
#define T double
#define NAME(f) f##_exact
#define TARGET
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define FMA(a, b, c) ((a) * (b) + (c))
#define FNMA(a, b, c) ((c) - (a) * (b))
#define TINY 1e-200
#include "closest.h"
#undef T
#undef NAME
#undef MIN
#undef MAX
#undef TINY
#define TINY SPLAT(1e-30f)

#if defined(__clang__)
#define SHUFFLE __builtin_shufflevector
#else
#define SHUFFLE(x, y, ...) __builtin_shuffle(x, y, (WORDS){__VA_ARGS__})
#endif

/* Converts each lane of a vector. GCC 8, the compiler of RHEL 8, has no builtin for it, and gets a loop. */
#if defined(__clang__) || __GNUC__ >= 9
#define CONVERT __builtin_convertvector
#else
#define CONVERT(x, Type) ({ \
    const __auto_type source = (x); \
    enum { LANES = sizeof source / sizeof source[0] }; \
    union { __typeof__(source) vector; __typeof__(source[0]) lanes[LANES]; } before = {source}; \
    union { Type vector; __typeof__((Type){0}[0]) lanes[LANES]; } after; \
    _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++) after.lanes[lane] = before.lanes[lane]; \
    after.vector; })
#endif

/* Initializes an array of vectors. Without the casts, GCC 8 takes the result of arithmetic for a single lane. */
#define THREE(x, y, z) {(T)(x), (T)(y), (T)(z)}

/* Portable: the compiler's generic vectors, which become SSE2, NEON or scalar code. */
typedef int32_t Int4 __attribute__((vector_size(16)));
static inline Float4 choose4(Int4 mask, Float4 a, Float4 b) { return (Float4)((mask & (Int4)a) | (~mask & (Int4)b)); }
static inline Float4 load4(const float *from) { Float4 x; memcpy(&x, from, sizeof x); return x; }
static inline Float4 abs4(Float4 x) { return (Float4)((Int4)x & 0x7fffffff); }
static inline Float4 floor4(Float4 x)
{
    Int4 truncated = CONVERT(x, Int4);
    return CONVERT(truncated + (x < CONVERT(truncated, Float4)), Float4);
}
static inline unsigned bits4(Int4 mask) { return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8); }
static inline int count4(unsigned mask) { return 0x4332322132212110ull >> 4 * mask & 7; }
static inline void pack4(float *to, unsigned keep, Float4 x)
{
    to[0] = x[0];
    to[keep & 1] = x[1];
    to[count4(keep & 3)] = x[2];
    to[count4(keep & 7)] = x[3];
}
#define T Float4
#define WIDTH 4
#define NAME(f) f##_portable
#define SPLAT(x) ((Float4){x, x, x, x})
#define MIN(a, b) choose4((a) < (b), a, b)
#define MAX(a, b) choose4((a) > (b), a, b)
#define AT_MOST(a, b) bits4((a) <= (b))
#define IF_AT_MOST(a, b, yes, no) choose4((a) <= (b), yes, no)
#define EQUAL(a, b) bits4((a) == (b))
#define WITHIN(x, bound) ({ const T at = (x); MIN(MAX(at, -(bound)), bound); })
#define FLOATS(words) CONVERT(words, T)
#define FLOOR floor4
#define FLOOR4 floor4
#define ORDER(keep) (keep) /* what PACK takes to know the lanes that it keeps */
#define PACK pack4
#define LOWEST(word) __builtin_ctzll((word) | 1ull << 63)
#define LOAD_FOURS(records, at) load4(records + at[0])
#define MIX_FOURS(x, y, a, b, c, d) SHUFFLE(x, y, a, b, c, d)
#define COUNT count4
#include "lanes.h"

#if defined(__x86_64__)
static uint8_t pack8_order[256][8];
__attribute__((constructor)) static void fill_pack8_order(void)
{
    for (int keep = 0; keep < 256; keep++)
        for (int lane = 0, count = 0; lane < 8; lane++)
            if (keep >> lane & 1) pack8_order[keep][count++] = lane;
}
/* Four floats of each of the records at[0] and at[4]. The gather instructions are slower on many processors. */
#define TWO_FOURS(records, at) \
    _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(records + at[0])), _mm_loadu_ps(records + at[4]), 1)
#define T __m256
#define WIDTH 8
#define NAME(f) f##_avx2
#define TARGET __attribute__((target("avx2,fma,bmi,popcnt")))
#define SPLAT _mm256_set1_ps
#define MIN _mm256_min_ps
#define MAX _mm256_max_ps
#define FMA _mm256_fmadd_ps
#define FNMA _mm256_fnmadd_ps
#define FLOATS(words) _mm256_cvtepi32_ps((__m256i)(words))
#define FLOOR _mm256_floor_ps
#define FLOOR4 _mm_floor_ps
#define AT_MOST(a, b) (unsigned)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ))
#define EQUAL(a, b) (unsigned)_mm256_movemask_ps((T)((a) == (b)))
#define WITHIN(x, bound) MIN(MAX(x, -(bound)), bound)
#define IF_AT_MOST(a, b, yes, no) _mm256_blendv_ps(no, yes, _mm256_cmp_ps(a, b, _CMP_LE_OQ))
#define ORDER(keep) _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)pack8_order[keep]))
#define PACK(to, order, x) _mm256_storeu_ps(to, _mm256_permutevar8x32_ps(x, order))
#define LOWEST _tzcnt_u64
#define LOAD_FOURS TWO_FOURS
#define MIX_FOURS(x, y, a, b, c, d) SHUFFLE(x, y, a, b, c, d, a + 4, b + 4, c + 4, d + 4)
#define COUNT __builtin_popcount
#include "lanes.h"

#define T __m512
#define WIDTH 16
#define NAME(f) f##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,bmi,bmi2,popcnt")))
#define SPLAT _mm512_set1_ps
#define MIN _mm512_min_ps
#define MAX _mm512_max_ps
#define FMA _mm512_fmadd_ps
#define FNMA _mm512_fnmadd_ps
#define FLOATS(words) _mm512_cvtepi32_ps((__m512i)(words))
#define FLOOR _mm512_floor_ps
#define FLOOR4 _mm_floor_ps
#define AT_MOST(a, b) (unsigned)_mm512_cmp_ps_mask(a, b, _CMP_LE_OQ)
#define EQUAL(a, b) (unsigned)_mm512_cmpeq_epi32_mask((__m512i)(a), (__m512i)(b))
#define WITHIN(x, bound) _mm512_range_ps(x, bound, 2) /* the lesser magnitude, with the sign of x */
#define IF_AT_MOST(a, b, yes, no) _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LE_OQ), no, yes)
#define ORDER(keep) (keep)
/* Packing straight to memory is microcoded on Zen 4, and zero-masking has a false dependency. */
#define PACK(to, keep, x) _mm512_storeu_ps(to, _mm512_mask_compress_ps(x, keep, x))
#define LOWEST _tzcnt_u64
#define LOAD_FOURS(records, at) \
    _mm512_insertf32x8(_mm512_castps256_ps512(TWO_FOURS(records, at)), TWO_FOURS(records, (at + 8)), 1)
#define MIX_FOURS(x, y, a, b, c, d) SHUFFLE( \
    x, y, a, b, c, d, a + 4, b + 4, c + 4, d + 4, a + 8, b + 8, c + 8, d + 8, a + 12, b + 12, c + 12, d + 12)
#define COUNT __builtin_popcount
#include "lanes.h"
#endif
#undef TINY

/* The path with this many lanes, or NULL if this processor cannot run it. */
static inline const VectorPath *vector_path(int width)
{
#if defined(__x86_64__)
    if (width == 16 && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("bmi2")) return &path_avx512;
    if (width == 8 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi"))
        return &path_avx2;
#endif
    return width == 4 ? &path_portable : NULL;
}

#endif
