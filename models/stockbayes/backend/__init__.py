"""Values, densities and gradients of any PyMC model: by the engine where it agrees with PyTensor, or by PyTensor.

There are three routes: the engine, which starts in under a second; PyTensor's compiler, which can take minutes; and
PyTensor's interpreter, whose every step is very slow. A route that raises any error, or fails the check of
samplers/verification.py, is passed over.

PyMC rewrites a density to keep it finite, as when log(1 - sigmoid(x)) becomes -softplus(x). A model that holds any of a
user's own code gets the same rewrites. The shipped equations are written not to need them, which saves their time.

A step after sampling may fail, such as the predictions for a likelihood with no random method. The fit then keeps its
draws, and a caution names what is missing.
"""
