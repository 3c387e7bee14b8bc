"""Messages to the grower's phone, and a ping to whoever watches this computer."""
