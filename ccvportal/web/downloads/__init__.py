"""Long downloads, which a worker prepares for the person who asked."""
