"""The real firmware against many plants drawn from tolerances: `telecube sweep`."""
