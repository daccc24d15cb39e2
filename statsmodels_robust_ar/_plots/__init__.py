"""Pictures, drawn from labelled tables; matplotlib is imported only on use."""
