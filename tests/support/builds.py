"""Ways to build the simulated barn. All carry the same nameplate, and none is the twin's model."""

from dataclasses import dataclass

from tests.support.leaf import Layer, SlowingLayer, TwoPoolLayer


@dataclass(frozen=True)
class Build:
    leaf: type = Layer
    layers: int = 6
    bypass: float = 0.08
    effectiveness: float = 0.8  # how far a layer brings the air to its own temperature
    burner: bool = False  # 200 kW in proportion, where a water coil weakens as the air warms
    lag_s: float = 150
    damper_exponent: float | None = None  # None: the S-curve of a butterfly
    damper_travel_s: float = 90
    leak: float = 0.02
    plenum_kj_k: float = 400
    racks_kj_k: float = 700
    slab_film_kw_k: float = 0.65
    walls: float = 1.0  # a factor on their loss


BUILDS = {
    "coil": Build(),
    "burner": Build(
        leaf=TwoPoolLayer,
        layers=3,
        bypass=0.0,
        effectiveness=1.0,
        burner=True,
        lag_s=60,
        damper_exponent=1.0,
        damper_travel_s=15,
        leak=0.01,
        plenum_kj_k=300,
        racks_kj_k=500,
        slab_film_kw_k=0.15,
    ),
    "masonry": Build(
        leaf=SlowingLayer,
        layers=4,
        bypass=0.15,
        effectiveness=0.9,
        burner=True,
        lag_s=300,
        damper_exponent=1.7,
        leak=0.05,
        plenum_kj_k=3000,
        racks_kj_k=1500,
        walls=2.0,
    ),
    "tall": Build(
        leaf=TwoPoolLayer,
        layers=8,
        bypass=0.03,
        lag_s=200,
        damper_exponent=0.7,
        damper_travel_s=150,
        plenum_kj_k=1200,
        slab_film_kw_k=0.3,
        walls=1.4,
    ),
}
