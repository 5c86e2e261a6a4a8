"""The method `Adaptive`: a step of weak order 2, whose length each particle chooses. Begin at step.py."""
