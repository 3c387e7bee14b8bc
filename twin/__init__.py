"""Physics and estimation. Pure: no I/O, no clock, no settings."""
