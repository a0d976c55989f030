/* The one segment-distance routine, as a template: vector.h includes it for scalar float64 and
 * for each float32 vector width. The includer defines T, NAME, MIN, MAX, FMA, FNMA and TINY. */

#define DOT(a, b) FMA(a[2], b[2], FMA(a[1], b[1], a[0] * b[0]))
#define CLAMP(x, low, high) MIN(MAX(x, low), high)

/* Squared distance between the segments s*u and d + t*v, for unit u and v. Also gives s at the
 * closest point, and the vector w from there to the other segment.
 *
 * The first s comes from the parts of u and d normal to v, not from 1 - (u.v)^2. That is backward
 * stable: the distance is good to a few ulp of the segments' size at any angle, so parallel
 * segments need no tolerance and no branch. */
static inline __attribute__((always_inline)) TARGET T NAME(closest)(
    const T d[3], const T u[3], T s_low, T s_high, const T v[3], T t_low, T t_high, T *s_out, T w[3])
{
    T uv = DOT(u, v), du = DOT(d, u), dv = DOT(d, v);
    T un[3] = {FNMA(uv, v[0], u[0]), FNMA(uv, v[1], u[1]), FNMA(uv, v[2], u[2])};
    T dn[3] = {FNMA(dv, v[0], d[0]), FNMA(dv, v[1], d[1]), FNMA(dv, v[2], d[2])};
    T s = DOT(dn, un) / FMA(un[2], un[2], FMA(un[1], un[1], FMA(un[0], un[0], TINY)));
    s = CLAMP(s, s_low, s_high);
    T t = FMA(s, uv, -dv);
    t = CLAMP(t, t_low, t_high);
    s = FMA(t, uv, du);
    s = CLAMP(s, s_low, s_high);
    w[0] = FNMA(s, u[0], FMA(t, v[0], d[0]));
    w[1] = FNMA(s, u[1], FMA(t, v[1], d[1]));
    w[2] = FNMA(s, u[2], FMA(t, v[2], d[2]));
    *s_out = s;
    return DOT(w, w);
}

#undef DOT
#undef CLAMP
