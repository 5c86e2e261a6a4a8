"""The method `Adaptive`: a step of weak order 2, whose length each particle chooses. step.py is its outline."""
