"""Vetting, recipes, loops, safety and planning. Pure: time is an argument."""
