"""The Lagrangian bound of the models in which sites serve customers.

An objective poses an `AssignmentProblem`, and keeps a `Relaxations` for its `bound`.
"""
