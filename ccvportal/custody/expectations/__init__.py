"""What the books count before the depository advises it, and its matching to that advice."""
