"""Neural imitations of an SIR model, after Alvarenga (2008): its equations, plus a residual from a perceptron."""
