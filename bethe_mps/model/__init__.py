"""The chain, its scattering amplitudes and its Bethe roots."""
