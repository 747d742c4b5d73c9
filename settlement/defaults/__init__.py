"""Taking over a defaulter's positions, closing them out and meeting the loss (articles 377, 378, 448-457)."""
