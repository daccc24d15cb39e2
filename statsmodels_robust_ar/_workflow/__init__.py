"""Jobs built on fitted models: order selection, backtests, panels and plots."""
