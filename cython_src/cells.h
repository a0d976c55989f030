/* The vector code of the Monte Carlo moves, as a template that lanes.h includes for each path. */

#ifndef RODPERC_CELLS_CONSTANTS
#define RODPERC_CELLS_CONSTANTS
enum { LAYERS = 4 };      /* of cells: a long rod is taken in parts, which keeps the bounding boxes small */
enum { CELLS_AHEAD = 3 }; /* a probe fetches tiles this far ahead, and no further, since most probes end early */

static inline Cell *cell_of(const Lattice *lattice, const Visits *visits, size_t visit)
{
    uint32_t index;
    memcpy(&index, visits->data + VISIT_CELL * visits->stride + visit, sizeof index);
    return lattice->cell_table + index;
}

static inline __attribute__((always_inline)) void prefetch_cell(const Lattice *lattice, const Cell *cell)
{
    const Row *tiles = lattice->rows + cell->first_row;
    for (int row = 0; row < 2 * ROW_SHARE; row++) prefetch(tiles + row);
}
#endif

/* Puts a rod in the units of the cells. `rod` is its centre, its axis and its half length. */
static TARGET void NAME(place)(const Lattice *lattice, const double rod[7], Placed *placed)
{
    Double4 center, axis, per_length;
    memcpy(&center, rod, sizeof center);
    memcpy(&axis, rod + 3, sizeof axis);
    memcpy(&per_length, lattice->cells_per_length, sizeof per_length);
    memcpy(placed->line, rod, sizeof placed->line);
    const Double4 x = center * per_length;
    const Int4 cell = CONVERT(x, Int4);
    const Float4 slope = CONVERT(axis * rod[6] * per_length, Float4);
    placed->cell = CONVERT(cell, Float4);
    placed->center = CONVERT(x - CONVERT(cell, Double4), Float4);
    placed->slope = choose4(abs4(slope) < 1e-12f, 1e-12f + (Float4){0}, slope); /* the slab test divides by it */
    placed->axis = CONVERT(axis, Float4);
    placed->half = rod[6] * lattice->scale;
}

/* Appends those of the cells from `first` to `last` that the rod's axis comes within `pad` of, by a slab
 * test on all at once. That also gives the piece of the axis that does so.
 * Whole numbers are held in floats: FLOOR((n + 0.5f) * (1 / m)) is n / m, kept clear of rounding by
 * the half. The other halves lead from a cell's corner to its middle, and from there to a face. */
static inline __attribute__((always_inline)) TARGET float *NAME(visit_block)(
    const Lattice *lattice, const Placed *rod, Float4 pad, Float4 first, Float4 last, float *out, size_t stride)
{
    static const float ramp[MAX_WIDTH] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const Float4 size = last - first + 1.0f, run = 1.0f / rod->slope, spread = (0.5f + pad) * abs4(run);
    const Float4 middle = first + 0.5f - rod->center, base = rod->cell + first;
    const Float4 strides = {size[1] * size[2], size[2], 1, 1};
    union { Float4 vector; float at[4]; } k[] = {
        {size}, {1.0f / strides}, {run}, {middle}, {middle * run - spread}, {middle * run + spread}, {base},
        {(base + 0.5f) * load4(lattice->per_cells)}};
    enum { SIZE, PER_STRIDE, RUN, MIDDLE, ENTER, LEAVE, BASE, BOXES };
    T index = LOAD(ramp);
    for (int left = size[0] * strides[0]; left > 0; left -= WIDTH, index += (float)WIDTH) {
        __asm__("" : "+m"(k)); /* from memory, a broadcast is free */
        const T row = FLOOR((index + 0.5f) * k[PER_STRIDE].at[1]);
        T at[3] = {FLOOR((index + 0.5f) * k[PER_STRIDE].at[0])};
        at[1] = FNMA(at[0], SPLAT(k[SIZE].at[1]), row);
        at[2] = FNMA(row, SPLAT(k[SIZE].at[2]), index);
        T enter = SPLAT(-1.0f), leave = SPLAT(1.0f), cell = SPLAT(0.0f);
        for (int a = 0; a < 3; a++) {
            const T count = SPLAT(lattice->cells[a]);
            const T boxes = FLOOR(FMA(at[a], SPLAT(lattice->per_cells[a]), SPLAT(k[BOXES].at[a])));
            const T wrapped = FNMA(boxes, count, at[a] + k[BASE].at[a]);
            cell = a ? FMA(cell, count, wrapped) : wrapped;
            enter = MAX(enter, FMA(at[a], SPLAT(k[RUN].at[a]), SPLAT(k[ENTER].at[a])));
            leave = MIN(leave, FMA(at[a], SPLAT(k[RUN].at[a]), SPLAT(k[LEAVE].at[a])));
        }
        const unsigned keep = AT_MOST(enter, leave) & first_lanes(left < WIDTH ? left : WIDTH);
        const __auto_type order = ORDER(keep);
        const T t = 0.5f * (enter + leave);
        for (int a = 0; a < 3; a++) {
            const T center = FMA(t, SPLAT(rod->slope[a]), -(at[a] + k[MIDDLE].at[a]));
            PACK(out + a * stride, order, center * lattice->cell_size[a]);
        }
        PACK(out + VISIT_HALF * stride, order, (leave - t) * rod->half);
        PACK(out + VISIT_CELL * stride, order, (T)CONVERT(cell, WORDS));
        out += COUNT(keep);
    }
    return out;
}

