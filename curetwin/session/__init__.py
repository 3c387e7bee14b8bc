"""A site between its ticks: orders come in, and state messages and events go out."""
