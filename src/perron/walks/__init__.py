"""Random walks and local pushes: Monte Carlo estimates, and the nodes most related to seeds."""
