"""Each equation's design and its fit."""
