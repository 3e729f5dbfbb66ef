"""Critical constants, computed for any arguments and cached.

`pcs` is the probability of correct selection, 1 - alpha. The real-valued constants come from
quadrature, and are good to about six digits.
"""

from ._inference.constants import bem, bg, dunnett, fan_hong_size, koenig_law, rinott

__all__ = ["bem", "bg", "dunnett", "fan_hong_size", "koenig_law", "rinott"]
