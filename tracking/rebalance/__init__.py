"""The one step that `build` and `backtest` share: a window, an account and a policy in; trades and notices out."""
