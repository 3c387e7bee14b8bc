"""Moist air for the simulated barn, in plain floats at sea level (Buck's vapour pressure)."""

from math import exp

PRESSURE_KPA = 101.325


def saturation_kpa(celsius):
    return 0.61121 * exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


def ratio_of(vapour_kpa):
    vapour_kpa = min(vapour_kpa, 0.95 * PRESSURE_KPA)
    return 0.621945 * vapour_kpa / (PRESSURE_KPA - vapour_kpa)


def vapour_kpa(ratio):
    return PRESSURE_KPA * ratio / (0.621945 + ratio)


def wet_bulb(dry_c, ratio, guess_c, steps=1):
    """Newton steps on the adiabatic saturation balance; one is enough from the last value."""
    wet_c = guess_c
    for _ in range(steps):
        saturated = ratio_of(saturation_kpa(wet_c))
        latent = 2501 - 2.326 * wet_c
        heat_capacity = 1.006 + 1.86 * ratio
        surplus = latent * (saturated - ratio) - heat_capacity * (dry_c - wet_c)
        slope = saturated * (1 + saturated / 0.622) * 4098 / (237.3 + wet_c) ** 2
        wet_c -= surplus / (latent * slope + heat_capacity)
    return wet_c