/* Lists each periodic copy of a cell that a rod's axis comes within `margin` of, once. */
static __attribute__((noinline)) TARGET void NAME(visit_cells)(
    const Lattice *lattice, const Placed *rod, const float margin[4], Visits *visits)
{
    const Float4 x = rod->center, slope = rod->slope, pad = load4(margin), extent = abs4(slope);
    const Float4 first = FLOOR4(x - extent - pad), last = FLOOR4(x + extent + pad), size = last - first + 1.0f;
    float *out = visits->data;
    if (size[0] * size[1] * size[2] <= 4 * MAX_WIDTH) {
        out = NAME(visit_block)(lattice, rod, pad, first, last, out, visits->stride);
    } else {
        int a = extent[1] > extent[0];
        a = extent[2] > extent[a] ? 2 : a;
        const Int4 along = (Int4){0, 1, 2, 3} == a;
        const float run = 1.0f / slope[a], spread = (0.5f * LAYERS + pad[a]) * __builtin_fabsf(run);
        for (float layer = first[a]; layer <= last[a]; layer += LAYERS) {
            const float t = (layer + 0.5f * LAYERS - x[a]) * run;
            const float enter = most(t - spread, -1), leave = least(t + spread, 1);
            const float end = least(layer + LAYERS - 1, last[a]);
            const Float4 middle = x + 0.5f * (enter + leave) * slope, reach = 0.5f * (leave - enter) * extent + pad;
            out = NAME(visit_block)(lattice, rod, pad, choose4(along, layer + (Float4){0}, FLOOR4(middle - reach)),
                                    choose4(along, end + (Float4){0}, FLOOR4(middle + reach)), out, visits->stride);
        }
    }
    visits->count = out - visits->data;
}

#define DOT(a, b) FMA(a[2], b[2], FMA(a[1], b[1], a[0] * b[0]))
#define LOAD_WORDS(p) ({ WORDS loaded; memcpy(&loaded, (p), sizeof loaded); loaded; })
/* A probe takes two vectors in step: one alone would wait on its own results. */
#define BOTH _Pragma("GCC unroll 2") for (int j = 0; j < 2; j++)
#define LANES_WITHIN(limit) ({ unsigned in = 0; BOTH in |= AT_MOST(squared[j], limit) << j * WIDTH; in & others; })

/* Looks for rods near a trial position, from the visit and slot in `cursor` on. Returns OVERLAPS
 * if one surely overlaps, CLEAR if none is near, or else UNSURE with the cursor at the lanes that may be.
 *
 * Pieces are no longer than a cell, so the distance can come from dot products alone, more cheaply than by
 * closest.h. A listed axis v is a little short of unit. Taking it as unit adds (1 - v.v) t^2 to the squared
 * distance of s*u and d + t*v, which is thus strictly convex: parallel rods need no care. */
