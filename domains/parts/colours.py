"""Side k has the colour SIDE_COLOURS[k % 10] in every picture."""

#: Matplotlib's cycle, with a dark blue in place of its grey, which is the survivors'.
SIDE_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "#1b1b7a", "C8", "C9")
