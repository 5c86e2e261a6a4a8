"""The methods, a folder for each kernel. method.py says what one is; planner.py picks the default."""
