"""Simulated barns, a real broker and a real daemon, put together."""

from tests.support import wait_until
from tests.support.forked import ForkedDaemon
from tests.support.rig import Rig, unit_table, write_site


class Farm(Rig):
    """A rig that owns its daemon. `units` replaces [units.X] tables, and `sections` others."""

    def __init__(self, folder, broker, plants, tick_s=60, units=None, **sections):
        tables = {name: unit_table(name, plant.read()) for name, plant in plants.items()}
        self.site = write_site(folder, broker, tables | (units or {}), tick_s, **sections)
        self.broker = broker
        super().__init__(broker, plants, tick_s, ForkedDaemon(self.site))

    def start(self):
        self.daemon.start()
        return self.wait_status()

    def kill(self):
        self.daemon.kill()
        self.wait_status("offline")

    def restart_broker(self):
        self.broker.stop()
        wait_until(lambda: not self.client.subscribed.is_set(), "the rig to lose the broker")
        self.collect()
        self.status = None
        self.broker.start()
        self.wait_status()

    def run(self, ticks):
        """The last tick's states."""
        for _ in range(ticks):
            self.tick()
        return self.states

    def __exit__(self, *error):
        self.daemon.kill()
        super().__exit__(*error)
