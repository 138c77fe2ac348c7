"""Reading catches and surveys at age, and the biology that goes with them."""
