"""The daemon: a session between the devices and the store."""

from curetwin.daemon.main import Daemon, run

__all__ = ["Daemon", "run"]
