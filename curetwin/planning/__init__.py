"""`curetwin plan`: the cheapest recipe within the leeway that a kind of plant allows."""
