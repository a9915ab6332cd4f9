"""File readers, live sources, the vintage store and as-of alignment."""
