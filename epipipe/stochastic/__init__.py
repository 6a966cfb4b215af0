"""The same equations as a continuous-time Markov chain."""
