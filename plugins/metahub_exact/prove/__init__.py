"""The prover: from a linear model and a formulation to a proven optimum or a bound."""
