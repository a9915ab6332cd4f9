"""Kept only because logged models of format 1 name their loader here."""
