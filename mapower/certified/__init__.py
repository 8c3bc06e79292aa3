"""The certified solver: price the rates, minimise each channel globally, and branch."""
