"""An agent's requirement, its calls and its collateral."""
