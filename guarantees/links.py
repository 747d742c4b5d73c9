"""The portal's pages that notices point to."""

CALLS = "/guarantees/calls/"
STATEMENT = "/guarantees/statement/"
WITHDRAWALS = "/guarantees/withdrawals/"
RISK_DESK = "/risk/"
STRESS = "/risk/stress/"
BACKTEST = "/risk/backtest/"
