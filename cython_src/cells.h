/* The vector code of the Monte Carlo moves, as a template that lanes.h includes for each path. */

#ifndef RODPERC_CELLS_CONSTANTS
#define RODPERC_CELLS_CONSTANTS
enum { AXIS_BITS = 16 };             /* the low half of a tile's word */
enum { VISIT_CELL = 3, VISIT_ROWS }; /* in Visits, the row of cell indices follows those of the corner */
#endif

/* Lists the cells that a rod's axis comes within `pad` of, by a slab test on all cells of its
 * bounding box at once. A very long rod is taken in parts, and may then list a cell twice.
 * Whole numbers are held in floats: FLOOR((n + 0.5f) * (1 / m)) is n / m, kept clear of rounding by
 * the half. The other halves lead from a cell's corner to its middle, and from there to a face. */
static __attribute__((noinline)) TARGET void NAME(visit_cells)(
    const Lattice *lattice, const Placed *rod, const float pad[4], Visits *visits)
{
    static const float ramp[MAX_WIDTH] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const Float4 slope = load4(rod->slope) * rod->per_part, run = 1.0f / slope;
    const Float4 reach = abs4(slope) + load4(pad), spread = (0.5f + load4(pad)) * abs4(run);
    float *out = visits->data;
    const size_t stride = visits->stride;
    /* Each part is x + t * slope for t in [-1, 1], so their centres are 2 slopes apart. */
    for (int part = 1 - rod->parts; part < rod->parts; part += 2) {
        const Float4 x = load4(rod->center) + (float)part * slope;
        const Float4 first = FLOOR4(x - reach), size = FLOOR4(x + reach) - first + 1.0f, per_size = 1.0f / size;
        const Float4 middle = (first + 0.5f - x) * run, base = load4(rod->cell) + first;
        T index = LOAD(ramp);
        for (int left = size[0] * size[1] * size[2]; left > 0; left -= WIDTH, index += (float)WIDTH) {
            T row = FLOOR((index + 0.5f) * per_size[2]), at[3];
            at[0] = FLOOR((row + 0.5f) * per_size[1]);
            at[1] = FNMA(at[0], SPLAT(size[1]), row);
            at[2] = FNMA(row, SPLAT(size[2]), index);
            T enter = SPLAT(-1.0f), leave = SPLAT(1.0f), cell = SPLAT(0.0f);
            for (int a = 0; a < 3; a++) {
                T t = FMA(at[a], SPLAT(run[a]), SPLAT(middle[a])), count = SPLAT(lattice->cells[a]);
                enter = MAX(enter, t - spread[a]);
                leave = MIN(leave, t + spread[a]);
                T unwrapped = at[a] + base[a];
                cell = FMA(cell, count, FNMA(FLOOR((unwrapped + 0.5f) * lattice->per_cells[a]), count, unwrapped));
            }
            unsigned keep = AT_MOST(enter, leave) & first_lanes(left < WIDTH ? left : WIDTH);
            for (int a = 0; a < 3; a++)
                PACK(out + a * stride, keep, (at[a] + (first[a] - rod->center[a])) * lattice->cell_size[a]);
            PACK(out + VISIT_CELL * stride, keep, cell);
            out += COUNT(keep);
        }
    }
    visits->count = out - visits->data;
}

/* Looks for rods near a trial position, from the visit and slot in `cursor` on. Returns OVERLAPS
 * if one surely overlaps, CLEAR if none can, or else UNSURE with the cursor at some doubtful lanes. */
static inline __attribute__((always_inline)) TARGET int NAME(probe_as)(
    const Lattice *lattice, const Placed *rod, const Visits *visits, Cursor *cursor, const int varied)
{
    const T u[3] = {SPLAT(rod->axis[0]), SPLAT(rod->axis[1]), SPLAT(rod->axis[2])};
    const T half = SPLAT(rod->half), self = SPLAT(rod->id);
    T near = SPLAT(lattice->near), sure = SPLAT(lattice->sure);
    const size_t stride = visits->stride;
    for (int visit = cursor->visit, slot = cursor->slot; visit < visits->count; visit++, slot = 0) {
        const float *corner = visits->data + visit;
        const Cell cell = lattice->cell_table[(int)corner[VISIT_CELL * stride]];
        for (; slot < cell.count; slot += WIDTH) {
            const Tile *tile = lattice->tiles + cell.first_tile + (unsigned)slot / MAX_WIDTH;
            const int k = (unsigned)slot % MAX_WIDTH, lanes = cell.count - slot;
            T d[3], v[3], other = LOAD(tile->half + k), s, w[3];
            for (int a = 0; a < 3; a++) {
                WORDS words;
                memcpy(&words, tile->words[a] + k, sizeof words);
                /* The axis bits stay in the centre, as an error that the slack allows for. */
                d[a] = __builtin_convertvector(words, T) + corner[a * stride];
                WORDS axis = (WORDS)((UNSIGNED_WORDS)words << AXIS_BITS);
                v[a] = __builtin_convertvector(axis, T) * (1.0f / AXIS_UNIT / (1 << AXIS_BITS));
            }
            if (varied) {
                WORDS words;
                memcpy(&words, tile->half + k, sizeof words);
                other = __builtin_convertvector(words, T);
                T shares = __builtin_convertvector(words & SHARE_UNIT, T) * (1.0f / SHARE_UNIT) + rod->share;
                T reach = shares * (0.5f * lattice->reach), least = reach - lattice->slack;
                near = (reach + lattice->slack) * (reach + lattice->slack);
                sure = least * MAX(least, -least);
            }
            T squared = NAME(closest)(d, u, -half, half, v, -other, other, &s, w);
            unsigned close = AT_MOST(squared, near) & first_lanes(lanes < WIDTH ? lanes : WIDTH) &
                             ~EQUAL(LOAD(tile->id + k), self);
            if (close) {
                *cursor = (Cursor){visit, slot, close};
                return close & AT_MOST(squared, sure) ? OVERLAPS : UNSURE;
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

/* The first slot, from this tile on, that holds the rod. There must be one. */
static TARGET int NAME(slot_of)(const Tile *tile, float id)
{
    for (int slot = 0;; slot += MAX_WIDTH, tile++) {
        unsigned found = 0;
        for (int k = 0; k < MAX_WIDTH; k += WIDTH) found |= EQUAL(LOAD(tile->id + k), SPLAT(id)) << k;
        if (found) return slot + __builtin_ctz(found);
    }
}
