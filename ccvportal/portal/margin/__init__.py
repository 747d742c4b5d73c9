"""Each agent's requirement and its explanation, the simulator, and the risk desk."""
