"""The checks that give a deposits job its warnings."""
