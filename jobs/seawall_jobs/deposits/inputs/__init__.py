"""The tables of a deposits job, read and checked, and the balances that paths start from."""
