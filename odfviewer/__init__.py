"""View and measure orientation distribution functions."""
