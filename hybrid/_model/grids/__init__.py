"""Data on rectilinear grids, as compiled code sees them. `Field` is what users see."""
