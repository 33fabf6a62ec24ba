"""The joint law of the inputs on the unit cube: the mass of a box, and points inside it."""
