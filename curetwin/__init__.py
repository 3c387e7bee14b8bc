"""A controller and digital twin for curing barns, timber kilns and dryers."""
