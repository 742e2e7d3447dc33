"""The stages with which the swarm keeps a front, where there are several objectives."""
