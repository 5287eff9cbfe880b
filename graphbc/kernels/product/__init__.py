"""The local steps of the distributed matrix product, and the element-wise steps between products."""
