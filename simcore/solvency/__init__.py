"""The solvency engine: banks' accounts, period by period, on many paths at once.

`model` has what a run is given, `engine` the loop over periods, and `line_items` what it books.
Each risk is a module with its parameters and its step: `credit`, `allowance`, `risk_weights`,
`liquidity`, `interbank`, `capital` (tax, payouts and AT1) and `ratios`.
"""
