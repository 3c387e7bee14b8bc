"""Devices, databases, files and alerts. No physics and no control."""
