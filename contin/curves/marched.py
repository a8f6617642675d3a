"""Cycles of a large system, whose linearisation is only ever marched round the orbit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from contin.arrays import Array
from contin.curves import frozen
from contin.linalg.march import March
from contin.linalg.monodromy import MonodromyFactor
from contin.linalg.spectrum import Spectrum
from contin.stepping.corrector import holding
from contin.stepping.curve import Linearisation

if TYPE_CHECKING:
    from contin.curves.cycle import CycleCurve


def linearise(curve: CycleCurve, x: Array, row: Array) -> Linearisation:
    system, mesh, p = curve.system, curve.times, curve.parameters(x)
    rates, pencils, by_parameter = system.pencils_along(curve.states(x), p)
    residual, velocity, borders = curve.bordered(x, row, rates, by_parameter[:, -1].copy())
    # The velocity at time 0 from the equations is more exact than from the polynomial.
    flow = rates[-1] if system.unit_mass else velocity[-1]
    lengths, weights = curve.period(x) * mesh.widths, np.sqrt(system.metric(curve.scale))
    march = March(pencils, lengths, mesh.derivative)
    marching = MonodromyFactor(march, system.conserved, *borders, weights, flow)
    return Linearisation(residual, marching, marching)


def spectrum(
    curve: CycleCurve, x: Array, marching: MonodromyFactor, precise: bool
) -> tuple[Spectrum, float]:
    """The leading multipliers, and the error of the trivial one."""
    block, fast = 1 + (curve.system.model.dimension != 1), frozen.fast_growth(curve, x)
    found, error = marching.spectrum(block, precise)
    if not any(map(len, fast)):
        return found, error
    times = frozen.resolving(curve.times, fast)
    if times is None:
        return frozen.averaged(found, curve.times, fast), error
    finer = curve.retimed(times, x)
    x = curve.carry(x, finer)
    resolved: MonodromyFactor = finer.linearise(x, holding(x)).parts
    return resolved.spectrum(block, precise)[0], error
