"""The mathematics: arrays in, arrays and small frozen records out."""
