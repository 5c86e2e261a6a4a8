"""Users' functions as a step needs them: their values and ranges in many lanes, compiled into routines."""
