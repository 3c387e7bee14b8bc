"""What the daemon keeps on disk: checkpoints, runs, history, events and lines for InfluxDB."""

from adapters.store.archive import Archive, LoggedEvent, Run
from adapters.store.store import Store

__all__ = ["Archive", "LoggedEvent", "Run", "Store"]
