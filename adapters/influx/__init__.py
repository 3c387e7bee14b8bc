"""Every tick to InfluxDB, by way of the store's outbox."""
