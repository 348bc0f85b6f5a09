"""The p-h and T-s charts of one fluid."""