static inline __attribute__((always_inline)) TARGET int NAME(probe_as)(
    const Lattice *lattice, const Placed *rod, const Visits *visits, Cursor *cursor, const int varied)
{
    const float per_axis = 0x1p-31f, most_short = 1.2e-4f; /* the unit of v, and a bound on 1 - v.v */
    const T u[3] = {SPLAT(rod->axis[0]), SPLAT(rod->axis[1]), SPLAT(rod->axis[2])};
    const T small_u[3] = THREE(u[0] * per_axis, u[1] * per_axis, u[2] * per_axis);
    const WORDS self = rod->id + (WORDS){0}, id_mask = lattice->id_mask + (WORDS){0};
    const float stretch = most_short * lattice->most_half * lattice->most_half;
    const size_t stride = visits->stride, rows = ROW_SHARE + varied;
    for (size_t visit = cursor->visit, slot = cursor->slot, count = visits->count; visit < count; visit++, slot = 0) {
        const float *piece = visits->data + visit;
        const Cell cell = *cell_of(lattice, visits, visit);
        const T half = SPLAT(piece[VISIT_HALF * stride]);
        if (visit + CELLS_AHEAD < count) prefetch_cell(lattice, cell_of(lattice, visits, visit + CELLS_AHEAD));
        for (; slot < (uint32_t)cell.count; slot += 2 * WIDTH) {
            T other[2], uv[2], du[2], dv[2], dd[2], near[2], sure[2], s[2], t[2], squared[2];
            const uint32_t left = cell.count - slot;
            const Row *pair = lattice->rows + cell.first_row + slot / MAX_WIDTH * rows;
            unsigned others = (1ull << (left < 2 * WIDTH ? left : 2 * WIDTH)) - 1;
            BOTH {
                const Row *tile = pair + j * WIDTH / MAX_WIDTH * rows;
                const size_t k = (2 * WIDTH < MAX_WIDTH ? slot % MAX_WIDTH : 0) + j * WIDTH % MAX_WIDTH;
                /* The low bits stay in the centre and the half, as an error that the slack allows for. */
                const WORDS tags = LOAD_WORDS(tile[ROW_TAG] + k);
                T d[3], v[3];
                for (int a = 0; a < 3; a++) {
                    const WORDS words = LOAD_WORDS(tile[a] + k);
                    d[a] = FLOATS(words) - piece[a * stride];
                    v[a] = FLOATS((WORDS)((UNSIGNED_WORDS)words << AXIS_BITS));
                }
                uv[j] = DOT(small_u, v), du[j] = DOT(d, u), dv[j] = DOT(d, v) * per_axis, dd[j] = DOT(d, d);
                other[j] = FLOATS(tags), near[j] = SPLAT(lattice->near), sure[j] = SPLAT(lattice->sure);
                others &= ~(EQUAL(tags & id_mask, self) << j * WIDTH);
                if (varied) {
                    T shares = FLOATS(LOAD_WORDS(tile[ROW_SHARE] + k)) * (1.0f / SHARE_UNIT) + rod->share;
                    T reach = shares * (0.5f * lattice->reach), least = reach - lattice->slack;
                    near[j] = FMA(reach + lattice->beyond, reach + lattice->beyond, SPLAT(lattice->blur));
                    sure[j] = least * MAX(least, -least) - lattice->blur;
                }
            }
            BOTH s[j] = WITHIN(FNMA(uv[j], dv[j], du[j]) / FNMA(uv[j], uv[j], SPLAT(1.0f)), half);
            BOTH t[j] = WITHIN(FMA(s[j], uv[j], -dv[j]), other[j]);
            BOTH du[j] = FMA(t[j], uv[j], du[j]), s[j] = WITHIN(du[j], half);
            BOTH squared[j] = FMA(s[j], s[j] - (du[j] + du[j]), FMA(t[j], t[j] + (dv[j] + dv[j]), dd[j]));
            if (__builtin_expect(LANES_WITHIN(near[j] + stretch), 0)) {
                if (LANES_WITHIN(sure[j])) return OVERLAPS;
                *cursor = (Cursor){visit, slot, LANES_WITHIN(FMA(most_short * other[j], other[j], near[j]))};
                if (cursor->lanes) return UNSURE;
            }
        }
    }
    return CLEAR;
}

static TARGET int NAME(probe_cells)(const Lattice *lattice, const Placed *rod, const Visits *visits, Cursor *cursor)
{
    if (lattice->varied) return NAME(probe_as)(lattice, rod, visits, cursor, 1);
    return NAME(probe_as)(lattice, rod, visits, cursor, 0);
}

/* The first slot, from this tile on, that holds the rod. There must be one. A cell's tiles come in pairs,
 * and looking at both saves a branch. */
static TARGET int NAME(slot_of)(const Lattice *lattice, const Row *tile, int32_t id)
{
    const int rows = ROW_SHARE + lattice->varied;
    for (int slot = 0;; slot += 2 * MAX_WIDTH, tile += 2 * rows) {
        unsigned found = 0;
        for (int k = 0; k < 2 * MAX_WIDTH; k += WIDTH) {
            const WORDS tags = LOAD_WORDS(tile[k / MAX_WIDTH * rows + ROW_TAG] + k % MAX_WIDTH);
            found |= EQUAL(tags & lattice->id_mask, id + (WORDS){0}) << k;
        }
        if (found) return slot + __builtin_ctz(found);
    }
}

#undef DOT
#undef LOAD_WORDS
#undef BOTH
#undef LANES_WITHIN
