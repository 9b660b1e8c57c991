"""Why a model has no plan: the rules that clash, the numbers behind them, and a change that gives one."""
