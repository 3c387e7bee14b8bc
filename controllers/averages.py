"""A running average that means the same at any length of tick."""


def follow(average: float, value: float, seconds: float, over_s: float) -> float:
    return average + (value - average) * seconds / (seconds + over_s)
