"""`Hybrid`, `Euler` and `Squares`. They are three settings of one kernel, which is in step.py."""
