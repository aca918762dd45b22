"""The PuLP models and the solvers behind them."""
