"""Monodisperse ηc and Z_c at infinite size: python reference_table.py reference_table.h5 FIGURE.png"""

import sys
from typing import NoReturn

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import curve_fit

import rodperc_mpi as rp


def stop(message: object) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


def contacts(aspect: np.ndarray, z0: float, b: float, c: float, p: float, q: float) -> np.ndarray:
    """Z_c, from that of spheres down to 1."""
    return 1 + (z0 - 1) * (1 + (b * aspect) ** 2) ** -p * (1 + c * aspect) ** -q


if len(sys.argv) < 3 or {"-h", "--help"} & set(sys.argv):
    stop(__doc__)
try:
    results = rp.load(sys.argv[1])
    limits = rp.extrapolate(results, "wrap-axis")
except (rp.InputError, rp.RunError, OSError) as fault:
    stop(fault)
if len(limits) < 5 or not all("z_c" in row for row in limits):
    stop(f"{sys.argv[1]} needs penetrable rods of 5 lengths, each in 3 sizes; see rodperc run reference_table")


# ν is the same for every shape, so all the cases measure it together.
nus, nu_errors = np.array([(row["nu"], row["nu_error"]) for row in limits]).T
nu, nu_error = np.average(nus, weights=nu_errors**-2), np.sqrt(np.mean(nu_errors**-2) * len(nus)) ** -1
rows, shifted, spans = (
    rp.extrapolate(results, *how) for how in (("wrap-axis", nu), ("wrap-axis", nu + nu_error), ("span", nu))
)
nominal, aspect, z, error = np.array(
    [[row[key] for key in ("mean_length", "weight_mean_length_over_delta_c", "z_c", "z_c_error")] for row in rows]
).T
error = np.hypot(error, z - [row["z_c"] for row in shifted])
fit, _ = curve_fit(contacts, aspect, z, [2.7, 0.5, 0.1, 0.2, 0.2], error, bounds=(0, 10))
residuals = 100 * (z / contacts(aspect, *fit) - 1)

print(f"ν = {nu:.3f} +- {nu_error:.3f}; z0, b, c, p, q = {', '.join(f'{x:.5g}' for x in fit)}\n")
print("| L/δ | ηc | Z_c | error, % | residual, % | `span` less this, % |\n|" + "---|" * 6)
# The measured L/δc is within a few per cent of the round one; the formula's slope carries Z_c there.
for k, (a, z_c) in enumerate(zip(nominal, z * contacts(nominal, *fit) / contacts(aspect, *fit), strict=True)):
    eta, other = z_c / (8 + 3 * a * a / (1 + 1.5 * a)), spans[k]
    check = f"{100 * (other['z_c'] / z[k] - 1):+.2f} +- {100 * other['z_c_error'] / z[k]:.2f}"
    print(f"| {a:g} | {eta:#.5g} | {z_c:.4f} | {100 * error[k] / z[k]:.3f} | {residuals[k]:+.3f} | {check} |")

_, (top, bottom) = plt.subplots(2, sharex=True, figsize=(4.4, 4), height_ratios=(2, 1))
smooth = np.append(np.linspace(0, 1, 20), np.geomspace(1, 1.2 * aspect.max() + 1, 100))
top.plot(smooth, contacts(smooth, *fit), "k-", lw=1)
top.errorbar(aspect, z, error, fmt="o", color="#0072B2")
bottom.axhline(0, color="black", lw=1)
bottom.errorbar(aspect, residuals, 100 * error / z, fmt="o", color="#0072B2")
top.set(xscale="asinh", xlim=(-0.3, 1500), xticks=[0, 1, 10, 100, 1000], ylabel="$Z_c$")
bottom.set(xlabel=r"$L/\delta_c$", ylabel="residual (%)")
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
