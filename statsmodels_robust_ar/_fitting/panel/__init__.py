"""One fit for many series that share their dynamics and keep their own regressions."""
