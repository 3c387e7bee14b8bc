"""Simulated plants, with probes, faults and weather, to rehearse a site without a load."""
